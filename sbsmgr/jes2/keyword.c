#include "sbsmgr/jes2/keyword.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>

#include "common/model/name.h"
#include "common/protocol/spool.h"

#define LISTED_CLASSES_LIMIT 8
#define LARGEST_MAXIMUM 32000

static Value *parse_number(const char *text, int64_t limit) {
    int64_t number;
    bool is_valid = text && isdigit((unsigned char) *text) && text_to_number(text, &number) >= 0 && number <= limit;
    return is_valid ? value_new_number(number) : NULL;
}

static Value *parse_classes(const char *text) {
    size_t length = strlen(text);
    bool is_list = *text == '(' && text[length - 1] == ')';
    AUTO_VALUE Value *classes = value_new_list();
    AUTO_FREE char *inner = is_list ? text_copy_n(text + 1, length - 2) : NULL;
    for (char *rest = inner, *name; (name = strsep(&rest, ","));) {
        if (!job_class_is_valid(name) || value_count(classes) == LISTED_CLASSES_LIMIT)
            return NULL;
        value_append_text(classes, name);
    }
    if (!is_list &&
        (length == 0 || length > strlen(ONE_CHARACTER_CLASSES) || text[strspn(text, ONE_CHARACTER_CLASSES)]))
        return NULL;
    for (; !is_list && *text; text++)
        value_append_text(classes, (char[]){ *text, 0 });
    return TAKE(classes);
}

static Value *parse_name(const Keyword *keyword, const char *text, bool is_filter) {
    size_t length = strlen(text);
    bool is_quoted = length > 2 && *text == '\'' && text[length - 1] == '\'';
    AUTO_FREE char *name = is_quoted ? text_copy_n(text + 1, length - 2) : text_copy(text);
    length = strspn(name, is_filter ? ONE_CHARACTER_CLASSES "$#@_.-*?" : ONE_CHARACTER_CLASSES);
    return length > 0 && (int64_t) length <= keyword->limit && !name[length] ? value_new_text(name) : NULL;
}

static char *without_parentheses(const char *text) {
    size_t length = strlen(text);
    return *text == '(' && text[length - 1] == ')' ? text_copy_n(text + 1, length - 2) : text_copy(text);
}

static Value *parse_members(const char *text) {
    AUTO_FREE char *inner = without_parentheses(text), *copy = text_copy(inner);
    for (char *rest = words_contain("ANY *", inner) ? NULL : copy, *name; (name = strsep(&rest, ","));)
        if (!member_name_is_valid(name))
            return NULL;
    return value_new_text(inner);
}

static Value *parse_maximum(const char *text) {
    AUTO_FREE char *inner = without_parentheses(text);
    char *number = inner;
    const char *word = strsep(&number, "=");
    if (!number || strlen(word) < strlen("MAX") || !text_after("MAXIMUM", word))
        return NULL;
    AUTO_VALUE Value *count = parse_number(number, UINT32_MAX);
    if (text_equal(number, "*") || value_number(count, 0) > LARGEST_MAXIMUM)
        return value_new_text("*NOMAX");
    return TAKE(count);
}

/* STC00012, S0000012 or just 12. */
static const char *skip_id_prefix(const Keyword *keyword, const char *text) {
    const char *rest = text_after(text, keyword->words);
    if (rest)
        return rest;
    return *text == *keyword->words ? text + 1 : text;
}

static Value *parse_value(const Keyword *keyword, const char *text, bool is_filter) {
    switch (keyword->syntax) {
    case SYNTAX_CHOICE:
        return words_contain(keyword->words, text) ? value_new_text(text) : NULL;
    case SYNTAX_SWITCH:
        return words_contain("YES Y NO N", text) ? value_new_text(*text == 'Y' ? "*YES" : "*NO") : NULL;
    case SYNTAX_NAME:
        return parse_name(keyword, text, is_filter);
    case SYNTAX_CLASSES:
        return parse_classes(text);
    case SYNTAX_MEMBERS:
        return parse_members(text);
    case SYNTAX_PRIORITY:
        if (!is_filter && (*text == '+' || *text == '-')) {
            AUTO_VALUE Value *delta = parse_number(text + 1, keyword->limit);
            return delta ? value_new_text(text) : NULL;
        }
        return parse_number(text, keyword->limit);
    case SYNTAX_NUMBER:
        return parse_number(text, keyword->limit);
    case SYNTAX_ASID:
        return *text && strlen(text) <= 8 && !text[strspn(text, "0123456789ABCDEF")]
                   ? value_new_number(strtoll(text, NULL, 16))
                   : NULL;
    case SYNTAX_ID:
        return parse_number(skip_id_prefix(keyword, text), INT32_MAX);
    case SYNTAX_MAXIMUM:
        return parse_maximum(text);
    default:
        return NULL;
    }
}

static char *describe(const Keyword *keyword) {
    switch (keyword->syntax) {
    case SYNTAX_CHOICE:
        return text_format("one of %s", keyword->words);
    case SYNTAX_SWITCH:
        return text_copy("YES or NO");
    case SYNTAX_NAME:
        return text_format("1 to %" PRId64 " letters and digits", keyword->limit);
    case SYNTAX_CLASSES:
        return text_copy("1 to 36 classes of one letter or digit, as ABC, or 1 to 8 names of up to 8, as (NIGHT,A)");
    case SYNTAX_MEMBERS:
        return text_copy("ANY, * for this member, or members, as (A,B)");
    case SYNTAX_PRIORITY:
    case SYNTAX_NUMBER:
        return text_format("0-%" PRId64, keyword->limit);
    case SYNTAX_ASID:
        return text_copy("a hexadecimal number, as 001C");
    case SYNTAX_ID:
        return text_format("a number, as 12 or %s00012", keyword->words);
    case SYNTAX_MAXIMUM:
        return text_copy("(MAXIMUM=number) or (MAXIMUM=*)");
    default:
        return text_copy("no value");
    }
}

int keyword_parse(const Keyword *keyword, const char *text, bool is_filter, Value **ret, char **ret_problem) {
    if ((*ret = parse_value(keyword, text, is_filter)))
        return 0;
    AUTO_FREE char *allowed = describe(keyword), *shown = text_excerpt(text);
    AUTO_FREE char *hint = report_suggestion(keyword->syntax == SYNTAX_CHOICE ? keyword->words : NULL, text);
    *ret_problem = text_format("'%s' is not valid for %s, which takes %s.%s", shown, keyword->name, allowed, hint);
    return -EINVAL;
}

char *keyword_format(const Keyword *keyword, const Value *value) {
    int64_t number = value_number(value, 0);
    switch (keyword->syntax) {
    case SYNTAX_SWITCH:
        return text_copy(value_text(value) + 1);
    case SYNTAX_CLASSES: {
        AUTO_FREE char *letters = value_join(value, ""), *names = value_join(value, ",");
        return strlen(letters) == value_count(value) ? TAKE(letters) : text_format("(%s)", names);
    }
    case SYNTAX_ASID:
        return text_format("%04" PRIX64, (uint64_t) number);
    case SYNTAX_ID:
        /* An id has eight characters, so past 99999 its prefix is cut to a letter. */
        return number > 99999 ? text_format("%c%07" PRId64, *keyword->words, number)
                              : text_format("%s%05" PRId64, keyword->words, number);
    case SYNTAX_MAXIMUM:
        return value_is_number(value) ? text_format("(MAXIMUM=%" PRId64 ")", number) : text_copy("(MAXIMUM=*)");
    default:
        return value_is_text(value) ? text_printable(value_text(value)) : text_format("%" PRId64, number);
    }
}
