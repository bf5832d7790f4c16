#include "units/monitor/caretaker.h"

#include "cgroups/usage.h"
#include "units/monitor/step.h"

/* Long enough for a daemon that is only restarting to be back first. */
#define ROUND (3 * SECOND)
/* Less than this in a round is polling, not work. */
#define WORKING_CPU_TIME (ROUND / 20)

/* One that has run goes first: it holds memory already, and may hold a lock. */
static Step *next_in_line(const Site *site) {
    Step *next = NULL;
    VECTOR_FOREACH (Step, step, &site->monitor->steps)
        if (step->site == site && step->is_ineligible && !step->is_held && (!next || (step->pid > 0 && next->pid == 0)))
            next = step;
    return next;
}

void caretaker_slot_freed(Site *site) {
    Step *next = site->monitor->caretaker ? next_in_line(site) : NULL;
    if (next)
        step_make_eligible(next);
}

static bool is_at_work(Site *site) {
    int64_t cpu_time = 0, before = site->caretaker_cpu_time;
    bool is_busy = false, has_running = false;
    VECTOR_FOREACH (const Step, step, &site->monitor->steps)
        if (step->site == site && step->cgroup >= 0 && !step->is_frozen) {
            has_running = true;
            cpu_time += usage_cpu_time(step->cgroup);
            is_busy = is_busy || usage_busy_threads(step->cgroup) > 0;
        }
    site->caretaker_cpu_time = cpu_time;
    /* A sum that fell means that a job ended, and its successor has had no time yet. */
    return has_running && (is_busy || cpu_time < before || cpu_time - before >= WORKING_CPU_TIME);
}

static int on_round(sd_event_source *source, uint64_t now, void *userdata) {
    Monitor *monitor = userdata;
    bool has_ineligible = false;
    VECTOR_FOREACH (Site, site, &monitor->sites) {
        if (!next_in_line(site))
            continue;
        has_ineligible = true;
        if (!is_at_work(site))
            caretaker_slot_freed(site);
    }
    steps_start_waiting(monitor);
    if (has_ineligible)
        timer_after(monitor->event, &monitor->caretaker, ROUND, on_round, monitor);
    return 0;
}

void caretaker_engage(Monitor *monitor) {
    if (!monitor->caretaker)
        timer_after(monitor->event, &monitor->caretaker, ROUND, on_round, monitor);
}

void caretaker_dismiss(Monitor *monitor) {
    source_drop(&monitor->caretaker);
}
