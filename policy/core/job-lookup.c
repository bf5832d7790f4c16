#include "policy/core/job-lookup.h"

#include "policy/core/queue.h"
#include "policy/core/sharing.h"

#define CANDIDATES_SHOWN 10

typedef struct Search {
    Manager *manager;
    const char *user; /* NULL for any */
    Job *found;
    size_t count;
    Buffer candidates;
    const char *title; /* the name or label that it must have, or NULL */
    bool wants_first;
    int64_t effort_limit; /* of the store; 0 for none */
} Search;

static bool is_exhausted(const Search *search) {
    return search->effort_limit > 0 && store_effort(search->manager->store) > search->effort_limit;
}

static bool consider(JobRow *row, void *userdata) {
    Search *search = userdata;
    if (is_exhausted(search))
        return false;
    if (search->user && strcasecmp(row->user, search->user) != 0)
        return true;
    if (search->title && strcasecmp(row->name, search->title) != 0 && strcasecmp(job_title(row), search->title) != 0)
        return true;
    buffer_join(&search->candidates, ", ", ++search->count > CANDIDATES_SHOWN ? "and more" : job_id(row).text);
    if (!search->found)
        search->found = job_from_row(search->manager, row);
    return !search->wants_first && search->count <= CANDIDATES_SHOWN;
}

static void search_jobs(Search *search, JobSearch query) {
    jobs_flush(search->manager);
    store_find_jobs(search->manager->store, query, consider, search);
}

Job *job_lookup_serial(Manager *manager, int64_t serial) {
    Search search = { manager, .found = job_by_serial(manager, serial) };
    if (!search.found)
        search_jobs(&search, (JobSearch){ JOBS_BY_SERIAL, serial });
    buffer_clear(&search.candidates);
    return search.found;
}

static void search_titles(Search *search, JobQuery query, const char *user, const char *title) {
    char name[NAME_SIZE];
    name_from_text(title, "JOB", name);
    search->user = user;
    search->title = title;
    search->effort_limit = store_effort(search->manager->store) + EFFORT_PER_CALL;
    search_jobs(search, (JobSearch){ query, .text = name, .user = user });
}

/* `by_name` is the query for names. */
static int look_up(Manager *manager, const Caller *caller, const char *name, JobQuery by_name, Job **ret,
                   Report *report) {
    AUTO_FREE char *copy = text_copy_n(name, 128), *shown = text_excerpt(name);
    char *rest = copy, *first = strsep(&rest, "/"), *second = strsep(&rest, "/");
    Search search = { manager };
    int64_t number;
    bool is_number = text_to_number(first, &number) >= 0 && (!second || rest);
    if (is_number) {
        search.user = second;
        search_jobs(&search, (JobSearch){ JOBS_BY_NUMBER, number });
        if (search.found && rest && strcasecmp(search.found->row.name, rest) != 0) {
            search.count = 0;
            search.found = NULL;
        }
    } else if (second && !rest) {
        search_titles(&search, by_name, first, second);
    }
    /* A label may look like any of those. */
    if (search.count == 0 && !is_exhausted(&search))
        search_titles(&search, by_name, caller->name, name);
    if (search.count == 0 && !is_exhausted(&search) && !is_number && by_name == JOBS_BY_NAME)
        search_titles(&search, by_name, NULL, name);

    AUTO_FREE char *candidates = buffer_take(&search.candidates);
    if (search.count <= 1 && is_exhausted(&search))
        return report_error(report, -ENOTUNIQ, "CPF1332", "Too many jobs have names like %s. Give a number.", shown);
    if (search.count == 0)
        return report_error(report, -ENOENT, "CPF1321",
                            "There is no job '%s'. 'sbsmgr jobs' lists those that are kept.", shown);
    if (search.count > 1)
        return report_error(report, -ENOTUNIQ, "CPF1332", "Several jobs are named %s: %s. Give a number.", shown,
                            candidates);
    *ret = search.found;
    return 0;
}

int job_lookup(Manager *manager, const Caller *caller, const char *name, Job **ret, Report *report) {
    return look_up(manager, caller, name, JOBS_BY_NAME, ret, report);
}

int call_find_job(Call *call, const char *name, Permission permission, Job **ret) {
    if (text_equal(name, "*") && !(name = value_get_text(call->context, "job")))
        return report_error(&call->report, -ENOENT, "CPF1321",
                            "This is not running in a job, so there is no current one.");
    int r = call_check_effort(call);
    if (r >= 0)
        r = job_lookup(call->manager, &call->caller, name, ret, &call->report);
    return r < 0 ? r : call_require(call, (Request){ permission, .user = (uid_t) (*ret)->row.uid });
}

static int find_unfinished(Call *call, const char *name, Permission permission, bool or_latest, Job **ret) {
    int r = call_check_effort(call);
    if (r < 0)
        return r;
    if (call->command)
        return call_find_job(call, name, permission, ret);
    r = look_up(call->manager, &call->caller, name, JOBS_UNFINISHED_BY_NAME, ret, NULL);
    if (r == -ENOENT && or_latest && *name)
        return call_find_latest_job(call, name, ret);
    if (r < 0)
        return call_find_job(call, name, permission, ret);
    return call_require(call, (Request){ permission, .user = (uid_t) (*ret)->row.uid });
}

int call_find_unfinished_job(Call *call, const char *name, Permission permission, Job **ret) {
    return find_unfinished(call, name, permission, false, ret);
}

int call_find_awaited_job(Call *call, const char *name, Job **ret) {
    return find_unfinished(call, name, PERMIT_LOOK, true, ret);
}

const Object *job_controlling_queue(const Job *job) {
    return job->row.state == JOB_WAITING && (!job_shared(job) || job->queue->is_shared) ? queue_definition(job->queue)
                                                                                        : NULL;
}

int call_require_job_control(Call *call, const Job *job) {
    const Object *queue = job_controlling_queue(job);
    if (queue && authority_allows(&call->manager->catalog, &call->caller, (Request){ PERMIT_CONTROL_QUEUE, queue }))
        return 0;
    return call_require(call, (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid });
}

int call_require_hold_control(Call *call, const Job *job) {
    int r = job_details(job)->run.is_held_by_operator ? call_require(call, (Request){ PERMIT_OPERATE }) : 0;
    return r < 0 ? report_error(&call->report, r, "CPF1038", "An operator has held job %s.", job_id(&job->row).text)
                 : 0;
}

static bool take_unless_hook(JobRow *row, void *userdata) {
    Search *search = userdata;
    if (!row->details || !row->details->request.hook_of)
        search->found = job_from_row(search->manager, row);
    return !search->found;
}

int call_find_latest_job(Call *call, const char *name, Job **ret) {
    Search search = { call->manager, .wants_first = true };
    if (*name) {
        search_titles(&search, JOBS_BY_NAME, call->caller.name, name);
        buffer_clear(&search.candidates);
    } else {
        jobs_flush(call->manager);
        store_find_jobs(call->manager->store, (JobSearch){ JOBS_NEWEST, .uid = call->caller.uid }, take_unless_hook,
                        &search);
    }
    if (!search.found && *name)
        return call_find_job(call, name, PERMIT_LOOK, ret);
    if (!search.found)
        return report_error(&call->report, -ENOENT, "CPF1321", "You have no job. 'sbsmgr submit' makes one.");
    *ret = search.found;
    return 0;
}
