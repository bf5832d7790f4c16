#include "policy/spool/mirror.h"

#include <inttypes.h>
#include <search.h>

#include "policy/core/job-size.h"
#include "policy/core/retention.h"
#include "policy/spool/arrival.h"
#include "policy/spool/holdings.h"
#include "policy/spool/members.h"
#include "policy/spool/pending.h"
#include "policy/spool/users.h"

static int compare_numbers(const void *a, const void *b) {
    return COMPARE(*(const int64_t *) a, *(const int64_t *) b);
}

static Job *find_unfinished(const Spool *spool, int64_t number) {
    int64_t **found = tfind(&number, &spool->by_number, compare_numbers);
    return found ? CONTAINER_OF(*found, Job, row.number) : NULL;
}

typedef struct Search {
    Manager *manager;
    Job *found;
} Search;

static bool take_found(JobRow *row, void *userdata) {
    Search *search = userdata;
    search->found = job_from_row(search->manager, row);
    return false;
}

/* It misses one that has come in this transaction, unless the jobs have been flushed. */
static Job *find_stored(const Spool *spool, int64_t number) {
    Search search = { spool->manager };
    store_find_jobs(spool->manager->store, (JobSearch){ JOBS_BY_NUMBER, number }, take_found, &search);
    return search.found && job_shared(search.found) ? search.found : NULL;
}

Job *mirror_find(Spool *spool, int64_t number) {
    Job *job = find_unfinished(spool, number);
    if (!job)
        jobs_flush(spool->manager);
    return job ? job : find_stored(spool, number);
}

static void count_for_member(Spool *spool, const Job *job, int change) {
    const char *member = job_shared(job)->member;
    if (member)
        value_set_number(spool->n_active, member, value_get_number(spool->n_active, member, 0) + change);
}

static void set_member(Spool *spool, Job *job, const char *member) {
    count_for_member(spool, job, -1);
    record_set_text(&job_shared(job)->member, member);
    count_for_member(spool, job, 1);
}

static void enter(Spool *spool, Job *job) {
    allocated(tsearch(&job->row.number, &spool->by_number, compare_numbers));
    count_for_member(spool, job, 1);
}

static void end(Spool *spool, Job *job, EndReason reason, bool has_failed, int64_t ended_at) {
    holdings_remove(spool, job);
    count_for_member(spool, job, -1);
    tdelete(&job->row.number, &spool->by_number, compare_numbers);
    job_end_in_spool(job, reason, has_failed, ended_at);
}

static Vector list_unfinished(const Spool *spool) {
    AUTO_VECTOR Vector all = jobs_list_unfinished(spool->manager);
    Vector shared = { 0 };
    VECTOR_FOREACH (Job, job, &all)
        if (job_shared(job))
            vector_append(&shared, job);
    return shared;
}

void mirror_load(Spool *spool) {
    AUTO_VECTOR Vector jobs = list_unfinished(spool);
    VECTOR_FOREACH (Job, job, &jobs) {
        enter(spool, job);
        if (job_shared(job)->is_ours)
            holdings_add(spool, job);
    }
    spool->needs_review = true;
}

static void leave_alone(void *number) {
}

void mirror_clear(Spool *spool) {
    tdestroy(TAKE(spool->by_number), leave_alone);
    value_replace(&spool->reloaded, NULL);
}

static void end_unknown(Spool *spool, Job *job, EndReason reason, const char *why) {
    record_set_text(&job_edit_details(job)->explanation, why);
    end(spool, job, reason, true, clock_now(CLOCK_REALTIME));
}

void mirror_drop(Spool *spool) {
    AUTO_VECTOR Vector jobs = list_unfinished(spool);
    VECTOR_FOREACH (Job, job, &jobs) {
        job_edit_details(job)->request.is_purged = true;
        end_unknown(spool, job, END_CANCELLED, "This host has left the spool.");
    }
}

static bool may_take(const Spool *spool, const Job *job) {
    return !job_shared(job)->is_unreadable && job->row.uid != UNKNOWN_UID &&
           !notice_bars(&spool->notice, spool->membership->member, job);
}

void mirror_review(Spool *spool) {
    AUTO_VECTOR Vector jobs = list_unfinished(spool);
    claims_drop(spool->manager);
    VECTOR_FOREACH (Job, job, &jobs) {
        const SpoolUser *owner = users_get(spool, job->row.user),
                        *submitter = users_get(spool, job_shared(job)->submitter);
        if (owner->is_known && submitter->is_known && !job_shared(job)->is_ours)
            job_set_users(job, owner->caller.uid, submitter->caller.uid);
    }
    notice_renew(spool);
    VECTOR_FOREACH (Job, job, &jobs)
        if (job->row.state == JOB_WAITING && job->standing != STANDING_GRANTED)
            job_set_standing(job, may_take(spool, job) ? STANDING_OPEN : STANDING_BARRED);
    spool->needs_review = false;
}

/* Following one row */

static const Value *member_list(const Value *given) {
    Value *names = value_count(given) > 0 ? value_new_list() : NULL;
    VALUE_FOREACH (name, given)
        value_append_text(names, value_is_text(name) ? value_text(name) : "");
    return names;
}

static void take_settings(Job *job, const SpoolRow *row) {
    SharedJob *shared = job_shared(job);
    job->row.priority = row->priority;
    job->row.scheduled_at = LARGER(row->not_before, 0);
    job_edit_details(job)->request.retries = row->retries;
    record_set_value(&shared->affinity, (Value *) member_list(row->affinity));
    record_set_value(&shared->refused_by, (Value *) member_list(row->refused_by));
    job->n_parents = shared->is_blocked = row->is_blocked;
    job_changed(job);
}

static void wait_on_queue(Spool *spool, Job *job, const SpoolRow *row) {
    QualifiedName queue = qualified_name_split(row->queue);
    job_shared(job)->is_unreadable |= !row->secret && qualified_name_compare(&queue, &job->row.queue) != 0;
    job->row.queue = queue;
    job_set_standing(job, row->state == JOB_WAITING && may_take(spool, job) ? STANDING_OPEN : STANDING_BARRED);
    job_wait_in_spool(job, queue_get(spool->manager, &queue), row->arrival);
}

static EndReason reason_from_text(const char *text) {
    for (EndReason reason = END_EXITED; reason < END_LOST; reason++)
        if (text_equal(end_reason_to_text(reason), text))
            return reason;
    return END_LOST;
}

static bool is_followed_up_here(Spool *spool, const Job *job, const SpoolRow *row) {
    const SpoolMember *self = members_find(spool, spool->membership->member);
    if (!spool_is_self(spool, row->closer) || !self || row->rev <= self->hooks_after || job_shared(job)->is_unreadable)
        return false;
    Stranger stranger = user_standing(spool, users_get(spool, job->row.user));
    return !stranger.why || (stranger.is_for_foreign && !job_shared(job)->is_foreign);
}

static void follow_end(Spool *spool, Job *job, const SpoolRow *row) {
    JobDetails *details = job_edit_details(job);
    const RunOutcome *outcome = row->outcome;
    EndReason reason = reason_from_text(row->reason);
    int64_t ended_at = past_moment(outcome ? outcome->ended_at : row->ended_at);
    record_set_text(&details->explanation, row->remark);
    if (outcome) {
        const char *detail = outcome->result.detail;
        AUTO_FREE char *placed = reason == END_NOT_STARTED && detail && row->member
                                     ? text_format("On member %s: %s", row->member, detail)
                                     : NULL;
        record_set_text(&details->explanation, placed ? placed : detail);
        details->figures = outcome->result.figures;
        details->run.started_at = outcome->pool ? ended_at - SMALLER(LARGER(outcome->run_time, 0), ended_at - 1) : 0;
        details->run.clock_step = 0;
        record_set_text(&details->run.pool, outcome->pool);
        TEXT_SET(job->row.subsystem, outcome->subsystem && name_is_valid(outcome->subsystem) ? outcome->subsystem : "");
        job_shared(job)->log_bytes = outcome->result.log_bytes;
    }
    details->run.is_held_by_operator = false;
    job_shared(job)->is_followed_up_here = is_followed_up_here(spool, job, row);
    end(spool, job, reason, row->has_failed, ended_at);
}

void mirror_follow(Spool *spool, Job *job, const SpoolRow *row) {
    SharedJob *shared = job_shared(job);
    take_settings(job, row);
    if (shared->is_ours && holdings_keep(spool, job, row))
        return;
    bool was_ours = shared->is_ours && shared->claim == row->claim, is_new_claim = row->claim > shared->claim;
    if (row->outcome && !was_ours && row->state != JOB_ACTIVE)
        job_size_learn(job, &row->outcome->result, figure_bounded(optional_of(row->outcome->pool_kb)));
    holdings_remove(spool, job);
    set_member(spool, job, row->member);
    job->row.is_held = shared->is_held = row->hold != NULL;
    if (row->state == JOB_WAITING || job->row.state == JOB_WAITING || row->claim != shared->claim)
        wait_on_queue(spool, job, row);
    shared->claim = row->claim;

    JobDetails *details = job_edit_details(job);
    int64_t attempt = figure_bounded(optional_of(row->attempt)) + (row->state == JOB_WAITING);
    details->run.attempt = (Optional){ attempt > 1, attempt };
    if (row->state == JOB_WAITING) {
        record_set_text(&details->explanation, shared->refused_by && row->outcome ? row->outcome->result.detail : NULL);
    } else if (row->state == JOB_ACTIVE && spool_is_self(spool, row->member)) {
        holdings_take(spool, job, row, is_new_claim, may_take(spool, job));
    } else {
        details->run.started_at = row->started_at > 0 ? past_moment(row->started_at) : 0;
        details->run.is_held_by_operator = text_equal(row->hold, "operator");
        record_set_text(&details->explanation, NULL);
        if (row->state == JOB_ACTIVE)
            job_go_elsewhere(job);
        else
            follow_end(spool, job, row);
    }
}

/* Following a page */

/* The database has lost the commit in which it ended. */
static void restore_end(Spool *spool, const Job *job) {
    const JobDetails *details = job_details(job);
    RunOutcome outcome = {
        .has_failed = job->row.has_failed,
        .result = { .reason = job->row.end_reason, .detail = details->explanation, details->figures },
        job->row.ended_at,
        job_run_time(job),
        job->row.subsystem,
        details->run.pool
    };
    AUTO_VALUE Value *secret = run_outcome_encode(&outcome);
    pending_post(spool, label_format("restore/%" PRId64, job->row.number).text,
                 spool_request_encode(&(SpoolRequest){
                     "restore", job->row.number, job_shared(job)->token, secret, .member = job_shared(job)->member,
                     .reason = end_reason_to_text(job->row.end_reason), .has_failed = job->row.has_failed }));
}

/* Returns whether it has ended. If it runs here, it is killed first. */
static bool end_forgotten(Spool *spool, Job *job) {
    static const char why[] = "The spool does not have it any more.";
    if (job->activity)
        job_cancel(job, 0, why);
    else
        end_unknown(spool, job, END_LOST, why);
    return job->row.state == JOB_ENDED;
}

/* Returns false if the row must wait. */
static bool take_row(Spool *spool, const SpoolRow *row, Arrival *arrival) {
    Job *job = find_unfinished(spool, row->number);
    job = job ? job : find_stored(spool, row->number);
    if (job && job_shared(job)->token != row->token) {
        if (job->row.state != JOB_ENDED && !end_forgotten(spool, job))
            return false;
        job_edit_details(job)->request.is_purged = false;
        jobs_flush(spool->manager);
        retention_remove(spool->manager, &TAKE(job)->row);
    }

    if (job && job->row.state == JOB_ENDED) {
        if (row->state != JOB_ENDED)
            restore_end(spool, job);
        return true;
    }
    if (job && row->written_rev > spool->position.reading.known_rev)
        arrival_take_secret(spool, job, row);
    /* One that has been seen to end, and is not here, was purged. */
    if (!job && arrival && (row->state != JOB_ENDED || row->rev > spool->position.seen_rev))
        enter(spool, job = arrival_make_job(spool, arrival, row));
    if (job)
        mirror_follow(spool, job, row);
    return true;
}

static Label reloaded_key(int64_t number) {
    return label_format("%" PRId64, number);
}

/* Returns whether that is done. */
static bool drop_those_not_reloaded(Spool *spool) {
    AUTO_VECTOR Vector jobs = list_unfinished(spool);
    bool is_done = true;
    VECTOR_FOREACH (Job, job, &jobs)
        if (!value_get(spool->reloaded, reloaded_key(job->row.number).text))
            is_done &= end_forgotten(spool, job);
    return is_done;
}

static bool must_reload(const Spool *spool, const FeedPage *page) {
    const Position *position = &spool->position;
    if (page->epoch != position->epoch || (position->is_reloading && !spool->reloaded))
        return true;
    return page->pruned_rev > LARGER(position->reading.after_rev, position->is_reloading ? spool->reload_rev : 0);
}

static void begin_reload(Spool *spool, const FeedPage *page) {
    Position *position = &spool->position;
    if (page->epoch != position->epoch) {
        position->seen_rev = 0;
        holdings_report_again(spool);
    }
    position->epoch = page->epoch;
    position->reading = (Reading){ 0 };
    position->is_reloading = spool->is_position_unsaved = true;
    spool->reload_rev = page->last_rev;
    value_replace(&spool->reloaded, value_new_record());
}

bool mirror_knows_users(Spool *spool, const FeedPage *page) {
    bool are_known = true;
    for (const SubmissionRow *row = page->submissions; row < page->submissions + page->n_submissions; row++)
        if (submission_row_is_sound(row))
            are_known &= users_get(spool, row->owner)->is_known && users_get(spool, row->submitter)->is_known;
    return are_known;
}

static Arrival *find_arrival(Arrival *arrivals, size_t count, int64_t token) {
    for (Arrival *arrival = arrivals; arrival < arrivals + count; arrival++)
        if (arrival->row->token == token)
            return submission_row_is_sound(arrival->row) ? arrival : NULL;
    return NULL;
}

/* Returns whether it has taken them all. */
static bool take_rows(Spool *spool, const FeedPage *page) {
    AUTO_FREE Arrival *arrivals = NEW_ARRAY(Arrival, page->n_submissions);
    for (size_t i = 0; i < page->n_submissions; i++)
        arrivals[i].row = &page->submissions[i];
    size_t n_taken = 0;
    for (; n_taken < page->n_jobs; n_taken++) {
        const SpoolRow *row = &page->jobs[n_taken];
        if (spool_row_is_sound(row) && !take_row(spool, row, find_arrival(arrivals, page->n_submissions, row->token)))
            break;
        if (spool->reloaded && row->state != JOB_ENDED)
            value_set_flag(spool->reloaded, reloaded_key(row->number).text, true);
        spool->position.reading.after_rev = row->rev;
        spool->is_position_unsaved = true;
    }
    for (size_t i = 0; i < page->n_submissions; i++)
        arrival_clear(&arrivals[i]);
    return n_taken == page->n_jobs;
}

void mirror_take_page(Spool *spool, const FeedPage *page) {
    Position *position = &spool->position;
    spool->is_caught_up = spool->overview.halted_by;
    if (spool->overview.halted_by)
        return;
    if (must_reload(spool, page)) {
        begin_reload(spool, page);
        return;
    }
    spool->is_caught_up =
        take_rows(spool, page) && page->is_whole && (!position->is_reloading || drop_those_not_reloaded(spool));
    if (spool->is_caught_up) {
        spool->is_position_unsaved |= position->is_reloading;
        position->reading.known_rev = position->reading.after_rev = LARGER(position->reading.after_rev, page->last_rev);
        position->is_reloading = false;
        value_replace(&spool->reloaded, NULL);
    }
    position->seen_rev = LARGER(position->seen_rev, position->reading.after_rev);
}
