/* The lines of a file, however an editor saved it. */
#pragma once

#include "common/base/report.h"
#include "common/base/value.h"

/* Well inside the 64 MB that one D-Bus array may take. */
#define LINES_FILE_LIMIT (32 << 20)
/* What Linux lets one argument of a program be. */
#define LINE_LIMIT (128 * 1024 - 1)

typedef enum LinesKind {
    LINES_OF_COMMANDS,  /* without blank lines and comments; one that ends in a backslash is joined to the next */
    LINES_OF_ITEMS,     /* without empty lines */
    LINES_ALL,          /* so that they can be counted */
    LINES_ENDED_BY_NUL, /* byte for byte, without empty ones */
} LinesKind;

/* Leaves out a byte order mark. Messages call the file `name`. */
int lines_split(const Buffer *content, const char *name, LinesKind kind, Value **ret, Report *report);
/* "-" is standard input. */
int lines_read(const char *path, LinesKind kind, Value **ret, Report *report);
