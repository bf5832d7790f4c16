/* Calls that are answered when jobs have ended. */
#include "policy/core/job-lookup.h"
#include "policy/queries/job-views.h"

#define FAILURES_SHOWN 20
#define WAITED_JOBS_LIMIT 10000
/* Each name makes a record in the answer, so naming one job again and again would cost the caller nothing. */
#define REPEATED_NAMES_LIMIT 1000
#define PACKED_RECORD_BYTES 1024
#define RECORDS_PER_STEP 250

/* The progress is a list of the serials, and a list of the records of those that have ended so far, as JSON. */
static int resume_wait(Call *call) {
    const Value *serials = value_at(call->progress, 0);
    Value *records = value_at(call->progress, 1);
    call->has_more_work = false;
    for (size_t n_taken = 0; value_count(records) < value_count(serials); n_taken++) {
        if (call->quota && n_taken == RECORDS_PER_STEP) {
            call->has_more_work = true;
            return CALL_DEFERRED;
        }
        const Job *job = job_lookup_serial(call->manager, value_number(value_at(serials, value_count(records)), 0));
        if (!job)
            return report_error(&call->report, -ENOENT, "CPF1321", "Job %s has ended, and is not kept any more.",
                                value_text(value_at(call_argument(call, 0), value_count(records))));
        if (job->row.state != JOB_ENDED)
            return CALL_DEFERRED;
        AUTO_VALUE Value *record = job_record_packed(job, &call->caller);
        const char *packed = value_text(record);
        int r = strlen(packed) > PACKED_RECORD_BYTES ? call_keep(call, strlen(packed) - PACKED_RECORD_BYTES) : 0;
        if (r < 0)
            return r;
        value_append(records, TAKE(record));
    }
    return call_reply(call, VALUE_LIST(value_ref(records)));
}

static int wait_jobs(Call *call) {
    const Value *names = call_argument(call, 0);
    if (call->quota && value_count(names) > WAITED_JOBS_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010", "One call may wait for %d jobs.", WAITED_JOBS_LIMIT);
    AUTO_VALUE Value *serials = value_new_list(), *seen = value_new_record();
    size_t n_repeated = 0;
    VALUE_FOREACH (name, names) {
        Job *job;
        int r = call_find_awaited_job(call, value_text(name), &job);
        if (r < 0)
            return r;
        Label id = job_id(&job->row);
        if (value_get_flag(seen, id.text) && ++n_repeated > REPEATED_NAMES_LIMIT && call->quota)
            return report_error(&call->report, -E2BIG, "SBS4010", "In one call, %d names may repeat earlier ones.",
                                REPEATED_NAMES_LIMIT);
        value_set_flag(seen, id.text, true);
        value_append(serials, value_new_number(job->row.serial));
    }
    value_replace(&call->progress, VALUE_LIST(value_ref(serials), value_new_list()));
    int r = call_keep(call, value_count(serials) * PACKED_RECORD_BYTES);
    return r < 0 ? r : call_defer(call, resume_wait);
}

static Label mark_key(const Call *call) {
    return label_format("waited/%u", call->caller.uid);
}

static int64_t read_mark(const Call *call) {
    AUTO_VALUE Value *note = store_get_note(call->manager->store, mark_key(call).text);
    return value_get_number(note, "serial", 0);
}

static bool add_failure(JobRow *row, void *userdata) {
    Call *call = userdata;
    value_append(call->progress, job_record(job_from_row(call->manager, row), &call->caller, false));
    return value_count(call->progress) < FAILURES_SHOWN;
}

/* The progress is the serial of the job that asks, which cannot wait for itself. */
static int resume_wait_all(Call *call) {
    Manager *manager = call->manager;
    const Job *asker = job_by_serial(manager, value_number(call->progress, 0));
    bool is_asker_counted = asker && asker->row.state != JOB_ENDED && asker->row.type == JOB_BATCH &&
                            asker->row.submitter == call->caller.uid;
    if (jobs_tally(manager, call->caller.uid)->n_batch > is_asker_counted)
        return CALL_DEFERRED;

    int64_t mark = read_mark(call), n_jobs, n_failed;
    store_count_submitted(manager->store, call->caller.uid, mark, &n_jobs, &n_failed);
    value_replace(&call->progress, value_new_list());
    if (n_failed > 0)
        store_find_jobs(manager->store, (JobSearch){ JOBS_FAILED, mark, call->caller.uid }, add_failure, call);
    /* The mark stays before the job that asks, so that whoever waits for that one hears how it ends. */
    int64_t next_mark = is_asker_counted ? asker->row.serial - 1 : jobs_last_serial(manager);
    return call_reply(call, VALUE_LIST(value_new_number(next_mark), value_new_number(n_jobs),
                                       value_new_number(n_failed), value_ref(call->progress)));
}

static int wait_all_jobs(Call *call) {
    const char *name = value_get_text(call_argument(call, 0), "job");
    Job *asker;
    if (name && job_lookup(call->manager, &call->caller, name, &asker, NULL) >= 0)
        value_replace(&call->progress, value_new_number(asker->row.serial));
    return call_defer(call, resume_wait_all);
}

static int mark_waited(Call *call) {
    int64_t mark = SMALLER(value_number(call_argument(call, 0), 0), jobs_last_serial(call->manager));
    if (mark > read_mark(call)) {
        AUTO_VALUE Value *note = value_new_record();
        value_set_number(note, "serial", mark);
        store_put_note(call->manager->store, mark_key(call).text, note);
    }
    return 0;
}

const Module waiting_module = {
    .methods =
        (const Method[]){
            { "WaitJobs", "as", "aa{sv}", "jobs records", PERMIT_LOOK, false, wait_jobs },
            { "WaitAllJobs", "a{sv}", "tuuaa{sv}", "context mark jobs failed failures", PERMIT_LOOK, false,
              wait_all_jobs },
            { "MarkWaited", "t", "", "mark", PERMIT_LOOK, true, mark_waited },
            { 0 },
        },
};
