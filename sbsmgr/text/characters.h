/* Blanks, names and case, as CL and JES2 both have them. */
#pragma once

#include "common/base/text.h"

#define UPPER_CASE_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"
#define NAME_CHARACTERS UPPER_CASE_LETTERS "abcdefghijklmnopqrstuvwxyz" DIGITS "$#@_"

#define NO_BREAK_SPACE "\xC2\xA0"
#define POUND_SIGN "\xC2\xA3"
#define SECTION_SIGN "\xC2\xA7"
#define NOT_SIGN "\xC2\xAC"
#define EN_DASH "\xE2\x80\x93"
#define OPENING_QUOTES "\xE2\x80\x9C"
#define CLOSING_QUOTES "\xE2\x80\x9D"

/* The length of the blank that starts the text, or 0: a space of any width, a tab, a line end, or a terminal's colour
 * code. */
size_t blank_length(const char *text);
const char *skip_blanks(const char *text);
/* What follows the prefix in either case, or NULL. */
const char *text_after_any_case(const char *text, const char *prefix);

/* 1 for an opening parenthesis, -1 for a closing one, and otherwise 0. */
int depth_change(char character);

/* Where a scan stands among parentheses and apostrophes. A zeroed one is outside of all. */
typedef struct Nesting {
    long depth;
    bool is_quoted;
} Nesting;

void nesting_advance(Nesting *nesting, char character);

char *text_trim_end(char *text); /* in place */
char *text_padded(const char *text, size_t characters);
