#include "sbsmgr/display/json.h"

#include <stdio.h>

#define DELETE 0x7F

static bool is_printable(const char *character, size_t length) {
    AUTO_FREE char *text = text_copy_n(character, length), *printable = text_printable(text);
    return text_equal(text, printable);
}

/* json-c escapes the controls below 32 and passes every other byte, which can only be inside a string. */
char *json_format(const Value *value) {
    Buffer json = { 0 };
    for (const char *text = value_serialize(value); *text;) {
        size_t length = 0;
        while (text[length] && (unsigned char) text[length] < DELETE)
            length++;
        uint32_t character;
        if (length > 0 || ((length = utf8_decode(text, &character)) > 0 && is_printable(text, length)))
            buffer_append_n(&json, text, length);
        else if (length > 0)
            buffer_printf(&json, "\\u%04x", character);
        else
            buffer_printf(&json, "\\\\x%02x", (unsigned char) text[length++]);
        text += length;
    }
    return buffer_take(&json);
}

static void print_whole(const Field *fields, const Value *record) {
    AUTO_VALUE Value *whole = value_new_record();
    for (; fields->name; fields++)
        value_set(whole, fields->name, NULL);
    value_merge(whole, record);
    AUTO_FREE char *json = json_format(whole);
    fputs(json, stdout);
}

void json_print_record(const char *key, const Field *fields, const Value *record) {
    printf("{\"%s\":", key);
    print_whole(fields, record);
    puts("}");
}

void json_stream_add(JsonStream *stream, const Value *records) {
    VALUE_FOREACH (record, records) {
        if (stream->has_begun)
            fputs(",\n", stdout);
        else
            printf("{\"%s\":[\n", stream->key);
        stream->has_begun = true;
        print_whole(stream->fields, record);
    }
}

void json_stream_finish(const JsonStream *stream) {
    if (stream->has_begun)
        puts("\n]}");
    else
        printf("{\"%s\":[]}\n", stream->key);
}

void json_print_records(const char *key, const Field *fields, const Value *records) {
    JsonStream stream = { key, fields };
    json_stream_add(&stream, records);
    json_stream_finish(&stream);
}
