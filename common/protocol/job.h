/* What the daemon and the supervisors of its jobs say of one job, whichever program supervises it. Times are
 * microseconds. Supervisors outlive daemons: add members, and never change the meaning of one. */
#pragma once

#include "common/base/record.h"

/* The numbers are part of the store's format. */
typedef enum EndReason {
    END_NONE,
    END_EXITED,
    END_SIGNALED,
    END_OUT_OF_MEMORY,
    END_TIMED_OUT,
    END_CANCELLED,
    END_NOT_STARTED,
    END_LOST,
} EndReason;

const char *end_reason_to_text(EndReason reason); /* NULL for END_NONE */

/* In the state folder. */
#define LOGS_FOLDER_NAME "logs"
char *job_log_path(const char *state_folder, int64_t serial);

/* A job has a new run for each attempt and each routing step. */
typedef struct RunId {
    int64_t serial, run;
} RunId;
DECLARE_RECORD(RunId, run_id)

static inline bool run_id_equal(RunId a, RunId b) {
    return a.serial == b.serial && a.run == b.run;
}

/* How a new process becomes the job. */
typedef struct Launch {
    Optional uid;
    const Value *argv;        /* a program, found through the job's PATH, and its arguments; or */
    const char *request;      /* CL, for the request processor to run */
    const char *program;      /* a routing program, which gets either of those as its arguments */
    const Value *environment; /* a list of NAME=value; by default a plain one for the user */
    const char *directory;    /* by default the user's home */
    Optional umask;           /* by default 022 */
    const char *limits;       /* soft resource limits: see common/model/soft-limits.h */
    Optional nice;
    bool sets_login_id;         /* the kernel's audit records then name its user */
    const char *awaited_folder; /* the user's runtime folder, if logind is about to make it */
    /* The SBSMGR_ variables of common/model/program.h by name, which replace any others. The libraries that they name
     * go in front of PATH. */
    const Value *variables;
    int64_t oom_score_adj;
    bool avoids_huge_pages;
    bool keeps_report; /* the program in argv is ours, and inherits START_REPORT_FD */
    /* Of a prestart job. A monitor knows where logs go. */
    const char *log;
    Optional log_limit;
    const Value *unknown;
} Launch;
DECLARE_RECORD(Launch, launch)

/* How much of its pool a job may use just now. See policy/rules/grants.h. */
typedef struct MemoryGrant {
    Optional limit_kb; /* it is frozen when it needs that much, until it gets more */
    bool is_confined;  /* it is not frozen there, but killed */
    bool is_paged_out; /* what it has beyond the limit is to go to swap */
} MemoryGrant;
DECLARE_RECORD(MemoryGrant, memory_grant)

static inline bool memory_grant_equal(const MemoryGrant *a, const MemoryGrant *b) {
    return optional_equal(a->limit_kb, b->limit_kb) && a->is_confined == b->is_confined &&
           a->is_paged_out == b->is_paged_out;
}

/* A job's memory when it was last measured. */
typedef struct JobMemory {
    bool is_measured;    /* by its supervisor, which heeds grants */
    MemoryGrant grant;   /* that is in force */
    int64_t resident_kb; /* without page cache, but for files that it has mapped */
    int64_t mapped_kb;   /* those */
    int64_t need_kb;     /* what is resident, and what is in swap */
    int64_t peak_kb;     /* of its need */
    int64_t total_kb;    /* what is resident, and page cache */
} JobMemory;
DECLARE_RECORD(JobMemory, job_memory)

/* What a run should be like. Each order says all of that again, so none depends on an earlier one. */
typedef struct JobOrder {
    RunId id;
    bool is_held, is_ineligible;
    Optional weight, memory_limit_kb, task_limit, cpu_limit;
    MemoryGrant grant;
    EndReason end_reason; /* set if it is to end */
    int64_t grace;        /* until it is killed, then */
    bool stays_limited;   /* meanwhile: it may be frozen as any other */
    Optional lease_until; /* on CLOCK_BOOTTIME. It is killed then, since another host may be about to run it */

    /* What it takes to start it. */
    const Launch *launch;
    const char *label, *slice; /* of its cgroup */
    Optional timeout, log_limit;
    Optional user_log_limit; /* of the logs of all of its user's runs under this monitor */
    const Value *unknown;
} JobOrder;
DECLARE_RECORD(JobOrder, job_order)

static inline bool job_order_freezes(const JobOrder *order) {
    return order->is_held || order->is_ineligible;
}

/* How a run is while it lasts. */
typedef struct JobProcess {
    int64_t pid; /* 0 while it has none */
    const char *cgroup;
    const char *fault; /* why it is not as its order says. The supervisor keeps trying */
    bool failed_to_freeze;
    JobMemory memory;
    const Value *unknown;
} JobProcess;
DECLARE_RECORD(JobProcess, job_process)

/* The keys of these two are fields of the jobs view. */
typedef struct JobUsage {
    Optional cpu_ms, peak_kb, read_kb, written_kb;
    Optional cpu_delay_ms, io_delay_ms, swap_delay_ms;
} JobUsage;
DECLARE_RECORD(JobUsage, job_usage)

typedef struct JobFigures {
    Optional exit_code, signal;
    JobUsage usage;
    Optional log_dropped_bytes;
} JobFigures;
DECLARE_RECORD(JobFigures, job_figures)

/* How a run ended. A supervisor keeps this until the daemon has stored it. */
typedef struct JobResult {
    RunId id;
    EndReason reason;
    const char *detail;
    JobFigures figures;
    bool hit_own_limit; /* of memory, and not its pool's */
    bool was_confined;  /* by its grant, which is what it hit */
    int64_t peak_need_kb;
    bool has_ended_leftovers; /* processes outlasted the first one and their grace */
    int64_t log_bytes;

    /* From a monitor. */
    int64_t ended_at; /* on CLOCK_BOOTTIME */
    int64_t offer;    /* that it is about to take in this run's place */

    /* Of a prestart job. */
    bool has_served, was_retired;
    const char *last_words;
    Optional enhanced_type;
    const Value *unknown;
} JobResult;
DECLARE_RECORD(JobResult, job_result)

/* Why something was refused, or failed. */
typedef struct Refusal {
    const char *reason;
} Refusal;
DECLARE_RECORD(Refusal, refusal)
