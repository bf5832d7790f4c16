#include "sbsmgr/dbus/message.h"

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

void method_reply_clear(MethodReply *reply) {
    free(TAKE(reply->error));
    value_replace(&reply->results, NULL);
    fd_close(&reply->fd);
}

/* For a number this is also its size. */
static size_t alignment_of(char type) {
    if (strchr("ygv", type))
        return 1;
    if (strchr("nq", type))
        return 2;
    return strchr("xtd({", type) ? 8 : 4;
}

static size_t aligned(size_t offset, char type) {
    size_t alignment = alignment_of(type);
    return (offset + alignment - 1) / alignment * alignment;
}

typedef struct Encoder {
    Buffer *bytes;
    int fd;
} Encoder;

static void pad_for(Encoder *encoder, char type) {
    buffer_append_n(encoder->bytes, &(uint64_t){ 0 }, aligned(encoder->bytes->length, type) - encoder->bytes->length);
}

static void write_number(Encoder *encoder, char type, int64_t number) {
    size_t size = alignment_of(type);
    BusNumber bits = { .i64 = number };
    if (size == 1)
        bits.u8 = number;
    else if (size == 2)
        bits.u16 = number;
    else if (size == 4)
        bits.u32 = number;
    pad_for(encoder, type);
    buffer_append_n(encoder->bytes, &bits, size);
}

/* Text ends with a NUL, and an array of bytes does not. */
static size_t terminator_size(char type) {
    return type == 'a' ? 0 : 1;
}

/* The type is `s`, `o`, `g`, or `a` for an array of bytes. */
static void write_text(Encoder *encoder, char type, const char *text) {
    write_number(encoder, type == 'g' ? 'y' : 'u', (int64_t) strlen(text));
    buffer_append_n(encoder->bytes, text, strlen(text) + terminator_size(type));
}

static void fill_in_length(Encoder *encoder, size_t at, size_t start) {
    uint32_t length = encoder->bytes->length - start;
    memcpy(encoder->bytes->data + at, &length, sizeof length);
}

static void write_value(Encoder *encoder, const char *type, const Value *value);

/* Stops at the bracket that closes a structure. */
static void write_values(Encoder *encoder, const char *signature, const Value *values) {
    char type[BUS_TYPE_SIZE];
    for (size_t i = 0; *signature != ')' && bus_type_next(&signature, type); i++)
        write_value(encoder, type, value_at(values, i));
}

static void write_members(Encoder *encoder, const char *signature, const Value *record) {
    char type[BUS_TYPE_SIZE];
    bus_type_next(&signature, type);
    VALUE_FOREACH_MEMBER (member, record) {
        if (!member.value)
            continue;
        AUTO_FREE char *key = text_printable(member.key);
        pad_for(encoder, '{');
        write_text(encoder, 's', key);
        write_value(encoder, type, member.value);
    }
}

static void write_array(Encoder *encoder, const char *item_type, const Value *value) {
    write_number(encoder, 'u', 0);
    size_t length_at = encoder->bytes->length - sizeof(uint32_t);
    pad_for(encoder, *item_type);
    size_t start = encoder->bytes->length;
    if (*item_type == '{')
        write_members(encoder, text_after(item_type, "{s"), value);
    else
        VALUE_FOREACH (item, value)
            write_value(encoder, item_type, item);
    fill_in_length(encoder, length_at, start);
}

/* Such as an environment, which the daemon reads far sooner than a variant for each string. */
static bool is_string_list(const Value *value) {
    VALUE_FOREACH (item, value)
        if (*bus_type_of(item) != 's')
            return false;
    return *bus_type_of(value) == 'a' && value_count(value) > 0;
}

static void write_value(Encoder *encoder, const char *type, const Value *value) {
    if (text_equal(type, "ay")) {
        write_text(encoder, 'a', value_is_text(value) ? value_text(value) : "");
    } else if (*type == 'a') {
        write_array(encoder, type + 1, value);
    } else if (*type == '(') {
        pad_for(encoder, '(');
        write_values(encoder, type + 1, value);
    } else if (*type == 'v') {
        const char *inner = is_string_list(value) ? "as" : bus_type_of(value);
        write_text(encoder, 'g', inner);
        write_value(encoder, inner, value);
    } else if (*type == 's') {
        AUTO_FREE char *text = bus_string_of(value);
        write_text(encoder, 's', text);
    } else if (*type == 'h') {
        encoder->fd = (int) value_number(value, -1);
        write_number(encoder, 'u', 0);
    } else if (*type == 'd') {
        write_number(encoder, 'd', (BusNumber){ .real = value_real(value) }.i64);
    } else {
        write_number(encoder, *type, *type == 'b' ? json_object_get_boolean(value) : value_number(value, 0));
    }
}

static void write_field(Encoder *encoder, int code, const char *type, const char *text) {
    pad_for(encoder, '(');
    write_number(encoder, 'y', code);
    write_text(encoder, 'g', type);
    if (text)
        write_text(encoder, *type, text);
}

int bus_message_write_call(const MethodCall *call, uint32_t serial, Buffer *bytes, int *ret_fd) {
    Encoder encoder = { .bytes = bytes, .fd = -1 };
    buffer_append_n(
        bytes, (char[]){ OUR_BYTE_ORDER, KIND_CALL, call->may_ask_user ? FLAG_MAY_ASK_USER : 0, PROTOCOL_VERSION }, 4);
    buffer_append_n(bytes, (uint32_t[]){ 0, serial, 0 }, 3 * sizeof(uint32_t));
    write_field(&encoder, FIELD_PATH, "o", BUS_PATH);
    write_field(&encoder, FIELD_INTERFACE, "s", BUS_INTERFACE);
    write_field(&encoder, FIELD_MEMBER, "s", call->method);
    if (*call->signature)
        write_field(&encoder, FIELD_SIGNATURE, "g", call->signature);
    if (strchr(call->signature, 'h')) {
        write_field(&encoder, FIELD_DESCRIPTORS, "u", NULL);
        write_number(&encoder, 'u', 1);
    }
    fill_in_length(&encoder, FIELDS_LENGTH_AT, BUS_MESSAGE_PREFIX_SIZE);

    pad_for(&encoder, '(');
    size_t body = bytes->length;
    write_values(&encoder, call->signature, call->arguments);
    fill_in_length(&encoder, BODY_LENGTH_AT, body);
    *ret_fd = encoder.fd;
    return bytes->length > BUS_MESSAGE_LIMIT ? -E2BIG : 0;
}

/* Once it has failed, it gives zeros and empty values, so only its user need check. */
typedef struct Decoder {
    const char *bytes;
    size_t length, offset;
    unsigned depth;
    bool has_failed;
} Decoder;

static const char *take(Decoder *decoder, char type, size_t size) {
    size_t start = aligned(decoder->offset, type);
    decoder->has_failed = decoder->has_failed || start > decoder->length || size > decoder->length - start;
    if (decoder->has_failed)
        return NULL;
    decoder->offset = start + size;
    return decoder->bytes + start;
}

static BusNumber read_number(Decoder *decoder, char type) {
    BusNumber bits = { .i64 = 0 };
    const char *bytes = take(decoder, type, alignment_of(type));
    if (bytes)
        memcpy(&bits, bytes, alignment_of(type));
    return bits;
}

static char *read_text(Decoder *decoder, char type) {
    size_t length = type == 'g' ? read_number(decoder, 'y').u8 : read_number(decoder, 'u').u32;
    const char *bytes = take(decoder, 'y', length);
    take(decoder, 'y', terminator_size(type));
    return bytes ? text_copy_n(bytes, length) : text_copy("");
}

static Value *read_value(Decoder *decoder, const char *type);

/* Stops at the bracket that closes a structure or a pair. */
static Value *read_values(Decoder *decoder, const char *signature) {
    Value *values = value_new_list();
    char type[BUS_TYPE_SIZE];
    decoder->has_failed = decoder->has_failed || ++decoder->depth > NESTING_LIMIT;
    while (!decoder->has_failed && !strchr(")}", *signature)) {
        decoder->has_failed = !bus_type_next(&signature, type);
        if (!decoder->has_failed)
            value_append(values, read_value(decoder, type));
    }
    decoder->depth--;
    return values;
}

static Value *read_array(Decoder *decoder, const char *item_type) {
    size_t length = read_number(decoder, 'u').u32;
    take(decoder, *item_type, 0);
    bool is_record = text_after(item_type, "{s");
    Value *array = is_record ? value_new_record() : value_new_list();
    for (size_t start = decoder->offset; !decoder->has_failed && decoder->offset - start < length;) {
        size_t before = decoder->offset;
        AUTO_VALUE Value *item = read_value(decoder, item_type);
        decoder->has_failed = decoder->has_failed || decoder->offset == before;
        if (!is_record)
            value_append(array, TAKE(item));
        else if (!decoder->has_failed)
            value_set(array, value_text(value_at(item, 0)), value_ref(value_at(item, 1)));
    }
    return array;
}

static Value *read_value(Decoder *decoder, const char *type) {
    if (text_equal(type, "ay") || strchr("sog", *type))
        return value_take_text(read_text(decoder, *type));
    if (*type == 'a')
        return read_array(decoder, type + 1);
    if (strchr("({", *type)) {
        take(decoder, *type, 0);
        return read_values(decoder, type + 1);
    }
    if (*type != 'v') {
        decoder->has_failed = decoder->has_failed || !strchr("ynqiuhxtbd", *type);
        return bus_number_to_value(*type, read_number(decoder, *type));
    }
    AUTO_FREE char *signature = read_text(decoder, 'g');
    AUTO_VALUE Value *contents = read_values(decoder, signature);
    return value_ref(value_at(contents, 0));
}

int bus_message_length(const char prefix[BUS_MESSAGE_PREFIX_SIZE], size_t *ret) {
    uint32_t body, fields;
    memcpy(&body, prefix + BODY_LENGTH_AT, sizeof body);
    memcpy(&fields, prefix + FIELDS_LENGTH_AT, sizeof fields);
    if (*prefix != OUR_BYTE_ORDER || body > 2 * BUS_MESSAGE_LIMIT || fields > BUS_MESSAGE_LIMIT)
        return -EBADMSG;
    *ret = aligned(BUS_MESSAGE_PREFIX_SIZE + fields, '(') + body;
    return 0;
}

int bus_message_read_reply(const char *bytes, size_t length, MethodReply *ret) {
    Decoder decoder = { .bytes = bytes, .length = length, .offset = FIELDS_LENGTH_AT };
    AUTO_VALUE Value *fields = read_value(&decoder, "a(yv)");
    const char *signature = NULL, *error = NULL;
    VALUE_FOREACH (field, fields)
        if (value_number(value_at(field, 0), 0) == FIELD_SIGNATURE)
            signature = value_text(value_at(field, 1));
        else if (value_number(value_at(field, 0), 0) == FIELD_ERROR_NAME)
            error = value_text(value_at(field, 1));
    take(&decoder, '(', 0);
    AUTO_VALUE Value *results = read_values(&decoder, signature ? signature : "");
    if (decoder.has_failed || decoder.offset != length || bytes[1] != (error ? KIND_ERROR : KIND_RETURN))
        return -EBADMSG;
    ret->error = text_copy(error);
    ret->results = TAKE(results);
    return 0;
}
