/* The passage between sd-bus messages and values. */
#pragma once

#include <systemd/sd-bus.h>

#include "common/protocol/bus-types.h"

/* Limits on one call. They are checked while it is read, so an oversized one costs little. */
#define BUS_ITEMS_LIMIT 1000000
#define BUS_NESTING_LIMIT 12

#define AUTO_BUS_MESSAGE CLEANUP(sd_bus_message_unrefp)
#define AUTO_BUS_ERROR CLEANUP(sd_bus_error_free)

/* Reads the rest of a message as a list of values. Byte arrays become text, and structures lists; a descriptor
 * becomes its number, and still belongs to the message. -E2BIG past `items_limit` values, -EILSEQ for a NUL byte. */
int bus_read_values(sd_bus_message *message, size_t items_limit, Value **ret);

/* What a value takes in a message. */
size_t bus_size_at_most(const Value *value);
/* Appends one value for each complete type in the signature. -EMSGSIZE if the connection could not carry them. A record
 * may be given as its JSON, which takes a tenth of the memory. */
int bus_append_values(sd_bus_message *message, const char *signature, const Value *values);
int bus_append_value(sd_bus_message *message, const char *type, const Value *value);
