/* The text of a script, a deck or one command, and what is found wrong with it. */
#pragma once

#include "common/base/quantity.h"
#include "common/base/report.h"
#include "common/base/vector.h"

typedef enum SourceKind {
    SOURCE_FILE,
    SOURCE_TYPED,   /* an argument or a line at the prompt: a string in it is taken exactly, line ends and all */
    SOURCE_REQUEST, /* the same, but one line whatever it holds */
} SourceKind;

typedef struct Source {
    SourceKind kind;
    char *name; /* of a file */
    char *text;
    Vector lines; /* of char, pointing into the text */
} Source;

void source_clear(Source *source);
#define AUTO_SOURCE CLEANUP(source_clear)

Source source_from_text(SourceKind kind, const char *text);
int source_from_bytes(const char *name, const char *bytes, size_t length, unsigned ccsid, Source *ret, Report *report);
/* The path "-" is standard input. */
int source_read(const char *path, unsigned ccsid, Source *ret, Report *report);

typedef struct Place {
    uint32_t line;   /* from 1; 0 is the source as a whole */
    uint32_t offset; /* in bytes */
} Place;

typedef struct Finding {
    Place place;
    size_t order;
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
