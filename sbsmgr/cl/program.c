#include "sbsmgr/cl/program.h"

#include <errno.h>

#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/reader.h"
#include "sbsmgr/cl/verify.h"

#define DEFAULT_CHARACTERS 32
#define DECIMAL_DIGITS_LIMIT 15
#define DEFAULT_DECIMALS 5
#define INTEGER_DIGITS 10

/* A statement, with the passage that any command inside it is part of. */
typedef struct Line {
    const Passage *passage;
    Statement statement;
} Line;

typedef struct Compiler {
    Program *program;
    Findings *findings;
    Reader reader;
    Passage next_passage;
    Statement next; /* valid while has_next */
    bool has_next;
    Value *labels; /* the index of each one's step */
    Statement header;
    unsigned depth, n_conditions, n_faulty;
    bool has_commands; /* so a MONMSG is no longer for the whole program */
    bool has_ended, has_given_up;
} Compiler;

static void compile_line(Compiler *compiler, Line *line, bool takes_monitors);

static void monitors_clear(Vector *monitors) {
    VECTOR_FOREACH (Monitor, monitor, monitors) {
        value_unref(monitor->ids);
        free(monitor->compared);
        free(monitor);
    }
    vector_clear(monitors);
}

void program_clear(Program *program) {
    VECTOR_FOREACH (Step, step, &program->steps) {
        statement_clear(&step->statement);
        monitors_clear(&step->monitors);
        free(step);
    }
    vector_clear(&program->steps);
    monitors_clear(&program->monitors);
    variables_clear(&program->variables);
    vector_clear(&program->parameters);
}

const Monitor *monitors_match(const Vector *monitors, const Report *report) {
    VECTOR_FOREACH (const Monitor, monitor, monitors)
        for (size_t i = 0; i < report->count; i++)
            VALUE_FOREACH (pattern, monitor->ids) {
                const Message *message = &report->messages[i];
                if (message->kind == MESSAGE_ERROR && message_id_matches(value_text(pattern), message->id) &&
                    (!monitor->compared || strstr(message->text, monitor->compared)))
                    return monitor;
            }
    return NULL;
}

#define refuse(compiler, statement, ...) \
    findings_add((compiler)->findings, MESSAGE_ERROR, (statement)->place, "SBS5024", __VA_ARGS__)

static void give_up(Compiler *compiler, Place place, const char *reason, int limit) {
    if (!compiler->has_given_up)
        findings_add(compiler->findings, MESSAGE_ERROR, place, "SBS5010", "%s %d, so the rest is not read.", reason,
                     limit);
    compiler->has_given_up = true;
}

static const Statement *peek(Compiler *compiler) {
    if (compiler->has_given_up)
        return NULL;
    if (!compiler->has_next && reader_next(&compiler->reader, &compiler->next_passage)) {
        compiler->next = statement_parse(&compiler->next_passage, 0, compiler->next_passage.text.length);
        compiler->has_next = true;
        compiler->n_faulty += compiler->next.kind == STATEMENT_FAULTY;
        if (compiler->n_faulty + compiler->findings->n_errors > ERROR_LIMIT)
            give_up(compiler, compiler->next.place, "The errors are past the limit of", ERROR_LIMIT);
    }
    return compiler->has_next ? &compiler->next : NULL;
}

static bool next_is(Compiler *compiler, const char *command_name) {
    return peek(compiler) && statement_is(&compiler->next, command_name);
}

static size_t next_index(const Compiler *compiler) {
    return compiler->program->steps.count;
}

static void define_labels(Compiler *compiler, const Statement *statement) {
    VALUE_FOREACH (label, statement->labels)
        if (value_get(compiler->labels, value_text(label)))
            refuse(compiler, statement, "There are two labels %.64s.", value_text(label));
        else
            value_set_number(compiler->labels, value_text(label), next_index(compiler));
}

/* Takes the statement that peek() gave. */
static Line take(Compiler *compiler, Passage *passage) {
    *passage = compiler->next_passage;
    compiler->next_passage = (Passage){ 0 };
    compiler->has_next = false;
    define_labels(compiler, &compiler->next);
    return (Line){ passage, compiler->next };
}

static void line_clear(Line *line) {
    statement_clear(&line->statement);
}
#define AUTO_LINE CLEANUP(line_clear)

static Step *emit(Compiler *compiler, StepKind kind) {
    Step *step = NEW(Step);
    *step = (Step){ kind, .is_conditional = compiler->n_conditions > 0 };
    vector_append(&compiler->program->steps, step);
    return step;
}

/* The step takes the statement over. */
static Step *emit_with(Compiler *compiler, StepKind kind, Statement *statement) {
    Step *step = emit(compiler, kind);
    step->statement = *statement;
    *statement = (Statement){ 0 };
    return step;
}

/* The parameters of a command that shapes the program, or NULL after an error. */
static Value *bind(Compiler *compiler, const Statement *statement) {
    AUTO_REPORT Report report = { 0 };
    Value *parameters = NULL;
    statement_bind(statement, &compiler->program->variables, &parameters, &report);
    statement_add_causes(statement, &report, compiler->findings);
    return parameters;
}

static void check_form(Compiler *compiler, const Statement *statement) {
    value_unref(bind(compiler, statement));
}

static void compile_inner(Compiler *compiler, const Passage *passage, const Parameter *parameter, bool takes_monitors) {
    if (!parameter)
        return;
    AUTO_LINE Line inner = { passage, statement_parse(passage, parameter->start, parameter->end) };
    define_labels(compiler, &inner.statement);
    compiler->n_conditions++;
    compile_line(compiler, &inner, takes_monitors);
    compiler->n_conditions--;
}

/* The handler lies in the program's path, with a jump over it. */
static Monitor *compile_monitor(Compiler *compiler, const Line *line, bool is_for_program) {
    AUTO_VALUE Value *parameters = bind(compiler, &line->statement);
    Monitor *monitor = NEW(Monitor);
    *monitor = (Monitor){ value_ref(value_get(parameters, "MSGID")), .handler = NO_STEP };
    if (!value_is(parameters, "CMPDTA", "*NONE"))
        monitor->compared = text_copy(value_get_text(parameters, "CMPDTA"));

    const Parameter *action = statement_parameter(&line->statement, "EXEC");
    if (action) {
        Step *over = emit(compiler, STEP_JUMP);
        monitor->handler = next_index(compiler);
        compile_inner(compiler, line->passage, action, false);
        if (is_for_program)
            emit(compiler, STEP_RESUME);
        over->target = next_index(compiler);
    }
    return monitor;
}

static void compile_monitors(Compiler *compiler, Step *step) {
    while (next_is(compiler, "MONMSG")) {
        AUTO_PASSAGE Passage passage = { 0 };
        AUTO_LINE Line line = take(compiler, &passage);
        vector_append(&step->monitors, compile_monitor(compiler, &line, false));
    }
}

static void compile_if(Compiler *compiler, Line *line, bool takes_monitors) {
    check_form(compiler, &line->statement);
    Step *branch = emit_with(compiler, STEP_BRANCH, &line->statement);
    compile_inner(compiler, line->passage, statement_parameter(&branch->statement, "THEN"), takes_monitors);
    branch->target = next_index(compiler);
    if (takes_monitors)
        compile_monitors(compiler, branch);
    if (!next_is(compiler, "ELSE"))
        return;

    Step *over = emit(compiler, STEP_JUMP);
    branch->target = next_index(compiler);
    AUTO_PASSAGE Passage passage = { 0 };
    AUTO_LINE Line otherwise = take(compiler, &passage);
    check_form(compiler, &otherwise.statement);
    compile_inner(compiler, &passage, statement_parameter(&otherwise.statement, "CMD"), takes_monitors);
    over->target = next_index(compiler);
}

static void compile_next(Compiler *compiler) {
    AUTO_PASSAGE Passage passage = { 0 };
    AUTO_LINE Line line = take(compiler, &passage);
    if (compiler->has_ended && line.statement.kind != STATEMENT_EMPTY)
        refuse(compiler, &line.statement, "This comes after ENDPGM, so it would never run.");
    compiler->has_ended = compiler->has_ended && line.statement.kind == STATEMENT_EMPTY;
    compile_line(compiler, &line, true);
}

static void compile_body(Compiler *compiler, const Statement *opening) {
    while (peek(compiler) && !next_is(compiler, "ENDDO") && !next_is(compiler, "ENDPGM"))
        compile_next(compiler);
    if (next_is(compiler, "ENDDO")) {
        AUTO_PASSAGE Passage passage = { 0 };
        AUTO_LINE Line end = take(compiler, &passage);
        check_form(compiler, &end.statement);
    } else if (!compiler->has_given_up) {
        refuse(compiler, opening, "This %s has no ENDDO.", opening->name);
    }
}

static void compile_group(Compiler *compiler, Line *line) {
    check_form(compiler, &line->statement);
    size_t start = next_index(compiler);
    if (statement_is(&line->statement, "DO")) {
        compile_body(compiler, &line->statement);
        return;
    }
    /* A loop's variables change in an order that the text does not show. */
    compiler->program->has_goto = true;
    compiler->n_conditions++;
    if (statement_is(&line->statement, "DOWHILE")) {
        Step *branch = emit_with(compiler, STEP_BRANCH, &line->statement);
        compile_body(compiler, &branch->statement);
        emit(compiler, STEP_JUMP)->target = start;
        branch->target = next_index(compiler);
    } else {
        compile_body(compiler, &line->statement);
        emit_with(compiler, STEP_BRANCH, &line->statement)->target = start;
    }
    compiler->n_conditions--;
}

static Variable *declare(Compiler *compiler, const Value *parameters) {
    const char *name = value_get_text(parameters, "VAR"), *first = value_get_text(parameters, "VALUE");
    const Value *size = value_get(parameters, "LEN");
    Variables *variables = &compiler->program->variables;
    if (value_is(parameters, "TYPE", "*LGL"))
        return variables_declare(variables, name, VARIABLE_LOGICAL, 1, 0);
    if (value_is(parameters, "TYPE", "*DEC"))
        return variables_declare(variables, name, VARIABLE_DECIMAL,
                                 value_number(value_at(size, 0), DECIMAL_DIGITS_LIMIT),
                                 value_number(value_at(size, 1), DEFAULT_DECIMALS));
    if (!value_is(parameters, "TYPE", "*CHAR"))
        return variables_declare(variables, name, VARIABLE_DECIMAL,
                                 value_number(value_at(size, 0), 0) == 8 ? DECIMAL_DIGITS_LIMIT : INTEGER_DIGITS, 0);

    AUTO_VALUE Value *values = NULL;
    if (first && !size)
        expression_values(first, variables, &values, NULL, NULL);
    const char *text = value_text(value_at(values, 0));
    size_t length = text_is_empty(text) ? DEFAULT_CHARACTERS : utf8_length(text);
    return variables_declare(variables, name, VARIABLE_CHARACTER, value_number(value_at(size, 0), length), 0);
}

static void compile_declaration(Compiler *compiler, const Statement *statement) {
    AUTO_VALUE Value *parameters = bind(compiler, statement);
    const char *name = value_get_text(parameters, "VAR"), *first = value_get_text(parameters, "VALUE");
    if (!name)
        return;
    AUTO_REPORT Report report = { 0 };
    const Variable *variable;
    if (*name != '&' || !name[1] || name[1 + strspn(name + 1, NAME_CHARACTERS)])
        refuse(compiler, statement, "%s is not a variable's name, which is & and then letters and digits.", name);
    else if (compiler->program->variables.items.count == VARIABLES_LIMIT)
        give_up(compiler, statement->place, "The variables are past the limit of", VARIABLES_LIMIT);
    else if (!(variable = declare(compiler, parameters)))
        refuse(compiler, statement, "%s is declared twice.", name);
    else if (variable->type == VARIABLE_DECIMAL &&
             (variable->length > DECIMAL_DIGITS_LIMIT || variable->decimals > variable->length))
        refuse(compiler, statement, "A *DEC variable has up to %d digits, its decimals included.",
               DECIMAL_DIGITS_LIMIT);
    else if (first && expression_assign(name, first, &compiler->program->variables, &report) < 0)
        statement_add_findings(statement, &report, compiler->findings);
}

static void compile_stray(Compiler *compiler, Line *line) {
    const Statement *statement = &line->statement;
    if (statement_is(statement, "MONMSG")) {
        bool is_for_program = !compiler->has_commands && compiler->depth == 1;
        if (!is_for_program)
            refuse(compiler, statement, "MONMSG belongs straight after a command, or after the declarations.");
        vector_append(&compiler->program->monitors, compile_monitor(compiler, line, true));
        compiler->has_commands = !is_for_program;
    } else if (statement_is(statement, "ELSE")) {
        refuse(compiler, statement, "This ELSE has no IF before it.");
        compile_inner(compiler, line->passage, statement_parameter(statement, "CMD"), true);
    } else if (statement_is(statement, "ENDDO")) {
        refuse(compiler, statement, "This ENDDO has no DO.");
    } else {
        refuse(compiler, statement, "PGM must be the first command, and a file holds one program.");
    }
}

static void compile_flow(Compiler *compiler, Line *line, bool takes_monitors) {
    Statement *statement = &line->statement;
    if (statement_is(statement, "DCL")) {
        compile_declaration(compiler, statement);
        return;
    }
    if (words_contain("MONMSG ELSE ENDDO PGM", statement->command->name)) {
        compile_stray(compiler, line);
        return;
    }
    compiler->has_commands = true;
    if (statement_is(statement, "IF")) {
        compile_if(compiler, line, takes_monitors);
    } else if (words_contain("DO DOWHILE DOUNTIL", statement->command->name)) {
        compile_group(compiler, line);
    } else if (statement_is(statement, "GOTO")) {
        compiler->program->has_goto = true;
        emit_with(compiler, STEP_JUMP, statement);
    } else {
        check_form(compiler, statement);
        compiler->has_ended = statement_is(statement, "ENDPGM");
        emit(compiler, STEP_RETURN);
    }
}

static void compile_line(Compiler *compiler, Line *line, bool takes_monitors) {
    const LocalCommand *local = line->statement.command ? command_as_local(line->statement.command) : NULL;
    /* IF ... THEN(DO) is two levels here, and one to its author. */
    if (compiler->depth++ > NESTING_LIMIT * 2) {
        give_up(compiler, line->statement.place, "IF and DO are nested deeper than the limit of", NESTING_LIMIT);
    } else if (local && local->reach == REACH_FLOW) {
        compile_flow(compiler, line, takes_monitors);
    } else if (line->statement.kind != STATEMENT_EMPTY) {
        bool declares = line->statement.kind == STATEMENT_SKIPPED &&
                        words_contain("DCLF DCLPRCOPT COPYRIGHT", line->statement.name);
        Step *step = emit_with(compiler, STEP_STATEMENT, &line->statement);
        compiler->has_commands |= !declares;
        if (takes_monitors && !declares)
            compile_monitors(compiler, step);
    }
    compiler->depth--;
}

static void resolve_labels(Compiler *compiler) {
    VECTOR_FOREACH (Step, step, &compiler->program->steps) {
        if (!statement_is(&step->statement, "GOTO") || findings_are_full(compiler->findings))
            continue;
        AUTO_VALUE Value *parameters = bind(compiler, &step->statement);
        const char *label = value_get_text(parameters, "CMDLBL");
        if (label && !value_get(compiler->labels, label))
            refuse(compiler, &step->statement, "There is no label %s.", label);
        step->target = label ? value_get_number(compiler->labels, label, 0) : 0;
    }
}

/* PGM comes before the variables that it names are declared. */
static void resolve_parameters(Compiler *compiler) {
    Program *program = compiler->program;
    AUTO_VALUE Value *parameters = bind(compiler, &compiler->header), *values = NULL;
    const char *list = value_get_text(parameters, "PARM");
    if (list && (expression_values(list, &program->variables, &values, &program->parameters, NULL) < 0 ||
                 vector_contains(&program->parameters, NULL))) {
        refuse(compiler, &compiler->header, "PARM on PGM takes variables only.");
        vector_clear(&program->parameters);
    }
}

int program_compile(const Source *source, Program *ret, Findings *findings) {
    size_t n_errors = findings->n_errors;
    Compiler *compiler = &(Compiler){ ret, findings, { source, findings }, .labels = value_new_record() };
    while (peek(compiler) && compiler->next.kind == STATEMENT_EMPTY)
        compile_next(compiler);
    if (next_is(compiler, "PGM")) {
        AUTO_PASSAGE Passage passage = { 0 };
        compiler->header = take(compiler, &passage).statement;
        ret->has_header = true;
    }
    while (peek(compiler))
        compile_next(compiler);
    if (!compiler->has_given_up) {
        resolve_labels(compiler);
        resolve_parameters(compiler);
    }

    if (compiler->has_next)
        statement_clear(&compiler->next);
    passage_clear(&compiler->next_passage);
    statement_clear(&compiler->header);
    value_unref(compiler->labels);
    reader_clear(&compiler->reader);
    return findings->n_errors > n_errors ? -EINVAL : 0;
}

int program_pass_arguments(const Program *program, const Value *arguments, Report *report) {
    size_t n_wanted = program->parameters.count;
    if (value_count(arguments) != n_wanted) {
        AUTO_BUFFER Buffer names = { 0 };
        VECTOR_FOREACH (const Variable, variable, &program->parameters)
            buffer_join(&names, " ", variable->name);
        return report_error(report, -EINVAL, "CPD0172", "The program takes %zu parameter%s%s%s, but got %zu.", n_wanted,
                            n_wanted == 1 ? "" : "s", n_wanted > 0 ? ", " : "", buffer_text(&names),
                            value_count(arguments));
    }
    VALUE_FOREACH (argument, arguments) {
        Variable *variable = program->parameters.items[argument_index];
        const char *text = value_text(argument);
        if (variable->type == VARIABLE_CHARACTER && utf8_length(text) > variable->length)
            report_warning(report, "SBS5041", "%s holds %u characters, so the rest of its parameter is cut off.",
                           variable->name, variable->length);
        if (variable_set_text(variable, text, report) < 0)
            return -EINVAL;
    }
    return 0;
}
