#include "policy/jobs/lookup.h"

#define CANDIDATES_SHOWN 10

typedef struct Search {
    Manager *manager;
    const char *user; /* NULL for any */
    Job *found;
    size_t count;
    Buffer candidates;
} Search;

static bool consider(JobRow *row, void *userdata) {
    Search *search = userdata;
    if (search->user && strcasecmp(row->user, search->user) != 0)
        return true;
    buffer_join(&search->candidates, ", ", ++search->count > CANDIDATES_SHOWN ? "and more" : job_id(row).text);
    if (!search->found)
        search->found = job_from_row(search->manager, row);
    return search->count <= CANDIDATES_SHOWN;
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

int job_lookup(Manager *manager, const Caller *caller, const char *name, Job **ret, Report *report) {
    AUTO_FREE char *copy = text_copy_n(name, 128), *shown = text_excerpt(name);
    char *rest = copy, *first = strsep(&rest, "/"), *second = strsep(&rest, "/");
    Search search = { manager };
    int64_t number;
    if (text_to_number(first, &number) >= 0 && (!second || rest)) {
        search.user = second;
        search_jobs(&search, (JobSearch){ JOBS_BY_NUMBER, number });
        if (search.found && rest && strcasecmp(search.found->row.name, rest) != 0)
            search.count = 0;
    } else if (!rest) {
        JobSearch by_name = { JOBS_BY_NAME, .text = text_upper(second ? second : first) };
        search.user = second ? first : caller->name;
        search_jobs(&search, by_name);
        search.user = NULL;
        if (search.count == 0 && !second)
            search_jobs(&search, by_name);
    }

    AUTO_FREE char *candidates = buffer_take(&search.candidates);
    if (search.count == 0)
        return report_error(report, -ENOENT, "CPF1321",
                            "There is no job '%s'. 'sbsmgr jobs' lists those that are kept.", shown);
    if (search.count > 1)
        return report_error(report, -ENOTUNIQ, "CPF1332", "Several jobs are named %s: %s. Give a number.", shown,
                            candidates);
    *ret = search.found;
    return 0;
}

int call_find_job(Call *call, const char *name, Permission permission, Job **ret) {
    if (text_equal(name, "*") && !(name = value_get_text(call->context, "job")))
        return report_error(&call->report, -ENOENT, "CPF1321",
                            "This is not running in a job, so there is no current one.");
    int r = job_lookup(call->manager, &call->caller, name, ret, &call->report);
    return r < 0 ? r : call_require(call, (Request){ permission, .user = (uid_t) (*ret)->row.uid });
}
