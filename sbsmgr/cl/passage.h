/* Text that is pieced together from a source, and remembers where each byte came from. */
#pragma once

#include "sbsmgr/cl/source.h"

#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789$#@_"
#define DIGITS "0123456789"

/* A zeroed passage is empty. */
typedef struct Passage {
    Buffer text;
    Place *places;
    size_t capacity;
    Report fault; /* the first thing that is wrong with its form */
    Place fault_place;
} Passage;

void passage_clear(Passage *passage);
#define AUTO_PASSAGE CLEANUP(passage_clear)

/* The bytes are taken to lie side by side from the place on. */
void passage_append(Passage *passage, const char *bytes, size_t length, Place place);
void passage_append_part(Passage *passage, const Passage *other, size_t start, size_t length);
/* Takes over the other's text and places, and leaves it empty. */
void passage_replace_text(Passage *passage, Passage *other);
void passage_cut(Passage *passage, size_t length);
void passage_trim(Passage *passage);
/* Keeps the first fault only. */
void passage_fail(Passage *passage, Place place, const char *id, const char *format, ...) PRINTF_LIKE(4);

static inline const char *passage_text(const Passage *passage) {
    return buffer_text(&passage->text);
}
/* An offset past the end gives the place of the last byte. */
Place passage_place(const Passage *passage, size_t offset);

/* The length of the blank that starts the text, or 0: a space of any width, a tab, a line end, or a terminal's colour
 * code. */
size_t blank_length(const char *text);
const char *skip_blanks(const char *text);
/* What follows the prefix in either case, or NULL. */
const char *text_after_any_case(const char *text, const char *prefix);
