/* What --json prints: one object with one key. Each record has every field, with null for none. */
#pragma once

#include "common/model/view.h"

/* Valid UTF-8 that cannot drive a terminal. A byte that is not UTF-8 becomes the four characters \xNN. */
char *json_format(const Value *value);

void json_print_record(const char *key, const Field *fields, const Value *record);
void json_print_records(const char *key, const Field *fields, const Value *records);

/* The same for records that come in parts. */
typedef struct JsonStream {
    const char *key;
    const Field *fields;
    bool has_begun;
} JsonStream;

void json_stream_add(JsonStream *stream, const Value *records);
void json_stream_finish(const JsonStream *stream);
