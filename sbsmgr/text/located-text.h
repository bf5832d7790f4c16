/* Text that is pieced together from a source, and remembers where each byte came from. */
#pragma once

#include "sbsmgr/text/characters.h"
#include "sbsmgr/text/findings.h"

/* A zeroed located text is empty. */
typedef struct LocatedText {
    Buffer text;
    Place *places;
    size_t capacity;
    Report fault; /* the first thing that is wrong with its form */
    Place fault_place;
} LocatedText;

void located_text_clear(LocatedText *located);
#define AUTO_LOCATED_TEXT CLEANUP(located_text_clear)

/* The bytes are taken to lie side by side from the place on. */
void located_text_append(LocatedText *located, const char *bytes, size_t length, Place place);
void located_text_append_part(LocatedText *located, const LocatedText *other, size_t start, size_t length);
/* Takes over the other's text and places, and leaves it empty. */
void located_text_replace(LocatedText *located, LocatedText *other);
void located_text_cut(LocatedText *located, size_t length);
void located_text_trim(LocatedText *located);
/* Keeps the first fault only. */
void located_text_fail(LocatedText *located, Place place, const char *id, const char *format, ...) PRINTF_LIKE(4);

static inline const char *located_text_string(const LocatedText *located) {
    return buffer_text(&located->text);
}
/* An offset past the end gives the place of the last byte. */
Place located_text_place(const LocatedText *located, size_t offset);
