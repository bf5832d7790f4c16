#include "sbsmgr/jes2/deck.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>

#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/jes2/card.h"
#include "sbsmgr/jes2/order.h"

/* Each statement may cover every initiator, so their number bounds the work. */
#define RANGES_LIMIT 20000
#define CLASSES_LIMIT 512

typedef struct Parser {
    Deck *deck;
    Findings *findings;
    const Passage *statement;
    const Subject *previous; /* of the statement before, if that was one of ours */
    size_t n_ranges;
} Parser;

/* Operands of the old dialect, which have no value. */
static const struct {
    const char *word, *keyword, *value;
} bare_operands[] = {
    { "START", "START", "YES" },
    { "DRAIN", "START", "NO" },
    { "HOLD", "HOLD", "YES" },
    { "NOHOLD", "HOLD", "NO" },
};

static void setting_free(DeckSetting *setting) {
    subscript_clear(&setting->subscript);
    value_unref(setting->attributes);
    free(setting);
}
DEFINE_CLEANUP(DeckSetting, setting_free)

void deck_clear(Deck *deck) {
    VECTOR_FOREACH (DeckSetting, setting, &deck->settings)
        setting_free(setting);
    VECTOR_FOREACH (DeckCommand, command, &deck->commands) {
        free(command->text);
        free(command);
    }
    vector_clear(&deck->settings);
    vector_clear(&deck->commands);
    value_unref(deck->initiator_count);
    *deck = (Deck){ 0 };
}

static Place place_of(const Parser *parser, const char *position) {
    return passage_place(parser->statement, position - passage_text(parser->statement));
}

#define refuse(parser, position, ...) \
    findings_add((parser)->findings, MESSAGE_ERROR, place_of(parser, position), "SBS5112", __VA_ARGS__)

static void skip(Parser *parser, const char *name) {
    AUTO_FREE char *shown = text_excerpt(name);
    const char *reason = text_equal(name, "INCLUDE") ? "run the member that it names as a deck of its own"
                                                     : "only INITDEF, INIT and JOBCLASS apply here";
    findings_add(parser->findings, MESSAGE_INFO, passage_place(parser->statement, 0), "SBS5113", "%s is skipped: %s.",
                 shown, order_skip_prefix(name) ? "it is not a command of sbsmgr's JES2" : reason);
    parser->deck->n_skipped++;
}

static void parse_operand(Parser *parser, DeckSetting *setting, const char *position, Value *idle) {
    AUTO_FREE char *name = text_copy_n(position, operand_length(position)), *problem = NULL;
    char *equals = strchr(name, '=');
    const char *typed = name, *text = equals ? equals + 1 : "";
    if (equals)
        *equals = '\0';
    for (size_t i = 0; !equals && i < COUNT_OF(bare_operands); i++)
        if (text_equal(name, bare_operands[i].word)) {
            typed = bare_operands[i].keyword;
            text = bare_operands[i].value;
        }

    const Keyword *keyword = subject_keyword(setting->subject, typed, USE_SET | USE_DECK);
    Value *value;
    if (keyword && keyword_parse(keyword, text, false, &value, &problem) >= 0) {
        value_set(setting->attributes, keyword->attribute, value);
    } else if (keyword) {
        refuse(parser, position, "%s", problem);
    } else if (setting->subject == &job_class_subject && *name && !name[strspn(name, NAME_CHARACTERS)] &&
               strlen(name) < 32) {
        /* A class has dozens of operands, nearly all of them about JCL and output. */
        value_append_text(idle, name);
    } else {
        AUTO_FREE char *names = subject_keyword_names(setting->subject, USE_SET | USE_DECK),
                       *shown = text_excerpt(name);
        AUTO_FREE char *hint = report_suggestion(names, name);
        refuse(parser, position, "'%s' is not an operand of %s, which takes %s.%s", shown, setting->subject->name,
               names, hint);
    }
}

static bool has_pairs(const char *text) {
    long depth = 0;
    bool is_quoted = false;
    for (; *text && depth >= 0; text++) {
        is_quoted ^= *text == '\'';
        depth += is_quoted ? 0 : (*text == '(') - (*text == ')');
    }
    return depth == 0 && !is_quoted;
}

static void parse_operands(Parser *parser, DeckSetting *setting, const char *operands) {
    AUTO_VALUE Value *idle = value_new_list();
    if (!has_pairs(operands)) {
        refuse(parser, operands, "The parentheses or apostrophes in these operands are not paired.");
        return;
    }
    for (const char *next = operands; *next; next += *next == ',') {
        parse_operand(parser, setting, next, idle);
        next += operand_length(next);
    }
    AUTO_FREE char *names = value_join(idle, ", ");
    if (value_count(idle) > 0)
        findings_add(parser->findings, MESSAGE_INFO, setting->place, "SBS5031", "%s %s no effect on Linux.", names,
                     value_count(idle) == 1 ? "has" : "have");
    parser->deck->n_idle_operands += value_count(idle);
}

static bool parse_subscript(Parser *parser, DeckSetting *setting, const char *text) {
    const Subject *subject = setting->subject;
    const char *start = passage_text(parser->statement);
    AUTO_REPORT Report report = { 0 };
    if (!*text != (subject->name_length == 0)) {
        refuse(parser, start, *text ? "%s takes no subscript." : "%s needs a subscript in parentheses.", subject->name);
        return false;
    }
    if (subscript_parse(text, subject->largest, subject->name_length, &setting->subscript, &report) < 0) {
        refuse(parser, start, "In %s, %s", subject->name, strchr(report.messages->text, ',') + 1);
        return false;
    }
    for (size_t i = 0; i < setting->subscript.count; i++) {
        Range *range = &setting->subscript.ranges[i];
        if (range->kind == RANGE_NAME_OR_NUMBER)
            range->kind = RANGE_NUMBERS;
        bool is_class = job_class_is_valid(range->first_name) || strpbrk(range->first_name, "*?");
        if (subject == &initiator_subject ? range->kind == RANGE_NAMES : !is_class) {
            refuse(parser, start, "%s is not %s.", range->first_name,
                   subject == &initiator_subject ? "a number. A deck gives an initiator its name with NAME="
                                                 : "a class, which has letters and digits only");
            return false;
        }
    }
    return true;
}

static void parse_setting(Parser *parser, const Subject *subject, const char *subscript, const char *operands) {
    CLEANUP(setting_freep) DeckSetting *setting = NEW(DeckSetting);
    *setting = (DeckSetting){ subject, .attributes = value_new_record(), .place = passage_place(parser->statement, 0) };
    bool is_sound = parse_subscript(parser, setting, subscript);
    parse_operands(parser, setting, operands);
    parser->deck->n_read++;
    parser->n_ranges += setting->subscript.count;
    if (subject == &initiator_count_subject && value_get(setting->attributes, "VALUE"))
        value_replace(&parser->deck->initiator_count, value_ref(value_get(setting->attributes, "VALUE")));
    else if (subject != &initiator_count_subject && is_sound)
        vector_append(&parser->deck->settings, TAKE(setting));
}

static void parse_command(Parser *parser) {
    const char *text = passage_text(parser->statement);
    AUTO_ORDER Order order = { 0 };
    AUTO_REPORT Report report = { 0 };
    int r = order_parse(text, &order, &report);
    if (r == -EOPNOTSUPP) {
        skip(parser, text);
    } else if (r < 0) {
        findings_add_report(parser->findings, place_of(parser, text), &report);
    } else {
        DeckCommand *command = NEW(DeckCommand);
        *command = (DeckCommand){ text_copy(text), place_of(parser, text) };
        vector_append(&parser->deck->commands, command);
    }
}

static void parse_count(Parser *parser, const char *text) {
    AUTO_FREE char *problem = NULL;
    Value *count;
    if (keyword_parse(initiator_count_subject.keywords, text, false, &count, &problem) < 0)
        refuse(parser, text, "%s", problem);
    else
        value_replace(&parser->deck->initiator_count, count);
    parser->deck->n_read++;
}

static void parse_foreign(Parser *parser, const Subject *previous, const char *head) {
    const char *text = passage_text(parser->statement);
    AUTO_FREE char *name = text_copy_n(head, strcspn(head, "=")), *stem = text_copy_n(name, strcspn(name, "("));
    AUTO_FREE char *nearest = words_nearest("INIT INITDEF JOBCLASS", stem);
    if (previous && (subject_keyword(previous, name, USE_SET | USE_DECK) || text_equal(name, "DRAIN")))
        refuse(parser, text, "This looks like an operand, but the line before it does not end with a comma.");
    else if (nearest && strlen(stem) + 1 >= strlen(nearest) &&
             (strstr(text, "PARTNUM=") || strstr(text, "START=") || text_equal(nearest, "JOBCLASS")))
        refuse(parser, text, "There is no statement %.20s. Did you mean %s?", stem, nearest);
    else
        skip(parser, name);
}

static void parse_statement(Parser *parser) {
    const Passage *statement = parser->statement;
    const char *text = passage_text(statement), *rest;
    const Subject *previous = TAKE(parser->previous);
    if (order_skip_prefix(text)) {
        parse_command(parser);
        return;
    }
    AUTO_FREE char *head = text_copy_n(text, SMALLER(strcspn(text, " "), operand_length(text))), *old_class = NULL;
    const char *operands = text + strlen(head) + (text[strlen(head)] != '\0');
    const Subject *subject = subject_find(head, &rest);
    if (subject == &job_subject || (subject && *rest && *rest != '(' && !isdigit((unsigned char) *rest)))
        subject = NULL;
    if (*head == '&' && job_class_is_valid(head + 1) && (!head[2] || words_contain("&STC &TSU", head))) {
        subject = &job_class_subject;
        rest = old_class = text_format("(%s)", head + 1);
    }

    /* How a statement that is skipped is written is no concern of ours, unless it may have swallowed others. */
    if (statement->fault.count > 0 && (subject || !text_equal(statement->fault.messages->id, "SBS5111")))
        findings_add_report(parser->findings, statement->fault_place, &statement->fault);
    else if (text_after(head, "&MAXPART="))
        parse_count(parser, text + strlen("&MAXPART="));
    else if (subject)
        parse_setting(parser, subject, rest, operands);
    else
        parse_foreign(parser, previous, head);
    parser->previous = subject;
}

int deck_parse(const Source *source, Deck *ret, Findings *findings) {
    size_t n_errors = findings->n_errors;
    CLEANUP(card_reader_clear) CardReader reader = { source, findings };
    Parser parser = { ret, findings };
    for (;;) {
        AUTO_PASSAGE Passage statement = { 0 };
        if (!card_reader_next(&reader, &statement))
            break;
        parser.statement = &statement;
        parse_statement(&parser);
        if (findings_are_full(findings) || parser.n_ranges > RANGES_LIMIT) {
            findings_add(findings, MESSAGE_ERROR, passage_place(&statement, 0), "SBS5010",
                         "A deck may have %d errors and %d subscripts, so the rest is not read.", ERROR_LIMIT,
                         RANGES_LIMIT);
            break;
        }
    }
    return findings->n_errors > n_errors ? -EINVAL : 0;
}

/* The last value that is given wins. */
static Value *definition_of(const Deck *deck, const ObjectType *type, const Subject *subject, Candidate candidate) {
    AUTO_VALUE Value *attributes = NULL;
    VECTOR_FOREACH (const DeckSetting, setting, &deck->settings) {
        if (setting->subject != subject)
            continue;
        subscript_select(&setting->subscript, &candidate, 1);
        if (candidate.is_selected && !attributes) {
            AUTO_OBJECT Object *plain = object_new(type, &(QualifiedName){ "", "" }, NULL, 0);
            attributes = value_ref(plain->attributes);
        }
        if (candidate.is_selected)
            value_merge(attributes, setting->attributes);
    }
    return TAKE(attributes);
}

static void add_change(Value *commands, const ObjectType *type, Value *key, Value *attributes) {
    value_set(attributes, type->attributes->keyword, key);
    value_append(commands, VALUE_LIST(value_new_text(command_for_type(type, COMMAND_CHANGE)->name), attributes));
}

static void add_class_name(Value *names, const char *name) {
    if (job_class_is_valid(name) && !value_contains_text(names, name) && value_count(names) <= CLASSES_LIMIT)
        value_append_text(names, name);
}

static void define_classes(const Deck *deck, const Catalog *catalog, Value *commands, Findings *findings) {
    AUTO_VALUE Value *names = value_new_list();
    for (const char *letter = ONE_CHARACTER_CLASSES; *letter; letter++)
        add_class_name(names, (char[]){ *letter, 0 });
    VECTOR_FOREACH (const DeckSetting, setting, &deck->settings) {
        for (size_t i = 0; setting->subject == &job_class_subject && i < setting->subscript.count; i++)
            add_class_name(names, setting->subscript.ranges[i].first_name);
        VALUE_FOREACH (name, value_get(setting->attributes, "CLASS"))
            add_class_name(names, value_text(name));
    }
    if (value_count(names) > CLASSES_LIMIT)
        findings_add(findings, MESSAGE_ERROR, (Place){ 0 }, "SBS5010", "A deck may have up to %d job classes.",
                     CLASSES_LIMIT);
    CATALOG_FOREACH (class, catalog, &job_class_type, NULL)
        add_class_name(names, class->id.name);

    VALUE_FOREACH (name, names) {
        Value *attributes =
            definition_of(deck, &job_class_type, &job_class_subject, (Candidate){ 0, value_text(name) });
        /* An initiator's list is enough to make a class with a long name exist. */
        if (!attributes && strlen(value_text(name)) > 1 &&
            !catalog_get_named(catalog, &job_class_type, value_text(name)))
            attributes = value_new_record();
        if (attributes)
            add_change(commands, &job_class_type, value_ref(name), attributes);
    }
}

/* Initiators above the count are defined too, and wait for it to grow. An open range stops at the count. */
static void define_initiators(const Deck *deck, int64_t count, Value *commands, Findings *findings) {
    AUTO_OBJECT Object *plain = object_new(&initiator_type, &(QualifiedName){ "", "" }, NULL, 0);
    const char *const keywords[] = { "NAME", "CLASS", "START" };
    AUTO_FREE const Value *(*values)[COUNT_OF(keywords)] = allocated(calloc(LARGEST_INITIATOR + 1, sizeof *values));
    VECTOR_FOREACH (const DeckSetting, setting, &deck->settings) {
        bool is_past_count = false;
        for (size_t k = 0; setting->subject == &initiator_subject && k < COUNT_OF(keywords); k++) {
            const Value *given = value_get(setting->attributes, keywords[k]),
                        *fallback = value_get(plain->attributes, keywords[k]);
            for (const Range *range = setting->subscript.ranges;
                 range < setting->subscript.ranges + setting->subscript.count; range++) {
                int64_t last = range->last == INT64_MAX ? count : range->last;
                for (int64_t number = LARGER(range->first, 1); number <= last; number++)
                    values[number][k] = given ? given : values[number][k] ? values[number][k] : fallback;
                is_past_count |= LARGER(range->first, last) > count;
            }
        }
        if (is_past_count)
            findings_add(
                findings, MESSAGE_WARNING, setting->place, "SBS5114",
                "PARTNUM is %" PRId64 ", so there are no initiators above that number. INITDEF would raise it.", count);
    }
    for (int64_t number = 1; number <= LARGEST_INITIATOR; number++) {
        if (!values[number][0])
            continue;
        Value *attributes = value_new_record();
        for (size_t k = 0; k < COUNT_OF(keywords); k++)
            value_set(attributes, keywords[k], value_ref(values[number][k]));
        add_change(commands, &initiator_type, value_new_number(number), attributes);
    }
}

Value *deck_definitions(const Deck *deck, const Catalog *catalog, Findings *findings) {
    Value *commands = value_new_list();
    if (deck->initiator_count) {
        Value *attributes = value_new_record();
        value_set(attributes, "VALUE", value_ref(deck->initiator_count));
        add_change(commands, &system_value_type, value_new_text("QPARTNUM"), attributes);
    }
    define_classes(deck, catalog, commands, findings);
    define_initiators(deck, value_number(deck->initiator_count, system_value_number(catalog, "QPARTNUM", 0)), commands,
                      findings);
    return commands;
}
