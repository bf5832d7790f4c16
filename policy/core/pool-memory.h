/* Carries out the rule of rules/grants.h for a pool: what its jobs have, what they are told, and who waits on a queue
 * for room. The sandbox has no cgroups, and none of this. */
#pragma once

#include "policy/core/job.h"

/* So many jobs of one queue may wait for memory and let others pass. */
#define DEFERRED_PER_QUEUE 32

static inline bool pools_grant_memory(const Manager *manager) {
    return manager->host.cgroup_root;
}

/* For a job that has just become active, or has been loaded so. */
Grant job_first_grant(Job *job);
void job_take_memory(Job *job, const JobProcess *process);
/* What its supervisor is to be told. */
MemoryGrant job_memory_order(const Job *job);
/* After the commit, for a job that has been pushed. */
void job_memory_note_sent(Job *job);

/* Whether the daemon is new, and has yet to hear what some job in the pool has. */
bool pool_memory_is_unknown(const Pool *pool);
/* Whether a job in it has a supervisor too old to measure it, so that the daemon must. */
bool pool_memory_needs_sampling(const Pool *pool);
/* Both must be cleared. The first decides, and the second only looks. */
Ledger pool_memory_review(Pool *pool);
Ledger pool_memory_survey(Pool *pool);
/* After a review and the turns. Returns whether another would find more room at once. */
bool pool_memory_conclude(Pool *pool, const Ledger *ledger);
/* The kernel does not slow a job at its limit while one system call takes transparent huge pages. What it takes until
 * it is frozen could be much of a small pool. */
bool pool_is_too_small_for_huge_pages(const Pool *pool);
int64_t pool_swap_limit_kb(const Pool *pool);
int64_t pool_expected_kb(const Pool *pool);
/* Of what the pool has in tmpfs, what is no active job's: a file stays charged to it when its writer has ended. */
int64_t pool_leftover_kb(const Pool *pool, int64_t shmem_kb);

/* Whether a job that is next on its queue, for that pool and class, could begin now. */
bool job_has_room(Job *job, Pool *pool, const Object *class);
/* Follows that. The job stays on its queue, but is passed over until there is room for it. */
void job_defer(Job *job, Pool *pool);
void job_stop_deferring(Job *job);
/* Those that have room may be selected again. */
void pool_recall_deferred(Pool *pool, const Ledger *ledger);
/* For a caller that comes before dispatch. It asks for no further pass: those that lack room are deferred again in
 * each, and the transaction would never end. */
void pool_recall_all_deferred(Pool *pool);

/* For offers.h. The first says that no job waits for memory or for a turn. The limit is 0 in the sandbox. */
bool pool_is_at_ease(const Pool *pool);
int64_t job_successor_limit_kb(Job *job, Pool *pool);
bool job_may_pass_on_memory(const Job *job, Job *next, int64_t limit_kb);
/* For a job that has begun with that limit. */
void job_adopt_limit(Job *job, int64_t limit_kb);

/* NULL for a job that is neither active nor deferred. */
const Grant *job_grant(const Job *job);
