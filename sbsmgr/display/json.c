#include "sbsmgr/display/json.h"

#include <stdio.h>

#include "common/base/json-write.h"

/* JSON has escapes for the controls below 32, and passes every other byte, which can only be inside a string. */
static char *made_printable(const char *text) {
    for (Buffer json = { 0 };;) {
        size_t length = text_printable_length(text);
        buffer_append_n(&json, text, length);
        text += length;
        if (!*text)
            return buffer_take(&json);
        uint32_t character;
        if ((length = utf8_decode(text, &character)) > 0)
            buffer_printf(&json, "\\u%04x", character);
        else
            buffer_printf(&json, "\\\\x%02x", (unsigned char) text[length++]);
        text += length;
    }
}

char *json_format(const Value *value) {
    AUTO_BUFFER Buffer json = { 0 };
    json_write_value(&json, value);
    return made_printable(buffer_text(&json));
}

static void print_whole(const Field *fields, const Value *record) {
    AUTO_BUFFER Buffer json = { 0 };
    buffer_append(&json, "{");
    int n_known = 0;
    for (const Field *field = fields; field->name; field++) {
        Value *value = NULL;
        n_known += json_object_object_get_ex(record, field->name, &value);
        json_write_key(&json, field->name);
        json_write_value(&json, value);
    }
    /* A newer daemon may have more. */
    if (value_is_record(record) && n_known < json_object_object_length(record))
        VALUE_FOREACH_MEMBER (member, record)
            if (!view_field(&(View){ .fields = fields }, member.key)) {
                json_write_key(&json, member.key);
                json_write_value(&json, member.value);
            }
    buffer_append(&json, "}");
    AUTO_FREE char *printable = made_printable(json.data);
    fputs(printable, stdout);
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
