/* FindJobs: one page of the jobs that match a filter, newest first, and how many match in all. */
#include "policy/bus/listing.h"
#include "policy/core/job-lookup.h"
#include "policy/core/job-walk.h"
#include "policy/queries/job-views.h"

#define JOBS_PER_PAGE_LIMIT 200
/* About the most that a listed job takes in memory. */
#define RECORD_BYTES (16 << 10)

/* The call's progress is a list of the filter and the records so far. */
typedef struct Search {
    JobWalk walk;
    int64_t n_skipped, n_wanted, n_matched;
    bool matches_all; /* so the store can tell how many there are */
    int64_t serials[JOBS_PER_PAGE_LIMIT];
    int64_t n_found, n_described;
} Search;

static Listing listing_for(Call *call) {
    return (Listing){ call->manager, call->service->catalog, &call->caller, value_at(call->progress, 0),
                      .report = &call->report };
}

static bool consider(const Job *job, void *userdata) {
    Call *call = userdata;
    Search *search = call->scratch;
    Listing listing = listing_for(call);
    if (!search->matches_all && !job_filter_matches(&listing, job))
        return true;
    if (++search->n_matched > search->n_skipped && search->n_found < search->n_wanted)
        search->serials[search->n_found++] = job->row.serial;
    return !search->matches_all || search->n_found < search->n_wanted;
}

/* One that has been removed since it was found is left out. */
static void describe_some(Call *call, Search *search) {
    int64_t deadline = step_deadline();
    while (search->n_described < search->n_found && clock_now(CLOCK_MONOTONIC) < deadline) {
        const Job *job = job_lookup_serial(call->manager, search->serials[search->n_described++]);
        if (job)
            value_append(value_at(call->progress, 1), job_record(job, &call->caller, false));
    }
}

static int resume_search(Call *call) {
    Search *search = call->scratch;
    int r = search->walk.is_done ? 0 : job_walk_step(call->manager, &search->walk, consider, call);
    if (r < 0)
        return r;
    describe_some(call, search);
    call->has_more_work = !search->walk.is_done || search->n_described < search->n_found;
    if (call->has_more_work)
        return CALL_DEFERRED;
    int64_t total = search->matches_all ? store_count_jobs(call->manager->store) : search->n_matched;
    return call_reply(call, VALUE_LIST(value_ref(value_at(call->progress, 1)), value_new_number(total)));
}

static int find_jobs(Call *call) {
    int64_t n_wanted = value_number(call_argument(call, 2), 0);
    if (n_wanted > JOBS_PER_PAGE_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010", "A page may have %d jobs.", JOBS_PER_PAGE_LIMIT);
    Value *filter;
    int r = listing_take_filter(call, view_find("jobs"), call_argument(call, 0), "", &filter);
    if (r < 0)
        return r;
    value_replace(&call->progress, VALUE_LIST(filter, value_new_list()));
    Listing listing = listing_for(call);
    if ((r = job_filter_check(&listing)) < 0 || (r = call_keep(call, (size_t) n_wanted * RECORD_BYTES)) < 0)
        return r;

    Search *search = call->scratch = NEW(Search);
    search->walk = job_walk_new(!filter_matches(filter, "status", "ended"), value_get(filter, "name") ? 0 : NO_LIMIT);
    search->n_skipped = value_number(call_argument(call, 1), 0);
    search->n_wanted = n_wanted;
    search->matches_all = !value_first_member(filter).key;
    return call_defer(call, resume_search);
}

const Module job_pages_module = {
    .methods = (const Method[]){ { "FindJobs", "a{sv}uu", "aa{sv}u", "filter skip count records total", PERMIT_LOOK,
                                   false, find_jobs },
                                 { 0 } },
};
