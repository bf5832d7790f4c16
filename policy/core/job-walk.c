#include "policy/core/job-walk.h"

typedef struct Step {
    Manager *manager;
    JobWalk *walk;
    JobWalker visit;
    void *userdata;
    int64_t deadline;
} Step;

JobWalk job_walk_new(bool skips_ended, int64_t details_since) {
    /* Never 0, which would read the details of unfinished jobs too. Those are in memory. */
    return (JobWalk){ skips_ended, LARGER(details_since, 1), NO_LIMIT };
}

static bool visit_row(JobRow *row, void *userdata) {
    Step *step = userdata;
    const Job *unfinished = row->state == JOB_ENDED ? NULL : job_by_serial(step->manager, row->serial);
    if (!step->visit(unfinished ? unfinished : &(Job){ *row, step->manager }, step->userdata))
        return false;
    step->walk->before = row->serial;
    step->walk->is_done = clock_now(CLOCK_MONOTONIC) < step->deadline;
    return step->walk->is_done;
}

int job_walk_step(Manager *manager, JobWalk *walk, JobWalker visit, void *userdata) {
    JobSearch search = { walk->skips_ended ? JOBS_UNFINISHED_BEFORE : JOBS_BEFORE, walk->before,
                         .details_since = walk->details_since };
    Step step = { manager, walk, visit, userdata, step_deadline() };
    /* Unless the time runs out first. */
    walk->is_done = true;
    return store_find_jobs(manager->store, search, visit_row, &step);
}
