/* The shell commands in a file, one to a line, however an editor saved it. */
#pragma once

#include "common/base/report.h"
#include "common/base/value.h"

/* Well inside the 64 MB that one D-Bus array may take. */
#define LINES_FILE_LIMIT (32 << 20)
/* What Linux lets one argument of a program be. */
#define LINE_LIMIT (128 * 1024 - 1)

/* Leaves out a byte order mark, blank lines and comments. Messages call the file `name`. */
int lines_split(const Buffer *content, const char *name, Value **ret, Report *report);
/* "-" is standard input. */
int lines_read(const char *path, Value **ret, Report *report);
