#include "policy/core/job-table.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"

Job *job_new_shared(Manager *manager, JobRow *row) {
    row->serial = ++manager->jobs->last_serial;
    row->type = JOB_BATCH;
    row->state = JOB_NEW;
    manager->jobs->counters_changed = true;
    Job *job = job_register(manager, row);
    job_changed(job);
    return job;
}

void job_set_users(Job *job, uid_t uid, uid_t submitter) {
    if (job->row.uid == uid && job->row.submitter == submitter)
        return;
    job_count(job, -1);
    job->row.uid = uid;
    job->row.submitter = submitter;
    job_count(job, 1);
    job_place(job);
    job_changed(job);
}

void job_wait_in_spool(Job *job, Queue *queue, int64_t arrival) {
    job_leave_queue(job);
    if (job->row.state == JOB_ACTIVE)
        job_forget_run(job);
    job_set_state(job, JOB_WAITING);
    job->row.arrival = arrival;
    job->row.queue = queue->id;
    TEXT_SET(job->row.subsystem, "");
    job_join_queue(job, queue);
    job_changed(job);
}

void job_go_elsewhere(Job *job) {
    job_leave_queue(job);
    if (job->row.state != JOB_ACTIVE)
        job_set_state(job, JOB_ACTIVE);
    job_count_elsewhere(job, 1);
    job_changed(job);
}

void job_keep_outcome(Job *job, const RunOutcome *outcome) {
    run_outcome_free(job_shared(job)->outcome);
    job_shared(job)->outcome = run_outcome_clone(outcome);
    job_go_elsewhere(job);
}

void job_end_in_spool(Job *job, EndReason reason, bool has_failed, int64_t ended_at) {
    job_end(job, reason, has_failed);
    job->row.ended_at = ended_at;
}

bool job_is_followed_up_here(const Job *job) {
    return !job_shared(job) || job_shared(job)->is_followed_up_here;
}
