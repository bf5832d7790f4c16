/* Running text: broken at blanks to fit an 80-column terminal, or escaped for the manual. */
#pragma once

#include <stdio.h>

#define PARAGRAPH_WIDTH 80

/* Prints `lead`, and then the text with every line of it starting at column `indent`. */
void paragraph_print(FILE *out, const char *lead, size_t indent, const char *text);
/* Prints text on standard output so that Markdown takes it literally, even in a table. */
void markdown_print(const char *text);
