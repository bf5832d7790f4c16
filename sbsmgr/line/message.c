#include "sbsmgr/line/message.h"

#include <endian.h>
#include <errno.h>

#include "common/base/file.h"
#include "common/protocol/bus-types.h"

#define OUR_BYTE_ORDER (BYTE_ORDER == LITTLE_ENDIAN ? 'l' : 'B')
#define PROTOCOL_VERSION 1
#define FLAG_MAY_ASK_USER 4
#define BODY_LENGTH_AT 4
#define FIELDS_LENGTH_AT 12
#define NESTING_LIMIT 64

enum {
    KIND_CALL = 1,
    KIND_RETURN,
    KIND_ERROR
};
enum {
    FIELD_PATH = 1,
    FIELD_INTERFACE,
    FIELD_MEMBER,
    FIELD_ERROR_NAME,
    FIELD_SIGNATURE = 8,
    FIELD_DESCRIPTORS
};

void answer_clear(Answer *answer) {
    free(TAKE(answer->error));
    value_replace(&answer->results, NULL);
    fd_close(&answer->fd);
}

/* For a number this is also its size. */
static size_t alignment_of(char type) {
    return strchr("ygv", type) ? 1 : strchr("nq", type) ? 2 : strchr("xtd({", type) ? 8 : 4;
}

static size_t aligned(size_t offset, char type) {
    return offset + -offset % alignment_of(type);
}

typedef struct Writer {
    Buffer *bytes;
    int fd;
} Writer;

static void pad_for(Writer *writer, char type) {
    buffer_append_n(writer->bytes, &(uint64_t){ 0 }, aligned(writer->bytes->length, type) - writer->bytes->length);
}

static void write_number(Writer *writer, char type, int64_t number) {
    size_t size = alignment_of(type);
    BusNumber bits = size == 1   ? (BusNumber){ .u8 = number }
                     : size == 2 ? (BusNumber){ .u16 = number }
                     : size == 4 ? (BusNumber){ .u32 = number }
                                 : (BusNumber){ .i64 = number };
    pad_for(writer, type);
    buffer_append_n(writer->bytes, &bits, size);
}

/* The type is `s`, `o`, `g`, or `a` for an array of bytes. */
static void write_text(Writer *writer, char type, const char *text) {
    write_number(writer, type == 'g' ? 'y' : 'u', (int64_t) strlen(text));
    buffer_append_n(writer->bytes, text, strlen(text) + (type != 'a'));
}

static void fill_in_length(Writer *writer, size_t at, size_t start) {
    uint32_t length = writer->bytes->length - start;
    memcpy(writer->bytes->data + at, &length, sizeof length);
}

static void write_value(Writer *writer, const char *type, const Value *value);

/* Stops at the bracket that closes a structure. */
static void write_values(Writer *writer, const char *signature, const Value *values) {
    char type[BUS_TYPE_SIZE];
    for (size_t i = 0; *signature != ')' && bus_type_next(&signature, type); i++)
        write_value(writer, type, value_at(values, i));
}

static void write_members(Writer *writer, const char *signature, const Value *record) {
    char type[BUS_TYPE_SIZE];
    bus_type_next(&signature, type);
    VALUE_FOREACH_MEMBER (member, record) {
        if (!member.value)
            continue;
        AUTO_FREE char *key = text_printable(member.key);
        pad_for(writer, '{');
        write_text(writer, 's', key);
        write_value(writer, type, member.value);
    }
}

static void write_array(Writer *writer, const char *item_type, const Value *value) {
    write_number(writer, 'u', 0);
    size_t length_at = writer->bytes->length - sizeof(uint32_t);
    pad_for(writer, *item_type);
    size_t start = writer->bytes->length;
    if (*item_type == '{')
        write_members(writer, text_after(item_type, "{s"), value);
    else
        VALUE_FOREACH (item, value)
            write_value(writer, item_type, item);
    fill_in_length(writer, length_at, start);
}

static void write_value(Writer *writer, const char *type, const Value *value) {
    if (text_equal(type, "ay")) {
        write_text(writer, 'a', value_is_text(value) ? value_text(value) : "");
    } else if (*type == 'a') {
        write_array(writer, type + 1, value);
    } else if (*type == '(') {
        pad_for(writer, '(');
        write_values(writer, type + 1, value);
    } else if (*type == 'v') {
        write_text(writer, 'g', bus_type_of(value));
        write_value(writer, bus_type_of(value), value);
    } else if (*type == 's') {
        AUTO_FREE char *text = bus_string_of(value);
        write_text(writer, 's', text);
    } else if (*type == 'h') {
        writer->fd = (int) value_number(value, -1);
        write_number(writer, 'u', 0);
    } else if (*type == 'd') {
        write_number(writer, 'd', (BusNumber){ .real = value_real(value) }.i64);
    } else {
        write_number(writer, *type, *type == 'b' ? json_object_get_boolean(value) : value_number(value, 0));
    }
}

static void write_field(Writer *writer, int code, const char *type, const char *text) {
    pad_for(writer, '(');
    write_number(writer, 'y', code);
    write_text(writer, 'g', type);
    if (text)
        write_text(writer, *type, text);
}

int message_write_call(const MethodCall *call, uint32_t serial, Buffer *bytes, int *ret_fd) {
    Writer writer = { bytes, -1 };
    buffer_append_n(
        bytes, (char[]){ OUR_BYTE_ORDER, KIND_CALL, call->may_ask_user ? FLAG_MAY_ASK_USER : 0, PROTOCOL_VERSION }, 4);
    buffer_append_n(bytes, (uint32_t[]){ 0, serial, 0 }, 3 * sizeof(uint32_t));
    write_field(&writer, FIELD_PATH, "o", BUS_PATH);
    write_field(&writer, FIELD_INTERFACE, "s", BUS_INTERFACE);
    write_field(&writer, FIELD_MEMBER, "s", call->method);
    if (*call->signature)
        write_field(&writer, FIELD_SIGNATURE, "g", call->signature);
    if (strchr(call->signature, 'h')) {
        write_field(&writer, FIELD_DESCRIPTORS, "u", NULL);
        write_number(&writer, 'u', 1);
    }
    fill_in_length(&writer, FIELDS_LENGTH_AT, MESSAGE_PREFIX_SIZE);

    pad_for(&writer, '(');
    size_t body = bytes->length;
    write_values(&writer, call->signature, call->arguments);
    fill_in_length(&writer, BODY_LENGTH_AT, body);
    *ret_fd = writer.fd;
    return bytes->length > MESSAGE_LIMIT ? -E2BIG : 0;
}

/* Once it has failed, it gives zeros and empty values, so only its user need check. */
typedef struct Reader {
    const char *bytes;
    size_t length, offset;
    unsigned depth;
    bool has_failed;
} Reader;

static const char *take(Reader *reader, char type, size_t size) {
    size_t start = aligned(reader->offset, type);
    reader->has_failed = reader->has_failed || start > reader->length || size > reader->length - start;
    if (reader->has_failed)
        return NULL;
    reader->offset = start + size;
    return reader->bytes + start;
}

static BusNumber read_number(Reader *reader, char type) {
    BusNumber bits = { .i64 = 0 };
    const char *bytes = take(reader, type, alignment_of(type));
    if (bytes)
        memcpy(&bits, bytes, alignment_of(type));
    return bits;
}

static char *read_text(Reader *reader, char type) {
    size_t length = type == 'g' ? read_number(reader, 'y').u8 : read_number(reader, 'u').u32;
    const char *bytes = take(reader, 'y', length);
    take(reader, 'y', type != 'a');
    return bytes ? text_copy_n(bytes, length) : text_copy("");
}

static Value *read_value(Reader *reader, const char *type);

/* Stops at the bracket that closes a structure or a pair. */
static Value *read_values(Reader *reader, const char *signature) {
    Value *values = value_new_list();
    char type[BUS_TYPE_SIZE];
    reader->has_failed = reader->has_failed || ++reader->depth > NESTING_LIMIT;
    while (!reader->has_failed && !strchr(")}", *signature)) {
        reader->has_failed = !bus_type_next(&signature, type);
        if (!reader->has_failed)
            value_append(values, read_value(reader, type));
    }
    reader->depth--;
    return values;
}

static Value *read_array(Reader *reader, const char *item_type) {
    size_t length = read_number(reader, 'u').u32;
    take(reader, *item_type, 0);
    bool is_record = text_after(item_type, "{s");
    Value *array = is_record ? value_new_record() : value_new_list();
    for (size_t start = reader->offset; !reader->has_failed && reader->offset - start < length;) {
        size_t before = reader->offset;
        AUTO_VALUE Value *item = read_value(reader, item_type);
        reader->has_failed = reader->has_failed || reader->offset == before;
        if (!is_record)
            value_append(array, TAKE(item));
        else if (!reader->has_failed)
            value_set(array, value_text(value_at(item, 0)), value_ref(value_at(item, 1)));
    }
    return array;
}

static Value *read_value(Reader *reader, const char *type) {
    if (text_equal(type, "ay") || strchr("sog", *type))
        return value_take_text(read_text(reader, *type));
    if (*type == 'a')
        return read_array(reader, type + 1);
    if (strchr("({", *type)) {
        take(reader, *type, 0);
        return read_values(reader, type + 1);
    }
    if (*type != 'v') {
        reader->has_failed = reader->has_failed || !strchr("ynqiuhxtbd", *type);
        return bus_number_to_value(*type, read_number(reader, *type));
    }
    AUTO_FREE char *signature = read_text(reader, 'g');
    AUTO_VALUE Value *contents = read_values(reader, signature);
    return value_ref(value_at(contents, 0));
}

int message_length(const char prefix[MESSAGE_PREFIX_SIZE], size_t *ret) {
    uint32_t body, fields;
    memcpy(&body, prefix + BODY_LENGTH_AT, sizeof body);
    memcpy(&fields, prefix + FIELDS_LENGTH_AT, sizeof fields);
    if (*prefix != OUR_BYTE_ORDER || body > 2 * MESSAGE_LIMIT || fields > MESSAGE_LIMIT)
        return -EBADMSG;
    *ret = aligned(MESSAGE_PREFIX_SIZE + fields, '(') + body;
    return 0;
}

int message_read_answer(const char *bytes, size_t length, Answer *ret) {
    Reader reader = { bytes, length, FIELDS_LENGTH_AT };
    AUTO_VALUE Value *fields = read_value(&reader, "a(yv)");
    const char *signature = NULL, *error = NULL;
    VALUE_FOREACH (field, fields)
        if (value_number(value_at(field, 0), 0) == FIELD_SIGNATURE)
            signature = value_text(value_at(field, 1));
        else if (value_number(value_at(field, 0), 0) == FIELD_ERROR_NAME)
            error = value_text(value_at(field, 1));
    take(&reader, '(', 0);
    AUTO_VALUE Value *results = read_values(&reader, signature ? signature : "");
    if (reader.has_failed || reader.offset != length || bytes[1] != (error ? KIND_ERROR : KIND_RETURN))
        return -EBADMSG;
    ret->error = text_copy(error);
    ret->results = TAKE(results);
    return 0;
}
