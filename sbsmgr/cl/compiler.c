#include "sbsmgr/cl/compiler.h"

#include <errno.h>

#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/declaration.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/reader.h"
#include "sbsmgr/cl/verify.h"
#include "sbsmgr/text/bounds.h"

#define GROUP_ENDS "ENDDO ENDSELECT ENDSUBR"

/* A loop that is being compiled, with the jumps whose targets are not known until its end. */
typedef struct Loop {
    struct Loop *outer;
    size_t start; /* the instruction that its labels stand for */
    Vector leaves, iterations;
} Loop;

/* A statement, with the located text that any command inside it is part of. */
typedef struct LocatedStatement {
    const LocatedText *located;
    Statement statement;
} LocatedStatement;

typedef struct Compiler {
    Program *program;
    Findings *findings;
    Reader reader;
    LocatedText next_text;
    Statement next; /* valid while has_next */
    bool has_next;
    Value *labels;      /* the index of each one's instruction */
    Value *subroutines; /* likewise */
    size_t subroutine;  /* the one that is open, as instructions count it */
    size_t n_subroutines;
    Loop *loop; /* the innermost */
    Statement header;
    unsigned depth, n_conditions, n_faulty;
    bool has_commands; /* so a MONMSG is no longer for the whole program */
    bool has_ended, has_given_up;
} Compiler;

static void compile_statement(Compiler *compiler, LocatedStatement *parsed, bool takes_monitors);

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
    if (!compiler->has_next && reader_next(&compiler->reader, &compiler->next_text)) {
        compiler->next = statement_parse(&compiler->next_text, 0, compiler->next_text.text.length);
        compiler->has_next = true;
        if (compiler->next.kind == STATEMENT_FAULTY)
            compiler->n_faulty++;
        if (compiler->n_faulty + compiler->findings->n_errors > ERROR_LIMIT)
            give_up(compiler, compiler->next.place, "The errors are past the limit of", ERROR_LIMIT);
    }
    return compiler->has_next ? &compiler->next : NULL;
}

static bool next_is(Compiler *compiler, const char *command_name) {
    return peek(compiler) && statement_is(&compiler->next, command_name);
}

static size_t next_index(const Compiler *compiler) {
    return compiler->program->instructions.count;
}

static void define_labels(Compiler *compiler, const Statement *statement) {
    VALUE_FOREACH (label, statement->labels)
        if (value_get(compiler->labels, value_text(label)))
            refuse(compiler, statement, "There are two labels %.64s.", value_text(label));
        else
            value_set_number(compiler->labels, value_text(label), next_index(compiler));
}

/* Takes the statement that peek() gave. */
static LocatedStatement take(Compiler *compiler, LocatedText *located) {
    *located = compiler->next_text;
    compiler->next_text = (LocatedText){ 0 };
    compiler->has_next = false;
    define_labels(compiler, &compiler->next);
    return (LocatedStatement){ .located = located, .statement = compiler->next };
}

static void located_statement_clear(LocatedStatement *parsed) {
    statement_clear(&parsed->statement);
}
#define AUTO_LOCATED_STATEMENT CLEANUP(located_statement_clear)

static Instruction *emit(Compiler *compiler, InstructionKind kind) {
    Instruction *instruction = NEW(Instruction);
    *instruction =
        (Instruction){ .kind = kind, .subroutine = compiler->subroutine, .is_conditional = compiler->n_conditions > 0 };
    vector_append(&compiler->program->instructions, instruction);
    return instruction;
}

/* The instruction takes the statement over. */
static Instruction *emit_with(Compiler *compiler, InstructionKind kind, Statement *statement) {
    Instruction *instruction = emit(compiler, kind);
    instruction->statement = *statement;
    *statement = (Statement){ 0 };
    return instruction;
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

static void compile_inner(Compiler *compiler, const LocatedText *located, const Parameter *parameter,
                          bool takes_monitors) {
    if (!parameter)
        return;
    AUTO_LOCATED_STATEMENT LocatedStatement inner = { .located = located,
                                                      .statement =
                                                          statement_parse(located, parameter->start, parameter->end) };
    define_labels(compiler, &inner.statement);
    compiler->n_conditions++;
    compile_statement(compiler, &inner, takes_monitors);
    compiler->n_conditions--;
}

/* The handler lies in the program's path, with a jump over it. */
static MessageMonitor *compile_monitor(Compiler *compiler, const LocatedStatement *parsed, bool is_for_program) {
    AUTO_VALUE Value *parameters = bind(compiler, &parsed->statement);
    MessageMonitor *monitor = NEW(MessageMonitor);
    *monitor = (MessageMonitor){ .ids = value_ref(value_get(parameters, "MSGID")), .handler = NO_INSTRUCTION };
    if (!value_is(parameters, "CMPDTA", "*NONE"))
        monitor->compared = text_copy(value_get_text(parameters, "CMPDTA"));

    const Parameter *action = statement_parameter(&parsed->statement, "EXEC");
    if (action) {
        Instruction *over = emit(compiler, INSTRUCTION_JUMP);
        monitor->handler = next_index(compiler);
        compile_inner(compiler, parsed->located, action, false);
        if (is_for_program)
            emit(compiler, INSTRUCTION_RESUME);
        over->target = next_index(compiler);
    }
    return monitor;
}

static void compile_monitors(Compiler *compiler, Instruction *instruction) {
    while (next_is(compiler, "MONMSG")) {
        AUTO_LOCATED_TEXT LocatedText located = { 0 };
        AUTO_LOCATED_STATEMENT LocatedStatement parsed = take(compiler, &located);
        vector_append(&instruction->message_monitors, compile_monitor(compiler, &parsed, false));
    }
}

static void compile_if(Compiler *compiler, LocatedStatement *parsed, bool takes_monitors) {
    check_form(compiler, &parsed->statement);
    Instruction *branch = emit_with(compiler, INSTRUCTION_BRANCH, &parsed->statement);
    compile_inner(compiler, parsed->located, statement_parameter(&branch->statement, "THEN"), takes_monitors);
    branch->target = next_index(compiler);
    if (takes_monitors)
        compile_monitors(compiler, branch);
    if (!next_is(compiler, "ELSE"))
        return;

    Instruction *over = emit(compiler, INSTRUCTION_JUMP);
    branch->target = next_index(compiler);
    AUTO_LOCATED_TEXT LocatedText located = { 0 };
    AUTO_LOCATED_STATEMENT LocatedStatement otherwise = take(compiler, &located);
    check_form(compiler, &otherwise.statement);
    compile_inner(compiler, &located, statement_parameter(&otherwise.statement, "CMD"), takes_monitors);
    over->target = next_index(compiler);
}

static void compile_next(Compiler *compiler) {
    AUTO_LOCATED_TEXT LocatedText located = { 0 };
    AUTO_LOCATED_STATEMENT LocatedStatement parsed = take(compiler, &located);
    if (compiler->has_ended && parsed.statement.kind != STATEMENT_EMPTY) {
        refuse(compiler, &parsed.statement, "This comes after ENDPGM, so it would never run.");
        compiler->has_ended = false; /* once is enough */
    } else if (compiler->n_subroutines > 0 && compiler->subroutine == 0 && parsed.statement.kind != STATEMENT_EMPTY &&
               !statement_is(&parsed.statement, "SUBR") && !statement_is(&parsed.statement, "ENDPGM")) {
        refuse(compiler, &parsed.statement, "This comes after a subroutine, where only SUBR and ENDPGM may be.");
    }
    compile_statement(compiler, &parsed, true);
}

static bool next_is_among(Compiler *compiler, const char *command_names) {
    return peek(compiler) && compiler->next.command && words_contain(command_names, compiler->next.command->name);
}

/* Takes the command that ends a group. */
static void close_group(Compiler *compiler, const Statement *opening, const char *end_name) {
    if (!next_is(compiler, end_name)) {
        if (!compiler->has_given_up)
            refuse(compiler, opening, "This %s has no %s.", opening->name, end_name);
        return;
    }
    AUTO_LOCATED_TEXT LocatedText located = { 0 };
    AUTO_LOCATED_STATEMENT LocatedStatement end = take(compiler, &located);
    check_form(compiler, &end.statement);
    if (statement_is(&end.statement, "ENDSUBR"))
        emit_with(compiler, INSTRUCTION_END_SUBROUTINE, &end.statement);
}

static void compile_body(Compiler *compiler, const Statement *opening, const char *end_name) {
    while (peek(compiler) && !next_is(compiler, end_name) && !next_is_among(compiler, "ENDSUBR ENDPGM SUBR"))
        compile_next(compiler);
    close_group(compiler, opening, end_name);
}

static void aim_jumps(Vector *jumps, size_t target) {
    VECTOR_FOREACH (Instruction, jump, jumps)
        jump->target = target;
    vector_clear(jumps);
}

/* For a command that another stands for, and whose faults are shown at that one. It frees the text. */
static Instruction *emit_implied(Compiler *compiler, InstructionKind kind, const Statement *origin, char *taken) {
    AUTO_FREE char *text = taken;
    Statement statement = statement_from_text_at(text, origin->place);
    return emit_with(compiler, kind, &statement);
}

static void compile_loop_body(Compiler *compiler, const Statement *opening) {
    compile_body(compiler, opening, "ENDDO");
    aim_jumps(&compiler->loop->iterations, next_index(compiler));
}

static void compile_counted_loop(Compiler *compiler, const Statement *statement, const Value *parameters) {
    const char *counter = value_get_text(parameters, "VAR");
    int step = (int) value_get_number(parameters, "BY", 1);
    emit_implied(compiler, INSTRUCTION_STATEMENT, statement,
                 text_format("CHGVAR VAR(%s) VALUE(%s)", counter, value_get_text(parameters, "FROM")));
    size_t test = next_index(compiler);
    vector_append(&compiler->loop->leaves,
                  emit_implied(compiler, INSTRUCTION_BRANCH, statement,
                               text_format("IF COND(%s %s (%s))", counter, step < 0 ? "*GE" : "*LE",
                                           value_get_text(parameters, "TO"))));
    compile_loop_body(compiler, statement);
    emit_implied(compiler, INSTRUCTION_STATEMENT, statement,
                 text_format("CHGVAR VAR(%s) VALUE(%s + (%d))", counter, counter, step));
    emit(compiler, INSTRUCTION_JUMP)->target = test;
}

static void compile_loop(Compiler *compiler, Statement *statement) {
    AUTO_VALUE Value *parameters = bind(compiler, statement);
    Loop loop = { .outer = compiler->loop, .start = next_index(compiler) };
    /* A loop's variables change in an order that the text does not show. */
    compiler->program->has_jumps = true;
    compiler->loop = &loop;
    compiler->n_conditions++;
    if (statement_is(statement, "DOWHILE")) {
        Instruction *branch = emit_with(compiler, INSTRUCTION_BRANCH, statement);
        vector_append(&loop.leaves, branch);
        compile_loop_body(compiler, &branch->statement);
        emit(compiler, INSTRUCTION_JUMP)->target = loop.start;
    } else if (statement_is(statement, "DOUNTIL")) {
        compile_loop_body(compiler, statement);
        emit_with(compiler, INSTRUCTION_BRANCH, statement)->target = loop.start;
    } else if (parameters) {
        compile_counted_loop(compiler, statement, parameters);
    } else {
        compile_loop_body(compiler, statement);
    }
    aim_jumps(&loop.leaves, next_index(compiler));
    compiler->n_conditions--;
    compiler->loop = loop.outer;
}

/* LEAVE and ITERATE. */
static void compile_loop_exit(Compiler *compiler, const Statement *statement) {
    AUTO_VALUE Value *parameters = bind(compiler, statement);
    const char *label = value_get_text(parameters, "CMDLBL");
    bool is_named = label && !text_equal(label, "*CURRENT");
    Loop *loop = compiler->loop;
    while (is_named && loop && (int64_t) loop->start != value_get_number(compiler->labels, label, -1))
        loop = loop->outer;
    if (loop)
        vector_append(statement_is(statement, "LEAVE") ? &loop->leaves : &loop->iterations,
                      emit(compiler, INSTRUCTION_JUMP));
    else
        refuse(compiler, statement, "This %s is in no DOWHILE, DOUNTIL or DOFOR%s%s.", statement->name,
               is_named ? " with the label " : "", is_named ? label : "");
}

/* A WHEN or an OTHERWISE. `exits` gets the jump to the end of its SELECT. */
static void compile_choice(Compiler *compiler, LocatedStatement *parsed, Vector *exits) {
    check_form(compiler, &parsed->statement);
    if (statement_is(&parsed->statement, "OTHERWISE")) {
        compile_inner(compiler, parsed->located, statement_parameter(&parsed->statement, "CMD"), true);
        return;
    }
    Instruction *branch = emit_with(compiler, INSTRUCTION_BRANCH, &parsed->statement);
    compile_inner(compiler, parsed->located, statement_parameter(&branch->statement, "THEN"), true);
    compile_monitors(compiler, branch);
    vector_append(exits, emit(compiler, INSTRUCTION_JUMP));
    branch->target = next_index(compiler);
}

static void compile_select(Compiler *compiler, const Statement *opening) {
    Vector exits = { 0 };
    bool has_otherwise = false;
    check_form(compiler, opening);
    while (peek(compiler) && !next_is_among(compiler, GROUP_ENDS " ENDPGM SUBR")) {
        AUTO_LOCATED_TEXT LocatedText located = { 0 };
        AUTO_LOCATED_STATEMENT LocatedStatement parsed = take(compiler, &located);
        bool is_last = statement_is(&parsed.statement, "OTHERWISE");
        bool is_choice = is_last || statement_is(&parsed.statement, "WHEN");
        if (parsed.statement.kind != STATEMENT_EMPTY && (!is_choice || has_otherwise))
            refuse(compiler, &parsed.statement, "A SELECT holds WHEN commands, and then one OTHERWISE at most.");
        has_otherwise |= is_last;
        if (is_choice)
            compile_choice(compiler, &parsed, &exits);
        else
            compile_statement(compiler, &parsed, true);
    }
    close_group(compiler, opening, "ENDSELECT");
    aim_jumps(&exits, next_index(compiler));
}

/* The main part of the program ends where its first subroutine begins. */
static void compile_subroutine(Compiler *compiler, const Statement *statement) {
    AUTO_VALUE Value *parameters = bind(compiler, statement);
    const char *name = value_get_text(parameters, "SUBR");
    if (compiler->depth > 1)
        refuse(compiler, statement, "SUBR cannot be inside another command or group.");
    emit(compiler, INSTRUCTION_RETURN);
    if (name && value_get(compiler->subroutines, name))
        refuse(compiler, statement, "There are two subroutines %s.", name);
    else if (name)
        value_set_number(compiler->subroutines, name, next_index(compiler));
    compiler->subroutine = ++compiler->n_subroutines;
    compiler->n_conditions++;
    compile_body(compiler, statement, "ENDSUBR");
    compiler->n_conditions--;
    compiler->subroutine = 0;
}

static void compile_declaration(Compiler *compiler, const Statement *statement) {
    Variables *variables = &compiler->program->variables;
    if (variables->items.count == VARIABLES_LIMIT + HIDDEN_VARIABLES_COUNT)
        give_up(compiler, statement->place, "The variables are past the limit of", VARIABLES_LIMIT);
    else
        declare_variable(statement, variables, compiler->findings);
}

static void compile_monitor_or_misplaced(Compiler *compiler, LocatedStatement *parsed) {
    const Statement *statement = &parsed->statement;
    if (statement_is(statement, "MONMSG")) {
        bool is_for_program = !compiler->has_commands && compiler->depth == 1;
        if (!is_for_program)
            refuse(compiler, statement, "MONMSG belongs straight after a command, or after the declarations.");
        vector_append(&compiler->program->message_monitors, compile_monitor(compiler, parsed, true));
        compiler->has_commands = !is_for_program;
    } else if (statement_is(statement, "ELSE")) {
        refuse(compiler, statement, "This ELSE has no IF before it.");
        compile_inner(compiler, parsed->located, statement_parameter(statement, "CMD"), true);
    } else if (words_contain("WHEN OTHERWISE", statement->name)) {
        refuse(compiler, statement, "This %s has no SELECT.", statement->name);
        Vector exits = { 0 };
        compile_choice(compiler, parsed, &exits);
        aim_jumps(&exits, next_index(compiler));
    } else if (words_contain(GROUP_ENDS, statement->name)) {
        refuse(compiler, statement, "This %s has no %s.", statement->name, statement->name + strlen("END"));
    } else {
        refuse(compiler, statement, "PGM must be the first command, and a file holds one program.");
    }
}

static void compile_flow(Compiler *compiler, LocatedStatement *parsed, bool takes_monitors) {
    Statement *statement = &parsed->statement;
    if (statement_is(statement, "DCL")) {
        compile_declaration(compiler, statement);
        return;
    }
    if (words_contain("MONMSG ELSE WHEN OTHERWISE PGM " GROUP_ENDS, statement->command->name)) {
        compile_monitor_or_misplaced(compiler, parsed);
        return;
    }
    compiler->has_commands = true;
    if (statement_is(statement, "IF")) {
        compile_if(compiler, parsed, takes_monitors);
    } else if (statement_is(statement, "DO")) {
        check_form(compiler, statement);
        compile_body(compiler, statement, "ENDDO");
    } else if (words_contain("DOWHILE DOUNTIL DOFOR", statement->name)) {
        compile_loop(compiler, statement);
    } else if (words_contain("LEAVE ITERATE", statement->name)) {
        compile_loop_exit(compiler, statement);
    } else if (statement_is(statement, "SELECT")) {
        compile_select(compiler, statement);
    } else if (statement_is(statement, "SUBR")) {
        compile_subroutine(compiler, statement);
    } else if (statement_is(statement, "RTNSUBR")) {
        check_form(compiler, statement);
        if (compiler->subroutine == 0)
            refuse(compiler, statement, "This RTNSUBR is in no subroutine.");
        emit_with(compiler, INSTRUCTION_END_SUBROUTINE, statement);
    } else if (statement_is(statement, "CALLSUBR")) {
        compiler->program->has_jumps = true;
        Instruction *call = emit_with(compiler, INSTRUCTION_CALL_SUBROUTINE, statement);
        if (takes_monitors)
            compile_monitors(compiler, call);
    } else if (statement_is(statement, "GOTO")) {
        compiler->program->has_jumps = true;
        emit_with(compiler, INSTRUCTION_JUMP, statement);
    } else {
        check_form(compiler, statement);
        compiler->has_ended = statement_is(statement, "ENDPGM");
        emit(compiler, INSTRUCTION_RETURN);
    }
}

static void compile_statement(Compiler *compiler, LocatedStatement *parsed, bool takes_monitors) {
    const LocalCommand *local = parsed->statement.command ? command_as_local(parsed->statement.command) : NULL;
    /* IF ... THEN(DO) is two levels here, and one to its author. */
    if (compiler->depth++ > NESTING_LIMIT * 2) {
        give_up(compiler, parsed->statement.place, "IF and DO are nested deeper than the limit of", NESTING_LIMIT);
    } else if (local && local->kind == LOCAL_CONTROL_FLOW) {
        compile_flow(compiler, parsed, takes_monitors);
    } else if (parsed->statement.kind != STATEMENT_EMPTY) {
        bool declares = parsed->statement.kind == STATEMENT_SKIPPED &&
                        words_contain("DCLF DCLPRCOPT COPYRIGHT", parsed->statement.name);
        compiler->program->variables.has_file |= text_equal(parsed->statement.name, "DCLF");
        Instruction *instruction = emit_with(compiler, INSTRUCTION_STATEMENT, &parsed->statement);
        if (!declares)
            compiler->has_commands = true;
        if (takes_monitors && !declares)
            compile_monitors(compiler, instruction);
    }
    compiler->depth--;
}

/* Of a GOTO or a CALLSUBR, whose one keyword names one of the places. */
static void resolve_target(Compiler *compiler, Instruction *instruction, const char *keyword, const Value *places,
                           const char *noun) {
    AUTO_VALUE Value *parameters = bind(compiler, &instruction->statement);
    const char *name = value_get_text(parameters, keyword);
    const Value *place = name ? value_get(places, name) : NULL;
    if (name && !place)
        refuse(compiler, &instruction->statement, "There is no %s %s.", noun, name);
    instruction->target = place ? (size_t) value_number(place, 0) : NO_INSTRUCTION;
}

static void resolve_labels(Compiler *compiler) {
    const Vector *instructions = &compiler->program->instructions;
    VECTOR_FOREACH (Instruction, instruction, instructions) {
        if (findings_are_full(compiler->findings))
            return;
        if (instruction->kind == INSTRUCTION_CALL_SUBROUTINE)
            resolve_target(compiler, instruction, "SUBR", compiler->subroutines, "subroutine");
        if (!statement_is(&instruction->statement, "GOTO"))
            continue;
        resolve_target(compiler, instruction, "CMDLBL", compiler->labels, "label");
        const Instruction *target =
            instruction->target < instructions->count ? instructions->items[instruction->target] : NULL;
        if (target && target->subroutine != 0 && target->subroutine != instruction->subroutine)
            refuse(compiler, &instruction->statement, "GOTO cannot enter a subroutine. CALLSUBR would.");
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
    Compiler *compiler = &(Compiler){ .program = ret,
                                      .findings = findings,
                                      .reader = { .source = source, .findings = findings },
                                      .labels = value_new_record(),
                                      .subroutines = value_new_record() };
    declare_hidden_variables(&ret->variables);
    while (peek(compiler) && compiler->next.kind == STATEMENT_EMPTY)
        compile_next(compiler);
    if (next_is(compiler, "PGM")) {
        AUTO_LOCATED_TEXT LocatedText located = { 0 };
        compiler->header = take(compiler, &located).statement;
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
    located_text_clear(&compiler->next_text);
    statement_clear(&compiler->header);
    value_unref(compiler->labels);
    value_unref(compiler->subroutines);
    reader_clear(&compiler->reader);
    return findings->n_errors > n_errors ? -EINVAL : 0;
}
