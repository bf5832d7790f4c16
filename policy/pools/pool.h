/* Storage pools at work, and their sites: a site is one subsystem's part of one pool, and has a slice. */
#pragma once

#include "cgroups/taskstats.h"
#include "common/model/pool-definition.h"
#include "policy/jobs/job.h"
#include "policy/rules/pool-shares.h"
#include "policy/subsystems/subsystem.h"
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
    Vector sites, jobs;

    bool needs_turns;
    int64_t sampled_at, pinned_kb;
    sd_event_source *sample_timer;
};

struct Site {
    Subsystem *subsystem;
    Pool *pool;
    int64_t pool_id; /* of a private pool */
    char *slice;
    bool is_up; /* the monitor has its scope there */
    size_t n_jobs;
    int64_t n_helpers; /* processes of ours in it beside the keeper, which its task limit must leave room for */
    int64_t weight;
};

struct Pools {
    MemoryPlan plan;
    Pool *base;
    Vector others; /* oldest first */
    bool needs_review, is_settled;
    Value *stored;
    sd_event_source *review_timer, *tuning_timer, *weight_timer, *cpu_timer;
    Taskstats *taskstats;

    SliceSet slices;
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
    int64_t total_kb, pinned_kb, swap_kb, faults;
    double pressure;
} PoolUse;
PoolUse pool_use(const Pool *pool);

/* site.c */
Site *site_get(Subsystem *subsystem, Pool *pool);
/* Where jobs for that pool of the subsystem run: in *BASE, if it is not defined or has no storage. */
Site *site_for_pool_id(Subsystem *subsystem, int64_t pool_id);
/* Whether its slice is there, with its limits. */
bool site_is_open(const Site *site);
void site_add_job(Site *site, Job *job);
void site_remove_job(Site *site, Job *job);
/* The command that would give its pool another size, 0 for the same, and level. */
char *site_resize_command(const Site *site, int64_t size_kb, int64_t level);
char *site_explain_memory_kill(const Site *site);

/* Makes the sites that the subsystem's pools call for, and frees idle ones that they do not. */
void sites_review(Subsystem *subsystem);
void sites_free(Subsystem *subsystem);
bool sites_are_open(const Subsystem *subsystem);
/* From the monitor. A NULL slice means all. */
void sites_take_report(Subsystem *subsystem, const char *slice, bool is_up);
Value *sites_pool_names(const Subsystem *subsystem);

/* eligibility.c */
/* Whether an active job competes for its pool: it is neither held, ending nor frozen with its subsystem. */
bool job_is_contender(const Job *job);
/* Has the pool's turns decided again, after a change to one of its jobs. */
void pool_review_turns(Pool *pool);
/* Takes the state of a job's turn from whoever looked after it while the daemon was away. */
void pool_adopt_turn(Job *job, bool is_ineligible, bool has_run);
int64_t pool_ineligible_time(const Job *job);
bool pool_lacks_room_for(const Job *job);

/* slices.c */
void slice_watch_free(Subsystem *subsystem);
