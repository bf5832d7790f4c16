#include <errno.h>

#include "common/base/quantity.h"
#include "common/base/record.h"
#include "test.h"

typedef enum Colour {
    COLOUR_NONE,
    COLOUR_RED
} Colour;
static const char *const colour_names[] = { [COLOUR_RED] = "red" };

typedef struct Part {
    int64_t count;
    Optional size, limit;
    bool is_new;
} Part;
DECLARE_RECORD(Part, part)
DEFINE_SPARSE_RECORD(Part, part, MEMBER(Part, count, "count"), MEMBER(Part, size, "size"),
                     LIMIT_MEMBER(Part, limit, "limit"), MEMBER(Part, is_new, "new"));

typedef struct Whole {
    int64_t number;
    const char *name;
    const Value *words;
    Colour colour;
    Part own;
    const Part *spare, *parts;
    size_t n_parts;
    const Value *unknown;
} Whole;
DECLARE_RECORD(Whole, whole)
DEFINE_RECORD(Whole, whole, MEMBER(Whole, number, "number"), MEMBER(Whole, name, "name"), MEMBER(Whole, words, "words"),
              ENUM_MEMBER(Whole, colour, "colour", colour_names), INLINE_MEMBER(Whole, own, part),
              RECORD_MEMBER(Whole, spare, "spare", part), ARRAY_MEMBER(Whole, parts, "parts", part),
              UNKNOWN_MEMBERS(Whole));

typedef struct Either {
    enum {
        EITHER_UNKNOWN,
        EITHER_PART,
        EITHER_WHOLE,
        EITHER_NOTHING
    } kind;
    union {
        Part part;
        Whole whole;
    };
} Either;
DECLARE_RECORD(Either, either)
DEFINE_RECORD(Either, either, VARIANT(Either, EITHER_PART, "part", part, part),
              VARIANT(Either, EITHER_WHOLE, "whole", whole, whole), EMPTY_VARIANT(Either, EITHER_NOTHING, "nothing"));

/* With apostrophes for quotation marks. */
static Value *parse(const char *text) {
    AUTO_FREE char *json = text_copy(text);
    for (char *apostrophe = json; (apostrophe = strchr(apostrophe, '\''));)
        *apostrophe = '"';
    Value *value;
    ck_assert_int_eq(value_parse(json, strlen(json), &value), 0);
    return value;
}

static void assert_comes_back_as(const char *given, const char *expected) {
    AUTO_VALUE Value *value = parse(given), *wanted = parse(expected);
    CLEANUP(either_clear) Either decoded = either_decode(value), copy = either_copy(&decoded);
    AUTO_VALUE Value *encoded = either_encode(&copy);
    ck_assert_msg(value_equal(encoded, wanted), "%s came back as %s", given, value_serialize(encoded));
}

START_TEST(every_type_of_member_is_read) {
    AUTO_VALUE Value *value = parse("{'number':7,'name':'a','words':['b'],'colour':'red','size':0,'limit':null,"
                                    "'spare':{'new':true},'parts':[{'count':1},{'limit':2}]}");
    CLEANUP(whole_clear) Whole whole = whole_decode(value);
    ck_assert(whole.number == 7 && text_equal(whole.name, "a") && value_contains_text(whole.words, "b"));
    ck_assert(whole.colour == COLOUR_RED && whole.spare->is_new && !whole.spare->size.is_set && !whole.unknown);
    ck_assert(optional_or(whole.own.size, -1) == 0 && optional_or(whole.own.limit, -1) == NO_LIMIT);
    ck_assert(whole.n_parts == 2 && whole.parts[0].count == 1 && whole.parts[1].limit.value == 2);
    AUTO_VALUE Value *encoded = whole_encode(&whole);
    ck_assert(value_equal(encoded, value));
}
END_TEST

START_TEST(what_a_later_version_adds_is_kept_or_ignored) {
    assert_comes_back_as("{'is':'whole','count':1,'later':{'x':[null]},'part':3}",
                         "{'is':'whole','number':0,'parts':[],'count':1,'later':{'x':[null]},'part':3}");
    assert_comes_back_as("{'is':'part','count':1,'later':2}", "{'is':'part','count':1}");
    assert_comes_back_as("{'is':'nothing','count':1}", "{'is':'nothing'}");
    assert_comes_back_as("{'is':'later','count':1}", "{}");
}
END_TEST

START_TEST(members_of_the_wrong_type_are_empty) {
    assert_comes_back_as("{'is':'whole','number':'1','name':1,'words':'a','colour':'blue','size':null,'new':1,"
                         "'spare':[],'parts':[1]}",
                         "{'is':'whole','number':0,'parts':[{}]}");
    assert_comes_back_as("[]", "{}");
}
END_TEST

START_TEST(text_is_read_in_any_order_and_leaves_nothing_if_it_is_cut_short) {
    AUTO_VALUE Value *value = parse("{'parts':[{'limit':2}],'later':[1],'count':3,'name':'a','number':7}");
    const char *text = value_serialize(value);
    CLEANUP(whole_clear) Whole whole = { 0 }, cut = { 0 }, twice = { 0 };
    ck_assert_int_eq(record_parse(&whole_record, text, strlen(text), &whole), 0);
    AUTO_VALUE Value *encoded = whole_encode(&whole);
    ck_assert(value_equal(encoded, value));
    ck_assert_int_eq(record_parse(&whole_record, text, strlen(text) - 1, &cut), -EBADMSG);
    ck_assert(!cut.name && !cut.parts && !cut.unknown);
    text = "{\"name\":\"a\",\"name\":\"b\"}";
    ck_assert_int_eq(record_parse(&whole_record, text, strlen(text), &twice), 0);
    ck_assert(text_equal(twice.name, "a") && !twice.unknown);
}
END_TEST

TESTS(text_is_read_in_any_order_and_leaves_nothing_if_it_is_cut_short, every_type_of_member_is_read,
      what_a_later_version_adds_is_kept_or_ignored, members_of_the_wrong_type_are_empty)
