#include "sbsmgr/cl/interpreter.h"

#include "common/model/data-area.h"
#include "common/model/definition.h"
#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/compiler.h"
#include "sbsmgr/cl/data-areas.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/job-facts.h"
#include "sbsmgr/cl/library-program.h"
#include "sbsmgr/cl/local.h"
#include "sbsmgr/cl/notice.h"
#include "sbsmgr/cl/verify.h"
#include "sbsmgr/jes2/operator-text.h"
#include "sbsmgr/text/bounds.h"

/* MONMSG CPF0000 EXEC(GOTO ERROR) loops for ever if a command at ERROR fails, and so does a loop that reads a
 * file until its end. */
#define REPEATED_FAILURE_LIMIT 100

typedef struct Run {
    CallFrame frame;
    const Source *source;
    Findings findings;
    size_t next, resume;
    const Instruction *last_caught; /* by a MONMSG of the whole program */
    unsigned n_times_caught;
    size_t calls[SUBROUTINE_DEPTH_LIMIT], n_calls; /* the CALLSUBR instructions that have not returned */
} Run;

volatile sig_atomic_t interpreter_is_interrupted;

/* As in CHGJOB LOG(4 00 *SECLVL), which many programs begin with, and which needs no job to be right. */
static bool changes_nothing(const Statement *statement) {
    AUTO_VALUE Value *ignored = statement_ignored_keywords(statement);
    return statement->command->keeps_same && value_count(ignored) > 0 &&
           value_count(ignored) == statement->parameters.count;
}

/* What its author would otherwise learn only from the log of the job. */
static void warn_of_submitted(Executor *executor, const Statement *statement, const Value *parameters, Report *report) {
    bool copies_environment = value_is(parameters, "CPYENVVAR", "*YES") && value_is(parameters, "USER", "*CURRENT");
    if (statement_is(statement, "SBMJOB") && *local_data_text() && !copies_environment)
        report_warning(
            report, DOUBT_ID,
            "*LDA goes with the environment, which a job does not get with CPYENVVAR(*NO) or as another user.");
    AUTO_STATEMENT Statement inner = statement_from_text(value_get_text(parameters, "CMD"));
    AUTO_FREE char *path = NULL;
    AUTO_REPORT Report missing = { 0 };
    if (inner.kind == STATEMENT_SITE && executor_find_command(executor, inner.name, &path) < 0)
        cl_refuse_command(inner.name, &missing);
    else
        statement_require_support(&inner, &(Variables){ 0 }, &missing);
    if (missing.count > 0)
        report_warning(report, missing.messages->id, "The job may fail. %s", missing.messages->text);
}

static int perform_command(CallFrame *frame, const Statement *statement, const Value *parameters, Report *report) {
    Executor *executor = frame->executor;
    const LocalCommand *local = command_as_local(statement->command);
    if (local)
        return local->run(frame, parameters, report);
    if (statement_is_skipped_here(executor, statement, parameters, report))
        return 0;
    if (job_change_is_own(statement, parameters))
        return job_change_own(executor, statement, parameters, report);
    int r = statement->command->type == &data_area_type
                ? data_area_perform(executor, statement->command, parameters, report)
                : executor_perform(executor, statement->command, parameters, report);
    /* Programs do this in loops, and between an SBMJOB and the RCVMSG that is to get its message. */
    if (r >= 0 && statement_is(statement, "CHGDTAARA") && !executor->is_lone_command)
        report_clear(report);
    if (r >= 0 && !executor->draft && value_get_text(parameters, "CMD"))
        warn_of_submitted(executor, statement, parameters, report);
    return r;
}

int call_frame_perform(CallFrame *frame, const Statement *statement, const Value *parameters, Report *report) {
    if (statement->kind == STATEMENT_OPERATOR) {
        executor_invalidate_cache(frame->executor);
        int result = operator_text_run(frame->executor->client, statement->name, report);
        if (result >= 0 && !operator_text_only_displays(statement->name))
            frame->executor->n_done++;
        return result;
    }
    if (statement->kind == STATEMENT_SITE) {
        int result = local_run_site_command(frame, statement->name, parameters, report);
        return result < 0 ? command_fail(&(Command){ .name = statement->name }, NULL, result, report) : 0;
    }
    if (changes_nothing(statement))
        return 0;
    int r = perform_command(frame, statement, parameters, report);
    if (r >= 0 || frame->has_escape || (r == -ENOTCONN && !statement->command->failure_id))
        return r;
    return command_fail(statement->command, parameters, r, report);
}

static bool is_for_draft(const Statement *statement) {
    if (statement->kind != STATEMENT_COMMAND)
        return statement->kind == STATEMENT_SITE;
    const LocalCommand *local = command_as_local(statement->command);
    return local ? local->kind != LOCAL_ACTS_ON_HOST : definition_takes(statement->command);
}

static bool may_become_program(const Statement *statement) {
    return statement->kind == STATEMENT_SITE ||
           (statement->command && words_contain("CALL QSH STRQSH", statement->command->name));
}

static int run_statement(Run *run, Instruction *instruction, Report *report) {
    const Statement *statement = &instruction->statement;
    const Variables *variables = &run->frame.program->variables;
    Executor *executor = run->frame.executor;
    AUTO_VALUE Value *parameters = NULL;
    int r = statement_require_support(statement, variables, report);
    if (r < 0 || (r = statement_bind(statement, variables, &parameters, report)) < 0)
        return r;
    if (!may_become_program(statement))
        executor_report_start(executor);
    if (!instruction->was_doubted) {
        size_t n_before = run->findings.n_warnings;
        instruction_add_doubts(instruction, variables, &run->findings);
        instruction->was_doubted = run->findings.n_warnings > n_before;
    }

    bool is_skipped = statement_skip_reason(statement, variables);
    if (!is_skipped && executor->draft && !is_for_draft(statement)) {
        findings_add(&run->findings, MESSAGE_INFO, statement->place, "SBS5032", SKIPPED_BY_APPLY, statement->name);
        return 0;
    }
    if (!is_skipped && (r = call_frame_perform(&run->frame, statement, parameters, report)) < 0)
        return r;
    if (is_skipped || !executor->draft)
        statement_add_notice(statement, variables, &run->findings);
    return 0;
}

static int call_subroutine(Run *run, const Instruction *instruction, Report *report) {
    /* A GOTO may have left some without returning. */
    if (instruction->subroutine == 0)
        run->n_calls = 0;
    if (run->n_calls == SUBROUTINE_DEPTH_LIMIT)
        return report_error(report, -E2BIG, "CPF0822", "Subroutines call each other deeper than the limit of %d.",
                            SUBROUTINE_DEPTH_LIMIT);
    run->calls[run->n_calls++] = run->next - 1;
    run->next = instruction->target;
    return 0;
}

static int end_subroutine(Run *run, const Instruction *instruction, Report *report) {
    if (run->n_calls == 0) {
        run->next = NO_INSTRUCTION;
        return 0;
    }
    const Program *program = run->frame.program;
    run->next = run->calls[--run->n_calls];
    const Instruction *call = program->instructions.items[run->next++];
    const Parameter *target = statement_parameter(&call->statement, "RTNVAL");
    const Parameter *value = statement_parameter(&instruction->statement, "RTNVAL");
    if (!target || !*target->text)
        return 0;
    return expression_assign(target->text, value && *value->text ? value->text : "0", &program->variables, report);
}

static int run_branch(Run *run, const Instruction *instruction, Report *report) {
    bool holds = false;
    int r = expression_condition(statement_parameter(&instruction->statement, "COND")->text,
                                 &run->frame.program->variables, &holds, report);
    /* A condition that fails and is monitored does not hold, unless that would repeat a loop. */
    if (!holds && (r >= 0 || instruction->target >= run->next))
        run->next = instruction->target;
    return r < 0 ? report_blame(report, "COND", r) : 0;
}

static int run_instruction(Run *run, Instruction *instruction, Report *report) {
    int r = job_fill_hidden(run->frame.executor, &instruction->statement, &run->frame.program->variables, report);
    if (r < 0)
        return r;
    switch (instruction->kind) {
    case INSTRUCTION_STATEMENT:
        return run_statement(run, instruction, report);
    case INSTRUCTION_BRANCH:
        return run_branch(run, instruction, report);
    case INSTRUCTION_CALL_SUBROUTINE:
        return call_subroutine(run, instruction, report);
    case INSTRUCTION_END_SUBROUTINE:
        return end_subroutine(run, instruction, report);
    case INSTRUCTION_JUMP:
        run->next = instruction->target;
        break;
    case INSTRUCTION_RESUME:
        run->next = run->resume;
        break;
    case INSTRUCTION_RETURN:
        run->next = NO_INSTRUCTION;
        break;
    }
    return 0;
}

/* On a draft nothing has happened yet, and the daemon will give its own warnings on what does. */
static void report_success(Run *run, const Instruction *instruction, const Report *report) {
    inbox_add_completions(&run->frame.inbox, report);
    bool is_draft = run->frame.executor->draft;
    bool is_for_daemon_to_say =
        is_draft && instruction->statement.command && definition_takes(instruction->statement.command);
    for (size_t i = 0; i < report->count; i++) {
        const Message *message = &report->messages[i];
        if (message->kind == MESSAGE_INFO && words_contain(NO_JOB_ID " " SKIPPED_ID, message->id))
            findings_add(&run->findings, MESSAGE_INFO, instruction->statement.place, message->id, "%s", message->text);
        else if (message->kind == MESSAGE_INFO && !is_draft)
            printf("%s: %s\n", message->id, message->text);
        else if (message->kind != MESSAGE_INFO && !is_for_daemon_to_say)
            findings_add(&run->findings, message->kind, instruction->statement.place, message->id, "%s", message->text);
    }
}

static bool catch_failure(Run *run, const Instruction *instruction, int error, Report *report) {
    if (run->frame.has_escape || interpreter_is_interrupted || error == -ENOTCONN ||
        instruction->statement.kind == STATEMENT_FAULTY)
        return false;
    const MessageMonitor *monitor = message_monitors_match(&instruction->message_monitors, report);
    bool is_unsupported = error == -EOPNOTSUPP, is_expected = monitor && error != -EINVAL && !is_unsupported;
    if (is_unsupported && ++run->frame.n_unsupported > REPEATED_FAILURE_LIMIT)
        return false;
    if (!monitor) {
        run->n_times_caught = run->last_caught == instruction ? run->n_times_caught + 1 : 1;
        run->last_caught = instruction;
        monitor = message_monitors_match(&run->frame.program->message_monitors, report);
        if (!monitor || run->n_times_caught > REPEATED_FAILURE_LIMIT)
            return false;
        run->resume = run->next;
    }
    /* A bad value, or a failure that only a catch-all took, is likely news to whoever wrote the MONMSG. */
    if (!is_expected)
        findings_add(&run->findings, is_unsupported ? MESSAGE_WARNING : MESSAGE_INFO, instruction->statement.place,
                     report->messages->id, "%s MONMSG lets the program go on.", report->messages->text);
    if (monitor->handler != NO_INSTRUCTION)
        run->next = monitor->handler;
    inbox_set_failure(&run->frame.inbox, report);
    return true;
}

static void report_failure(Run *run, const Instruction *instruction, const Report *report, Report *escape) {
    for (size_t i = 0; escape && i < report->count; i++) {
        const Message *message = &report->messages[i];
        if (run->source->name && i == 0 && !run->frame.has_escape)
            report_add(escape, message->kind, message->id, "%s:%u: %s", run->source->name,
                       instruction->statement.place.line, message->text);
        else
            report_add(escape, message->kind, message->id, "%s", message->text);
    }
    if (escape)
        return;
    statement_add_findings(&instruction->statement, report, &run->findings);
    findings_print(&run->findings, run->source);

    const Executor *executor = run->frame.executor;
    if (executor->draft || (!run->source->name && run->frame.program->instructions.count == 1))
        return;
    if (executor->n_done == 0)
        findings_add(&run->findings, MESSAGE_INFO, (Place){ 0 }, "SBS5040",
                     "Stopped at line %u. Nothing had been done.", instruction->statement.place.line);
    else
        findings_add(&run->findings, MESSAGE_INFO, (Place){ 0 }, "SBS5040",
                     "Stopped at line %u. %zu command%s had been done before it, and %s not undone.",
                     instruction->statement.place.line, executor->n_done, executor->n_done == 1 ? "" : "s",
                     executor->n_done == 1 ? "is" : "are");
}

static int run_instructions(Run *run, Report *escape) {
    const Vector *instructions = &run->frame.program->instructions;
    while (run->next < instructions->count) {
        Instruction *instruction = instructions->items[run->next++];
        AUTO_REPORT Report report = { 0 };
        int r = interpreter_is_interrupted ? report_error(&report, -EINTR, "SBS5052", "Interrupted.")
                                           : run_instruction(run, instruction, &report);
        if (r >= 0) {
            report_success(run, instruction, &report);
        } else if (!catch_failure(run, instruction, r, &report)) {
            report_failure(run, instruction, &report, escape);
            return r;
        }
        findings_print(&run->findings, run->source);
        /* Whoever follows a job's log sees each message before the next command takes its time. */
        fflush(stdout);
    }
    return 0;
}

static void return_arguments(const Program *program, Value *arguments) {
    for (size_t i = 0; value_is_list(arguments) && i < program->parameters.count; i++) {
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

static void report_refusal(Run *run, Report *escape) {
    VECTOR_FOREACH (const Finding, finding, &run->findings.items)
        if (escape && !run->source->name)
            report_add(escape, finding->message.kind, finding->message.id, "%s", finding->message.text);
    if (escape && !run->source->name)
        findings_clear(&run->findings);
    findings_print(&run->findings, run->source);
    if (escape)
        report_add(escape, MESSAGE_ERROR, "CPF0001", "%s was not run.",
                   run->source->name ? run->source->name : "The command");
    else if (!run->frame.executor->draft)
        findings_add(&run->findings, MESSAGE_ERROR, (Place){ 0 }, "CPF0001", "Nothing was run.");
}

static int run_source(Executor *executor, CallFrame *caller, const Source *source, Value *arguments, Report *escape) {
    AUTO_PROGRAM Program program = { 0 };
    Run run = { .frame = { .executor = executor, .program = &program, .caller = caller },
                .source = source,
                .resume = NO_INSTRUCTION };
    int r = prepare(&run, arguments);
    if (r < 0) {
        report_refusal(&run, escape);
    } else {
        const Instruction *only = program.instructions.count == 1 ? program.instructions.items[0] : NULL;
        if (source->name || !only || only->message_monitors.count + program.message_monitors.count > 0) {
            executor->is_lone_command = false;
            executor_report_start(executor);
        }
        findings_print(&run.findings, source);
        r = run_instructions(&run, escape);
        return_arguments(&program, arguments);
    }
    findings_print(&run.findings, source);
    /* What a command that QCMDEXC ran has to say is for the program that called that. */
    if (caller && !source->name)
        inbox_add_completions(&caller->inbox, &run.frame.inbox.completions);
    inbox_clear(&run.frame.inbox);
    return r;
}

int interpreter_run(Executor *executor, const Source *source, Value *arguments, Report *escape) {
    return run_source(executor, NULL, source, arguments, escape);
}

int interpreter_call(CallFrame *caller, const Source *source, Value *arguments, Report *report) {
    Executor *executor = caller->executor;
    if (executor->n_calls_open == NESTING_LIMIT)
        return report_error(report, -E2BIG, "SBS5010", "Programs call each other deeper than the limit of %d.",
                            NESTING_LIMIT);
    executor->n_calls_open++;
    int r = run_source(executor, caller, source, arguments, report);
    executor->n_calls_open--;
    return r;
}
