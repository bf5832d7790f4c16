#include "common/protocol/job.h"

#include <inttypes.h>

static const char *const end_reason_names[] = {
    [END_EXITED] = "exited",       [END_SIGNALED] = "signaled",   [END_OUT_OF_MEMORY] = "out-of-memory",
    [END_TIMED_OUT] = "timed-out", [END_CANCELLED] = "cancelled", [END_NOT_STARTED] = "not-started",
    [END_LOST] = "lost",
};

const char *end_reason_to_text(EndReason reason) {
    return end_reason_names[reason];
}

char *job_log_path(const char *state_folder, int64_t serial) {
    return text_format("%s/" LOGS_FOLDER_NAME "/%" PRId64, state_folder, serial);
}

/* clang-format off */
DEFINE_RECORD(RunId, run_id,
    MEMBER(RunId, serial, "serial"),
    MEMBER(RunId, run, "step"));

DEFINE_RECORD(Launch, launch,
    MEMBER(Launch, uid, "uid"),
    MEMBER(Launch, argv, "argv"),
    MEMBER(Launch, request, "request"),
    MEMBER(Launch, program, "program"),
    MEMBER(Launch, environment, "environment"),
    MEMBER(Launch, directory, "directory"),
    MEMBER(Launch, umask, "umask"),
    MEMBER(Launch, limits, "soft_limits"),
    MEMBER(Launch, nice, "nice"),
    MEMBER(Launch, sets_login_id, "sets_login_id"),
    MEMBER(Launch, awaited_folder, "awaited_folder"),
    MEMBER(Launch, variables, "variables"),
    MEMBER(Launch, oom_score_adj, "oom_score_adj"),
    MEMBER(Launch, avoids_huge_pages, "no_huge_pages"),
    MEMBER(Launch, keeps_report, "keeps_report"),
    MEMBER(Launch, log, "log"),
    MEMBER(Launch, log_limit, "log_limit"),
    UNKNOWN_MEMBERS(Launch));

DEFINE_SPARSE_RECORD(MemoryGrant, memory_grant,
    MEMBER(MemoryGrant, limit_kb, "grant_limit_kb"),
    MEMBER(MemoryGrant, is_confined, "confined"),
    MEMBER(MemoryGrant, is_paged_out, "paged_out"));

DEFINE_SPARSE_RECORD(JobMemory, job_memory,
    MEMBER(JobMemory, is_measured, "measured"),
    INLINE_MEMBER(JobMemory, grant, memory_grant),
    MEMBER(JobMemory, resident_kb, "resident_kb"),
    MEMBER(JobMemory, mapped_kb, "mapped_kb"),
    MEMBER(JobMemory, need_kb, "need_kb"),
    MEMBER(JobMemory, peak_kb, "peak_need_kb"),
    MEMBER(JobMemory, total_kb, "total_kb"));

DEFINE_RECORD(JobOrder, job_order,
    INLINE_MEMBER(JobOrder, id, run_id),
    MEMBER(JobOrder, is_held, "held"),
    MEMBER(JobOrder, is_ineligible, "ineligible"),
    MEMBER(JobOrder, weight, "weight"),
    MEMBER(JobOrder, memory_limit_kb, "memory_limit_kb"),
    MEMBER(JobOrder, task_limit, "task_limit"),
    MEMBER(JobOrder, cpu_limit, "cpus"),
    INLINE_MEMBER(JobOrder, grant, memory_grant),
    ENUM_MEMBER(JobOrder, end_reason, "end_reason", end_reason_names),
    MEMBER(JobOrder, grace, "grace"),
    MEMBER(JobOrder, lease_until, "lease_until"),
    MEMBER(JobOrder, stays_limited, "stays_limited"),
    RECORD_MEMBER(JobOrder, launch, "launch", launch),
    MEMBER(JobOrder, label, "label"),
    MEMBER(JobOrder, slice, "slice"),
    MEMBER(JobOrder, timeout, "timeout"),
    MEMBER(JobOrder, log_limit, "log_limit"),
    MEMBER(JobOrder, user_log_limit, "user_log_limit"),
    UNKNOWN_MEMBERS(JobOrder));

DEFINE_RECORD(JobProcess, job_process,
    MEMBER(JobProcess, pid, "pid"),
    MEMBER(JobProcess, cgroup, "cgroup"),
    MEMBER(JobProcess, fault, "fault"),
    MEMBER(JobProcess, failed_to_freeze, "failed_to_freeze"),
    INLINE_MEMBER(JobProcess, memory, job_memory),
    UNKNOWN_MEMBERS(JobProcess));

DEFINE_RECORD(JobUsage, job_usage,
    MEMBER(JobUsage, cpu_ms, "cpu_ms"),
    MEMBER(JobUsage, peak_kb, "peak_kb"),
    MEMBER(JobUsage, read_kb, "read_kb"),
    MEMBER(JobUsage, written_kb, "written_kb"),
    MEMBER(JobUsage, cpu_delay_ms, "cpu_delay_ms"),
    MEMBER(JobUsage, io_delay_ms, "io_delay_ms"),
    MEMBER(JobUsage, swap_delay_ms, "swap_delay_ms"));

DEFINE_RECORD(JobFigures, job_figures,
    MEMBER(JobFigures, exit_code, "exit_code"),
    MEMBER(JobFigures, signal, "signal"),
    INLINE_MEMBER(JobFigures, usage, job_usage),
    MEMBER(JobFigures, log_dropped_bytes, "log_dropped_bytes"));

DEFINE_SPARSE_RECORD(JobResult, job_result,
    INLINE_MEMBER(JobResult, id, run_id),
    ENUM_MEMBER(JobResult, reason, "reason", end_reason_names),
    MEMBER(JobResult, detail, "detail"),
    INLINE_MEMBER(JobResult, figures, job_figures),
    MEMBER(JobResult, hit_own_limit, "own_limit"),
    MEMBER(JobResult, was_confined, "confined"),
    MEMBER(JobResult, has_ended_leftovers, "ended_leftovers"),
    MEMBER(JobResult, peak_need_kb, "peak_need_kb"),
    MEMBER(JobResult, log_bytes, "log_bytes"),
    MEMBER(JobResult, ended_at, "boot_time"),
    MEMBER(JobResult, offer, "offer"),
    MEMBER(JobResult, has_served, "has_served"),
    MEMBER(JobResult, was_retired, "was_retired"),
    MEMBER(JobResult, last_words, "last_words"),
    MEMBER(JobResult, enhanced_type, "enhanced_type"),
    UNKNOWN_MEMBERS(JobResult));

DEFINE_RECORD(Refusal, refusal,
    MEMBER(Refusal, reason, "reason"));
/* clang-format on */
