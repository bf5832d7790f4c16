#include "policy/core/memory-advice.h"

#include <inttypes.h>

#include "policy/core/job-size.h"
#include "policy/core/module.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"

static const Job *owner_of(const Pool *pool, const Grant *grant) {
    const Vector *lists[] = { &pool->jobs, &pool->deferred };
    for (size_t i = 0; grant && i < COUNT_OF(lists); i++)
        VECTOR_FOREACH (const Job, job, lists[i])
            if (job_grant(job) == grant)
                return job;
    return NULL;
}

/* A guess, since we do not know how long jobs take. */
static const Grant *next_to_end(const Ledger *ledger) {
    VECTOR_FOREACH (const Grant, grant, &ledger->begun)
        if (grant->kind == GRANT_BATCH && !grant->is_held && !grant_is_waiting(grant))
            return grant;
    return NULL;
}

static bool has_leftovers(const Pool *pool) {
    return pool->room.leftover_kb >= pool->room.size_kb / 16;
}

static void blame_leftovers(const Pool *pool, Buffer *text) {
    if (has_leftovers(pool))
        buffer_printf(text,
                      " Files that ended jobs left in tmpfs, such as /dev/shm, or as shared memory take %s of the "
                      "pool. Removing them would free that.",
                      size_text(pool->room.leftover_kb).text);
}

char *job_explain_memory_wait(const Job *job, const PoolSlice **ret_slice, int64_t *ret_pool_kb) {
    const Grant *grant = job_grant(job);
    if (!grant || !pools_grant_memory(job->manager))
        return NULL;
    Pool *pool = job->activity ? job->activity->slice->pool : job->size->deferred_in;
    CLEANUP(ledger_clear) Ledger ledger = pool_memory_survey(pool);
    bool has_begun = grant->state != GRANT_PENDING;
    if (has_begun ? !grant_is_waiting(grant) : job->activity && grants_have_room(&ledger, grant))
        return NULL;

    AUTO_BUFFER Buffer text = { 0 };
    int64_t wanted_kb = grant_wanted_kb(&ledger, grant), free_kb = ledger_free_kb(&ledger);
    buffer_printf(&text, "Pool %s, of %s, has no room for it: it ", pool->name.text,
                  size_text(pool->room.size_kb).text);
    if (has_begun)
        buffer_printf(&text, "has reached %s, and waits%s for more", size_text(grant->need_kb).text,
                      grant->state == GRANT_PAGED_OUT ? " in swap" : "");
    else
        buffer_printf(&text, "waits for %s", size_text(wanted_kb).text);
    buffer_printf(&text, "; %s is free", size_text(free_kb).text);
    const Job *next = owner_of(pool, next_to_end(&ledger));
    if (next)
        buffer_printf(&text, "; next to end is probably %s", job_id(&next->row).text);
    buffer_append(&text, ".");

    const Job *reserver = has_begun ? NULL : owner_of(pool, ledger.reserver), *grower = owner_of(pool, ledger.grower);
    if (wanted_kb - grant->granted_kb <= free_kb && reserver && reserver != job)
        buffer_printf(&text, " That is kept for %s, which has waited longer.", job_id(&reserver->row).text);
    else if (wanted_kb - grant->granted_kb <= free_kb && grower != job)
        buffer_printf(&text, " That is kept for %s, whose size is not known yet.",
                      grower ? job_id(&grower->row).text : "an older job");
    blame_leftovers(pool, &text);

    *ret_slice = has_leftovers(pool) ? NULL
                 : job->activity     ? job->activity->slice
                                     : pool_slice_get(job->queue->subsystem, pool);
    *ret_pool_kb = LARGER(2 * pool->share->allocated_kb, pool->share->allocated_kb + 2 * wanted_kb);
    return buffer_take(&text);
}

static char *explain_own_limit(const Job *job) {
    const JobDetails *details = job_details(job);
    int64_t class_limit_kb = optional_or(details->run.class_values.memory_limit_kb, NO_LIMIT),
            limit_kb = job_memory_limit_kb(job, class_limit_kb);
    if (limit_kb < class_limit_kb)
        return text_format(
            "It was killed for memory at the %s that it was submitted with. Give it a larger --memory, or none.",
            size_text(limit_kb).text);
    if (details->run.route > 0)
        return text_format("It was killed for memory at its own limit of %s, the MAXTMPSTG of its class. To double "
                           "that: sbsmgr change "
                           "--subsystem %s --route %" PRId64 " --job-memory %" PRId64 "M",
                           size_text(limit_kb).text, shell_word_for_name(&job->activity->subsystem->id).text,
                           details->run.route, limit_kb / 512);
    return text_format("It was killed for memory at its own limit of %s. CHGCLS %s MAXTMPSTG(%" PRId64
                       ") would double that.",
                       size_text(limit_kb).text, details->run.class, limit_kb / 512);
}

char *job_explain_memory_kill(const Job *job, const JobResult *result) {
    if (result->hit_own_limit)
        return explain_own_limit(job);

    const PoolSlice *slice = job->activity->slice;
    const Pool *pool = slice->pool;
    int64_t pool_kb = pool->share->allocated_kb;
    AUTO_BUFFER Buffer text = { 0 };
    buffer_printf(&text, "It was killed for memory in pool %s, which has %s", pool->name.text, size_text(pool_kb).text);
    if (result->peak_need_kb > 0)
        buffer_printf(&text, ", when it had reached %s", size_text(result->peak_need_kb).text);
    buffer_append(&text, ".");
    if (result->was_confined)
        buffer_append(&text, " Other jobs had the rest, and none could go on. Its next run will wait for more room.");
    blame_leftovers(pool, &text);
    if (!has_leftovers(pool)) {
        AUTO_FREE char *line = pool_slice_resize_command(slice, 2 * LARGER(pool_kb, pool->defined_kb));
        buffer_printf(&text, " To enlarge the pool: %s", line);
    }
    return buffer_take(&text);
}
