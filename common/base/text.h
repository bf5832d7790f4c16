/* Strings: building, comparing, counting characters, and making them safe to show. Case means ASCII case. */
#pragma once

#include <stdarg.h>
#include <string.h>

#include "common/base/memory.h"

/* NULL equals only NULL. */
static inline bool text_equal(const char *a, const char *b) {
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static inline bool text_is_empty(const char *text) {
    return !text || !*text;
}

/* What follows the prefix, or NULL if the text does not start with it. */
const char *text_after(const char *text, const char *prefix);

char *text_copy(const char *text); /* NULL gives NULL */
char *text_copy_n(const char *text, size_t length);
char *text_format(const char *format, ...) PRINTF_LIKE(1);
char *text_formatv(const char *format, va_list arguments) __attribute__((format(printf, 1, 0)));
void text_replace(char **slot, const char *text);

/* Copies into an array, cutting what does not fit. */
void text_set_n(char *array, size_t size, const char *text);
#define TEXT_SET(array, text) text_set_n(array, sizeof(array), text)

/* A copy in which every `part` has given way to the replacement. */
char *text_substitute(const char *text, const char *part, const char *replacement);

char *text_upper(char *text); /* in place */
char *text_lower(char *text); /* in place */

/* A whole decimal number with an optional sign: -EINVAL or -ERANGE otherwise. */
int text_to_number(const char *text, int64_t *ret);

/* The length of the UTF-8 sequence that starts the text, or 0 if it is not one that D-Bus would carry. */
size_t utf8_decode(const char *text, uint32_t *ret_character);
bool utf8_is_valid(const char *text);
size_t utf8_length(const char *text);
/* How many bytes the first characters take. A stray byte counts as a character. */
size_t utf8_prefix(const char *text, size_t characters);

bool character_reorders_text(uint32_t character);
/* Valid UTF-8 that cannot drive a terminal: control characters and stray bytes become \xNN. */
char *text_printable(const char *text);
/* How many of its first bytes that leaves as they are. */
size_t text_printable_length(const char *text);
/* The same, cut to a length that suits a message. */
char *text_excerpt(const char *text);

/* Word lists are words with one blank between them, such as "*YES *NO". NULL is an empty list. */
bool words_contain(const char *words, const char *word);
/* Steps through a list: copies the next word and returns true, or returns false at its end. */
bool words_next(const char **cursor, char *word, size_t size);
/* The word that a slip of the fingers would most likely turn into `typed`, or NULL. It is never a command that
 * destroys, unless what was typed starts as that does. */
char *words_nearest(const char *words, const char *typed);

/* Text under construction, always NUL-terminated once anything is added. A zeroed one is empty. */
typedef struct Buffer {
    char *data;
    size_t length;
    size_t capacity;
} Buffer;

void buffer_clear(Buffer *buffer);
#define AUTO_BUFFER CLEANUP(buffer_clear)

/* Makes room for so many more bytes. */
void buffer_reserve(Buffer *buffer, size_t length);

static inline void buffer_append_n(Buffer *buffer, const void *bytes, size_t length) {
    if (!buffer->data || buffer->length + length >= buffer->capacity)
        buffer_reserve(buffer, length);
    char *end = buffer->data + buffer->length;
    if (length > 0)
        memcpy(end, bytes, length);
    end[length] = '\0';
    buffer->length += length;
}

static inline void buffer_append(Buffer *buffer, const char *text) {
    buffer_append_n(buffer, text, strlen(text));
}

/* Appends the separator first, unless the buffer is empty. */
void buffer_join(Buffer *buffer, const char *separator, const char *text);
void buffer_printf(Buffer *buffer, const char *format, ...) PRINTF_LIKE(2);
void buffer_drop_front(Buffer *buffer, size_t length);
const char *buffer_text(const Buffer *buffer); /* never NULL */
char *buffer_take(Buffer *buffer);             /* never NULL */
