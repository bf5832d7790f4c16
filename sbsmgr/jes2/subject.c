#include "sbsmgr/jes2/subject.h"

#include <errno.h>
#include <inttypes.h>

#include "common/model/name.h"

#define CLASS_LENGTH 8
#define LISTED_CLASSES_LIMIT 8
#define LARGEST_JOB 999999
#define LARGEST_MAXIMUM 32000
#define SEEN (USE_SHOW | USE_FILTER)

const Subject initiator_subject = {
    "INIT",
    "INIT I",
    "S P Z D T",
    LARGEST_INITIATOR,
    4,
    (const Keyword[]){
        { "STATUS", 0, SEEN, KEYWORD_CHOICE,
          .words = "ACTIVE DRAINED DRAINING HALTED HALTING INACTIVE RESTARTING STARTING" },
        { "CLASS", 1, SEEN | USE_SET, KEYWORD_CLASSES, .attribute = "CLASS" },
        { "NAME", 0, SEEN | USE_SET | USE_ORDER, KEYWORD_NAME, 4, .attribute = "NAME" },
        { "ASID", 0, SEEN | USE_ORDER, KEYWORD_ASID },
        { "STC", 0, SEEN | USE_ORDER, KEYWORD_ID, .words = "STC" },
        { "JOBID", 0, SEEN | USE_ORDER, KEYWORD_ID, .words = "JOB" },
        { "JOBNAME", 0, SEEN, KEYWORD_NAME, NAME_LENGTH },
        { "ACTCLASS", 0, SEEN, KEYWORD_NAME, CLASS_LENGTH },
        { "INELIGIBLE_CLASS", 4, USE_SHOW, KEYWORD_TEXT },
        { "LONG", 1, USE_SHOW, KEYWORD_FLAG },
        { "START", 0, USE_DECK, KEYWORD_SWITCH, .attribute = "START" },
        { 0 },
    },
};

const Subject job_subject = {
    "JOB",
    "JOBQ JOB JQ J",
    "A H C P D T",
    LARGEST_JOB,
    NAME_LENGTH,
    (const Keyword[]){
        { "STATUS", 0, USE_SHOW, KEYWORD_TEXT },
        { "CLASS", 1, SEEN | USE_SET, KEYWORD_NAME, CLASS_LENGTH },
        { "PRIORITY", 1, SEEN | USE_SET | USE_ORDER, KEYWORD_PRIORITY, LARGEST_PRIORITY },
        { "SYSAFF", 1, USE_SHOW | USE_SET, KEYWORD_CHOICE, .words = "ANY (ANY) *" },
        { "HOLD", 0, SEEN, KEYWORD_CHOICE, .words = "JOB NONE (JOB) (NONE)" },
        { "JOBID", 0, USE_SHOW, KEYWORD_ID, .words = "JOB" },
        { "CC", 0, USE_SHOW, KEYWORD_TEXT },
        { "USERID", 0, SEEN, KEYWORD_NAME, USER_NAME_SIZE - 1 },
        { "LONG", 1, USE_SHOW, KEYWORD_FLAG },
        { "JOBMASK", 0, USE_FILTER, KEYWORD_NAME, NAME_LENGTH, .alias = "JM" },
        { "QUEUE", 1, USE_FILTER, KEYWORD_NAME, CLASS_LENGTH },
        { "AGE", 1, USE_FILTER | USE_ORDER, KEYWORD_NUMBER, 99999, .alias = "DAYS" },
        { "HOURS", 1, USE_FILTER | USE_ORDER, KEYWORD_NUMBER, 9999999 },
        { "PURGE", 1, USE_CANCEL, KEYWORD_FLAG },
        { "DUMP", 1, USE_CANCEL, KEYWORD_FLAG },
        { 0 },
    },
};

const Subject job_class_subject = {
    "JOBCLASS",
    "JOBCLASS",
    "D T ADD",
    0,
    CLASS_LENGTH,
    (const Keyword[]){
        { "HOLD", 0, SEEN | USE_SET, KEYWORD_SWITCH, .attribute = "HOLD" },
        { "QHELD", 0, SEEN | USE_SET, KEYWORD_SWITCH, .attribute = "QHELD" },
        { "XEQCOUNT", 4, USE_SHOW | USE_SET, KEYWORD_MAXIMUM, .attribute = "MAXACT" },
        { "LONG", 1, USE_SHOW, KEYWORD_FLAG },
        { 0 },
    },
};

const Subject initiator_count_subject = {
    "INITDEF",
    "INITDEF",
    "D T",
    .keywords =
        (const Keyword[]){
            { "PARTNUM", 0, USE_SHOW | USE_SET, KEYWORD_NUMBER, LARGEST_INITIATOR, .attribute = "VALUE" },
            { 0 },
        },
};

const Subject *subject_find(const char *text, const char **ret_rest) {
    static const Subject *const subjects[] = { &initiator_count_subject, &initiator_subject, &job_class_subject,
                                               &job_subject };
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        char spelling[16];
        for (const char *cursor = subjects[i]->spellings; words_next(&cursor, spelling, sizeof spelling);) {
            const char *rest = text_after(text, spelling);
            /* INITINFO and JOBDEF are other things. */
            if (rest && (*rest < 'A' || *rest > 'Z')) {
                *ret_rest = rest;
                return subjects[i];
            }
        }
    }
    return NULL;
}

const Keyword *subject_keyword(const Subject *subject, const char *typed, unsigned uses) {
    for (const Keyword *keyword = subject->keywords; keyword->name; keyword++) {
        bool is_short_form =
            keyword->shortest > 0 && strlen(typed) >= keyword->shortest && text_after(keyword->name, typed);
        if (keyword->uses & uses &&
            (is_short_form || text_equal(keyword->name, typed) || text_equal(keyword->alias, typed)))
            return keyword;
    }
    return NULL;
}

char *subject_keyword_names(const Subject *subject, unsigned uses) {
    Buffer names = { 0 };
    for (const Keyword *keyword = subject->keywords; keyword->name; keyword++)
        if (keyword->uses & uses)
            buffer_join(&names, " ", keyword->name);
    return buffer_take(&names);
}

static Value *parse_number(const char *text, int64_t limit) {
    int64_t number;
    bool is_valid = text && *text >= '0' && text_to_number(text, &number) >= 0 && number <= limit;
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
    AUTO_FREE char *name = text_copy_n(text + is_quoted, length - (is_quoted ? 2 : 0));
    length = strspn(name, is_filter ? ONE_CHARACTER_CLASSES "$#@_.-*?" : ONE_CHARACTER_CLASSES);
    return length > 0 && (int64_t) length <= keyword->limit && !name[length] ? value_new_text(name) : NULL;
}

static Value *parse_maximum(const char *text) {
    const char *equals = strchr(text, '=');
    size_t length = strlen(text);
    bool is_enclosed = *text == '(' && text[length - 1] == ')';
    if (!equals || equals - text < is_enclosed + 3 ||
        strncmp(text + is_enclosed, "MAXIMUM", equals - text - is_enclosed) != 0)
        return NULL;
    AUTO_FREE char *number = text_copy_n(equals + 1, strlen(equals + 1) - is_enclosed);
    AUTO_VALUE Value *count = parse_number(number, UINT32_MAX);
    if (text_equal(number, "*") || value_number(count, 0) > LARGEST_MAXIMUM)
        return value_new_text("*NOMAX");
    return TAKE(count);
}

static Value *parse_value(const Keyword *keyword, const char *text, bool is_filter) {
    switch (keyword->type) {
    case KEYWORD_CHOICE:
        return words_contain(keyword->words, text) ? value_new_text(text) : NULL;
    case KEYWORD_SWITCH:
        return words_contain("YES Y NO N", text) ? value_new_text(*text == 'Y' ? "*YES" : "*NO") : NULL;
    case KEYWORD_NAME:
        return parse_name(keyword, text, is_filter);
    case KEYWORD_CLASSES:
        return parse_classes(text);
    case KEYWORD_PRIORITY:
        if (!is_filter && (*text == '+' || *text == '-')) {
            AUTO_VALUE Value *step = parse_number(text + 1, keyword->limit);
            return step ? value_new_text(text) : NULL;
        }
        return parse_number(text, keyword->limit);
    case KEYWORD_NUMBER:
        return parse_number(text, keyword->limit);
    case KEYWORD_ASID:
        return *text && strlen(text) <= 8 && !text[strspn(text, "0123456789ABCDEF")]
                   ? value_new_number(strtoll(text, NULL, 16))
                   : NULL;
    case KEYWORD_ID:
        return parse_number(text_after(text, keyword->words) ? text + strlen(keyword->words)
                                                             : text + (*text == *keyword->words),
                            INT32_MAX);
    case KEYWORD_MAXIMUM:
        return parse_maximum(text);
    default:
        return NULL;
    }
}

static char *describe(const Keyword *keyword) {
    switch (keyword->type) {
    case KEYWORD_CHOICE:
        return text_format("one of %s", keyword->words);
    case KEYWORD_SWITCH:
        return text_copy("YES or NO");
    case KEYWORD_NAME:
        return text_format("1 to %" PRId64 " letters and digits", keyword->limit);
    case KEYWORD_CLASSES:
        return text_copy("1 to 36 classes of one letter or digit, as ABC, or 1 to 8 names of up to 8, as (NIGHT,A)");
    case KEYWORD_PRIORITY:
    case KEYWORD_NUMBER:
        return text_format("0-%" PRId64, keyword->limit);
    case KEYWORD_ASID:
        return text_copy("a hexadecimal number, as 001C");
    case KEYWORD_ID:
        return text_format("a number, as 12 or %s00012", keyword->words);
    case KEYWORD_MAXIMUM:
        return text_copy("(MAXIMUM=number) or (MAXIMUM=*)");
    default:
        return text_copy("no value");
    }
}

int keyword_parse(const Keyword *keyword, const char *text, bool is_filter, Value **ret, char **ret_problem) {
    if ((*ret = parse_value(keyword, text, is_filter)))
        return 0;
    AUTO_FREE char *allowed = describe(keyword), *shown = text_excerpt(text);
    AUTO_FREE char *hint = report_suggestion(keyword->type == KEYWORD_CHOICE ? keyword->words : NULL, text);
    *ret_problem = text_format("'%s' is not valid for %s, which takes %s.%s", shown, keyword->name, allowed, hint);
    return -EINVAL;
}

char *keyword_format(const Keyword *keyword, const Value *value) {
    int64_t number = value_number(value, 0);
    switch (keyword->type) {
    case KEYWORD_SWITCH:
        return text_copy(value_text(value) + 1);
    case KEYWORD_CLASSES: {
        AUTO_FREE char *letters = value_join(value, ""), *names = value_join(value, ",");
        return strlen(letters) == value_count(value) ? TAKE(letters) : text_format("(%s)", names);
    }
    case KEYWORD_ASID:
        return text_format("%04" PRIX64, (uint64_t) number);
    case KEYWORD_ID:
        /* An id has eight characters, so past 99999 its prefix is cut to a letter. */
        return number > 99999 ? text_format("%c%07" PRId64, *keyword->words, number)
                              : text_format("%s%05" PRId64, keyword->words, number);
    case KEYWORD_MAXIMUM:
        return value_is_number(value) ? text_format("(MAXIMUM=%" PRId64 ")", number) : text_copy("(MAXIMUM=*)");
    default:
        return value_is_text(value) ? text_printable(value_text(value)) : text_format("%" PRId64, number);
    }
}
