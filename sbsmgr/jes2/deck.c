#include "sbsmgr/jes2/deck.h"

#include <ctype.h>
#include <errno.h>

#include "sbsmgr/jes2/card.h"
#include "sbsmgr/jes2/operator-command.h"
#include "sbsmgr/text/bounds.h"

/* Each statement may cover every initiator, so their number bounds the work. */
#define RANGES_LIMIT 20000

#define NAMES_SHOWN 40

/* Names that share one note, at the place of the first. */
typedef struct Summary {
    Buffer names;
    size_t n_names;
    Place place;
} Summary;

typedef struct Parser {
    Deck *deck;
    Findings *findings;
    const LocatedText *statement;
    const Subject *previous; /* of the statement before, if that was one of ours */
    size_t n_ranges;
    Summary skipped, ignored; /* statements, and operands */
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
    return located_text_place(parser->statement, position - located_text_string(parser->statement));
}

#define refuse(parser, position, ...) \
    findings_add((parser)->findings, MESSAGE_ERROR, place_of(parser, position), "SBS5112", __VA_ARGS__)

static void summary_add(Summary *summary, const char *name, Place place) {
    AUTO_FREE char *shown = text_excerpt(name), *entry = text_format(", %s,", shown);
    AUTO_FREE char *listed = text_format(", %s,", buffer_text(&summary->names));
    if (summary->n_names > NAMES_SHOWN || strstr(listed, entry))
        return;
    if (summary->n_names++ == 0)
        summary->place = place;
    buffer_join(&summary->names, ", ", summary->n_names > NAMES_SHOWN ? "and others" : shown);
}

static void skip(Parser *parser, const char *name) {
    Place place = located_text_place(parser->statement, 0);
    if (text_equal(name, "INCLUDE"))
        findings_add(parser->findings, MESSAGE_INFO, place, "SBS5113",
                     "INCLUDE is skipped: run the member that it names as a deck of its own.");
    else
        summary_add(&parser->skipped, name, place);
    parser->deck->n_skipped++;
}

static void conclude(Parser *parser, size_t n_job_marks) {
    const Summary *skipped = &parser->skipped, *ignored = &parser->ignored;
    if (n_job_marks > 0)
        findings_add(parser->findings, MESSAGE_INFO, (Place){ 0 }, "SBS5119",
                     "%s of the job around the deck: JCL is not run.",
                     COUNTED(n_job_marks, "line is left out as part", "lines are left out as part"));
    if (skipped->n_names > 0)
        findings_add(parser->findings, MESSAGE_INFO, skipped->place, "SBS5113",
                     "%s %s skipped: only INITDEF, INIT, JOBCLASS and the commands for them and for jobs apply here.",
                     buffer_text(&skipped->names), skipped->n_names == 1 ? "is" : "are");
    if (ignored->n_names > 0)
        findings_add(parser->findings, MESSAGE_INFO, ignored->place, "SBS5031", "%s %s no effect on Linux.",
                     buffer_text(&ignored->names), ignored->n_names == 1 ? "has" : "have");
    buffer_clear(&parser->skipped.names);
    buffer_clear(&parser->ignored.names);
}

static void parse_operand(Parser *parser, DeckSetting *setting, const char *position) {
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
        summary_add(&parser->ignored, name, setting->place);
        parser->deck->n_ignored_operands++;
    } else {
        AUTO_FREE char *names = subject_keyword_names(setting->subject, USE_SET | USE_DECK),
                       *shown = text_excerpt(name);
        AUTO_FREE char *hint = report_suggestion(names, name);
        refuse(parser, position, "'%s' is not an operand of %s, which takes %s.%s", shown, setting->subject->name,
               names, hint);
    }
}

static bool has_pairs(const char *text) {
    Nesting nesting = { 0 };
    for (; *text && nesting.depth >= 0; text++)
        nesting_advance(&nesting, *text);
    return nesting.depth == 0 && !nesting.is_quoted;
}

static void parse_operands(Parser *parser, DeckSetting *setting, const char *operands) {
    if (!has_pairs(operands)) {
        refuse(parser, operands, "The parentheses or apostrophes in these operands are not paired.");
        return;
    }
    for (const char *next = operands; *next;) {
        parse_operand(parser, setting, next);
        next += operand_length(next);
        if (*next == ',')
            next++;
    }
}

static bool parse_subscript(Parser *parser, DeckSetting *setting, const char *text) {
    const Subject *subject = setting->subject;
    const char *start = located_text_string(parser->statement);
    AUTO_REPORT Report report = { 0 };
    bool has_subscript = *text, takes_subscript = subject->name_length > 0;
    if (has_subscript != takes_subscript) {
        refuse(parser, start, has_subscript ? "%s takes no subscript." : "%s needs a subscript in parentheses.",
               subject->name);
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
    *setting = (DeckSetting){ .subject = subject,
                              .attributes = value_new_record(),
                              .place = located_text_place(parser->statement, 0) };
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
    const char *text = located_text_string(parser->statement);
    AUTO_OPERATOR_COMMAND OperatorCommand parsed = { 0 };
    AUTO_REPORT Report report = { 0 };
    int r = operator_command_parse(text, &parsed, &report);
    /* These fail on a host that is in no spool, and would take the deck's later commands with them. */
    if (r == -EOPNOTSUPP || parsed.subject == &member_subject || parsed.subject == &selection_subject) {
        skip(parser, text);
    } else if (r < 0) {
        findings_add_report(parser->findings, place_of(parser, text), &report);
    } else {
        DeckCommand *command = NEW(DeckCommand);
        *command = (DeckCommand){ .text = text_copy(text), .place = place_of(parser, text) };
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

static void parse_unsupported(Parser *parser, const Subject *previous, const char *head) {
    const char *text = located_text_string(parser->statement);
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
    const LocatedText *statement = parser->statement;
    const char *text = located_text_string(statement), *rest;
    const Subject *previous = TAKE(parser->previous);
    if (operator_command_skip_prefix(text)) {
        parse_command(parser);
        return;
    }
    AUTO_FREE char *head = text_copy_n(text, SMALLER(strcspn(text, " "), operand_length(text))), *old_class = NULL;
    const char *after_head = text + strlen(head), *operands = *after_head ? after_head + 1 : after_head;
    const Subject *subject = subject_find(head, &rest);
    bool is_definition =
        subject == &initiator_subject || subject == &initiator_count_subject || subject == &job_class_subject;
    if (!is_definition || (*rest && *rest != '(' && !isdigit((unsigned char) *rest)))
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
        parse_unsupported(parser, previous, head);
    parser->previous = subject;
}

int deck_parse(const Source *source, Deck *ret, Findings *findings) {
    size_t n_errors = findings->n_errors;
    CLEANUP(card_reader_clear) CardReader reader = { .source = source, .findings = findings };
    Parser parser = { .deck = ret, .findings = findings };
    for (;;) {
        AUTO_LOCATED_TEXT LocatedText statement = { 0 };
        if (!card_reader_next(&reader, &statement))
            break;
        parser.statement = &statement;
        parse_statement(&parser);
        if (findings_are_full(findings) || parser.n_ranges > RANGES_LIMIT) {
            findings_add(findings, MESSAGE_ERROR, located_text_place(&statement, 0), "SBS5010",
                         "A deck may have %d errors and %d subscripts, so the rest is not read.", ERROR_LIMIT,
                         RANGES_LIMIT);
            break;
        }
    }
    conclude(&parser, reader.n_job_marks);
    return findings->n_errors > n_errors ? -EINVAL : 0;
}
