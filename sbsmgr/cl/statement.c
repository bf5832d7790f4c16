#include "sbsmgr/cl/statement.h"

#include <ctype.h>
#include <errno.h>

#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/reader.h"
#include "sbsmgr/cl/wrapper.h"
#include "sbsmgr/jes2/operator-text.h"
#include "sbsmgr/text/bounds.h"

typedef struct Parser {
    const LocatedText *located;
    size_t start;     /* where `text` begins in `located` */
    const char *text; /* a copy of the part to parse */
    const char *next;
    Statement *statement;
    size_t n_positional;
    bool has_keywords;
} Parser;

void statement_clear(Statement *statement) {
    VECTOR_FOREACH (Parameter, parameter, &statement->parameters) {
        free(parameter->keyword);
        free(parameter->text);
        free(parameter);
    }
    vector_clear(&statement->parameters);
    value_unref(statement->labels);
    free(statement->name);
    report_clear(&statement->fault);
    *statement = (Statement){ 0 };
}

static Place place_of(const Parser *parser, const char *position) {
    return located_text_place(parser->located, parser->start + (position - parser->text));
}

#define refuse(parser, position, ...) \
    ((parser)->statement->fault_place = place_of(parser, position), \
     report_error(&(parser)->statement->fault, -EINVAL, __VA_ARGS__))

const char *skip_string(const char *text) {
    do
        text = strchr(text + 1, '\'');
    while (text && *++text == '\'');
    return text;
}

/* <library>, as guides write what the reader is to fill in. */
static size_t placeholder_length(const char *text) {
    if (*text != '<' || !isalpha((unsigned char) text[1]))
        return 0;
    size_t length = 1 + strspn(text + 1, NAME_CHARACTERS " -/");
    return text[length] == '>' ? length + 1 : 0;
}

/* After this, strings are closed and parentheses are paired, so the rest of the parser need not look. */
static int check_pairs(Parser *parser) {
    const char *opened[NESTING_LIMIT];
    size_t depth = 0;
    for (const char *text = parser->next; *text; text++) {
        if (*text == '\'') {
            const char *end = skip_string(text);
            if (!end)
                return refuse(parser, text, "SBS5011", "This string has no closing apostrophe.");
            text = end - 1;
        } else if (*text == '(') {
            if (depth == NESTING_LIMIT)
                return refuse(parser, text, "SBS5010", "Parentheses are nested deeper than the limit of %d.",
                              NESTING_LIMIT);
            opened[depth++] = text;
        } else if (*text == ')' && depth-- == 0) {
            return refuse(parser, text, "SBS5014", "This closing parenthesis has no opening one.");
        } else if (placeholder_length(text) > 0) {
            return refuse(parser, text, "SBS5017", "%.*s is a placeholder. Put your own value in its place.",
                          (int) SMALLER(placeholder_length(text), 60), text);
        }
    }
    if (depth == 0)
        return 0;
    const char *keyword = opened[0];
    while (keyword > parser->next && opened[0] - keyword < 10 && isalnum((unsigned char) keyword[-1]))
        keyword--;
    return refuse(parser, opened[depth - 1], "SBS5014", "A closing parenthesis is missing%s%.*s.",
                  keyword < opened[0] ? " from " : "", (int) (opened[0] - keyword), keyword);
}

/* The end of the string, the group in parentheses or the byte that starts the text. */
static const char *skip_item(const char *text) {
    long depth = 0;
    do {
        depth += depth_change(*text);
        text = *text == '\'' ? skip_string(text) : text + 1;
    } while (depth > 0);
    return text;
}

static void parse_labels(Parser *parser) {
    for (;;) {
        parser->next = skip_blanks(parser->next + strspn(parser->next, " ?"));
        size_t length = strspn(parser->next, NAME_CHARACTERS);
        const char *colon = skip_blanks(parser->next + length);
        if (length == 0 || *colon != ':')
            return;
        if (!parser->statement->labels)
            parser->statement->labels = value_new_list();
        value_append(parser->statement->labels, value_take_text(text_upper(text_copy_n(parser->next, length))));
        parser->next = colon + 1;
    }
}

/* SQL has another syntax, so nothing but the name is read. */
static bool parse_sql(Parser *parser) {
    Statement *statement = parser->statement;
    if (!(statement->name = wrapper_sql_name(parser->next)))
        return false;
    bool is_skipped = strchr(statement->name, '.') && procedure_is_housekeeping(statement->name);
    statement->kind = is_skipped ? STATEMENT_SKIPPED : STATEMENT_UNSUPPORTED;
    statement->reason = strchr(statement->name, '.') ? "it is an SQL procedure, and there is no database"
                                                     : "it is an SQL statement, and there is no database";
    parser->next += strlen(parser->next);
    return true;
}

static bool names_program(const char *word) {
    const char *slash = strchr(word, '/');
    AUTO_FREE char *library = slash ? text_copy_n(word, slash - word) : text_copy("*LIBL");
    return name_is_valid(slash ? slash + 1 : word) &&
           (name_is_valid(library) || words_contain("*LIBL *CURLIB", library));
}

static int parse_name(Parser *parser) {
    Statement *statement = parser->statement;
    const char *start = parser->next;
    size_t length = strcspn(start, " ('");
    parser->next += length;
    AUTO_FREE char *word = text_upper(text_copy_n(start, length));
    /* A command in a library of the user's own is theirs, whatever its name. */
    const char *slash = strchr(word, '/');
    statement->name = text_copy(slash && strchr("Q*", *word) ? slash + 1 : word);

    if ((statement->command = cl_command_find(statement->name))) {
        statement->kind = STATEMENT_COMMAND;
    } else if (length == 0) {
        return refuse(parser, start, "CPD0030", "A command's name is missing here.");
    } else if ((statement->reason = cl_skip_reason(statement->name))) {
        statement->kind = STATEMENT_SKIPPED;
    } else if ((statement->reason = foreign_reason(unsupported_commands, statement->name))) {
        statement->kind = STATEMENT_UNSUPPORTED;
    } else if (text_after(start, "//")) {
        return refuse(parser, start, "SBS5005", JCL_REFUSAL);
    } else if (names_program(word)) {
        statement->kind = STATEMENT_SITE;
        text_replace(&statement->name, word);
    } else {
        return cl_refuse_command(statement->name, &statement->fault);
    }
    return 0;
}

static int add_parameter(Parser *parser, const char *keyword, const char *position, const char *start,
                         const char *end) {
    if (statement_parameter(parser->statement, keyword))
        return refuse(parser, position, "SBS5018", "%s is given twice.", keyword);
    if (parser->statement->parameters.count == PARAMETERS_LIMIT)
        return refuse(parser, position, "SBS5010", "No command has more than %d parameters.", PARAMETERS_LIMIT);
    while (start < end && *start == ' ')
        start++;
    while (end > start && end[-1] == ' ')
        end--;
    Parameter *parameter = NEW(Parameter);
    *parameter = (Parameter){ .keyword = text_copy(keyword),
                              .text = text_copy_n(start, end - start),
                              .start = parser->start + (start - parser->text),
                              .end = parser->start + (end - parser->text),
                              .place = place_of(parser, position) };
    vector_append(&parser->statement->parameters, parameter);
    return 0;
}

static int parse_positional(Parser *parser) {
    const Command *command = parser->statement->command;
    const char *position = parser->next, *end = skip_item(position);
    const Attribute *attribute = command ? command_positional(command, parser->n_positional) : NULL;
    bool is_group = *position == '(';
    /* ELSE GOTO DONE: a command that is the last value takes the rest. */
    bool takes_rest = attribute && cl_attribute_is_nested_command(attribute);
    while (!is_group && *end && (takes_rest || *end != ' '))
        end = skip_item(end);
    parser->next = end;
    const char *value_start = is_group ? position + 1 : position, *value_end = is_group ? end - 1 : end;
    if (!command) {
        AUTO_FREE char *number = text_format("%zu", ++parser->n_positional);
        return add_parameter(parser, number, position, value_start, value_end);
    }
    if (parser->has_keywords || !attribute) {
        AUTO_FREE char *value = text_copy_n(position, end - position), *shown = text_excerpt(value);
        if (parser->has_keywords)
            return refuse(parser, position, "SBS5019",
                          "%s needs a keyword, as in KEYWORD(value): values by position come before all keywords.",
                          shown);
        return refuse(parser, position, "SBS5019", "%s needs a keyword, as in KEYWORD(value): %s takes %s by position.",
                      shown, command->name, command->positions ? command->positions : "nothing");
    }
    parser->n_positional++;
    if (end - position == 2 && text_after_any_case(position, "*N"))
        return 0;
    return add_parameter(parser, attribute->keyword, position, value_start, value_end);
}

static int parse_parameter(Parser *parser) {
    /* ?? and its like say how the prompter is to show a keyword. */
    if (*parser->next == '?' && parser->next[1] && strchr("?*-</&%", parser->next[1]))
        parser->next += 2;
    const char *position = parser->next;
    if (!*position)
        return 0;
    size_t length = isalpha((unsigned char) *position) ? strspn(position, NAME_CHARACTERS) : 0;
    const char *opening = position + length + strspn(position + length, " ");
    if (length == 0 || *opening != '(')
        return parse_positional(parser);

    /* TEXT ('x') is a keyword, but in CRTSBSD BAKER ((1 *BASE)) both are values. */
    AUTO_FREE char *keyword = text_upper(text_copy_n(position, length));
    const Command *command = parser->statement->command;
    if (opening > position + length && !parser->has_keywords && !(command && command_attribute(command, keyword)))
        return parse_positional(parser);
    parser->has_keywords = true;
    parser->next = skip_item(opening);
    return add_parameter(parser, keyword, position, opening + 1, parser->next - 1);
}

static int parse(Parser *parser) {
    Statement *statement = parser->statement;
    const LocatedText *located = parser->located;
    parse_labels(parser);
    statement->place = statement->fault_place = place_of(parser, parser->next);

    int r = 0;
    if (operator_text_is_command(parser->next)) {
        statement->kind = STATEMENT_OPERATOR;
        statement->name = text_copy(parser->next);
        parser->next += strlen(parser->next);
    } else if (*parser->next && !parse_sql(parser)) {
        r = parse_name(parser);
    }
    if (located->fault.count > 0) {
        report_clear(&statement->fault);
        statement->fault_place = located->fault_place;
        return report_error(&statement->fault, -EINVAL, located->fault.messages->id, "%s",
                            located->fault.messages->text);
    }
    if (r >= 0)
        r = check_pairs(parser);
    while (r >= 0 && *(parser->next += strspn(parser->next, " ")))
        r = parse_parameter(parser);
    return r;
}

Statement statement_parse(const LocatedText *located, size_t start, size_t end) {
    Statement statement = { 0 };
    AUTO_FREE char *text = text_copy_n(located_text_string(located) + start, end - start);
    if (parse(&(Parser){ .located = located, .start = start, .text = text, .next = text, .statement = &statement }) < 0)
        statement.kind = STATEMENT_FAULTY;
    return statement;
}

Statement statement_from_text(const char *text) {
    AUTO_SOURCE Source source = source_from_text(SOURCE_REQUEST, text);
    AUTO_FINDINGS Findings warnings = { 0 };
    CLEANUP(reader_clear) Reader reader = { .source = &source, .findings = &warnings };
    AUTO_LOCATED_TEXT LocatedText located = { 0 };
    reader_next(&reader, &located);
    if (reader.has_next)
        located_text_fail(&located, (Place){ 0 }, "SBS5020", "Only one command can be given here.");
    return statement_parse(&located, 0, located.text.length);
}

Statement statement_from_text_at(const char *text, Place place) {
    Statement statement = statement_from_text(text);
    statement.place = statement.fault_place = place;
    VECTOR_FOREACH (Parameter, parameter, &statement.parameters)
        parameter->place = place;
    return statement;
}

const Parameter *statement_parameter(const Statement *statement, const char *keyword) {
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters)
        if (text_equal(parameter->keyword, keyword))
            return parameter;
    return NULL;
}

bool parameter_is_positional(const Parameter *parameter) {
    return isdigit((unsigned char) *parameter->keyword);
}

bool statement_mentions(const Statement *statement, const char *word) {
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters)
        if (text_equal(parameter->keyword, word) || strcasestr(parameter->text, word))
            return true;
    return false;
}

bool statement_is(const Statement *statement, const char *command_name) {
    return statement->command && text_equal(statement->command->name, command_name);
}

void statement_add_findings(const Statement *statement, const Report *report, Findings *findings) {
    for (size_t i = 0; i < report->count; i++) {
        const Message *message = &report->messages[i];
        const Parameter *parameter = statement_parameter(statement, message->keyword);
        findings_add(findings, message->kind, parameter ? parameter->place : statement->fault_place, message->id, "%s",
                     message->text);
    }
}
