#include "sbsmgr/cl/passage.h"

void passage_clear(Passage *passage) {
    buffer_clear(&passage->text);
    free(passage->places);
    report_clear(&passage->fault);
    *passage = (Passage){ 0 };
}

static Place *grow(Passage *passage, const char *bytes, size_t length) {
    size_t start = passage->text.length;
    buffer_append_n(&passage->text, bytes, length);
    passage->places = array_reserve(passage->places, &passage->capacity, start + length + 1, sizeof(Place));
    return passage->places + start;
}

void passage_append(Passage *passage, const char *bytes, size_t length, Place place) {
    Place *places = grow(passage, bytes, length);
    for (size_t i = 0; i < length; i++, place.offset++)
        places[i] = place;
}

void passage_append_part(Passage *passage, const Passage *other, size_t start, size_t length) {
    if (length > 0)
        memcpy(grow(passage, other->text.data + start, length), other->places + start, length * sizeof(Place));
}

void passage_replace_text(Passage *passage, Passage *other) {
    buffer_clear(&passage->text);
    free(passage->places);
    passage->text = other->text;
    passage->places = TAKE(other->places);
    passage->capacity = other->capacity;
    other->text = (Buffer){ 0 };
    other->capacity = 0;
}

void passage_cut(Passage *passage, size_t length) {
    if (length < passage->text.length)
        passage->text.data[passage->text.length = length] = '\0';
}

void passage_trim(Passage *passage) {
    size_t length = passage->text.length;
    while (length > 0 && passage->text.data[length - 1] == ' ')
        length--;
    passage_cut(passage, length);
}

void passage_fail(Passage *passage, Place place, const char *id, const char *format, ...) {
    if (passage->fault.count > 0)
        return;
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments);
    va_end(arguments);
    report_add(&passage->fault, MESSAGE_ERROR, id, "%s", text);
    passage->fault_place = place;
}

Place passage_place(const Passage *passage, size_t offset) {
    if (passage->text.length == 0)
        return passage->fault_place;
    return passage->places[SMALLER(offset, passage->text.length - 1)];
}

size_t blank_length(const char *text) {
    const char *colour = *text == '\033' && text[1] == '[' ? text + 2 + strspn(text + 2, DIGITS ";") : NULL;
    if (colour && *colour == 'm')
        return colour + 1 - text;
    uint32_t character;
    size_t length = utf8_decode(text, &character);
    if (length == 0)
        return 0;
    bool is_wide = character == 0xA0 || (character >= 0x2000 && character <= 0x200B) || character == 0x202F ||
                   character == 0x3000 || character == 0xFEFF;
    return character == ' ' || (character >= '\t' && character <= '\r') || is_wide ? length : 0;
}

const char *skip_blanks(const char *text) {
    for (size_t length; (length = blank_length(text)) > 0;)
        text += length;
    return text;
}

const char *text_after_any_case(const char *text, const char *prefix) {
    size_t length = strlen(prefix);
    return text && strncasecmp(text, prefix, length) == 0 ? text + length : NULL;
}
