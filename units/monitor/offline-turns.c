#include "units/monitor/offline-turns.h"

#include "cgroups/usage.h"
#include "common/protocol/memory-margins.h"
#include "units/monitor/run.h"

/* Long enough for a daemon that is only restarting to be back first. */
#define ROUND (3 * SECOND)
/* Less than this in a round is polling, not work. */
#define WORKING_CPU_TIME (ROUND / 20)

static bool is_in_line(const Run *run, const Scope *scope) {
    return run->scope == scope && !run->is_held && (run->is_ineligible || supervisor_is_braked(&run->supervisor));
}

static bool lacks_memory(const Run *run) {
    return run->scope->cgroup && (run_is_waiting(run) || supervisor_is_braked(&run->supervisor));
}

/* One that needs only a slot goes first, and then the largest: it frees the most, and may hold a lock. */
static bool goes_before(const Run *a, const Run *b) {
    if (lacks_memory(a) != lacks_memory(b))
        return lacks_memory(b);
    if (run_is_waiting(a) != run_is_waiting(b))
        return run_is_waiting(b);
    return a->supervisor.brake.memory.need_kb > b->supervisor.brake.memory.need_kb;
}

static Run *next_in_line(const Scope *scope) {
    Run *next = NULL;
    VECTOR_FOREACH (Run, run, &scope->monitor->runs)
        if (is_in_line(run, scope) && (!next || goes_before(run, next)))
            next = run;
    return next;
}

static bool has_running(const Scope *scope) {
    VECTOR_FOREACH (const Run, run, &scope->monitor->runs)
        if (run->scope == scope && !run_is_waiting(run) && !run->supervisor.is_frozen)
            return true;
    return false;
}

/* Only the daemon knows the whole pool, so a job goes on without a grant only if it will be the one at work. */
static void thaw_next(Scope *scope, bool is_idle) {
    Run *next = next_in_line(scope);
    if (next && !lacks_memory(next))
        run_make_eligible(next);
    else if (next && is_idle && clock_now(CLOCK_MONOTONIC) - scope->monitor->offline_since >= MEMORY_DAEMON_PATIENCE)
        run_lift_grant(next);
}

void offline_turns_pass_on(Scope *scope) {
    if (scope->monitor->offline_timer)
        thaw_next(scope, !has_running(scope));
}

static bool is_at_work(Scope *scope) {
    int64_t cpu_time = 0, before = scope->offline_cpu_time;
    bool is_busy = false;
    VECTOR_FOREACH (const Run, run, &scope->monitor->runs)
        if (run->scope == scope && run->supervisor.cgroup.path && !run->supervisor.is_frozen) {

            cpu_time += usage_cpu_time(run->supervisor.cgroup.path);
            is_busy = is_busy || usage_busy_threads(run->supervisor.cgroup.path) > 0;
        }
    scope->offline_cpu_time = cpu_time;
    /* A sum that fell means that a job ended, and its successor has had no time yet. */
    return scope->cgroup && has_running(scope) &&
           (is_busy || cpu_time < before || cpu_time - before >= WORKING_CPU_TIME);
}

static int on_round(sd_event_source *source, uint64_t now, void *userdata) {
    Monitor *monitor = userdata;
    VECTOR_FOREACH (Scope, scope, &monitor->scopes)
        if (next_in_line(scope) && !is_at_work(scope))
            thaw_next(scope, true);
    runs_start_waiting(monitor);
    if (monitor->runs.count > 0)
        timer_after(monitor->event, &monitor->offline_timer, ROUND, on_round, monitor);
    return 0;
}

void offline_turns_begin(Monitor *monitor) {
    if (monitor->offline_timer)
        return;
    monitor->offline_since = clock_now(CLOCK_MONOTONIC);
    timer_after(monitor->event, &monitor->offline_timer, ROUND, on_round, monitor);
}

void offline_turns_end(Monitor *monitor) {
    source_drop(&monitor->offline_timer);
}
