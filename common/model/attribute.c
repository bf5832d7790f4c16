#include "common/model/attribute.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>

#include "common/model/name.h"

#define OMITTED "*N"
#define ANYTHING_LIMIT 4096

const Attribute *attribute_find(const Attribute *table, const char *keyword) {
    ATTRIBUTE_FOREACH (attribute, table)
        if (text_equal(attribute->keyword, keyword))
            return attribute;
    return NULL;
}

char *attribute_specials(const Attribute *attribute) {
    Buffer words = { 0 };
    char word[32];
    for (const char *cursor = attribute->specials; words_next(&cursor, word, sizeof word);) {
        char *range = strstr(word, "1-");
        if (!range) {
            buffer_join(&words, " ", word);
            continue;
        }
        *range = '\0';
        for (long i = 1, last = strtol(range + 2, NULL, 10); i <= last; i++) {
            buffer_join(&words, " ", word);
            buffer_printf(&words, "%ld", i);
        }
    }
    if (attribute->singles)
        buffer_join(&words, " ", attribute->singles);
    return buffer_take(&words);
}

static char *describe_type(const Attribute *attribute) {
    if (attribute->form)
        return text_copy(attribute->form);
    switch (attribute->type) {
    case ATTRIBUTE_CHOICE:
        return NULL;
    case ATTRIBUTE_NUMBER:
        return text_format("%" PRId64 "-%" PRId64, attribute->min, attribute->max);
    case ATTRIBUTE_TEXT:
        return text_format("text of up to %" PRId64 " characters", attribute->max);
    case ATTRIBUTE_NAME:
        return text_copy(attribute->flags & ATTRIBUTE_GENERIC ? "a name, a generic name" : "a name");
    case ATTRIBUTE_QUALIFIED:
        return text_copy("[library/]name");
    case ATTRIBUTE_PROGRAM:
        return text_copy("[library/]name, an absolute path in apostrophes");
    case ATTRIBUTE_PATH:
        return text_copy("an absolute path in apostrophes");
    case ATTRIBUTE_ACCOUNT:
        return text_copy("an account name");
    case ATTRIBUTE_COMMAND:
        return text_format("a command of up to %" PRId64 " characters", attribute->max);
    case ATTRIBUTE_ANYTHING:
        return text_copy("any short value");
    case ATTRIBUTE_ELEMENTS:
        break;
    }
    AUTO_BUFFER Buffer names = { 0 };
    ATTRIBUTE_FOREACH (element, attribute->elements)
        buffer_join(&names, ", ", element->keyword);
    return text_format("(%s)", buffer_text(&names));
}

static char *describe_one(const Attribute *attribute) {
    AUTO_FREE char *type = describe_type(attribute);
    Buffer choices = { 0 };
    buffer_append(&choices, type ? type : "");
    char word[32];
    for (const char *cursor = attribute->specials; words_next(&cursor, word, sizeof word);)
        buffer_join(&choices, *cursor ? ", " : " or ", word);
    return buffer_take(&choices);
}

char *attribute_describe(const Attribute *attribute) {
    AUTO_FREE char *one = describe_one(attribute);
    if (attribute->repeat == 0)
        return TAKE(one);
    return text_format("%s%sup to %u of: %s", attribute->singles ? attribute->singles : "",
                       attribute->singles ? ", or " : "", attribute->repeat, one);
}

static bool is_omitted(const Value *value) {
    return !value || (value_is_text(value) && strcasecmp(value_text(value), OMITTED) == 0);
}

static bool is_qualified(const Attribute *attribute, const char *text) {
    const char *slash = strchr(text, '/'), *name = slash ? slash + 1 : text;
    AUTO_FREE char *library = slash ? text_copy_n(text, slash - text) : NULL;
    if (library && !name_is_valid(library) && !words_contain("*LIBL *CURLIB", library) &&
        !words_contain(attribute->libraries, library))
        return false;
    return name_is_valid(name) || (attribute->flags & ATTRIBUTE_GENERIC && name_is_generic(name)) ||
           (text_equal(library, JES2_NAME) && job_class_is_valid(name));
}

static bool is_plain_text(const char *text) {
    AUTO_FREE char *printable = text_printable(text);
    return text_equal(printable, text);
}

static bool is_path(const char *text) {
    return text[0] == '/' && strlen(text) < PATH_MAX && is_plain_text(text);
}

static bool is_account(const char *text) {
    return *text && strlen(text) < USER_NAME_SIZE && !strchr("*-", *text) && !strpbrk(text, " :/'") &&
           is_plain_text(text);
}

/* Puts the text in its stored form, if it is of the attribute's type. */
static bool accept_text(const Attribute *attribute, char **text) {
    if (attribute->accepts)
        return attribute->accepts(text);
    switch (attribute->type) {
    case ATTRIBUTE_TEXT:
    case ATTRIBUTE_COMMAND:
        return utf8_is_valid(*text) && (int64_t) utf8_length(*text) <= attribute->max &&
               (int64_t) strlen(*text) >= attribute->min;
    case ATTRIBUTE_NAME:
        return name_is_valid(text_upper(*text)) || (attribute->flags & ATTRIBUTE_GENERIC && name_is_generic(*text));
    case ATTRIBUTE_PROGRAM:
        return is_path(*text) || is_qualified(attribute, text_upper(*text));
    case ATTRIBUTE_QUALIFIED:
        return is_qualified(attribute, text_upper(*text));
    case ATTRIBUTE_PATH:
        return is_path(*text);
    case ATTRIBUTE_ACCOUNT:
        return is_account(*text);
    default:
        return false;
    }
}

static int refuse(const Attribute *attribute, const char *place, const char *text, Report *report) {
    AUTO_FREE char *allowed = describe_one(attribute), *shown = text_excerpt(text);
    AUTO_FREE char *specials = attribute_specials(attribute);
    AUTO_FREE char *hint = report_suggestion(strpbrk(text, "*ABCDEFGHIJKLMNOPQRSTUVWXYZ") ? specials : NULL, text);
    bool is_named = attribute->type == ATTRIBUTE_NAME || attribute->type == ATTRIBUTE_QUALIFIED;
    if (!*hint && is_named && !attribute->form && *text != '*')
        text_replace(&hint, " Use " NAME_RULE ".");
    if (attribute->type == ATTRIBUTE_TEXT && !attribute->accepts && utf8_is_valid(text) && *text) {
        free(hint);
        hint = text_format(" This has %zu.", utf8_length(text));
    }
    return report_error(report, -EINVAL, "CPD0084", "'%s' is not valid for %s, which takes %s.%s", shown, place,
                        allowed, hint);
}

static int check_scalar(const Attribute *attribute, const char *place, const Value *given, Value **ret,
                        Report *report) {
    while (value_count(given) == 1)
        given = value_at(given, 0);
    if (!value_is_text(given) && !value_is_number(given)) {
        AUTO_FREE char *allowed = describe_one(attribute);
        return report_error(report, -EINVAL, "CPD0049", "%s takes one value: %s.%s", place, allowed,
                            attribute->type == ATTRIBUTE_TEXT ? " Put text that has blanks in apostrophes." : "");
    }

    const char *original = value_is_text(given) ? value_text(given) : value_serialize(given);
    AUTO_FREE char *text = text_copy(original), *folded = text_upper(text_copy(original));
    AUTO_FREE char *specials = attribute_specials(attribute);
    bool case_is_data = attribute->type == ATTRIBUTE_TEXT || attribute->type == ATTRIBUTE_COMMAND;
    int64_t number;
    if (words_contain(specials, case_is_data ? text : folded) && !words_contain(attribute->singles, folded))
        *ret = value_new_text(folded);
    else if (attribute->type == ATTRIBUTE_NUMBER && text_to_number(text, &number) >= 0 && number >= attribute->min &&
             number <= attribute->max)
        *ret = value_new_number(number);
    else if (accept_text(attribute, &text))
        *ret = value_new_text(text);
    else
        return refuse(attribute, place, original, report);
    return 0;
}

/* Lists that may be given without their parentheses: a lone value is a list of one. */
static Value *as_list(const Value *given) {
    if (value_is_list(given))
        return value_ref(given);
    Value *list = value_new_list();
    value_append(list, value_ref(given));
    return list;
}

static int check_elements(const Attribute *attribute, const Value *given, Value **ret, Report *report) {
    while (value_count(given) == 1 && value_is_list(value_at(given, 0)))
        given = value_at(given, 0);
    AUTO_VALUE Value *items = as_list(given), *result = value_new_list();
    AUTO_FREE char *first = value_count(items) == 1 ? text_copy(value_text(value_at(items, 0))) : NULL;
    if (first && words_contain(attribute->specials, text_upper(first))) {
        *ret = value_new_text(first);
        return 0;
    }

    ATTRIBUTE_FOREACH (element, attribute->elements) {
        AUTO_FREE char *place = text_format("the %s in %s", element->keyword, attribute->keyword);
        const Value *item = value_at(items, value_count(result));
        Value *checked = NULL;
        if (!is_omitted(item)) {
            int r = check_scalar(element, place, item, &checked, report);
            if (r < 0)
                return r;
        } else if (element->flags & ATTRIBUTE_REQUIRED) {
            AUTO_FREE char *allowed = describe_one(element);
            return report_error(report, -EINVAL, "CPD0071", "%s lacks its %s, which is %s.", attribute->keyword,
                                element->keyword, allowed);
        } else {
            checked = element->fallback ? attribute_default(element) : value_new_text(OMITTED);
        }
        value_append(result, checked);
    }
    if (value_count(items) > value_count(result)) {
        AUTO_FREE char *allowed = describe_one(attribute);
        return report_error(report, -EINVAL, "CPD0070", "%s has %zu elements, but takes %s.", attribute->keyword,
                            value_count(items), allowed);
    }
    *ret = TAKE(result);
    return 0;
}

static int check_one(const Attribute *attribute, const Value *given, Value **ret, Report *report) {
    if (attribute->type == ATTRIBUTE_ELEMENTS)
        return check_elements(attribute, given, ret, report);
    return check_scalar(attribute, attribute->keyword, given, ret, report);
}

static int check_repeated(const Attribute *attribute, const Value *given, Value **ret, Report *report) {
    AUTO_VALUE Value *items = as_list(given), *result = value_new_list();
    AUTO_FREE char *first = text_copy(value_text(value_at(items, 0)));
    if (first && value_count(items) == 1 && words_contain(attribute->singles, text_upper(first))) {
        *ret = value_new_text(first);
        return 0;
    }
    /* POOLS(1 *BASE) is one pool, not two. */
    if (attribute->type == ATTRIBUTE_ELEMENTS && value_count(items) > 0 && !value_is_list(value_at(items, 0))) {
        Value *outer = value_new_list();
        value_append(outer, items);
        items = outer;
    }
    if (value_count(items) == 0 || value_count(items) > attribute->repeat)
        return report_error(report, -EINVAL, "CPD0070", "%s has %zu values, but takes 1 to %u.", attribute->keyword,
                            value_count(items), attribute->repeat);

    VALUE_FOREACH (item, items) {
        Value *checked;
        int r = check_one(attribute, item, &checked, report);
        if (r < 0)
            return r;
        value_append(result, checked);
    }
    *ret = TAKE(result);
    return 0;
}

/* Unread values are all text, and lose parentheses that group nothing. NULL if it is not such a value. */
static Value *tidy_anything(const Value *given) {
    while (value_count(given) == 1)
        given = value_at(given, 0);
    if (!given || value_is_number(given))
        return value_new_text(given ? value_serialize(given) : OMITTED);
    if (!value_is_list(given))
        return value_is_text(given) && is_plain_text(value_text(given)) ? value_ref(given) : NULL;

    AUTO_VALUE Value *list = value_new_list();
    VALUE_FOREACH (item, given) {
        Value *tidy = tidy_anything(item);
        if (!tidy)
            return NULL;
        value_append(list, tidy);
    }
    return value_count(list) > 0 ? TAKE(list) : NULL;
}

static int check_anything(const Attribute *attribute, const Value *given, Value **ret, Report *report) {
    Value *tidy = strlen(value_serialize(given)) <= ANYTHING_LIMIT ? tidy_anything(given) : NULL;
    if (!tidy)
        return refuse(attribute, attribute->keyword, value_serialize(given), report);
    *ret = tidy;
    return 0;
}

int attribute_check(const Attribute *attribute, const Value *given, Value **ret, Report *report) {
    int r;
    if (attribute->type == ATTRIBUTE_ANYTHING)
        r = check_anything(attribute, given, ret, report);
    else if (attribute->repeat > 0)
        r = check_repeated(attribute, given, ret, report);
    else
        r = check_one(attribute, given, ret, report);
    return r < 0 ? report_blame(report, attribute->keyword, r) : 0;
}

Value *attribute_default(const Attribute *attribute) {
    if (!attribute->fallback)
        return NULL;
    AUTO_VALUE Value *words = value_new_words(attribute->fallback);
    Value *value = NULL;
    attribute_check(attribute, words, &value, NULL);
    return value;
}

static bool needs_apostrophes(const Attribute *attribute, const char *text) {
    if (words_contain(attribute->specials, text) || words_contain(attribute->singles, text))
        return false;
    if (attribute->type == ATTRIBUTE_TEXT)
        return true;
    return !*text || *text == '/' || strstr(text, "/*") ||
           text[strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$#@_.*/")];
}

static void format_value(Buffer *out, const Attribute *attribute, const Value *value, unsigned depth) {
    const char *text = value_text(value);
    if (value_is_list(value)) {
        bool is_elements = attribute->type == ATTRIBUTE_ELEMENTS && depth == (attribute->repeat > 0);
        size_t count = value_count(value);
        for (; is_elements && count > 1; count--) {
            AUTO_VALUE Value *fallback = attribute_default(&attribute->elements[count - 1]);
            if (!is_omitted(value_at(value, count - 1)) && !value_equal(value_at(value, count - 1), fallback))
                break;
        }
        buffer_append(out, depth > 0 ? "(" : "");
        for (size_t i = 0; i < count; i++) {
            buffer_append(out, i > 0 ? " " : "");
            format_value(out, is_elements ? &attribute->elements[i] : attribute, value_at(value, i), depth + 1);
        }
        buffer_append(out, depth > 0 ? ")" : "");
    } else if (!text) {
        buffer_append(out, value ? value_serialize(value) : OMITTED);
    } else if (attribute->type == ATTRIBUTE_COMMAND || !needs_apostrophes(attribute, text)) {
        buffer_append(out, text);
    } else {
        buffer_append(out, "'");
        for (; *text; text++)
            buffer_append_n(out, *text == '\'' ? "''" : text, *text == '\'' ? 2 : 1);
        buffer_append(out, "'");
    }
}

char *attribute_format(const Attribute *attribute, const Value *value) {
    Buffer out = { 0 };
    format_value(&out, attribute, value, 0);
    return buffer_take(&out);
}
