#include "sbsmgr/text/located-text.h"

void located_text_clear(LocatedText *located) {
    buffer_clear(&located->text);
    free(located->places);
    report_clear(&located->fault);
    *located = (LocatedText){ 0 };
}

static Place *grow(LocatedText *located, const char *bytes, size_t length) {
    size_t start = located->text.length;
    buffer_append_n(&located->text, bytes, length);
    located->places = array_reserve(located->places, &located->capacity, start + length + 1, sizeof(Place));
    return located->places + start;
}

void located_text_append(LocatedText *located, const char *bytes, size_t length, Place place) {
    Place *places = grow(located, bytes, length);
    for (size_t i = 0; i < length; i++, place.offset++)
        places[i] = place;
}

void located_text_append_part(LocatedText *located, const LocatedText *other, size_t start, size_t length) {
    if (length > 0)
        memcpy(grow(located, other->text.data + start, length), other->places + start, length * sizeof(Place));
}

void located_text_replace(LocatedText *located, LocatedText *other) {
    buffer_clear(&located->text);
    free(located->places);
    located->text = other->text;
    located->places = TAKE(other->places);
    located->capacity = other->capacity;
    other->text = (Buffer){ 0 };
    other->capacity = 0;
}

void located_text_cut(LocatedText *located, size_t length) {
    if (length < located->text.length)
        located->text.data[located->text.length = length] = '\0';
}

void located_text_trim(LocatedText *located) {
    size_t length = located->text.length;
    while (length > 0 && located->text.data[length - 1] == ' ')
        length--;
    located_text_cut(located, length);
}

void located_text_fail(LocatedText *located, Place place, const char *id, const char *format, ...) {
    if (located->fault.count > 0)
        return;
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments);
    va_end(arguments);
    report_add(&located->fault, MESSAGE_ERROR, id, "%s", text);
    located->fault_place = place;
}

Place located_text_place(const LocatedText *located, size_t offset) {
    if (located->text.length == 0)
        return located->fault_place;
    return located->places[SMALLER(offset, located->text.length - 1)];
}
