#include "sbsmgr/cl/interpreter.h"

#include "common/model/definition.h"
#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/verify.h"
#include "sbsmgr/jes2/operator-command.h"

/* MONMSG CPF0000 EXEC(GOTO ERROR) loops for ever if a command at ERROR fails. */
#define REPEATED_FAILURE_LIMIT 100

typedef struct Run {
    Frame frame;
    const Source *source;
    Findings findings;
    size_t next, resume;
    const Step *last_caught; /* by a monitor of the whole program */
    unsigned n_times_caught;
} Run;

volatile sig_atomic_t interpreter_is_interrupted;

/* As in CHGJOB LOG(4 00 *SECLVL), which many programs begin with, and which needs no job to be right. */
static bool changes_nothing(const Statement *statement) {
    AUTO_VALUE Value *idle = statement_idle_keywords(statement);
    return statement->command->keeps_same && value_count(idle) > 0 && value_count(idle) == statement->parameters.count;
}

int frame_perform(Frame *frame, const Statement *statement, const Value *parameters, Report *report) {
    if (statement->kind == STATEMENT_OPERATOR) {
        session_forget(frame->session);
        int result = operator_text_run(frame->session->client, statement->name, report);
        frame->session->n_done += result >= 0 && !operator_text_only_displays(statement->name);
        return result;
    }
    if (changes_nothing(statement))
        return 0;
    const LocalCommand *local = command_as_local(statement->command);
    int r = local ? local->run(frame, parameters, report)
                  : session_perform(frame->session, statement->command, parameters, report);
    if (r >= 0 || frame->has_escape || (r == -ENOTCONN && !statement->command->failure_id))
        return r;
    return command_fail(statement->command, parameters, r, report);
}

static bool is_for_draft(const Statement *statement) {
    if (statement->kind != STATEMENT_COMMAND)
        return false;
    const LocalCommand *local = command_as_local(statement->command);
    return local ? local->reach != REACH_HOST : definition_takes(statement->command);
}

static int run_statement(Run *run, const Statement *statement, Report *report) {
    const Variables *variables = &run->frame.program->variables;
    Session *session = run->frame.session;
    AUTO_VALUE Value *parameters = NULL;
    int r = statement_bind(statement, variables, &parameters, report);
    if (r < 0)
        return r;
    if (!statement_is(statement, "CALL") && !statement_is(statement, "QSH") && !statement_is(statement, "STRQSH"))
        session_report_start(session);

    if (statement->kind != STATEMENT_SKIPPED && session->draft && !is_for_draft(statement)) {
        findings_add(&run->findings, MESSAGE_INFO, statement->place, "SBS5032", SKIPPED_BY_APPLY, statement->name);
        return 0;
    }
    if (statement->kind != STATEMENT_SKIPPED && (r = frame_perform(&run->frame, statement, parameters, report)) < 0)
        return r;
    if (statement->kind == STATEMENT_SKIPPED || !session->draft)
        statement_add_notice(statement, variables, &run->findings);
    return 0;
}

static int run_branch(Run *run, const Step *step, Report *report) {
    bool holds = false;
    int r = expression_condition(statement_parameter(&step->statement, "COND")->text, &run->frame.program->variables,
                                 &holds, report);
    /* A condition that fails and is monitored does not hold, unless that would repeat a loop. */
    if (!holds && (r >= 0 || step->target >= run->next))
        run->next = step->target;
    return r < 0 ? report_blame(report, "COND", r) : 0;
}

static int run_step(Run *run, const Step *step, Report *report) {
    switch (step->kind) {
    case STEP_STATEMENT:
        return run_statement(run, &step->statement, report);
    case STEP_BRANCH:
        return run_branch(run, step, report);
    case STEP_JUMP:
        run->next = step->target;
        break;
    case STEP_RESUME:
        run->next = run->resume;
        break;
    case STEP_RETURN:
        run->next = NO_STEP;
        break;
    }
    return 0;
}

/* On a draft nothing has happened yet, and the daemon will give its own warnings on what does. */
static void tell_success(Run *run, const Step *step, const Report *report) {
    bool is_draft = run->frame.session->draft;
    bool is_for_daemon_to_say = is_draft && step->statement.command && definition_takes(step->statement.command);
    for (size_t i = 0; i < report->count; i++) {
        const Message *message = &report->messages[i];
        if (message->kind == MESSAGE_INFO && !is_draft)
            printf("%s: %s\n", message->id, message->text);
        else if (message->kind != MESSAGE_INFO && !is_for_daemon_to_say)
            findings_add(&run->findings, message->kind, step->statement.place, message->id, "%s", message->text);
    }
}

static bool catch_failure(Run *run, const Step *step, int error, Report *report) {
    if (run->frame.has_escape || interpreter_is_interrupted || error == -ENOTCONN ||
        step->statement.kind == STATEMENT_FAULTY)
        return false;
    const Monitor *monitor = monitors_match(&step->monitors, report);
    bool is_expected = monitor && error != -EINVAL;
    if (!monitor) {
        run->n_times_caught = run->last_caught == step ? run->n_times_caught + 1 : 1;
        run->last_caught = step;
        monitor = monitors_match(&run->frame.program->monitors, report);
        if (!monitor || run->n_times_caught > REPEATED_FAILURE_LIMIT)
            return false;
        run->resume = run->next;
    }
    /* A bad value, or a failure that only a catch-all took, is likely news to whoever wrote the monitor. */
    if (!is_expected)
        findings_add(&run->findings, MESSAGE_INFO, step->statement.place, report->messages->id,
                     "%s MONMSG lets the program go on.", report->messages->text);
    if (monitor->handler != NO_STEP)
        run->next = monitor->handler;
    report_clear(&run->frame.caught);
    run->frame.caught = *report;
    *report = (Report){ 0 };
    return true;
}

static void tell_failure(Run *run, const Step *step, const Report *report, Report *escape) {
    for (size_t i = 0; escape && i < report->count; i++) {
        const Message *message = &report->messages[i];
        if (run->source->name && i == 0 && !run->frame.has_escape)
            report_add(escape, message->kind, message->id, "%s:%u: %s", run->source->name, step->statement.place.line,
                       message->text);
        else
            report_add(escape, message->kind, message->id, "%s", message->text);
    }
    if (escape)
        return;
    statement_add_findings(&step->statement, report, &run->findings);
    findings_print(&run->findings, run->source);

    const Session *session = run->frame.session;
    if (session->draft || (!run->source->name && run->frame.program->steps.count == 1))
        return;
    if (session->n_done == 0)
        findings_add(&run->findings, MESSAGE_INFO, (Place){ 0 }, "SBS5040",
                     "Stopped at line %u. Nothing had been done.", step->statement.place.line);
    else
        findings_add(&run->findings, MESSAGE_INFO, (Place){ 0 }, "SBS5040",
                     "Stopped at line %u. %zu command%s had been done before it, and %s not undone.",
                     step->statement.place.line, session->n_done, session->n_done == 1 ? "" : "s",
                     session->n_done == 1 ? "is" : "are");
}

static int run_steps(Run *run, Report *escape) {
    const Vector *steps = &run->frame.program->steps;
    while (run->next < steps->count) {
        const Step *step = steps->items[run->next++];
        AUTO_REPORT Report report = { 0 };
        int r = interpreter_is_interrupted ? report_error(&report, -EINTR, "SBS5052", "Interrupted.")
                                           : run_step(run, step, &report);
        if (r >= 0) {
            tell_success(run, step, &report);
        } else if (!catch_failure(run, step, r, &report)) {
            tell_failure(run, step, &report, escape);
            return r;
        }
        findings_print(&run->findings, run->source);
        /* Whoever follows a job's log sees each message before the next command takes its time. */
        fflush(stdout);
    }
    return 0;
}

static void return_arguments(const Program *program, Value *arguments) {
    for (size_t i = 0; i < program->parameters.count; i++) {
        const Variable *variable = program->parameters.items[i];
        json_object_array_put_idx(arguments, i,
                                  variable->type == VARIABLE_DECIMAL ? value_take_text(number_to_text(variable->number))
                                                                     : value_new_text(variable->text));
    }
}

/* A script fails where its fault is. A program is refused whole, as IBM's compiler would refuse it. */
static int prepare(Run *run, const Value *arguments) {
    Program *program = run->frame.program;
    int r = program_compile(run->source, program, &run->findings);
    if ((r < 0 || program->has_header) && program_verify(program, &run->findings) < 0)
        return -EINVAL;
    if (r < 0)
        return r;
    AUTO_REPORT Report report = { 0 };
    r = program_pass_arguments(program, arguments, &report);
    findings_add_report(&run->findings, (Place){ 0 }, &report);
    return r;
}

static void tell_refusal(Run *run, Report *escape) {
    VECTOR_FOREACH (const Finding, finding, &run->findings.items)
        if (escape && !run->source->name)
            report_add(escape, finding->message.kind, finding->message.id, "%s", finding->message.text);
    if (escape && !run->source->name)
        findings_clear(&run->findings);
    findings_print(&run->findings, run->source);
    if (escape)
        report_add(escape, MESSAGE_ERROR, "CPF0001", "%s was not run.",
                   run->source->name ? run->source->name : "The command");
    else if (!run->frame.session->draft)
        findings_add(&run->findings, MESSAGE_ERROR, (Place){ 0 }, "CPF0001", "Nothing was run.");
}

int interpreter_run(Session *session, const Source *source, Value *arguments, Report *escape) {
    AUTO_PROGRAM Program program = { 0 };
    Run run = { { session, &program }, source, .resume = NO_STEP };
    int r = prepare(&run, arguments);
    if (r < 0) {
        tell_refusal(&run, escape);
    } else {
        const Step *only = program.steps.count == 1 ? program.steps.items[0] : NULL;
        if (source->name || !only || only->monitors.count + program.monitors.count > 0) {
            session->is_lone_command = false;
            session_report_start(session);
        }
        findings_print(&run.findings, source);
        r = run_steps(&run, escape);
        return_arguments(&program, arguments);
    }
    findings_print(&run.findings, source);
    report_clear(&run.frame.caught);
    return r;
}
