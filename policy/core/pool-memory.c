#include "policy/core/pool-memory.h"

#include "cgroups/hierarchy.h"
#include "cgroups/usage.h"
#include "common/model/system-value.h"
#include "common/protocol/memory-margins.h"
#include "policy/core/dispatch.h"
#include "policy/core/job-size.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/subsystem.h"
#include "units/unit-name.h"

#define MEASURE_INTERVAL (250 * MILLISECOND)
#define MONITORS_INTERVAL SECOND
/* A keeper or a runner. */
#define HELPER_KB 256
#define SWAP_PER_POOL_KB 4
#define HUGE_PAGES_POOL_KB (512 << 10)
/* The kernel rounds a limit down to whole pages. */
#define LARGEST_PAGE_KB 64

/* Jobs */

static GrantKind grant_kind(const Job *job) {
    return job->row.type == JOB_INTERACTIVE ? GRANT_INTERACTIVE
           : job->row.type == JOB_PRESTART  ? GRANT_SERVER
                                            : GRANT_BATCH;
}

Grant job_first_grant(Job *job) {
    if (!job->size)
        return grant_new(grant_kind(job), job_details(job)->run.started_at, clock_now(CLOCK_MONOTONIC));
    return grant_new(grant_kind(job), job->size->rank, job->size->ranked_at);
}

const Grant *job_grant(const Job *job) {
    if (job->activity)
        return &job->activity->turn.grant;
    return job->size && job->size->deferred_in ? &job->size->grant : NULL;
}

MemoryGrant job_memory_order(const Job *job) {
    const Grant *grant = &job->activity->turn.grant;
    if (!pools_grant_memory(job->manager) || grant->kind == GRANT_INTERACTIVE || grant->state == GRANT_PENDING ||
        grant->state == GRANT_UNBOUNDED)
        return (MemoryGrant){ 0 };
    if (job->activity->memory.is_unheard)
        return job->activity->memory.heard.grant;
    return (MemoryGrant){ optional_of(grant->limit_kb), grant->state == GRANT_CONFINED,
                          grant->state == GRANT_PAGED_OUT };
}

void job_memory_note_sent(Job *job) {
    struct ActivityMemory *memory = &job->activity->memory;
    memory->sent = job_memory_order(job);
    memory->most_sent_kb = LARGER(memory->most_sent_kb, memory->sent.limit_kb.value);
}

static void adopt(Job *job) {
    struct ActivityMemory *memory = &job->activity->memory;
    Grant *grant = &job->activity->turn.grant;
    grant->expected = job_expectation(job);
    grant->peak_kb = memory->heard.peak_kb;
    grant_adopt(grant, optional_or(memory->heard.grant.limit_kb, NO_LIMIT));
    memory->sent = memory->heard.grant;
    memory->most_sent_kb = memory->sent.limit_kb.value;
    memory->is_unheard = false;
}

/* A gate or a station tells of all of its jobs when one has changed, and a first report mostly has only a process. */
static bool is_news(const struct ActivityMemory *memory, const JobMemory *now) {
    const JobMemory *heard = &memory->heard;
    if (memory->is_unheard || !now->is_measured)
        return true;
    if (heard->is_measured)
        return now->need_kb != heard->need_kb || now->total_kb != heard->total_kb ||
               !memory_grant_equal(&now->grant, &heard->grant);
    return now->total_kb > 0 || !memory_grant_equal(&now->grant, &memory->sent) ||
           memory->most_sent_kb != memory->sent.limit_kb.value;
}

void job_take_memory(Job *job, const JobProcess *process) {
    struct ActivityMemory *memory = &job->activity->memory;
    Pool *pool = job->activity->slice->pool;
    if (!pools_grant_memory(job->manager))
        return;
    const JobMemory *now = &process->memory;
    if (!is_news(memory, now)) {
        if (!memory->heard.is_measured)
            memory->heard = *now;
        return;
    }

    if (now->is_measured)
        memory->heard = *now;
    memory->heard.grant = now->grant;
    if (memory->is_unheard)
        adopt(job);
    if (!now->grant.limit_kb.is_set || memory_grant_equal(&now->grant, &memory->sent))
        memory->most_sent_kb = memory->sent.limit_kb.value;
    pool_review_turns(pool);
}

static bool is_unmeasured(const Job *job) {
    return job->activity->cgroup && job->activity->pid > 0 && !job->activity->memory.heard.is_measured;
}

/* The most that its supervisor may be letting it have. */
static int64_t enforced_kb(const Job *job) {
    return is_unmeasured(job) || job->activity->subsystem->is_frozen ? 0 : job->activity->memory.most_sent_kb;
}

static void refresh_active(Job *job) {
    Activity *activity = job->activity;
    Grant *grant = &activity->turn.grant;
    const JobMemory *heard = &activity->memory.heard;
    if (activity->memory.is_unheard)
        adopt(job);
    if (grant->state == GRANT_PENDING && grant->kind != GRANT_INTERACTIVE)
        grant->expected = job_expectation(job);

    grant->most_kb =
        job_memory_limit_kb(job, optional_or(job_details(job)->run.class_values.memory_limit_kb, NO_LIMIT));
    grant->need_kb = heard->need_kb;
    grant->peak_kb = heard->peak_kb;
    grant->resident_kb = heard->resident_kb;
    grant->mapped_kb = heard->mapped_kb;
    grant->total_kb = heard->total_kb;
    grant->enforced_kb = enforced_kb(job);

    bool has_brake = (grant->state == GRANT_ACTIVE || grant_is_waiting(grant)) && grant->kind != GRANT_INTERACTIVE &&
                     grant->limit_kb < grant->most_kb;
    grant->is_braked = has_brake && memory_is_at_limit(grant->need_kb, grant->limit_kb);
    grant->is_full = has_brake && memory_is_full(grant->total_kb, grant->limit_kb);
    grant->is_held = job->row.is_held || activity->subsystem->is_frozen;
    grant->is_ending = job_ends_freely(job);
    grant->is_paused = grant->is_held || activity->turn.is_ineligible;
    grant->is_working = activity->turn.is_ineligible || activity->turn.n_busy > 0;
}

static Vector gather_grants(const Pool *pool) {
    Vector grants = { 0 };
    VECTOR_FOREACH (Job, job, &pool->jobs)
        vector_append(&grants, &job->activity->turn.grant);
    VECTOR_FOREACH (Job, job, &pool->deferred)
        vector_append(&grants, &job->size->grant);
    return grants;
}

/* The pool */

bool pool_memory_is_unknown(const Pool *pool) {
    if (clock_now(CLOCK_MONOTONIC) - pool->manager->pools->loaded_at < MEMORY_DAEMON_PATIENCE)
        VECTOR_FOREACH (const Job, job, &pool->jobs)
            if (job->activity->memory.is_unheard)
                return true;
    return false;
}

bool pool_memory_needs_sampling(const Pool *pool) {
    VECTOR_FOREACH (const Job, job, &pool->jobs)
        if (is_unmeasured(job) && pool->jobs.count > 1)
            return true;
    return false;
}

bool pool_is_too_small_for_huge_pages(const Pool *pool) {
    return pools_grant_memory(pool->manager) && pool->share->allocated_kb < HUGE_PAGES_POOL_KB;
}

int64_t pool_swap_limit_kb(const Pool *pool) {
    return SMALLER(SWAP_PER_POOL_KB * pool->share->allocated_kb, pool->manager->pools->swap_kb / 2);
}

int64_t pool_expected_kb(const Pool *pool) {
    AUTO_VECTOR Vector grants = gather_grants(pool);
    int64_t kb = 0;
    VECTOR_FOREACH (const Grant, grant, &grants)
        kb += grant->expected.kb;
    return kb;
}

int64_t pool_leftover_kb(const Pool *pool, int64_t shmem_kb) {
    for (size_t i = 0; i < pool->jobs.count && shmem_kb >= HELPER_KB; i++)
        shmem_kb -= usage_memory(((const Job *) pool->jobs.items[i])->activity->cgroup).shmem_kb;
    return shmem_kb >= HELPER_KB ? shmem_kb : 0;
}

/* The monitors are in no pool, but under the limit of all pools together, so what they have is taken from *BASE. */
static int64_t monitors_kb(Manager *manager, int64_t now) {
    struct Pools *pools = manager->pools;
    if (pools->monitors_measured_at > 0 && now - pools->monitors_measured_at < MONITORS_INTERVAL)
        return pools->monitors_kb;
    pools->monitors_measured_at = now;
    pools->monitors_kb = 0;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems) {
        AUTO_FREE char *slice = unit_slice(subsystem->id.name, NULL),
                       *parent = unit_slice_cgroup(manager->host.cgroup_root, slice),
                       *service = unit_monitor_service(subsystem->id.name),
                       *cgroup = text_format("%s/%s", parent, service);
        pools->monitors_kb += usage_memory(cgroup).pinned_kb;
    }
    return pools->monitors_kb;
}

/* A larger size counts only once systemd has given it to the kernel, which until then would kill at the old one. */
static int64_t size_in_force_kb(Pool *pool) {
    int64_t size_kb = LARGER(pool->share->allocated_kb, POOL_SMALLEST_KB), kb = size_kb;
    for (size_t i = 0; pool->size_in_force_kb < size_kb && i < pool->slices.count; i++) {
        const PoolSlice *slice = pool->slices.items[i];
        AUTO_FREE char *cgroup = unit_slice_cgroup(pool->manager->host.cgroup_root, slice->unit);
        int64_t limit_kb = hierarchy_memory_kb(cgroup);
        if (limit_kb + LARGEST_PAGE_KB <= size_kb)
            kb = SMALLER(kb, limit_kb);
    }
    return pool->size_in_force_kb = kb;
}

static void measure_room(Pool *pool) {
    struct Pools *pools = pool->manager->pools;
    Room *room = &pool->room;
    HostMemory host = hierarchy_host_memory();
    PoolUse use = pool_use(pool);
    pools->slices_changed |= host.swap_kb != pools->swap_kb;
    pools->swap_kb = host.swap_kb;
    pool->measured_at = room->now;

    /* *BASE is only what the rest of the host leaves. */
    room->size_kb = size_in_force_kb(pool);
    if (pool->kind == POOL_BASE)
        room->size_kb = SMALLER(room->size_kb - SMALLER(monitors_kb(pool->manager, room->now), room->size_kb / 2),
                                use.pinned_kb + host.available_kb);
    room->swap_free_kb = LARGER(SMALLER(host.free_swap_kb, pool_swap_limit_kb(pool) - use.swap_kb), 0);
    /* The kernel moves such files to swap if they fit there. */
    int64_t leftover_kb = pool_leftover_kb(pool, use.shmem_kb);
    room->leftover_kb = leftover_kb > room->swap_free_kb ? leftover_kb : 0;
    room->patience = system_value_number(&pool->manager->catalog, "QMEMWAIT", 0) * SECOND;
    VECTOR_FOREACH (const PoolSlice, slice, &pool->slices)
        room->size_kb -= SMALLER(slice->n_helpers * HELPER_KB, room->size_kb / 2);
}

static void refresh_room(Pool *pool) {
    pool->room.now = clock_now(CLOCK_MONOTONIC);
    pool->room.level = pool->level;
    if (pool->measured_at > 0 && pool->room.now - pool->measured_at < MEASURE_INTERVAL)
        return;
    measure_room(pool);
    VECTOR_FOREACH (Job, job, &pool->jobs)
        if (is_unmeasured(job))
            usage_measure_job(job->activity->cgroup, &job->activity->memory.heard);
}

Ledger pool_memory_review(Pool *pool) {
    refresh_room(pool);
    VECTOR_FOREACH (Job, job, &pool->jobs)
        refresh_active(job);
    VECTOR_FOREACH (Job, job, &pool->deferred) {
        job->size->grant.expected = job_expectation(job);
        job->size->grant.is_held =
            job->queue->rules.is_held || !job->queue->subsystem || !dispatch_is_open(job->queue->subsystem);
    }
    AUTO_VECTOR Vector grants = gather_grants(pool);
    return grants_review(&pool->room, &grants);
}

Ledger pool_memory_survey(Pool *pool) {
    refresh_room(pool);
    AUTO_VECTOR Vector grants = gather_grants(pool);
    return grants_survey(&pool->room, &grants);
}

bool pool_memory_conclude(Pool *pool, const Ledger *ledger) {
    bool has_more_room = false;
    pool->granted_kb = pool->n_pending = 0;
    pool->lacks_memory = ledger->has_short || ledger->first_waiting;
    VECTOR_FOREACH (Job, job, &pool->jobs) {
        const Grant *grant = &job->activity->turn.grant;
        MemoryGrant order = job_memory_order(job);
        if (!memory_grant_equal(&order, &job->activity->memory.sent))
            job_push(job);
        /* A limit that never left us needs no answer to be taken back. */
        has_more_room |= grant->enforced_kb > LARGER(enforced_kb(job), grant->limit_kb);
        pool->granted_kb += grant->granted_kb;
        pool->n_pending += grant->state == GRANT_PENDING;
    }
    return has_more_room;
}

/* Jobs that wait on their queues */

bool job_has_room(Job *job, Pool *pool, const Object *class) {
    /* Nothing would be gained for the cost, which grows with their number. */
    if (pool->n_pending >= DEFERRED_PER_QUEUE)
        return true;
    pool_decide(pool);
    if (pool_memory_is_unknown(pool))
        return true;

    JobSize *size = job_size(job);
    VECTOR_FOREACH (const Job, other, &pool->deferred)
        if (other->queue == job->queue && other->row.priority > job->row.priority)
            size->rank = SMALLER(size->rank, other->size->rank - 1);
    int64_t class_limit_mb = object_number(class, "MAXTMPSTG");
    size->grant = job_first_grant(job);
    size->grant.most_kb = job_memory_limit_kb(job, class_limit_mb == NO_LIMIT ? NO_LIMIT : class_limit_mb * 1024);
    size->grant.run_priority = object_number(class, "RUNPTY");
    size->grant.expected = job_expectation(job);
    CLEANUP(ledger_clear) Ledger ledger = pool_memory_survey(pool);
    return grants_have_room(&ledger, &size->grant);
}

void job_defer(Job *job, Pool *pool) {
    ticket_leave(&job->queue->rules, &job->ticket);
    job->size->deferred_in = pool;
    job->queue->n_deferred++;
    vector_append(&pool->deferred, job);
    pool_review_turns(pool);
}

void job_stop_deferring(Job *job) {
    Pool *pool = job->size ? TAKE(job->size->deferred_in) : NULL;
    if (!pool)
        return;
    job->queue->n_deferred--;
    vector_remove(&pool->deferred, job);
    pool_review_turns(pool);
}

void pool_recall_deferred(Pool *pool, const Ledger *ledger) {
    for (size_t i = pool->deferred.count; i-- > 0;) {
        Job *job = pool->deferred.items[i];
        if (job->size->grant.is_held || !grants_have_room(ledger, &job->size->grant))
            continue;
        job_place(job);
        manager_want_transaction(pool->manager);
    }
}

void pool_recall_all_deferred(Pool *pool) {
    while (pool->deferred.count > 0)
        job_place(pool->deferred.items[pool->deferred.count - 1]);
}

/* Jobs that begin in another's place */

bool pool_is_at_ease(const Pool *pool) {
    VECTOR_FOREACH (const Job, job, &pool->jobs)
        if (job->activity->turn.is_ineligible)
            return false;
    return !pool->lacks_memory && pool->deferred.count == 0;
}

int64_t job_successor_limit_kb(Job *job, Pool *pool) {
    if (!pools_grant_memory(job->manager))
        return 0;
    CLEANUP(ledger_clear) Ledger ledger = pool_memory_survey(pool);
    return grants_successor_limit_kb(&ledger, job_expectation(job));
}

bool job_may_pass_on_memory(const Job *job, Job *next, int64_t limit_kb) {
    return !pools_grant_memory(job->manager) ||
           grant_may_pass_on(&job->activity->turn.grant, job_expectation(next), limit_kb);
}

void job_adopt_limit(Job *job, int64_t limit_kb) {
    if (limit_kb <= 0)
        return;
    job->activity->memory.heard = (JobMemory){ .is_measured = true, .grant.limit_kb = optional_of(limit_kb) };
    adopt(job);
}
