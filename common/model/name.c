#include "common/model/name.h"

#include <stdio.h>

#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"
#define FIRST_CHARACTERS LETTERS "$#@"
#define LATER_CHARACTERS FIRST_CHARACTERS DIGITS "_."

static size_t name_span(const char *text) {
    return strspn(text, FIRST_CHARACTERS) > 0 ? strspn(text, LATER_CHARACTERS) : 0;
}

bool name_is_valid(const char *name) {
    size_t length = name_span(name);
    return length > 0 && length <= NAME_LENGTH && !name[length];
}

bool name_is_generic(const char *pattern) {
    size_t length = name_span(pattern);
    return length > 0 && length < NAME_LENGTH && text_equal(pattern + length, "*");
}

bool name_matches(const char *pattern, const char *name) {
    if (name_is_generic(pattern))
        return strncmp(pattern, name, strlen(pattern) - 1) == 0;
    return text_equal(pattern, "*ALL") || text_equal(pattern, name);
}

void name_from_text(const char *text, const char *fallback, char ret[NAME_SIZE]) {
    size_t length = 0;
    for (; *text && length < NAME_LENGTH; text++) {
        char character[2] = { *text };
        if (strchr(length == 0 ? FIRST_CHARACTERS : LATER_CHARACTERS, *text_upper(character)))
            ret[length++] = character[0];
        else if (length > 0)
            ret[length++] = '_';
    }
    ret[length] = '\0';
    if (length == 0)
        text_set_n(ret, NAME_SIZE, fallback);
}

char *name_respell(const char *typed) {
    return text_upper(text_substitute(typed, "-", "_"));
}

bool message_id_matches(const char *pattern, const char *id) {
    size_t length = strlen(pattern);
    for (int pairs = 0; pairs < 2 && length > 3 && text_after(pattern + length - 2, "00"); pairs++)
        length -= 2;
    return strncasecmp(pattern, id, length) == 0;
}

bool job_class_is_valid(const char *name) {
    size_t length = strspn(name, LETTERS DIGITS);
    return length > 0 && length <= 8 && !name[length];
}

QualifiedName qualified_name(const char *library, const char *name) {
    QualifiedName result = { "", "" };
    TEXT_SET(result.library, library);
    TEXT_SET(result.name, name);
    return result;
}

QualifiedName qualified_name_split(const char *text) {
    const char *slash = text ? strchr(text, '/') : NULL;
    QualifiedName result = qualified_name(NULL, slash ? slash + 1 : text);
    if (slash)
        text_set_n(result.library, SMALLER(sizeof result.library, (size_t) (slash - text) + 1), text);
    return result;
}

int qualified_name_compare(const QualifiedName *a, const QualifiedName *b) {
    int comparison = strcmp(a->library, b->library);
    return comparison != 0 ? comparison : strcmp(a->name, b->name);
}

QualifiedText qualified_name_text(const QualifiedName *name) {
    QualifiedText result;
    snprintf(result.text, sizeof result.text, "%s%s%s", name->library, *name->library ? "/" : "", name->name);
    return result;
}
