/* Writes JSON straight into a buffer, as value_serialize() would give it, for those who write so much that they cannot
 * build a tree first. */
#pragma once

#include "common/base/value.h"

/* Begins the next member of the record that the buffer ends in. The key must need no escapes. */
void json_write_key(Buffer *json, const char *key);
void json_write_text(Buffer *json, const char *text);
void json_write_number(Buffer *json, int64_t number);
void json_write_value(Buffer *json, const Value *value);
