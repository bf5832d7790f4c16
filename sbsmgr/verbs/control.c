/* The verbs that act on jobs, or on a queue. */
#include <inttypes.h>
#include <signal.h>

#include "common/model/tables/types.h"
#include "common/protocol/bus-types.h"
#include "sbsmgr/verbs/job-filter.h"
#include "sbsmgr/verbs/verbs.h"

/* As with rm and kill, a job that is refused does not spare the others. */
int call_for_each_job(const Invocation *invocation, const Value *jobs, const char *method, const char *signature,
                      const Value *second) {
    int result = 0;
    VALUE_FOREACH (job, jobs) {
        Value *arguments = second ? VALUE_LIST(value_ref(job), value_ref(second)) : VALUE_LIST(value_ref(job));
        int r = client_call_for_messages(invocation->client, method, signature, arguments, invocation->report);
        if (r == -ENOTCONN)
            return r;
        result = result < 0 ? result : r;
    }
    return result;
}

typedef struct Control {
    const char *method;
    const char *status; /* of the jobs that a filter means, unless it says */
    const char *done;
    bool stops_jobs;
} Control;

/* Those that wait go first, from the back, so that none starts or is passed over while the others are stopped. */
static Value *order_for_stopping(const Value *records) {
    Value *ids = value_new_list();
    for (int wants_active = false; wants_active <= true; wants_active++)
        for (size_t i = value_count(records); i-- > 0;)
            if ((value_get(value_at(records, i), "activity") != NULL) == wants_active)
                value_append(ids, value_ref(value_get(value_at(records, i), "id")));
    return ids;
}

static int control_selected(const Invocation *invocation, const Control *control) {
    AUTO_VALUE Value *records = NULL;
    int r = job_filter_select(invocation, control->status, "id activity", &records);
    if (r < 0 || value_count(records) == 0)
        return r;
    AUTO_VALUE Value *ids = control->stops_jobs ? order_for_stopping(records) : job_ids(records);
    int64_t n_done = 0, n_refused = 0;
    for (size_t first = 0; r >= 0 && first < value_count(ids); first += JOBS_PER_CALL) {
        AUTO_VALUE Value *results = NULL;
        r = client_call(invocation->client, "ControlJobs", "sas",
                        VALUE_LIST(value_new_text(invocation->verb->name), value_slice(ids, first, JOBS_PER_CALL)),
                        &results, invocation->report);
        n_done += value_number(value_at(results, 0), 0);
        n_refused += value_number(value_at(results, 1), 0);
    }
    report_info(invocation->report, "SBS0025", "%" PRId64 " job%s %s.", n_done, n_done == 1 ? "" : "s", control->done);
    if (r >= 0 && n_refused > 0)
        return report_error(invocation->report, -EACCES, "SBS0026",
                            "You may not %s %" PRId64
                            " more that the filter selects. --mine leaves out other users' jobs.",
                            invocation->verb->name, n_refused);
    return r;
}

static int run_control(const Invocation *invocation, Control control) {
    int r = job_filter_check(invocation, 0);
    if (r < 0)
        return r;
    if (job_filter_is_given(invocation))
        return control_selected(invocation, &control);
    return call_for_each_job(invocation, invocation->operands, control.method, "s", NULL);
}

static int run_hold(const Invocation *invocation) {
    return run_control(invocation, (Control){ "HoldJob", "unfinished", "held", .stops_jobs = true });
}

static int run_release(const Invocation *invocation) {
    return run_control(invocation, (Control){ "ReleaseJob", "held", "released" });
}

static int run_cancel(const Invocation *invocation) {
    return run_control(invocation, (Control){ "CancelJob", "unfinished", "cancelled", .stops_jobs = true });
}

static int run_purge(const Invocation *invocation) {
    return run_control(invocation, (Control){ "PurgeJob", "ended", "purged", .stops_jobs = true });
}

/* 0 for none. */
static int64_t signal_from_text(const char *text) {
    int64_t number;
    if (text_to_number(text, &number) >= 0)
        return number > 0 && number < NSIG ? number : 0;
    const char *name = strncasecmp(text, "SIG", 3) == 0 ? text + 3 : text;
    for (int i = 1; i < NSIG; i++)
        if (sigabbrev_np(i) && strcasecmp(sigabbrev_np(i), name) == 0)
            return i;
    return 0;
}

static int run_signal(const Invocation *invocation) {
    AUTO_VALUE Value *number = value_new_number(signal_from_text(verb_operand(invocation, 0))), *jobs = NULL;
    if (value_number(number, 0) == 0) {
        AUTO_FREE char *shown = text_excerpt(verb_operand(invocation, 0));
        return verb_refuse(invocation, "'%s' is not a signal, such as HUP, SIGUSR1 or 15.", shown);
    }
    int r = job_filter_choose(invocation, 1, "active", &jobs);
    return r < 0 ? r : call_for_each_job(invocation, jobs, "SignalJob", "si", number);
}

static int run_pause(const Invocation *invocation) {
    AUTO_FREE char *name = name_respell(verb_operand(invocation, 0));
    return verb_run_command(invocation, "HLDJOBQ", parameters_with("JOBQ", name));
}

/* A JES2 job class has a hold of its own, beside that of its queue. */
static int run_resume(const Invocation *invocation) {
    AUTO_FREE char *name = name_respell(verb_operand(invocation, 0));
    const char *class_name = text_after(name, JES2_NAME "/");
    AUTO_CATALOG Catalog catalog = { 0 };
    int r = class_name ? client_fetch_catalog(invocation->client, &catalog, invocation->report) : 0;
    const Object *class = class_name ? catalog_get_named(&catalog, &job_class_type, class_name) : NULL;
    if (r >= 0 && class && object_is(class, "QHELD", "*YES")) {
        Value *parameters = parameters_with("JOBCLS", class_name);
        value_set_text(parameters, "QHELD", "*NO");
        r = verb_run_command(invocation, "CHGJOBCLS", parameters);
        QualifiedName id = qualified_name_split(name);
        const Object *queue = catalog_get(&catalog, &job_queue_type, &id);
        if (!queue || !value_get_flag(queue->state, "held"))
            return r;
    }
    return r < 0 ? r : verb_run_command(invocation, "RLSJOBQ", parameters_with("JOBQ", name));
}

#define ON_JOBS(function) .operands = "(JOB... | FILTER)", .most = ANY_NUMBER, .takes_filter = true, .run = function
#define ON_QUEUE(function) .operands = "QUEUE", .least = 1, .most = 1, .run = function

const Verb hold_verb = {
    .name = "hold",
    .summary = "Hold waiting jobs, or freeze active ones",
    .example = "sbsmgr hold 123",
    ON_JOBS(run_hold),
};

const Verb release_verb = {
    .name = "release",
    .summary = "Let held jobs go on",
    .example = "sbsmgr release 123",
    ON_JOBS(run_release),
};

const Verb cancel_verb = {
    .name = "cancel",
    .summary = "End jobs",
    .details = "An active job gets SIGTERM, and after QENDJOBLMT seconds all of its processes are killed. "
               "'sbsmgr wait' waits for that.",
    .example = "sbsmgr cancel --mine --queue QBATCH",
    ON_JOBS(run_cancel),
};

const Verb purge_verb = {
    .name = "purge",
    .summary = "Remove jobs and their logs",
    .details = "An active job finishes first. A filter selects only jobs that have ended, unless it has --status.",
    .example = "sbsmgr purge 123 124",
    ON_JOBS(run_purge),
};

const Verb signal_verb = {
    .name = "signal",
    .operands = "SIGNAL (JOB... | FILTER)",
    .summary = "Send a signal to every process of active jobs",
    .example = "sbsmgr signal USR1 123",
    .least = 1,
    .most = ANY_NUMBER,
    .takes_filter = true,
    .run = run_signal,
};

const Verb pause_verb = {
    .name = "pause",
    .summary = "Start no more jobs from a queue",
    .details = "Its active jobs go on, and it still accepts new ones.",
    .example = "sbsmgr pause QBATCH",
    ON_QUEUE(run_pause),
};

const Verb resume_verb = {
    .name = "resume",
    .summary = "Let a paused queue go on",
    .example = "sbsmgr resume QBATCH",
    ON_QUEUE(run_resume),
};
