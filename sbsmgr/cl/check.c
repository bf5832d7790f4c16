#include "sbsmgr/cl/check.h"

#include "common/model/definition.h"
#include "common/model/grant.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/advice.h"
#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/verify.h"

/* The local commands that decide which objects a name can find. */
#define NAMING_COMMANDS "CRTDUPOBJ ADDLIBLE CHGLIBL CHGCURLIB SETASPGRP"

typedef struct Check {
    Frame frame;
    Draft *draft;
    Findings *findings;
    Tally tally;
    Advisor advisor;
} Check;

static void note_changes(Check *check, const Step *step) {
    Catalog *catalog = &check->draft->catalog;
    VECTOR_FOREACH (const CatalogChange, change, &catalog->changes)
        if (change->after && !value_get(change->after->state, ASSUMED))
            advisor_note_object(&check->advisor, change->after, &step->statement);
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
static bool assume_surroundings(Check *check, const Command *command, const Value *parameters) {
    if (!command->type) {
        const char *library = value_get_text(parameters, value_get(parameters, "LIB") ? "LIB" : "CURLIB");
        bool has_assumed = library && assume(check, &library_type, qualified_name(NULL, library));
        VALUE_FOREACH (name, value_get(parameters, "LIBL"))
            has_assumed |= assume(check, &library_type, qualified_name(NULL, value_text(name)));
        return has_assumed;
    }
    QualifiedName id = qualified_name_split(value_get_text(parameters, command->type->attributes->keyword));
    bool has_assumed = assume(check, &library_type, qualified_name(NULL, id.library));
    AUTO_OUTLOOK Outlook outlook = { 0 };
    const Object *parent;
    if (!command->type->parent || session_look(check->frame.session, &outlook, NULL) < 0 ||
        object_find(outlook.catalog, &outlook.list, command->type->parent, QUALIFIED(&id), &parent, NULL) >= 0)
        return has_assumed;
    if (!name_is_valid(id.library))
        TEXT_SET(id.library, library_list_current(&outlook.list));
    return assume(check, command->type->parent, id) || has_assumed;
}

/* Whether the command names an object that is only assumed, of which nothing can be judged. */
static bool names_assumed(Check *check, const Command *command, const Value *parameters, const Object **ret) {
    AUTO_OUTLOOK Outlook outlook = { 0 };
    const char *name = command->type ? value_get_text(parameters, command->type->attributes->keyword) : NULL;
    return name && !command->type->parent && session_look(check->frame.session, &outlook, NULL) >= 0 &&
           object_find(outlook.catalog, &outlook.list, command->type, name, ret, NULL) >= 0 &&
           value_get((*ret)->state, ASSUMED);
}

static bool is_monitored(const Check *check, const Step *step, const Report *report) {
    return monitors_match(&step->monitors, report) || monitors_match(&check->frame.program->monitors, report);
}

static void judge_failure(Check *check, const Step *step, int error, Report *report) {
    if (error != -EINVAL && is_monitored(check, step, report))
        return;
    bool may_not_run = step->is_conditional || check->frame.program->has_goto;
    if (error == -EINVAL || (error != -ENOENT && !may_not_run))
        statement_add_causes(&step->statement, report, check->findings);
    else if (error == -ENOENT && !check->advisor.lacks_objects)
        findings_add(check->findings, MESSAGE_WARNING, step->statement.place, report->messages->id,
                     "%s This works only if the host has it already.", report->messages->text);
    else if (error != -ENOENT && !step->is_conditional)
        findings_add(check->findings, MESSAGE_WARNING, step->statement.place, report->messages->id, "%s",
                     report->messages->text);
}

static bool creates_object(const Command *command) {
    return command && command->kind == COMMAND_CREATE && !command->type->parent;
}

static void try_command(Check *check, const Step *step, const Value *parameters) {
    const Statement *statement = &step->statement;
    const Object *assumed;
    if (names_assumed(check, statement->command, parameters, &assumed)) {
        if (statement->command->kind != COMMAND_CREATE)
            return;
        catalog_remove(&check->draft->catalog, assumed);
    }
    AUTO_REPORT Report report = { 0 };
    int r = frame_perform(&check->frame, statement, parameters, &report);
    if (r == -ENOENT) {
        judge_failure(check, step, r, &report);
        report_clear(&report);
        if (assume_surroundings(check, statement->command, parameters))
            r = frame_perform(&check->frame, statement, parameters, &report);
    }
    if (r < 0 && r != -ENOENT)
        judge_failure(check, step, r, &report);
    /* So that each entry that follows does not fail as well. */
    if (r == -EINVAL && creates_object(statement->command))
        check->advisor.lacks_objects = true;
    for (size_t i = 0; r >= 0 && i < report.count; i++)
        if (report.messages[i].kind == MESSAGE_WARNING && !text_equal(report.messages[i].id, "SBS1001"))
            statement_add_findings(statement, &(Report){ &report.messages[i], 1 }, check->findings);
}

/* An action needs its objects when it runs, not later. */
static void check_action(Check *check, const Step *step, const Value *parameters) {
    const Command *command = step->statement.command;
    AUTO_OUTLOOK Outlook outlook = { 0 };
    if (session_look(check->frame.session, &outlook, NULL) < 0)
        return;
    if (statement_is(&step->statement, "SBMJOB"))
        advisor_note_submission(&check->advisor, &outlook, &step->statement, parameters);
    if (step->monitors.count > 0)
        return;
    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++) {
        const ObjectType *type = text_equal(attribute->keyword, "SBSD") ? &subsystem_type : attribute->refers;
        const char *name = value_get_text(parameters, attribute->keyword);
        AUTO_REPORT Report report = { 0 };
        const Object *object;
        if (type && name && (*name != '*' || strchr(name, '/')) && !text_after(name, JES2_NAME "/") &&
            object_find(outlook.catalog, &outlook.list, type, name, &object, &report) < 0)
            judge_failure(check, step, -ENOENT, &report);
    }
}

/* Whatever a statement may put in a variable is unknown from then on. */
static void forget_results(const Check *check, const Statement *statement) {
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters) {
        const Attribute *attribute =
            statement->command ? command_attribute(statement->command, parameter->keyword) : NULL;
        if (!attribute ||
            (attribute->form != form_variable && attribute->form != form_target && attribute->form != form_values))
            continue;
        for (const char *name = parameter->text; (name = strchr(name, '&')); name++) {
            AUTO_FREE char *word = text_copy_n(name, 1 + strspn(name + 1, NAME_CHARACTERS));
            Variable *variable = variables_find(&check->frame.program->variables, word);
            if (variable)
                variable->is_unknown = true;
        }
    }
}

/* A grant is not tried: whether its accounts exist is for the host to say. */
static void check_command(Check *check, const Step *step, const Value *parameters) {
    const Statement *statement = &step->statement;
    const LocalCommand *local = command_as_local(statement->command);
    if (statement_is(statement, "CHGVAR")) {
        AUTO_REPORT Report report = { 0 };
        int r = local->run(&check->frame, parameters, &report);
        if (r < 0 && r != -EAGAIN)
            judge_failure(check, step, r, &report);
        if (r < 0 || step->is_conditional || check->frame.program->has_goto)
            forget_results(check, statement);
    } else if (local ? local->reach == REACH_SCRIPT && !text_after(statement->name, "SND")
                     : definition_takes(statement->command) && !grant_takes(statement->command)) {
        try_command(check, step, parameters);
    } else if (local) {
        forget_results(check, statement);
    } else {
        check_action(check, step, parameters);
    }
}

static void check_statement(Check *check, const Step *step) {
    const Statement *statement = &step->statement;
    const Variables *variables = &check->frame.program->variables;
    AUTO_VALUE Value *parameters = NULL, *idle = statement_idle_keywords(statement);
    AUTO_REPORT Report report = { 0 };
    size_t n_errors = check->findings->n_errors;
    int r = statement_bind(statement, variables, &parameters, &report);
    if (r < 0 && r != -EAGAIN)
        judge_failure(check, step, r, &report);
    if (r >= 0 && statement->kind == STATEMENT_COMMAND)
        check_command(check, step, parameters);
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
    check->tally.n_idle_keywords += value_count(idle);
    check->tally.n_skipped += statement->kind == STATEMENT_SKIPPED;
    check->tally.n_run += statement->kind != STATEMENT_SKIPPED;
}

static void set_parameters(const Program *program, const Value *arguments, Findings *findings) {
    AUTO_REPORT Report report = { 0 };
    VECTOR_FOREACH (Variable, variable, &program->parameters)
        variable->is_unknown = true;
    if (value_count(arguments) > 0)
        program_pass_arguments(program, arguments, &report);
    findings_add_report(findings, (Place){ 0 }, &report);
}

Tally check_source(const Source *source, const Catalog *start, const Value *arguments, Findings *findings) {
    AUTO_PROGRAM Program program = { 0 };
    AUTO_DRAFT Draft draft = { 0 };
    CLEANUP(client_clear) Client client = { 0 };
    AUTO_SESSION Session session = { &client, &draft };
    Check check = { { &session, &program }, &draft, findings };
    catalog_copy(start, &draft.catalog);
    program_compile(source, &program, findings);
    set_parameters(&program, arguments, findings);

    /* With jumps, a later change may come first. */
    VECTOR_FOREACH (const Step, step, &program.steps)
        if (program.has_goto)
            forget_results(&check, &step->statement);
    for (size_t i = 0; i < program.steps.count; i++) {
        const Step *step = program.steps.items[i];
        if (findings_are_full(findings)) {
            findings_add(findings, MESSAGE_INFO, step->statement.place, "SBS5010",
                         "After %d errors, the rest is not checked.", ERROR_LIMIT);
            break;
        }
        if (step->kind == STEP_STATEMENT)
            check_statement(&check, step);
        note_changes(&check, step);
    }
    advisor_conclude(&check.advisor, &draft.catalog, findings);
    return check.tally;
}

int check_and_print(const Source *source, const Value *arguments) {
    AUTO_FINDINGS Findings findings = { 0 };
    AUTO_CATALOG Catalog shipped = { 0 };
    definition_add_shipped(&shipped, 0);
    Tally tally = check_source(source, &shipped, arguments, &findings);
    AUTO_FREE char *summary =
        text_format("%s will run, %zu will be skipped, %s no effect", COUNTED(tally.n_run, "command", "commands"),
                    tally.n_skipped, COUNTED(tally.n_idle_keywords, "keyword has", "keywords have"));
    return findings_conclude(&findings, source, summary);
}
