#include "common/protocol/bus.h"

#include <errno.h>

/* sd-bus makes a message of any size, but D-Bus allows an array 64 MiB, and the system bus hangs up on whoever sends
 * a message of more than 32. Some room is left for the header. */
#define DIRECT_SIZE_LIMIT ((64 << 20) - 4096)
#define BROKER_SIZE_LIMIT ((32 << 20) - 4096)
/* The most that a value's type, length and padding take, and the same for a member's name. */
#define VALUE_OVERHEAD 20
#define KEY_OVERHEAD 12

typedef struct Reader {
    sd_bus_message *message;
    size_t items_left;
} Reader;

static int read_items(Reader *reader, unsigned depth, Value *list);

static int read_basic(sd_bus_message *message, char type, Value **ret) {
    const char *text = NULL;
    BusNumber number = { .i64 = 0 };
    int r = sd_bus_message_read_basic(message, type, strchr("sog", type) ? (void *) &text : &number);
    if (r < 0)
        return r;
    *ret = text ? value_new_text(text) : bus_number_to_value(type, number);
    return 0;
}

static int read_bytes(sd_bus_message *message, Value **ret) {
    const char *bytes;
    size_t length;
    int r = sd_bus_message_read_array(message, 'y', (const void **) &bytes, &length);
    if (r < 0)
        return r;
    /* GLib's byte strings end with a NUL. */
    if (length > 0 && bytes[length - 1] == '\0')
        length--;
    if (length > 0 && memchr(bytes, '\0', length))
        return -EILSEQ;
    *ret = value_take_text(text_copy_n(length > 0 ? bytes : "", length));
    return 0;
}

static int read_container(Reader *reader, char type, const char *contents, unsigned depth, Value **ret) {
    AUTO_VALUE Value *items = value_new_list();
    bool is_record = type == 'a' && text_after(contents, "{s");
    int r = sd_bus_message_enter_container(reader->message, type, contents);
    if (r >= 0)
        r = read_items(reader, depth + (type != 'v' && type != 'e'), items);
    if (r >= 0)
        r = sd_bus_message_exit_container(reader->message);
    if (r < 0)
        return r;

    if (is_record) {
        *ret = value_new_record();
        VALUE_FOREACH (pair, items)
            value_set(*ret, value_text(value_at(pair, 0)), value_ref(value_at(pair, 1)));
    } else {
        *ret = value_ref(type == 'v' ? value_at(items, 0) : items);
    }
    return 0;
}

static int read_items(Reader *reader, unsigned depth, Value *list) {
    for (;;) {
        char type;
        const char *contents;
        int r = sd_bus_message_peek_type(reader->message, &type, &contents);
        if (r <= 0)
            return r;
        if (depth > BUS_NESTING_LIMIT || reader->items_left-- == 0)
            return -E2BIG;

        Value *item = NULL;
        if (type == 'a' && text_equal(contents, "y"))
            r = read_bytes(reader->message, &item);
        else if (contents)
            r = read_container(reader, type, contents, depth + text_equal(contents, "v"), &item);
        else
            r = read_basic(reader->message, type, &item);
        if (r < 0)
            return r;
        value_append(list, item);
    }
}

int bus_read_values(sd_bus_message *message, size_t items_limit, Value **ret) {
    AUTO_VALUE Value *list = value_new_list();
    int r = read_items(&(Reader){ message, items_limit }, 0, list);
    if (r < 0)
        return r;
    *ret = TAKE(list);
    return 0;
}

static int append_basic(sd_bus_message *message, const char *type, const Value *value) {
    if (*type == 's' || *type == 'o') {
        AUTO_FREE char *text = bus_string_of(value);
        return sd_bus_message_append(message, type, text);
    }
    if (*type == 'd')
        return sd_bus_message_append(message, type, value_real(value));
    if (*type == 'x' || *type == 't')
        return sd_bus_message_append(message, type, value_number(value, 0));
    return sd_bus_message_append(message, type,
                                 *type == 'b' ? json_object_get_boolean(value) : (int) value_number(value, 0));
}

static int append_members(sd_bus_message *message, const char *entry_type, const Value *record) {
    AUTO_FREE char *pair = text_copy_n(entry_type + 1, strlen(entry_type) - 2);
    int r = 0;
    VALUE_FOREACH_MEMBER (member, record) {
        if (!member.value)
            continue;
        AUTO_FREE char *key = text_printable(member.key);
        if ((r = sd_bus_message_open_container(message, 'e', pair)) < 0 ||
            (r = sd_bus_message_append(message, "s", key)) < 0 ||
            (r = bus_append_value(message, pair + 1, member.value)) < 0 ||
            (r = sd_bus_message_close_container(message)) < 0)
            break;
    }
    return r;
}

static int append_fields(sd_bus_message *message, const char *signature, const Value *values) {
    char type[BUS_TYPE_SIZE];
    int r = 0;
    for (size_t i = 0; r >= 0 && bus_type_next(&signature, type); i++)
        r = bus_append_value(message, type, value_at(values, i));
    return SMALLER(r, 0);
}

static int append_contents(sd_bus_message *message, char container, const char *contents, const Value *value) {
    if (container == 'v')
        return bus_append_value(message, contents, value);
    if (container == 'r')
        return append_fields(message, contents, value);
    if (*contents == '{') {
        AUTO_VALUE Value *unpacked = NULL;
        int r = value_is_text(value) ? value_parse(value_text(value), strlen(value_text(value)), &unpacked) : 0;
        return r < 0 ? r : append_members(message, contents, unpacked ? unpacked : value);
    }
    VALUE_FOREACH (item, value) {
        int r = bus_append_value(message, contents, item);
        if (r < 0)
            return r;
    }
    return 0;
}

int bus_append_value(sd_bus_message *message, const char *type, const Value *value) {
    if (text_equal(type, "ay")) {
        const char *bytes = value_is_text(value) ? value_text(value) : "";
        return sd_bus_message_append_array(message, 'y', bytes, strlen(bytes));
    }
    if (!strchr("va(", *type))
        return append_basic(message, type, value);

    char container = *type == '(' ? 'r' : *type, contents[BUS_TYPE_SIZE];
    TEXT_SET(contents, *type == 'v' ? bus_type_of(value) : type + 1);
    if (container == 'r')
        contents[strlen(contents) - 1] = '\0';
    int r = sd_bus_message_open_container(message, container, contents);
    if (r >= 0)
        r = append_contents(message, container, contents, value);
    return r < 0 ? r : sd_bus_message_close_container(message);
}

size_t bus_size_at_most(const Value *value) {
    size_t size = VALUE_OVERHEAD + (value_is_text(value) ? strlen(value_text(value)) : 0);
    VALUE_FOREACH (item, value)
        size += bus_size_at_most(item);
    VALUE_FOREACH_MEMBER (member, value)
        size += member.value ? KEY_OVERHEAD + strlen(member.key) + bus_size_at_most(member.value) : 0;
    return size;
}

int bus_append_values(sd_bus_message *message, const char *signature, const Value *values) {
    bool has_broker = sd_bus_is_bus_client(sd_bus_message_get_bus(message)) > 0;
    if (bus_size_at_most(values) > (has_broker ? BROKER_SIZE_LIMIT : DIRECT_SIZE_LIMIT))
        return -EMSGSIZE;
    return append_fields(message, signature, values);
}
