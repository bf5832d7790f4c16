#include "sbsmgr/jes2/order.h"

#include <ctype.h>

#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/cl/passage.h"
#include "sbsmgr/jes2/refusal.h"

#define POUND_SIGN "\xC2\xA3"
#define NOT_SIGN "\xC2\xAC"
#define EN_DASH "\xE2\x80\x93"
#define COMMANDS_SUPPORTED \
    "There are $S, $P, $Z, $D and $T I; $A, $H, $C, $P, $D and $T J; $D, $T and $ADD JOBCLASS; $D and $T INITDEF."

static const struct {
    const char *sign;
    unsigned relation;
} relations[] = {
    { "^=", RELATION_LESS | RELATION_GREATER },
    { "!=", RELATION_LESS | RELATION_GREATER },
    { "<>", RELATION_LESS | RELATION_GREATER },
    { ">=", RELATION_GREATER | RELATION_EQUAL },
    { "<=", RELATION_LESS | RELATION_EQUAL },
    { "=", RELATION_EQUAL },
    { ">", RELATION_GREATER },
    { "<", RELATION_LESS },
};

void order_clear(Order *order) {
    VECTOR_FOREACH (Filter, filter, &order->filters) {
        value_unref(filter->value);
        free(filter);
    }
    vector_clear(&order->filters);
    subscript_clear(&order->subscript);
    free(order->target);
    value_unref(order->settings);
    value_unref(order->flags);
    *order = (Order){ 0 };
}

const char *order_skip_prefix(const char *text) {
    text += *text == '/';
    return *text == '$' ? text + 1 : text_after(text, POUND_SIGN);
}

size_t operand_length(const char *text) {
    size_t length = 0;
    bool is_quoted = false;
    for (long depth = 0; text[length] && (text[length] != ',' || depth > 0 || is_quoted); length++) {
        is_quoted ^= text[length] == '\'';
        depth += is_quoted ? 0 : (text[length] == '(') - (text[length] == ')');
    }
    return length;
}

/* Case and blanks are free. A blank between digits stays, so that I1 2 is refused and not read as I12. */
static char *normalize(const char *text) {
    Buffer out = { 0 };
    while (*text) {
        const char *rest = skip_blanks(text);
        if (rest > text) {
            if (out.length > 0 && isdigit((unsigned char) out.data[out.length - 1]) && isalnum((unsigned char) *rest))
                buffer_append(&out, " ");
        } else if ((rest = text_after(text, EN_DASH))) {
            buffer_append(&out, "-");
        } else if ((rest = text_after(text, NOT_SIGN))) {
            buffer_append(&out, "^");
        } else {
            buffer_append_n(&out, text, 1);
            rest = text + 1;
        }
        text = rest;
    }
    return text_upper(buffer_take(&out));
}

static unsigned uses_of(const Order *order) {
    if (words_contain("T ADD", order->verb))
        return USE_SET;
    return text_equal(order->verb, "D") ? USE_SHOW : text_equal(order->verb, "C") ? USE_CANCEL : 0;
}

static int refuse_keyword(const Order *order, const char *typed, Report *report) {
    AUTO_FREE char *names = subject_keyword_names(order->subject, uses_of(order) | USE_FILTER);
    AUTO_FREE char *hint = report_suggestion(names, typed), *shown = text_excerpt(typed);
    if (subject_keyword(order->subject, typed, uses_of(order) | USE_FILTER))
        return refuse_syntax(report, "%s cannot be used like that on $%s %s.", shown, order->verb,
                             order->subject->name);
    return refuse_syntax(report, "'%s' is not an operand of $%s %s, which takes %s.%s", shown, order->verb,
                         order->subject->name, names, hint);
}

static int parse_operand(Order *order, const char *text, Report *report) {
    bool is_filter = *text == '/';
    text += is_filter;
    AUTO_FREE char *typed = text_copy_n(text, strcspn(text, "=<>^!")), *problem = NULL;
    const char *value_text = NULL;
    unsigned relation = 0;
    for (size_t i = 0; !value_text && i < COUNT_OF(relations); i++)
        if ((value_text = text_after(text + strlen(typed), relations[i].sign)))
            relation = relations[i].relation;

    if (!value_text) {
        const Keyword *flag = is_filter ? NULL : subject_keyword(order->subject, text, uses_of(order) & ~USE_SET);
        if (flag)
            value_append_text(order->flags, flag->name);
        return flag ? 0 : refuse_keyword(order, text, report);
    }
    const Keyword *keyword = is_filter || relation != RELATION_EQUAL
                                 ? NULL
                                 : subject_keyword(order->subject, typed, uses_of(order) & USE_SET);
    is_filter = !keyword;
    if (is_filter && !(keyword = subject_keyword(order->subject, typed, USE_FILTER)))
        return refuse_keyword(order, typed, report);
    if (!(keyword->uses & USE_ORDER) && !(relation & RELATION_LESS) != !(relation & RELATION_GREATER))
        return refuse_syntax(report, "%s takes = and ^=, and neither > nor <.", keyword->name);

    Value *value;
    if (keyword_parse(keyword, value_text, is_filter, &value, &problem) < 0)
        return refuse_syntax(report, "%s", problem);
    if (is_filter) {
        Filter *filter = NEW(Filter);
        *filter = (Filter){ keyword, relation, value };
        vector_append(&order->filters, filter);
    } else {
        value_set(order->settings, keyword->name, value);
    }
    return 0;
}

static int refuse_unknown(const char *text, Report *report) {
    AUTO_FREE char *shown = text_excerpt(text);
    if (words_contain("S P", text))
        return report_error(report, -EOPNOTSUPP, REFUSAL_ID,
                            RC_SYNTAX
                            "a bare $%s is about all of JES2's work, not its initiators, and is not supported. "
                            "$%s I %s them, and %s JES2 the subsystem.",
                            text, text, *text == 'S' ? "starts" : "drains", *text == 'S' ? "STRSBS" : "ENDSBS");
    return report_error(report, -EOPNOTSUPP, REFUSAL_ID,
                        RC_SYNTAX "$%s is not a command of sbsmgr's JES2. " COMMANDS_SUPPORTED, shown);
}

static int check_whole(const Order *order, Report *report) {
    const Subject *subject = order->subject;
    bool is_bare = order->subscript.count == 0 && subject->name_length > 0;
    bool needs_subscript = words_contain("T ADD", order->verb) ||
                           (subject == &job_subject && !text_equal(order->verb, "D") && order->filters.count == 0);
    if (is_bare && needs_subscript)
        return refuse_syntax(report, "$%s %s needs a subscript to say which, such as %s(%s).", order->verb,
                             subject->name, subject->name, subject->largest > 0 ? "1" : "NIGHT");
    if (text_equal(order->verb, "T") && !value_first_member(order->settings).key) {
        AUTO_FREE char *names = subject_keyword_names(subject, USE_SET);
        return refuse_syntax(report, "$T %s needs something to set, of %s.", subject->name, names);
    }
    if (text_equal(order->verb, "ADD") &&
        (order->subscript.count != 1 || !job_class_is_valid(order->subscript.ranges->first_name) ||
         !text_equal(order->subscript.ranges->first_name, order->subscript.ranges->last_name)))
        return refuse_syntax(report, "$ADD JOBCLASS takes one name of letters and digits.");
    return 0;
}

int order_parse(const char *text, Order *ret, Report *report) {
    const char *command = order_skip_prefix(text), *rest = NULL;
    if (!command || strlen(command) > COMMAND_LIMIT)
        return refuse_syntax(report, "a JES2 command starts with $, and has up to %d characters.", COMMAND_LIMIT);
    AUTO_FREE char *plain = normalize(command);
    *ret = (Order){ .settings = value_new_record(), .flags = value_new_list() };
    text_set_n(ret->verb, text_after(plain, "ADD") ? sizeof "ADD" : sizeof "S", plain);
    const char *target = plain + strlen(ret->verb);
    /* $D'NAME' is about jobs. */
    ret->subject = *target == '\'' ? (rest = target, &job_subject) : subject_find(target, &rest);
    if (!ret->subject || !words_contain(ret->subject->verbs, ret->verb))
        return refuse_unknown(plain, report);

    AUTO_FREE char *subscript = text_copy_n(rest, operand_length(rest));
    ret->target = text_copy_n(target, rest - target + strlen(subscript));
    if (*subscript && ret->subject->name_length == 0)
        return refuse_syntax(report, "%s takes no subscript.", ret->subject->name);
    int r = subscript_parse(subscript, ret->subject->largest, ret->subject->name_length, &ret->subscript, report);
    for (rest += strlen(subscript); r >= 0 && *rest; rest += operand_length(rest)) {
        rest++;
        AUTO_FREE char *operand = text_copy_n(rest, operand_length(rest));
        r = parse_operand(ret, operand, report);
    }
    return r < 0 ? r : check_whole(ret, report);
}

static bool texts_match(const Filter *filter, const char *text) {
    const char *wanted = value_text(filter->value);
    /* HOLD=JOB and HOLD=(JOB) are one. */
    size_t length = strlen(wanted);
    return jes2_name_matches(wanted, text) ||
           (*text == '(' && strncmp(text + 1, wanted, length) == 0 && text[length + 1] == ')');
}

static unsigned relation_to(const Filter *filter, const Value *value) {
    int order;
    if (value_is_number(value))
        order = COMPARE(value_number(value, 0), value_number(filter->value, 0));
    else if (value_is_text(value))
        order = texts_match(filter, value_text(value))
                    ? 0
                    : jes2_compare_names(value_text(value), value_text(filter->value));
    else if (value_is_list(filter->value))
        order = !value_equal(value, filter->value);
    else /* several names for one thing, as a job's queue has */
        order = !value_contains_text(value, value_text(filter->value));
    return order < 0 ? RELATION_LESS : order == 0 ? RELATION_EQUAL : RELATION_GREATER;
}

static bool passes(const Order *order, const Value *entry) {
    VECTOR_FOREACH (const Filter, filter, &order->filters) {
        const Value *value = value_get(entry, filter->keyword->name);
        /* What has no value, as a drained initiator has no ASID, is only ever unequal. */
        if (value ? !(filter->relation & relation_to(filter, value))
                  : filter->relation != (RELATION_LESS | RELATION_GREATER))
            return false;
    }
    return true;
}

int order_select(const Order *order, const Value *entries, Value **ret, Report *report) {
    AUTO_FREE Candidate *candidates = NEW_ARRAY(Candidate, value_count(entries));
    VALUE_FOREACH (entry, entries)
        candidates[entry_index] = (Candidate){ value_get_number(entry, "number", 0), value_get_text(entry, "name") };
    subscript_select(&order->subscript, candidates, value_count(entries));
    AUTO_VALUE Value *selected = value_new_list();
    VALUE_FOREACH (entry, entries)
        if (candidates[entry_index].is_selected && passes(order, entry))
            value_append(selected, value_ref(entry));
    if (value_count(selected) == 0)
        return report_error(report, -ENOENT, REFUSAL_ID,
                            RC_NO_MATCH "%s %.80s - NO SELECTABLE ENTRIES FOUND MATCHING SPECIFICATION", order->verb,
                            order->target);
    *ret = TAKE(selected);
    return 0;
}

char *order_fields(const Order *order, const char *usual) {
    if (value_contains_text(order->flags, "LONG"))
        return subject_keyword_names(order->subject, USE_SHOW);
    return text_equal(order->verb, "D") && value_count(order->flags) > 0 ? value_join(order->flags, " ")
                                                                         : text_copy(usual);
}

char *order_format_fields(const Order *order, const Value *entry, const char *fields) {
    Buffer line = { 0 };
    char name[32];
    while (words_next(&fields, name, sizeof name)) {
        if (!value_get(entry, name))
            continue;
        AUTO_FREE char *text = keyword_format(subject_keyword(order->subject, name, USE_SHOW), value_get(entry, name));
        buffer_printf(&line, "%s%s=%s", line.length > 0 ? "," : "", name, text);
    }
    return buffer_take(&line);
}
