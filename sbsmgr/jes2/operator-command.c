#include "sbsmgr/jes2/operator-command.h"

#include <ctype.h>

#include "sbsmgr/jes2/refusal.h"
#include "sbsmgr/text/bounds.h"
#include "sbsmgr/text/characters.h"

#define COMMANDS_SUPPORTED \
    "There are $S, $P, $Z, $D and $T I; $A, $H, $C, $P, $D and $T J; $D, $T and $ADD JOBCLASS; $D and $T INITDEF; " \
    "$D and $E MEMBER; $P and $S XEQ."

static const struct {
    const char *sign;
    unsigned relation;
} relations[] = {
    { "^=", RELATION_UNEQUAL },
    { "!=", RELATION_UNEQUAL },
    { "<>", RELATION_UNEQUAL },
    { ">=", RELATION_GREATER | RELATION_EQUAL },
    { "<=", RELATION_LESS | RELATION_EQUAL },
    { "=", RELATION_EQUAL },
    { ">", RELATION_GREATER },
    { "<", RELATION_LESS },
};

void operator_command_clear(OperatorCommand *command) {
    VECTOR_FOREACH (Filter, filter, &command->filters) {
        value_unref(filter->value);
        free(filter);
    }
    vector_clear(&command->filters);
    subscript_clear(&command->subscript);
    free(command->target);
    for (size_t id = 0; id < KEYWORD_COUNT; id++)
        value_unref(command->settings[id]);
    vector_clear(&command->flags);
    *command = (OperatorCommand){ 0 };
}

const char *operator_command_skip_prefix(const char *text) {
    if (*text == '/')
        text++;
    return *text == '$' ? text + 1 : text_after(text, POUND_SIGN);
}

size_t operand_length(const char *text) {
    Nesting nesting = { 0 };
    size_t length = 0;
    while (text[length] && (text[length] != ',' || nesting.depth > 0 || nesting.is_quoted))
        nesting_advance(&nesting, text[length++]);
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

static unsigned uses_of(const OperatorCommand *command) {
    if (words_contain("T ADD", command->verb))
        return USE_SET;
    if (text_equal(command->verb, "D"))
        return USE_SHOW;
    return text_equal(command->verb, "C") ? USE_CANCEL : 0;
}

static int refuse_keyword(const OperatorCommand *command, const char *typed, Report *report) {
    AUTO_FREE char *names = subject_keyword_names(command->subject, uses_of(command) | USE_FILTER);
    AUTO_FREE char *hint = report_suggestion(names, typed), *shown = text_excerpt(typed);
    if (subject_keyword(command->subject, typed, uses_of(command) | USE_FILTER))
        return refuse_syntax(report, "%s cannot be used like that on $%s %s.", shown, command->verb,
                             command->subject->name);
    return refuse_syntax(report, "'%s' is not an operand of $%s %s, which takes %s.%s", shown, command->verb,
                         command->subject->name, names, hint);
}

static int parse_operand(OperatorCommand *command, const char *text, Report *report) {
    bool is_filter = *text == '/';
    if (is_filter)
        text++;
    AUTO_FREE char *typed = text_copy_n(text, strcspn(text, "=<>^!")), *problem = NULL;
    const char *value_text = NULL;
    unsigned relation = 0;
    for (size_t i = 0; !value_text && i < COUNT_OF(relations); i++)
        if ((value_text = text_after(text + strlen(typed), relations[i].sign)))
            relation = relations[i].relation;

    if (!value_text) {
        const Keyword *flag = is_filter ? NULL : subject_keyword(command->subject, text, uses_of(command) & ~USE_SET);
        /* The commands that start and stop initiators may ask to be shown this one field. */
        if (!is_filter && command->subject == &initiator_subject && text_equal(text, "STATUS"))
            flag = subject_keyword(command->subject, text, USE_SHOW);
        if (flag)
            vector_append(&command->flags, flag);
        return flag ? 0 : refuse_keyword(command, text, report);
    }
    const Keyword *keyword = is_filter || relation != RELATION_EQUAL
                                 ? NULL
                                 : subject_keyword(command->subject, typed, uses_of(command) & USE_SET);
    is_filter = !keyword;
    if (is_filter && !(keyword = subject_keyword(command->subject, typed, USE_FILTER)))
        return refuse_keyword(command, typed, report);
    if (!(keyword->uses & USE_INEQUALITY) && relation != RELATION_EQUAL && relation != RELATION_UNEQUAL)
        return refuse_syntax(report, "%s takes = and ^=, and neither > nor <.", keyword->name);

    Value *value;
    if (keyword_parse(keyword, value_text, is_filter, &value, &problem) < 0)
        return refuse_syntax(report, "%s", problem);
    if (is_filter) {
        Filter *filter = NEW(Filter);
        *filter = (Filter){ .keyword = keyword, .relation = relation, .value = value };
        vector_append(&command->filters, filter);
    } else {
        value_replace(&command->settings[keyword->id], value);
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

static bool sets_anything(const OperatorCommand *command) {
    for (size_t id = 0; id < KEYWORD_COUNT; id++)
        if (command->settings[id])
            return true;
    return false;
}

static int check_whole(const OperatorCommand *command, Report *report) {
    const Subject *subject = command->subject;
    bool is_bare = command->subscript.count == 0 && subject->name_length > 0;
    bool needs_subscript = words_contain("T ADD E", command->verb) ||
                           (subject == &job_subject && !text_equal(command->verb, "D") && command->filters.count == 0);
    if (is_bare && needs_subscript)
        return refuse_syntax(report, "$%s %s needs a subscript to say which, such as %s(%s).", command->verb,
                             subject->name, subject->name, subject->largest > 0 ? "1" : "NIGHT");
    if (text_equal(command->verb, "T") && !sets_anything(command)) {
        AUTO_FREE char *names = subject_keyword_names(subject, USE_SET);
        return refuse_syntax(report, "$T %s needs something to set, of %s.", subject->name, names);
    }
    if (text_equal(command->verb, "ADD") &&
        (command->subscript.count != 1 || !job_class_is_valid(command->subscript.ranges->first_name) ||
         !text_equal(command->subscript.ranges->first_name, command->subscript.ranges->last_name)))
        return refuse_syntax(report, "$ADD JOBCLASS takes one name of letters and digits.");
    return 0;
}

/* In IAB and INITAB the name follows with nothing around it. Gives the name and the rest, or NULL. */
static const char *bare_initiator_name(const char *target) {
    const char *name = text_after(target, "INIT") ? target + strlen("INIT") : text_after(target, "I");
    size_t length = name ? strspn(name, NAME_CHARACTERS) : 0;
    bool fits = length > 0 && length <= initiator_subject.name_length && strchr(",-*?", name[length]);
    return fits && !text_after(target, "INITINFO") ? name : NULL;
}

int operator_command_parse(const char *text, OperatorCommand *ret, Report *report) {
    const char *body = operator_command_skip_prefix(text), *rest = NULL;
    if (!body || strlen(body) > COMMAND_LIMIT)
        return refuse_syntax(report, "a JES2 command starts with $, and has up to %d characters.", COMMAND_LIMIT);
    AUTO_FREE char *plain = normalize(body);
    *ret = (OperatorCommand){ 0 };
    text_set_n(ret->verb, text_after(plain, "ADD") ? sizeof "ADD" : sizeof "S", plain);
    const char *target = plain + strlen(ret->verb);
    /* $D'NAME' is about jobs. */
    if (*target == '\'') {
        ret->subject = &job_subject;
        rest = target;
    } else {
        ret->subject = subject_find(target, &rest);
    }
    bool is_bare_name = !ret->subject && (rest = bare_initiator_name(target));
    if (is_bare_name)
        ret->subject = &initiator_subject;
    if (!ret->subject || !words_contain(ret->subject->verbs, ret->verb))
        return refuse_unknown(plain, report);

    AUTO_FREE char *subscript = text_copy_n(rest, operand_length(rest));
    ret->target = text_copy_n(target, rest - target + strlen(subscript));
    if (*subscript && ret->subject->name_length == 0)
        return refuse_syntax(report, "%s takes no subscript.", ret->subject->name);
    AUTO_FREE char *enclosed = is_bare_name ? text_format("(%s)", subscript) : text_copy(subscript);
    int r = subscript_parse(enclosed, ret->subject->largest, ret->subject->name_length, &ret->subscript, report);
    for (rest += strlen(subscript); r >= 0 && *rest; rest += operand_length(rest)) {
        rest++;
        AUTO_FREE char *operand = text_copy_n(rest, operand_length(rest));
        r = parse_operand(ret, operand, report);
    }
    return r < 0 ? r : check_whole(ret, report);
}

bool operator_command_has_flag(const OperatorCommand *command, KeywordId id) {
    VECTOR_FOREACH (const Keyword, flag, &command->flags)
        if (flag->id == id)
            return true;
    return false;
}
