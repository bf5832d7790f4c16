/* Reads JSON. json-c's reader takes several times as long, and can only build a whole tree, which most who read a
 * record have no use for. */
#include <errno.h>

#include "common/base/value.h"

#define NESTING_LIMIT 32
#define REPLACEMENT_CHARACTER 0xFFFD

typedef struct Parser {
    const char *next, *end;
    unsigned depth;
    Buffer text; /* the string that was read last */
} Parser;

static void parser_clear(Parser *parser) {
    buffer_clear(&parser->text);
}

/* NUL at the end, which is no part of JSON anywhere else. */
static inline char peek(const Parser *parser) {
    return parser->next < parser->end ? *parser->next : '\0';
}

static inline bool take(Parser *parser, char wanted) {
    bool is_there = peek(parser) == wanted;
    parser->next += is_there;
    return is_there;
}

static inline void skip_blanks(Parser *parser) {
    while (peek(parser) <= ' ' && (take(parser, ' ') || take(parser, '\n') || take(parser, '\t') || take(parser, '\r')))
        continue;
}

static inline bool take_sign(Parser *parser, char sign) {
    skip_blanks(parser);
    return take(parser, sign);
}

static bool take_word(Parser *parser, const char *word) {
    size_t length = strlen(word);
    bool is_there = (size_t) (parser->end - parser->next) >= length && memcmp(parser->next, word, length) == 0;
    parser->next += is_there ? length : 0;
    return is_there;
}

/* Gives the number of a \uXXXX, or -1. */
static int32_t take_code_unit(Parser *parser) {
    char digits[5] = "";
    if (!take_word(parser, "\\u") || parser->end - parser->next < 4)
        return -1;
    memcpy(digits, parser->next, 4);
    parser->next += 4;
    return strspn(digits, "0123456789abcdefABCDEF") == 4 ? (int32_t) strtol(digits, NULL, 16) : -1;
}

static void append_character(Buffer *text, uint32_t character) {
    static const unsigned char marks[] = { 0, 0xC0, 0xE0, 0xF0 };
    size_t n_more = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
    unsigned char bytes[4];
    for (size_t i = n_more; i > 0; i--, character >>= 6)
        bytes[i] = 0x80 | (character & 0x3F);
    bytes[0] = marks[n_more] | character;
    buffer_append_n(text, bytes, n_more + 1);
}

static bool read_escape(Parser *parser, Buffer *text) {
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    const char *letter = parser->end - parser->next >= 2 ? memchr(letters, parser->next[1], sizeof letters - 1) : NULL;
    if (letter) {
        parser->next += 2;
        buffer_append_n(text, &meanings[letter - letters], 1);
        return true;
    }
    int32_t character = take_code_unit(parser);
    if (character < 0)
        return false;
    Parser ahead = *parser;
    int32_t low = (character & 0xFC00) == 0xD800 ? take_code_unit(&ahead) : 0;
    if ((low & 0xFC00) == 0xDC00) {
        parser->next = ahead.next;
        character = 0x10000 + ((character & 0x3FF) << 10) + (low & 0x3FF);
    }
    append_character(text, character >= 0xD800 && character <= 0xDFFF ? REPLACEMENT_CHARACTER : character);
    return true;
}

static bool read_string(Parser *parser, Buffer *text) {
    if (!take_sign(parser, '"'))
        return false;
    text->length = 0;
    do {
        const char *stop = parser->next;
        while (stop < parser->end && *stop && *stop != '"' && *stop != '\\')
            stop++;
        buffer_append_n(text, parser->next, stop - parser->next);
        parser->next = stop;
        if (take(parser, '"'))
            return true;
    } while (peek(parser) == '\\' && read_escape(parser, text));
    return false;
}

/* Returns whether there were any. Too many give UINT64_MAX. */
static bool read_digits(Parser *parser, uint64_t *ret) {
    const char *start = parser->next, *stop = start;
    uint64_t number = 0;
    for (; stop < parser->end && *stop >= '0' && *stop <= '9'; stop++)
        number = number >= UINT64_MAX / 10 ? UINT64_MAX : number * 10 + (*stop - '0');
    parser->next = stop;
    *ret = number;
    return stop > start;
}

static bool read_number(Parser *parser, Value **ret) {
    const char *start = parser->next;
    bool is_negative = take(parser, '-');
    uint64_t whole, unused;
    if (!read_digits(parser, &whole))
        return false;
    const char *after_whole = parser->next;
    if (take(parser, '.') && !read_digits(parser, &unused))
        return false;
    if (take(parser, 'e') || take(parser, 'E')) {
        if (!take(parser, '+'))
            take(parser, '-');
        if (!read_digits(parser, &unused))
            return false;
    }
    if (parser->next > after_whole) {
        /* It is written again as it was spelt. */
        AUTO_FREE char *spelling = text_copy_n(start, parser->next - start);
        *ret = allocated(json_object_new_double_s(strtod(spelling, NULL), spelling));
    } else if (whole > INT64_MAX) {
        *ret = value_new_number(is_negative ? INT64_MIN : INT64_MAX);
    } else {
        *ret = value_new_number(is_negative ? -(int64_t) whole : (int64_t) whole);
    }
    return true;
}

/* If it fails, what it has given must still be freed. */
static bool read_value(Parser *parser, Value **ret);

static bool read_inner_value(Parser *parser, Value **ret) {
    bool is_read = ++parser->depth < NESTING_LIMIT && read_value(parser, ret);
    parser->depth--;
    return is_read;
}

/* These two begin after the opening bracket. */
static bool read_members(Parser *parser, MemberVisitor visit, void *userdata) {
    if (take_sign(parser, '}'))
        return true;
    AUTO_BUFFER Buffer key = { 0 };
    do {
        AUTO_VALUE Value *value = NULL;
        if (!read_string(parser, &key) || !take_sign(parser, ':') || !read_inner_value(parser, &value))
            return false;
        visit(key.data, TAKE(value), userdata);
    } while (take_sign(parser, ','));
    return take(parser, '}');
}

static bool read_items(Parser *parser, Value *list) {
    if (take_sign(parser, ']'))
        return true;
    do {
        AUTO_VALUE Value *item = NULL;
        if (!read_inner_value(parser, &item))
            return false;
        value_append(list, TAKE(item));
    } while (take_sign(parser, ','));
    return take(parser, ']');
}

static bool read_value(Parser *parser, Value **ret) {
    if (take_sign(parser, '{'))
        return read_members(parser, value_set_visited, *ret = value_new_record());
    if (take(parser, '['))
        return read_items(parser, *ret = value_new_list());
    switch (peek(parser)) {
    case '"':
        return read_string(parser, &parser->text) && (*ret = value_new_text(parser->text.data));
    case 't':
        return take_word(parser, "true") && (*ret = value_new_flag(true));
    case 'f':
        return take_word(parser, "false") && (*ret = value_new_flag(false));
    case 'n':
        return take_word(parser, "null");
    default:
        return read_number(parser, ret);
    }
}

static bool is_at_end(Parser *parser) {
    skip_blanks(parser);
    return parser->next == parser->end;
}

int value_parse(const char *text, size_t length, Value **ret) {
    CLEANUP(parser_clear) Parser parser = { text, text + length };
    AUTO_VALUE Value *value = NULL;
    if (!read_value(&parser, &value) || !value || !is_at_end(&parser))
        return -EBADMSG;
    *ret = TAKE(value);
    return 0;
}

Value *value_unpack(const Value *record) {
    if (!value_is_text(record))
        return value_ref(record);
    Value *unpacked = NULL;
    value_parse(value_text(record), strlen(value_text(record)), &unpacked);
    return unpacked;
}

int value_parse_members(const char *text, size_t length, MemberVisitor visit, void *userdata) {
    CLEANUP(parser_clear) Parser parser = { text, text + length };
    return take_sign(&parser, '{') && read_members(&parser, visit, userdata) && is_at_end(&parser) ? 0 : -EBADMSG;
}
