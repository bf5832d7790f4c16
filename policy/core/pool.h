/* Storage pools at work, and their slices. A pool slice is one subsystem's part of one pool. */
#pragma once

#include "common/model/pool-definition.h"
#include "netlink/taskstats.h"
#include "policy/core/job.h"
#include "policy/core/subsystem.h"
#include "policy/rules/pool-shares.h"
#include "units/slice-set.h"

struct Pool {
    Manager *manager;
    Label name; /* *BASE, *SHRPOOL1, BAKER:2 */
    PoolKind kind;
    Share *share, own_share; /* the first points to the second, or for *BASE into the plan */
    int64_t defined_kb;      /* QPFRADJ may want another size */
    int64_t level;
    int64_t number;
    bool is_defined; /* by an active subsystem. One that no longer is lasts as long as its jobs */
    bool is_short;   /* the operator has been told so */
    Tuning tuning;
    int64_t tuned_from_kb; /* the defined size that tuning started from */
    Vector slices, jobs;
    Vector deferred; /* jobs that wait on their queues for its memory */

    int64_t task_share; /* of one user, as its jobs have been told */

    bool needs_turns;
    int64_t sampled_at;
    int64_t sought_at; /* when a shared job last found no slot in it */
    sd_event_source *sample_timer;

    Room room;
    int64_t measured_at; /* 0 to have the room measured again */

    int64_t granted_kb, n_pending;
    int64_t size_in_force_kb;
    int64_t protected_kb; /* its MemoryMin, which follows the grants */
    int64_t protection_needed_at;
    bool lacks_memory; /* some job waits for it */
};

struct PoolSlice {
    Subsystem *subsystem;
    Pool *pool;
    int64_t pool_id; /* of a private pool */
    char *unit;
    bool is_up; /* the monitor has its scope there */
    size_t n_jobs;
    int64_t n_helpers;   /* processes of ours in it beside the keeper, which its task limit must leave room for */
    bool expects_helper; /* systemd may start one at any moment, so its task limit has room for that */
    int64_t weight;
};

struct Pools {
    MemoryPlan plan;
    Pool *base;
    Vector others; /* oldest first */
    int64_t loaded_at;
    int64_t swap_kb; /* the host's */
    int64_t monitors_kb, monitors_measured_at;
    bool needs_review, is_settled;
    Value *stored;
    sd_event_source *review_timer, *tuning_timer, *weight_timer, *cpu_timer;
    Taskstats *taskstats;

    SliceSet slice_set;
    bool slices_changed;
};

/* pool.c */
/* By name. It is made, without storage, if it is new. */
Pool *pool_get(Manager *manager, const char *name);
/* Brings the pools into line with the definitions, and says which cannot have their size. The report may be NULL. */
void pools_review(Manager *manager, Report *report);
/* The size or the level that QMCHPOOL, QBASPOOL or QBASACTLVL comes to. */
int64_t pool_system_value(const Manager *manager, const char *name);
/* The size and the level that a shared pool is defined with. */
void pool_read_shared(const Manager *manager, const char *name, int64_t *ret_kb, int64_t *ret_level);
/* The pool that a subsystem's definition means; empty for *NOSTG or none. */
Label pool_name_for(const Subsystem *subsystem, int64_t pool_id);

/* What the pool's slices hold, summed. */
typedef struct PoolUse {
    bool is_known;
    int64_t total_kb, pinned_kb, shmem_kb, swap_kb, faults;
} PoolUse;
PoolUse pool_use(const Pool *pool);
/* Negative if the kernel does not say. */
double pool_pressure(const Pool *pool);

/* pool-slice.c */
PoolSlice *pool_slice_get(Subsystem *subsystem, Pool *pool);
/* Where jobs for that pool of the subsystem run: in *BASE, if it is not defined or has no storage. */
PoolSlice *pool_slice_for_pool_id(Subsystem *subsystem, int64_t pool_id);
/* Whether it is there, with its limits. */
bool pool_slice_is_open(const PoolSlice *slice);
void pool_slice_add_job(PoolSlice *slice, Job *job);
void pool_slice_remove_job(PoolSlice *slice, Job *job);
/* Counts a process of ours in (1) or out (-1) of those that its task limit leaves room for. */
void pool_slice_count_helper(PoolSlice *slice, int change);
void pool_slice_expect_helper(PoolSlice *slice);
/* The lines of shell with which an administrator would give its pool another size or level. */
char *pool_slice_resize_command(const PoolSlice *slice, int64_t size_kb);
char *pool_slice_level_command(const PoolSlice *slice, int64_t level);

/* Makes the slices that the subsystem's pools call for, and frees idle ones that they do not. */
void pool_slices_review(Subsystem *subsystem);
void pool_slices_free(Subsystem *subsystem);
bool pool_slices_are_open(const Subsystem *subsystem);
/* From the monitor. A NULL unit means all. */
void pool_slices_take_report(Subsystem *subsystem, const char *unit, bool is_up);
Value *pool_slices_pool_names(const Subsystem *subsystem);

/* eligibility.c */
/* Whether an active job competes for its pool: it is not held, ending freely or frozen with its subsystem. */
bool job_is_contender(const Job *job);
/* Has the pool's turns decided again, after a change to one of its jobs. */
void pool_review_turns(Pool *pool);
/* Does that now, if it is wanted, in place of at the end of the transaction. */
void pool_decide(Pool *pool);
/* Takes the state of a job's turn from whoever looked after it while the daemon was away. */
void pool_adopt_turn(Job *job, bool is_ineligible, bool has_run);
/* Whether a job that takes so many slots would have its turn at once, beside others that are promised some. */
bool pool_has_free_slots(Pool *pool, int64_t n_promised, int64_t n_wanted);
int64_t pool_ineligible_time(const Job *job);

/* slice-properties.c */
void slice_watch_free(Subsystem *subsystem);
