/* The text of a script, a deck or one command. */
#pragma once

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
