/* What is found wrong with a source, and where. */
#pragma once

#include "common/base/quantity.h"
#include "sbsmgr/text/source.h"

typedef struct Place {
    uint32_t line;   /* from 1; 0 is the source as a whole */
    uint32_t offset; /* in bytes */
} Place;

typedef struct Finding {
    Place place;
    size_t sequence;
    Message message; /* information is a notice, such as that a command was skipped */
} Finding;

/* A zeroed list is empty. */
typedef struct Findings {
    Vector items;
    size_t n_errors, n_warnings;
} Findings;

void findings_clear(Findings *findings);
#define AUTO_FINDINGS CLEANUP(findings_clear)

void findings_add(Findings *findings, MessageKind kind, Place place, const char *id, const char *format, ...)
    PRINTF_LIKE(5);
/* Copies every message of a report. */
void findings_add_report(Findings *findings, Place place, const Report *report);
bool findings_are_full(const Findings *findings);
/* Prints to stderr in the order of the source, with the line and a caret if that is a file, and empties the list. */
void findings_print(Findings *findings, const Source *source);
/* Ends a check: prints the findings, and then the summary with their count. Fails if one is an error. */
int findings_conclude(Findings *findings, const Source *source, const char *summary);

/* "1 error", "2 errors". */
#define COUNTED(count, one, many) (label_format("%zu %s", (size_t) (count), (count) == 1 ? (one) : (many)).text)
