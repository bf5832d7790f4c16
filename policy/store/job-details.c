#include "policy/store/job-details.h"

#include "common/base/quantity.h"
#include "common/model/switches.h"

/* clang-format off */
DEFINE_RECORD(JobContext, job_context,
    MEMBER(JobContext, directory, "directory"),
    MEMBER(JobContext, umask, "umask"),
    MEMBER(JobContext, nice, "nice"),
    MEMBER(JobContext, limits, "soft_limits"),
    MEMBER(JobContext, environment, "environment"),
    MEMBER(JobContext, library_list, "library_list"),
    MEMBER(JobContext, current_library, "current_library"),
    MEMBER(JobContext, asp_group, "asp_group"),
    MEMBER(JobContext, on_end, "on_end"),
    MEMBER(JobContext, mail, "mail"),
    MEMBER(JobContext, mail_on, "mail_on"),
    UNKNOWN_MEMBERS(JobContext));

DEFINE_SPARSE_RECORD(JobCommand, job_command,
    MEMBER(JobCommand, argv, "argv"),
    MEMBER(JobCommand, request, "request"),
    MEMBER(JobCommand, input, "input"),
    MEMBER(JobCommand, output, "output"),
    MEMBER(JobCommand, shares_output, "shares_output"),
    MEMBER(JobCommand, settings, "settings"),
    RECORD_MEMBER(JobCommand, context, "context", job_context),
    UNKNOWN_MEMBERS(JobCommand));

DEFINE_RECORD(ClassValues, class_values,
    MEMBER(ClassValues, run_priority, "run_priority"),
    MEMBER(ClassValues, time_slice_ms, "time_slice_ms"),
    LIMIT_MEMBER(ClassValues, cpu_limit_ms, "cpu_limit_ms"),
    LIMIT_MEMBER(ClassValues, memory_limit_kb, "memory_limit_kb"),
    LIMIT_MEMBER(ClassValues, task_limit, "task_limit"));

DEFINE_SPARSE_RECORD(JobRequest, job_request,
    MEMBER(JobRequest, after[AFTER_SUCCESS], "after"),
    MEMBER(JobRequest, after[AFTER_ANY], "after_any"),
    MEMBER(JobRequest, after[AFTER_FAILURE], "after_failure"),
    MEMBER(JobRequest, label, "label"),
    MEMBER(JobRequest, hook_of, "hook_of"),
    MEMBER(JobRequest, has_hooks, "has_hooks"),
    MEMBER(JobRequest, has_stored_input, "has_stored_input"),
    MEMBER(JobRequest, retries, "retries"),
    MEMBER(JobRequest, timeout, "timeout"),
    MEMBER(JobRequest, memory_kb, "declared_kb"),
    MEMBER(JobRequest, cpus, "cpus"),
    MEMBER(JobRequest, asp_group, "asp_group"),
    MEMBER(JobRequest, switches, "switches"),
    RECORD_MEMBER(JobRequest, overrides, "overrides", class_values),
    RECORD_MEMBER(JobRequest, reductions, "reductions", class_values),
    MEMBER(JobRequest, is_purged, "purge"),
    MEMBER(JobRequest, device, "device"),
    MEMBER(JobRequest, communications_entry, "communications_entry"),
    MEMBER(JobRequest, ticket, "ticket"),
    MEMBER(JobRequest, gate, "gate"),
    MEMBER(JobRequest, class_place, "class_place"),
    RECORD_MEMBER(JobRequest, name_space, "name_space", job_context),
    MEMBER(JobRequest, signs_off, "signs_off"),
    MEMBER(JobRequest, ends_connection, "ends_connection"));

DEFINE_RECORD(RoutingStep, routing_step,
    MEMBER(RoutingStep, queue, "queue"),
    MEMBER(RoutingStep, routing_data, "routing_data"),
    RECORD_MEMBER(RoutingStep, command, "command", job_command));

DEFINE_SPARSE_RECORD(JobRun, job_run,
    MEMBER(JobRun, number, "step"),
    MEMBER(JobRun, attempt, "attempt"),
    MEMBER(JobRun, started_at, "started_at"),
    MEMBER(JobRun, clock_step, "clock_step"),
    MEMBER(JobRun, retry_at, "retry_at"),
    MEMBER(JobRun, pool, "pool"),
    MEMBER(JobRun, class, "class"),
    MEMBER(JobRun, initiator, "initiator"),
    MEMBER(JobRun, enhanced_type, "enhanced_type"),
    INLINE_MEMBER(JobRun, class_values, class_values),
    MEMBER(JobRun, monitor, "monitor"),
    MEMBER(JobRun, route, "route"),
    MEMBER(JobRun, program, "program"),
    MEMBER(JobRun, kill_at, "kill_at"),
    MEMBER(JobRun, is_stopped_by_host, "stopped_by_host"),
    MEMBER(JobRun, stays_limited, "stays_limited"),
    MEMBER(JobRun, is_held_by_operator, "held_by_operator"),
    MEMBER(JobRun, clock_skew, "clock_skew"),
    RECORD_MEMBER(JobRun, next_routing_step, "next_step", routing_step));

static const char *const outcome_kinds[] = { "ran", "final", "excused", "refused", "unstarted" };

DEFINE_SPARSE_RECORD(RunOutcome, run_outcome,
    ENUM_MEMBER(RunOutcome, kind, "kind", outcome_kinds),
    MEMBER(RunOutcome, has_failed, "has_failed"),
    INLINE_MEMBER(RunOutcome, result, job_result),
    MEMBER(RunOutcome, ended_at, "ended_at"),
    MEMBER(RunOutcome, run_time, "run_time"),
    MEMBER(RunOutcome, subsystem, "subsystem"),
    MEMBER(RunOutcome, pool, "pool"),
    MEMBER(RunOutcome, pool_kb, "pool_kb"));

DEFINE_SPARSE_RECORD(SharedJob, shared_job,
    MEMBER(SharedJob, token, "token"),
    MEMBER(SharedJob, submitter, "submitter"),
    MEMBER(SharedJob, origin, "origin"),
    MEMBER(SharedJob, is_foreign, "foreign"),
    MEMBER(SharedJob, is_unreadable, "unreadable"),
    MEMBER(SharedJob, affinity, "affinity"),
    MEMBER(SharedJob, refused_by, "refused_by"),
    MEMBER(SharedJob, is_blocked, "blocked"),
    MEMBER(SharedJob, member, "member"),
    MEMBER(SharedJob, claim, "claim"),
    MEMBER(SharedJob, is_ours, "ours"),
    MEMBER(SharedJob, is_held, "held"),
    MEMBER(SharedJob, signal, "signal"),
    MEMBER(SharedJob, lease_until, "lease_until"),
    RECORD_MEMBER(SharedJob, outcome, "outcome", run_outcome),
    MEMBER(SharedJob, news, "news"),
    MEMBER(SharedJob, log_bytes, "log_bytes"),
    MEMBER(SharedJob, is_followed_up_here, "followed_up_here"));

DEFINE_SPARSE_RECORD(JobDetails, job_details,
    INLINE_MEMBER(JobDetails, request, job_request),
    INLINE_MEMBER(JobDetails, run, job_run),
    INLINE_MEMBER(JobDetails, figures, job_figures),
    MEMBER(JobDetails, ineligible_ms, "ineligible_ms"),
    MEMBER(JobDetails, waiting_clock_step, "waiting_clock_step"),
    MEMBER(JobDetails, earlier_cpu_ms, "earlier_cpu_ms"),
    MEMBER(JobDetails, earlier_elapsed_ms, "earlier_elapsed_ms"),
    MEMBER(JobDetails, rerun_id, "rerun_id"),
    MEMBER(JobDetails, rerun_serial, "rerun_serial"),
    MEMBER(JobDetails, log_bytes, "log_bytes"),
    MEMBER(JobDetails, explanation, "detail"),
    RECORD_MEMBER(JobDetails, shared, "shared", shared_job),
    UNKNOWN_MEMBERS(JobDetails));
/* clang-format on */

const char *outcome_kind_to_text(OutcomeKind kind) {
    return outcome_kinds[kind];
}

static void merge(Optional *value, Optional change) {
    if (change.is_set)
        *value = change;
}

bool class_values_equal(const ClassValues *a, const ClassValues *b) {
    return optional_equal(a->run_priority, b->run_priority) && optional_equal(a->time_slice_ms, b->time_slice_ms) &&
           optional_equal(a->cpu_limit_ms, b->cpu_limit_ms) && optional_equal(a->memory_limit_kb, b->memory_limit_kb) &&
           optional_equal(a->task_limit, b->task_limit);
}

void class_values_merge(ClassValues *values, const ClassValues *changes) {
    merge(&values->run_priority, changes->run_priority);
    merge(&values->time_slice_ms, changes->time_slice_ms);
    merge(&values->cpu_limit_ms, changes->cpu_limit_ms);
    merge(&values->memory_limit_kb, changes->memory_limit_kb);
    merge(&values->task_limit, changes->task_limit);
}

static bool lower(Optional *limit, Optional change) {
    bool is_allowed = !change.is_set || change.value <= optional_or(*limit, NO_LIMIT);
    if (is_allowed)
        merge(limit, change);
    return is_allowed;
}

bool class_values_reduce(ClassValues *values, const ClassValues *changes) {
    /* The best priority has the lowest number. */
    bool gains_nothing = optional_or(changes->run_priority, NO_LIMIT) >= values->run_priority.value;
    if (gains_nothing)
        merge(&values->run_priority, changes->run_priority);
    gains_nothing &= lower(&values->time_slice_ms, changes->time_slice_ms);
    gains_nothing &= lower(&values->cpu_limit_ms, changes->cpu_limit_ms);
    gains_nothing &= lower(&values->memory_limit_kb, changes->memory_limit_kb);
    gains_nothing &= lower(&values->task_limit, changes->task_limit);
    return gains_nothing;
}

void job_request_change_switches(JobRequest *request, const char *mask) {
    Switches switches = switches_changed(request->switches, mask);
    record_set_text(&request->switches, text_equal(switches.text, SWITCHES_OFF) ? NULL : switches.text);
}
