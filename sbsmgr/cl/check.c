#include "sbsmgr/cl/check.h"

#include "common/model/data-area.h"
#include "common/model/definition.h"
#include "common/model/grant.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/advice.h"
#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/compiler.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/forecast.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/job-facts.h"
#include "sbsmgr/cl/library-program.h"
#include "sbsmgr/cl/needs.h"
#include "sbsmgr/cl/notice.h"
#include "sbsmgr/cl/verify.h"
#include "sbsmgr/text/bounds.h"

/* The local commands that decide which objects a name can find. */
#define NAMING_COMMANDS "CRTDUPOBJ ADDLIBLE CHGLIBL CHGCURLIB SETASPGRP"

typedef struct Check {
    CallFrame frame;
    Draft *draft;
    Findings *findings;
    CheckCounts counts;
    Advisor advisor;
    Forecast forecast;
    bool is_among_jumps; /* past the opening, so that the text no longer shows the order */
    Value *warned;       /* a record with a member for each text that is said only once */
} Check;

static void note_changes(Check *check, const Instruction *instruction) {
    Catalog *catalog = &check->draft->catalog;
    VECTOR_FOREACH (const CatalogChange, change, &catalog->changes)
        if (change->after && !value_get(change->after->state, ASSUMED))
            advisor_note_object(&check->advisor, change->after, &instruction->statement);
    catalog_commit(catalog);
}

static bool assume(Check *check, const ObjectType *type, QualifiedName id) {
    if (type->flags & OBJECT_UNQUALIFIED)
        TEXT_SET(id.library, "QSYS");
    if (!name_is_valid(id.name) || catalog_get(&check->draft->catalog, type, &id))
        return false;
    Object *object = object_new(type, &id, NULL, check->draft->owner);
    value_set_flag(object->state, ASSUMED, true);
    catalog_put(&check->draft->catalog, object);
    return true;
}

/* Stands in for a library or a parent that the command lacks, so that the rest of it can be judged. */
static bool assume_containers(Check *check, const Command *command, const Value *parameters) {
    if (!command->type) {
        const char *library = value_get_text(parameters, value_get(parameters, "LIB") ? "LIB" : "CURLIB");
        bool has_assumed = library && assume(check, &library_type, qualified_name(NULL, library));
        VALUE_FOREACH (name, value_get(parameters, "LIBL"))
            has_assumed |= assume(check, &library_type, qualified_name(NULL, value_text(name)));
        return has_assumed;
    }
    QualifiedName id = qualified_name_split(value_get_text(parameters, command->type->attributes->keyword));
    bool has_assumed = assume(check, &library_type, qualified_name(NULL, id.library));
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    const Object *parent;
    if (!command->type->parent || executor_lookup_context(check->frame.executor, &lookup, NULL) < 0 ||
        object_find(lookup.catalog, &lookup.list, command->type->parent, QUALIFIED(&id), &parent, NULL) >= 0)
        return has_assumed;
    if (!name_is_valid(id.library))
        TEXT_SET(id.library, library_list_current(&lookup.list));
    return assume(check, command->type->parent, id) || has_assumed;
}

/* Whether the command names an object that is only assumed, of which nothing can be judged. */
static bool names_assumed(Check *check, const Command *command, const Value *parameters, const Object **ret) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    const char *name = command->type ? value_get_text(parameters, command->type->attributes->keyword) : NULL;
    return name && !command->type->parent && executor_lookup_context(check->frame.executor, &lookup, NULL) >= 0 &&
           object_find(lookup.catalog, &lookup.list, command->type, name, ret, NULL) >= 0 &&
           value_get((*ret)->state, ASSUMED);
}

static bool is_monitored(const Check *check, const Instruction *instruction, const Report *report) {
    return message_monitors_match(&instruction->message_monitors, report) ||
           message_monitors_match(&check->frame.program->message_monitors, report);
}

/* A MONMSG for the whole program that has an EXEC is the program's way to give up. */
static bool is_expected(const Check *check, const Instruction *instruction, const Report *report) {
    const MessageMonitor *general = message_monitors_match(&check->frame.program->message_monitors, report);
    return message_monitors_match(&instruction->message_monitors, report) ||
           (general && general->handler == NO_INSTRUCTION);
}

static void warn_once(Check *check, const Instruction *instruction, const Message *message, const char *remark) {
    if (value_get(check->warned, message->text))
        return;
    value_set_flag(check->warned, message->text, true);
    findings_add(check->findings, MESSAGE_WARNING, instruction->statement.place, message->id, "%s%s", message->text,
                 remark);
}

static bool may_not_run(const Check *check, const Instruction *instruction) {
    return instruction->is_conditional || check->frame.program->has_jumps;
}

static void judge_failure(Check *check, const Instruction *instruction, int error, Report *report) {
    bool surely_stops = !may_not_run(check, instruction) && !is_monitored(check, instruction, report);
    /* Even where the program goes on, it does so without what the command was for. */
    if (error == -EOPNOTSUPP && !surely_stops) {
        warn_once(check, instruction, report->messages, "");
        return;
    }
    if (error != -EINVAL && is_expected(check, instruction, report))
        return;
    if (error == -EINVAL || (error != -ENOENT && surely_stops))
        statement_add_causes(&instruction->statement, report, check->findings);
    else if (error == -ENOENT && !check->advisor.lacks_objects)
        warn_once(check, instruction, report->messages, " This works only if the host has it already.");
    else if (error != -ENOENT && !instruction->is_conditional)
        findings_add(check->findings, MESSAGE_WARNING, instruction->statement.place, report->messages->id, "%s",
                     report->messages->text);
}

static bool creates_object(const Command *command) {
    return command && command->kind == COMMAND_CREATE && !command->type->parent;
}

static void try_command(Check *check, const Instruction *instruction, const Value *parameters) {
    const Statement *statement = &instruction->statement;
    const Object *assumed;
    if (names_assumed(check, statement->command, parameters, &assumed)) {
        if (statement->command->kind != COMMAND_CREATE)
            return;
        catalog_remove(&check->draft->catalog, assumed);
    }
    AUTO_REPORT Report report = { 0 };
    int r = call_frame_perform(&check->frame, statement, parameters, &report);
    if (r == -ENOENT) {
        judge_failure(check, instruction, r, &report);
        report_clear(&report);
        if (assume_containers(check, statement->command, parameters))
            r = call_frame_perform(&check->frame, statement, parameters, &report);
    }
    if (r < 0 && r != -ENOENT)
        judge_failure(check, instruction, r, &report);
    /* So that each entry that follows does not fail as well. */
    if ((r == -EINVAL || r == -ERANGE) && creates_object(statement->command))
        check->advisor.lacks_objects = true;
    for (size_t i = 0; r >= 0 && i < report.count; i++)
        if (report.messages[i].kind == MESSAGE_WARNING && !text_equal(report.messages[i].id, "SBS1001"))
            statement_add_findings(statement, &(Report){ .messages = &report.messages[i], .count = 1 },
                                   check->findings);
}

static void note_submission(Check *check, const Statement *statement, const Value *parameters) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    if (statement_is(statement, "SBMJOB") && executor_lookup_context(check->frame.executor, &lookup, NULL) >= 0)
        advisor_note_submission(&check->advisor, &lookup, statement, parameters);
}

/* An action needs its objects when it runs, not later. */
static void check_action(Check *check, const Instruction *instruction, const Value *parameters) {
    const Command *command = instruction->statement.command;
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    if (executor_lookup_context(check->frame.executor, &lookup, NULL) < 0)
        return;
    AUTO_REPORT Report fault = { 0 };
    if (switches_check(value_get(parameters, "SWS"), &fault) < 0)
        statement_add_findings(&instruction->statement, &fault, check->findings);
    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++) {
        const ObjectType *type = text_equal(attribute->keyword, "SBSD") ? &subsystem_type : attribute->refers;
        const char *name = value_get_text(parameters, attribute->keyword);
        AUTO_REPORT Report report = { 0 };
        const Object *object;
        if (type && name && (*name != '*' || strchr(name, '/')) && !text_after(name, JES2_NAME "/") &&
            object_find(lookup.catalog, &lookup.list, type, name, &object, &report) < 0)
            judge_failure(check, instruction, command_fail(command, parameters, -ENOENT, &report), &report);
    }
}

/* Whatever a statement may put in a variable is unknown from then on. That is anything, if it is not understood
 * or reads a record, whose fields may have been declared again. */
static void forget_results(const Check *check, const Statement *statement) {
    const Variables *variables = &check->frame.program->variables;
    bool reads_record = statement->kind == STATEMENT_UNSUPPORTED && words_contain("RCVF SNDRCVF WAIT", statement->name);
    if (reads_record ||
        (statement->kind == STATEMENT_FAULTY && (!statement->command || statement->command->kind == COMMAND_LOCAL)))
        VECTOR_FOREACH (Variable, variable, &variables->items)
            variable_forget(variable);
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters) {
        const Attribute *attribute =
            statement->command ? command_attribute(statement->command, parameter->keyword) : NULL;
        const char *form = attribute ? attribute->form : NULL;
        bool is_result = form == form_variable || form == form_unanswered || form == form_target || form == form_values;
        if (statement->kind == STATEMENT_SKIPPED || (attribute && !is_result))
            continue;
        for (const char *name = parameter->text; (name = strchr(name, '&')); name++) {
            AUTO_FREE char *word = text_copy_n(name, 1 + strspn(name + 1, NAME_CHARACTERS));
            variable_forget(variables_find(variables, word));
        }
    }
}

/* A message would be printed, and *LDA is not the draft's to change. */
static bool can_be_tried(const Statement *statement, const Value *parameters) {
    const LocalCommand *local = command_as_local(statement->command);
    if (local)
        return local->kind == LOCAL_CHANGES_SCRIPT && !text_after(statement->name, "SND");
    return definition_takes(statement->command) && !value_is(parameters, "DTAARA", LOCAL_DATA_AREA);
}

static void check_own_job_change(Check *check, const Instruction *instruction, const Value *parameters) {
    AUTO_REPORT Report report = { 0 };
    int r = job_change_own(check->frame.executor, &instruction->statement, parameters, &report);
    if (r < 0)
        judge_failure(check, instruction, r, &report);
    else
        statement_add_findings(&instruction->statement, &report, check->findings);
}

/* For a command that cannot be tried, of whose parameters only some may be known. */
static void check_needs(Check *check, const Instruction *instruction, const Value *parameters) {
    const Statement *statement = &instruction->statement;
    AUTO_REPORT Report report = { 0 };
    int r = statement_find_needs(&check->frame, statement, parameters, &report);
    if (r < 0)
        judge_failure(check, instruction, command_fail(statement->command, parameters, r, &report), &report);
    if (statement->command->kind != COMMAND_LOCAL && !definition_takes(statement->command))
        check_action(check, instruction, parameters);
}

static void check_statement(Check *check, const Instruction *instruction);

/* The command that CALL QCMDEXC is given, if its text is known. */
static void check_called_command(Check *check, const Instruction *instruction, const Value *parameters) {
    const char *arguments = value_get_text(parameters, "PARM");
    AUTO_VALUE Value *values = NULL;
    if (!arguments || !program_is_among(value_get_text(parameters, "PGM"), "QCMDEXC") ||
        expression_values(arguments, &check->frame.program->variables, &values, NULL, NULL) < 0)
        return;
    const char *text = value_text(value_at(values, 0));
    /* It has no variables, and so cannot name its own text. */
    if (!text || expression_uses_variables(text))
        return;
    AUTO_STATEMENT Statement statement = statement_from_text_at(text, instruction->statement.place);
    const LocalCommand *local = statement.command ? command_as_local(statement.command) : NULL;
    if (statement.kind == STATEMENT_EMPTY || (local && local->kind == LOCAL_CONTROL_FLOW))
        return;
    Instruction called = *instruction;
    called.statement = statement;
    CheckCounts counts = check->counts;
    check_statement(check, &called);
    check->counts = counts;
}

/* Returns whether the statement gets as far as the definitions. */
static bool check_forecast(Check *check, const Instruction *instruction, const Value *parameters) {
    const Statement *statement = &instruction->statement;
    AUTO_REPORT Report state = { 0 }, host = { 0 };
    forecast_state(&check->forecast, statement, parameters, !instruction->is_conditional, &state);
    forecast_host(statement, parameters, &host);
    /* The state of things is what a MONMSG is there for. What the host lacks leaves work undone. */
    if (state.count > 0 && !is_expected(check, instruction, &state))
        warn_once(check, instruction, state.messages, "");
    if (host.count > 0)
        warn_once(check, instruction, host.messages, "");
    return host.count == 0 || !statement->command || !grant_takes(statement->command);
}

static void check_command(Check *check, const Instruction *instruction, const Value *parameters) {
    const Statement *statement = &instruction->statement;
    const LocalCommand *local = command_as_local(statement->command);
    if (statement_is(statement, "CHGVAR")) {
        AUTO_REPORT Report report = { 0 };
        int r = local->run(&check->frame, parameters, &report);
        if (r < 0 && r != -EAGAIN)
            judge_failure(check, instruction, r, &report);
        if (r < 0 || instruction->is_conditional || check->is_among_jumps)
            forget_results(check, statement);
    } else if (job_change_is_own(statement, parameters)) {
        check_own_job_change(check, instruction, parameters);
    } else if (can_be_tried(statement, parameters)) {
        try_command(check, instruction, parameters);
    } else {
        note_submission(check, statement, parameters);
        check_needs(check, instruction, parameters);
        if (statement_is(statement, "CALL"))
            check_called_command(check, instruction, parameters);
        forget_results(check, statement);
    }
}

static void check_statement(Check *check, const Instruction *instruction) {
    const Statement *statement = &instruction->statement;
    const Variables *variables = &check->frame.program->variables;
    AUTO_VALUE Value *parameters = NULL, *ignored = statement_ignored_keywords(statement);
    AUTO_REPORT Report report = { 0 };
    size_t n_errors = check->findings->n_errors;
    bool is_skipped = statement_skip_reason(statement, variables);
    DateStyle style;
    if (statement_has_dates(statement) && date_style(check->frame.executor, true, &style, NULL) >= 0)
        variable_set_text(variables_find(variables, HIDDEN_DATE_FORMAT), style.layout, NULL);
    instruction_add_doubts(instruction, variables, check->findings);
    int r = statement_require_support(statement, variables, &report);
    if (r >= 0)
        r = statement_bind(statement, variables, &parameters, &report);
    if (r < 0 && r != -EAGAIN)
        judge_failure(check, instruction, r, &report);
    if (parameters && statement_is_skipped_here(check->frame.executor, statement, parameters, &report)) {
        statement_add_findings(statement, &report, check->findings);
        check->counts.n_skipped++;
        return;
    }
    bool is_partly_known = r == -EAGAIN && statement->kind == STATEMENT_COMMAND;
    AUTO_VALUE Value *known = is_partly_known ? statement_bind_known(statement, variables) : value_ref(parameters);
    bool goes_on = (r >= 0 || r == -EAGAIN) && check_forecast(check, instruction, known);
    if (goes_on && is_partly_known)
        check_needs(check, instruction, known);
    if (goes_on && parameters && statement->kind == STATEMENT_COMMAND)
        check_command(check, instruction, parameters);
    else
        forget_results(check, statement);
    if (r < 0 && (creates_object(statement->command) ||
                  (statement->command && words_contain(NAMING_COMMANDS, statement->command->name))))
        check->advisor.lacks_objects = true;
    if (r < 0 && statement->command && statement->command->type == &routing_entry_type)
        check->advisor.lacks_routing = true;
    if (check->findings->n_errors > n_errors)
        return;
    statement_add_notice(statement, variables, check->findings);
    check->counts.n_ignored_keywords += is_skipped ? 0 : value_count(ignored);
    if (is_skipped)
        check->counts.n_skipped++;
    else if (r != -EOPNOTSUPP)
        check->counts.n_run++;
}

static void check_condition(Check *check, const Instruction *instruction) {
    const Parameter *condition = statement_parameter(&instruction->statement, "COND");
    AUTO_REPORT Report report = { 0 };
    int r =
        condition ? expression_condition(condition->text, &check->frame.program->variables, &(bool){ 0 }, &report) : 0;
    /* The compiler has reported what can never work. */
    if (r < 0 && r != -EAGAIN && r != -EINVAL)
        judge_failure(check, instruction, r, &report);
}

static void set_parameters(const Program *program, const Value *arguments, Findings *findings) {
    AUTO_REPORT Report report = { 0 };
    VECTOR_FOREACH (Variable, variable, &program->parameters)
        variable->is_unknown = true;
    if (value_count(arguments) > 0)
        program_pass_arguments(program, arguments, &report);
    findings_add_report(findings, (Place){ 0 }, &report);
}

/* How many instructions run once and in order, before any GOTO, loop or subroutine has a say. */
static size_t opening_length(const Program *program) {
    size_t count = program->instructions.count, length = count;
    for (size_t i = 0; program->has_jumps && i < count; i++) {
        const Instruction *instruction = program->instructions.items[i];
        bool is_goto = instruction->kind == INSTRUCTION_JUMP && statement_is(&instruction->statement, "GOTO");
        bool can_jump = instruction->kind == INSTRUCTION_JUMP || instruction->kind == INSTRUCTION_BRANCH;
        /* The GOTO of a MONMSG for the whole program stands first, but is not reached from there. */
        bool gives_up =
            i + 1 < count && ((const Instruction *) program->instructions.items[i + 1])->kind == INSTRUCTION_RESUME;
        if (i < length && (instruction->kind == INSTRUCTION_CALL_SUBROUTINE || (is_goto && !gives_up)))
            length = i;
        if (can_jump && instruction->target < length && (is_goto || instruction->target <= i))
            length = instruction->target;
    }
    return length;
}

/* With jumps, a later change may come first. */
static void enter_jumps(Check *check, size_t first) {
    const Vector *instructions = &check->frame.program->instructions;
    check->is_among_jumps = true;
    for (size_t i = first; i < instructions->count; i++)
        forget_results(check, &((const Instruction *) instructions->items[i])->statement);
}

CheckCounts check_source(const Source *source, const Catalog *start, const Value *arguments, Findings *findings) {
    AUTO_PROGRAM Program program = { 0 };
    AUTO_DRAFT Draft draft = { 0 };
    CLEANUP(client_clear) Client client = { 0 };
    AUTO_EXECUTOR Executor executor = { .client = &client, .draft = &draft };
    AUTO_VALUE Value *warned = value_new_record();
    Check check = {
        .frame = { .executor = &executor, .program = &program }, .draft = &draft, .findings = findings, .warned = warned
    };
    catalog_copy(start, &draft.catalog);
    program_compile(source, &program, findings);
    set_parameters(&program, arguments, findings);

    size_t n_opening = opening_length(&program);
    for (size_t i = 0; i < program.instructions.count; i++) {
        const Instruction *instruction = program.instructions.items[i];
        if (findings_are_full(findings)) {
            findings_add(findings, MESSAGE_INFO, instruction->statement.place, "SBS5010",
                         "After %d errors, the rest is not checked.", ERROR_LIMIT);
            break;
        }
        if (i == n_opening)
            enter_jumps(&check, i);
        if (instruction->kind == INSTRUCTION_STATEMENT)
            check_statement(&check, instruction);
        else if (instruction->kind == INSTRUCTION_BRANCH)
            check_condition(&check, instruction);
        note_changes(&check, instruction);
    }
    advisor_conclude(&check.advisor, &draft.catalog, findings);
    forecast_clear(&check.forecast);
    return check.counts;
}

int check_and_print(const Source *source, const Value *arguments) {
    AUTO_FINDINGS Findings findings = { 0 };
    AUTO_CATALOG Catalog shipped = { 0 };
    definition_add_shipped(&shipped, 0);
    CheckCounts counts = check_source(source, &shipped, arguments, &findings);
    AUTO_FREE char *summary =
        text_format("%s will run, %zu will be skipped, %s no effect", COUNTED(counts.n_run, "command", "commands"),
                    counts.n_skipped, COUNTED(counts.n_ignored_keywords, "keyword has", "keywords have"));
    return findings_conclude(&findings, source, summary);
}
