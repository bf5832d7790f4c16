#include "common/base/text.h"

#include <errno.h>
#include <stdio.h>

#define EXCERPT_CHARACTERS 80
#define WORD_SIZE 64
/* malloc() gives no less anyway. */
#define LEAST_BUFFER_BYTES 24

const char *text_after(const char *text, const char *prefix) {
    size_t length = strlen(prefix);
    return text && strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

char *text_copy(const char *text) {
    return text ? allocated(strdup(text)) : NULL;
}

char *text_copy_n(const char *text, size_t length) {
    return allocated(strndup(text, length));
}

char *text_formatv(const char *format, va_list arguments) {
    char *text;
    return allocated(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

char *text_format(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *text = text_formatv(format, arguments);
    va_end(arguments);
    return text;
}

void text_replace(char **slot, const char *text) {
    char *copy = text_copy(text);
    free(*slot);
    *slot = copy;
}

void text_set_n(char *array, size_t size, const char *text) {
    size_t length = text ? strnlen(text, size - 1) : 0;
    if (length > 0)
        memmove(array, text, length);
    array[length] = '\0';
}

char *text_substitute(const char *text, const char *part, const char *replacement) {
    Buffer result = { 0 };
    for (const char *found; (found = strstr(text, part)); text = found + strlen(part)) {
        buffer_append_n(&result, text, found - text);
        buffer_append(&result, replacement);
    }
    buffer_append(&result, text);
    return buffer_take(&result);
}

char *text_upper(char *text) {
    for (char *p = text; *p; p++)
        if (*p >= 'a' && *p <= 'z')
            *p -= 'a' - 'A';
    return text;
}

char *text_lower(char *text) {
    for (char *p = text; *p; p++)
        if (*p >= 'A' && *p <= 'Z')
            *p += 'a' - 'A';
    return text;
}

int text_to_number(const char *text, int64_t *ret) {
    if (!text)
        return -EINVAL;
    const char *digits = text + (*text == '-' || *text == '+');
    if (!*digits || digits[strspn(digits, "0123456789")])
        return -EINVAL;
    errno = 0;
    long long number = strtoll(text, NULL, 10);
    if (errno)
        return -ERANGE;
    *ret = number;
    return 0;
}

size_t utf8_decode(const char *text, uint32_t *ret_character) {
    static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
    const unsigned char *bytes = (const unsigned char *) text;
    if (bytes[0] < 0x80) {
        *ret_character = bytes[0];
        return 1;
    }
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4)
        return 0;

    size_t length = bytes[0] < 0xE0 ? 2 : bytes[0] < 0xF0 ? 3 : 4;
    uint32_t character = bytes[0] & (0x7F >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        character = character << 6 | (bytes[i] & 0x3F);
    }
    bool surrogate = character >= 0xD800 && character <= 0xDFFF;
    bool noncharacter = (character >= 0xFDD0 && character <= 0xFDEF) || (character & 0xFFFE) == 0xFFFE;
    if (character < smallest[length] || character > 0x10FFFF || surrogate || noncharacter)
        return 0;
    *ret_character = character;
    return length;
}

bool utf8_is_valid(const char *text) {
    uint32_t character;
    for (size_t length; *text; text += length)
        if ((length = utf8_decode(text, &character)) == 0)
            return false;
    return true;
}

static inline size_t utf8_step(const char *text) {
    uint32_t character;
    size_t length = (unsigned char) *text < 0x80 ? 1 : utf8_decode(text, &character);
    return LARGER(length, 1);
}

size_t utf8_length(const char *text) {
    size_t count = 0;
    for (; *text; text += utf8_step(text))
        count++;
    return count;
}

size_t utf8_prefix(const char *text, size_t characters) {
    size_t length = 0;
    for (; text[length] && characters > 0; characters--)
        length += utf8_step(text + length);
    return length;
}

bool character_reorders_text(uint32_t character) {
    return (character >= 0x202A && character <= 0x202E) || (character >= 0x2066 && character <= 0x2069);
}

static bool drives_terminal(uint32_t character) {
    return character < 0x20 || (character >= 0x7F && character <= 0x9F) || character_reorders_text(character);
}

size_t text_printable_length(const char *text) {
    for (const char *next = text;;) {
        while (*next >= ' ' && *next <= '~')
            next++;
        uint32_t character;
        size_t length = utf8_decode(next, &character);
        if (length == 0 || drives_terminal(character))
            return next - text;
        next += length;
    }
}

char *text_printable(const char *text) {
    for (Buffer result = { 0 };; text++) {
        size_t length = text_printable_length(text);
        buffer_append_n(&result, text, length);
        text += length;
        if (!*text)
            return buffer_take(&result);
        buffer_printf(&result, "\\x%02x", (unsigned char) *text);
    }
}

char *text_excerpt(const char *text) {
    size_t length = utf8_prefix(text, EXCERPT_CHARACTERS);
    AUTO_FREE char *cut = text_format("%.*s%s", (int) length, text, text[length] ? "..." : "");
    return text_printable(cut);
}

bool words_next(const char **cursor, char *word, size_t size) {
    if (text_is_empty(*cursor))
        return false;
    size_t length = strcspn(*cursor, " ");
    text_set_n(word, SMALLER(size, length + 1), *cursor);
    *cursor += length + strspn(*cursor + length, " ");
    return true;
}

bool words_contain(const char *words, const char *word) {
    char candidate[WORD_SIZE];
    while (words_next(&words, candidate, sizeof candidate))
        if (text_equal(candidate, word))
            return true;
    return false;
}

/* Insertions, deletions, replacements and swaps of neighbours each cost one. */
static unsigned edit_distance(const char *a, const char *b) {
    unsigned cost[WORD_SIZE][WORD_SIZE];
    size_t a_length = strlen(a), b_length = strlen(b);
    for (size_t i = 0; i <= a_length; i++)
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            unsigned best = cost[i - 1][j - 1] + (strncasecmp(a + i - 1, b + j - 1, 1) != 0);
            best = SMALLER(best, SMALLER(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = SMALLER(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    return cost[a_length][b_length];
}

static bool would_destroy(const char *candidate, const char *typed) {
    static const char *const starts[] = { "DLT", "RMV", "CLR", "END" };
    bool destroys = words_contain("cancel purge delete remove stop", candidate);
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        destroys |= text_after(candidate, starts[i]) != NULL;
    return destroys && strncasecmp(typed, candidate, strlen(*starts)) != 0;
}

char *words_nearest(const char *words, const char *typed) {
    if (strlen(typed) >= WORD_SIZE)
        return NULL;
    char candidate[WORD_SIZE], *nearest = NULL;
    unsigned limit = strlen(typed) > 4 ? 3 : 2;
    while (words_next(&words, candidate, sizeof candidate)) {
        unsigned distance = edit_distance(candidate, typed);
        if (distance < limit && !would_destroy(candidate, typed)) {
            limit = distance;
            text_replace(&nearest, candidate);
        }
    }
    return nearest;
}

void buffer_clear(Buffer *buffer) {
    free(buffer->data);
    *buffer = (Buffer){ 0 };
}

void buffer_reserve(Buffer *buffer, size_t length) {
    buffer->data =
        array_reserve(buffer->data, &buffer->capacity, LARGER(buffer->length + length + 1, LEAST_BUFFER_BYTES), 1);
    buffer->data[buffer->length] = '\0';
}

void buffer_join(Buffer *buffer, const char *separator, const char *text) {
    if (buffer->length > 0)
        buffer_append(buffer, separator);
    buffer_append(buffer, text);
}

void buffer_printf(Buffer *buffer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments);
    va_end(arguments);
    buffer_append(buffer, text);
}

void buffer_drop_front(Buffer *buffer, size_t length) {
    if (length >= buffer->length) {
        buffer_clear(buffer);
    } else if (length > 0) {
        buffer->length -= length;
        memmove(buffer->data, buffer->data + length, buffer->length + 1);
    }
}

const char *buffer_text(const Buffer *buffer) {
    return buffer->data ? buffer->data : "";
}

char *buffer_take(Buffer *buffer) {
    char *text = buffer->data ? buffer->data : text_copy("");
    *buffer = (Buffer){ 0 };
    return text;
}
