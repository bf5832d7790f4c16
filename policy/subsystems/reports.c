/* What a monitor tells the daemon. */
#include <inttypes.h>

#include "common/model/system-value.h"
#include "policy/crash-point.h"
#include "policy/pools/pool.h"
#include "policy/subsystems/links.h"
#include "policy/subsystems/queue.h"

static bool is_monitors(const Job *job) {
    return value_get(job->row.details, "monitor");
}

static Job *find_step(const Subsystem *subsystem, const Value *record) {
    Job *job = job_by_serial(subsystem->manager, value_get_number(record, "serial", 0));
    bool is_current = job && job->activity && job->activity->subsystem == subsystem &&
                      value_is(job->row.details, "monitor", subsystem->monitor.token) &&
                      value_equal(value_get(job->row.details, "step"), value_get(record, "step"));
    return is_current ? job : NULL;
}

static Job *on_step(Subsystem *subsystem, const Value *record) {
    Job *job = find_step(subsystem, record);
    if (job) {
        job->activity->pid = (pid_t) value_get_number(record, "pid", 0);
        text_replace(&job->activity->cgroup, value_get_text(record, "cgroup"));
    }
    return job;
}

/* A result that is stored already is forgotten again. */
static void on_result(Subsystem *subsystem, const Value *record) {
    Job *job = find_step(subsystem, record);
    if (job) {
        job_finish(job, record);
        crash_point("before-storing-end");
    }
    Value *forget = channel_record("forget");
    value_set(forget, "serial", value_ref(value_get(record, "serial")));
    value_set(forget, "step", value_ref(value_get(record, "step")));
    if (!subsystem->monitor.to_forget)
        subsystem->monitor.to_forget = value_new_list();
    value_append(subsystem->monitor.to_forget, forget);
}

static void on_site(Subsystem *subsystem, const Value *record) {
    sites_take_report(subsystem, value_get_text(record, "slice"), value_get_flag(record, "up"));
    const char *error = value_get_text(record, "error");
    if (error && subsystem->status == SUBSYSTEM_STARTING) {
        text_replace(&subsystem->monitor.error, error);
        subsystem->monitor.n_errors++;
    }
}

static void on_stopping(Subsystem *subsystem) {
    subsystem_end(subsystem, system_value_number(&subsystem->manager->catalog, "QSTOPDLY", 0) * SECOND, "systemd");
}

void link_on_record(Channel *channel, const Value *record, void *userdata) {
    Subsystem *subsystem = userdata;
    if (!record) {
        channel_free(TAKE(subsystem->monitor.channel));
        subsystem_changed(subsystem);
    } else if (value_is(record, "is", "step")) {
        on_step(subsystem, record);
    } else if (value_is(record, "is", "result")) {
        on_result(subsystem, record);
    } else if (value_is(record, "is", "site")) {
        on_site(subsystem, record);
    } else if (value_is(record, "is", "stopping")) {
        on_stopping(subsystem);
    }
}

void link_lose_jobs(Subsystem *subsystem) {
    AUTO_VECTOR Vector jobs = vector_copy(&subsystem->jobs);
    VECTOR_FOREACH (Job, job, &jobs)
        if (is_monitors(job))
            job_abort(job, END_LOST, "The monitor of subsystem %s died while it was active.", subsystem->id.name);
    free(TAKE(subsystem->monitor.token));
    sites_take_report(subsystem, NULL, false);
    subsystem_changed(subsystem);
}

void link_take_hello(Subsystem *subsystem, const Value *hello) {
    sites_take_report(subsystem, NULL, false);
    VALUE_FOREACH (site, value_get(hello, "sites"))
        on_site(subsystem, site);
    if (value_get_flag(hello, "stopping"))
        on_stopping(subsystem);

    /* The monitor keeps a result until it is stored, so a step that it knows nothing of never reached it. */
    VECTOR_FOREACH (Job, job, &subsystem->jobs)
        if (is_monitors(job))
            job->activity->is_started = false;
    if (value_is(hello, "instance", subsystem->manager->state_id)) {
        VALUE_FOREACH (result, value_get(hello, "results"))
            on_result(subsystem, result);
        VALUE_FOREACH (step, value_get(hello, "steps")) {
            Job *job = on_step(subsystem, step);
            if (job) {
                job->activity->is_started = true;
                pool_adopt_turn(job, value_get_flag(step, "ineligible"),
                                job->activity->pid > 0 || !value_get_flag(step, "ineligible"));
            }
        }
    }
    VECTOR_FOREACH (Job, job, &subsystem->jobs) {
        if (is_monitors(job) && !job->activity->is_started)
            pool_adopt_turn(job, true, false);
        job_push(job);
    }
}
