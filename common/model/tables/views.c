/* The fields of every listing. */
#include "common/model/view.h"

extern const View prestart_view, devices_view;

static const Field job_fields[] = {
    { "id", FIELD_TEXT, "JOB", "number/user/name" },
    { "number", FIELD_NUMBER, "NUMBER", "Job number" },
    { "name", FIELD_TEXT, "NAME", "Job name" },
    { "label", FIELD_TEXT, "LABEL", "The name as it was typed, if it was given one" },
    { "user", FIELD_TEXT, "USER", "The account it runs as" },
    { "type", FIELD_TEXT, "TYPE", "batch, autostart, prestart, communications or interactive" },
    { "job_type", FIELD_TEXT, "JOB TYPE", "IBM's type: B for batch, A for autostart, I for interactive" },
    { "subtype", FIELD_TEXT, "SUBTYPE", "IBM's subtype: J for prestart, E for communications" },
    { "enhanced_type", FIELD_NUMBER, "ENHANCED", "Of a prestart job: 1610, then 1620 or 1630 by how it takes work" },
    { "device", FIELD_TEXT, "DEVICE", "The display or communications device that it came from" },
    { "status", FIELD_TEXT, "STATUS", "queued, held, scheduled, running, ineligible or ended" },
    { "activity", FIELD_TEXT, "ACTIVITY", "IBM's status of an active job: RUN, INEL, HLD, END, or a wait such as EVTW",
      FIELD_IS_MEASURED },
    { "queue", FIELD_TEXT, "QUEUE", "Job queue" },
    { "queue_library", FIELD_TEXT, "LIBRARY", "The queue's library" },
    { "priority", FIELD_NUMBER, "PTY", "Priority on the queue, 1 being best" },
    { "job_class", FIELD_TEXT, "CLASS", "JES2 job class" },
    { "initiator", FIELD_NUMBER, "INIT", "The initiator that selected it" },
    { "member", FIELD_TEXT, "MEMBER", "Of a shared job: the host where it runs or ran" },
    { "affinity", FIELD_TEXTS, "ON", "The members that may run it, if not all may" },
    { "subsystem", FIELD_TEXT, "SUBSYSTEM", "Where it runs or ran" },
    { "pool", FIELD_TEXT, "POOL", "Storage pool" },
    { "class", FIELD_TEXT, "CLS", "The class from its routing entry" },
    { "run_priority", FIELD_NUMBER, "RUNPTY", "Run priority, 1 being best" },
    { "pid", FIELD_NUMBER, "PID", "Its first process, while it is active" },
    { "cgroup", FIELD_TEXT, "CGROUP", "Its cgroup, while it is active" },
    { "end_reason", FIELD_TEXT, "END", "exited, signaled, out-of-memory, timed-out, cancelled, not-started or lost" },
    { "exit_code", FIELD_NUMBER, "EXIT", "Exit code" },
    { "signal", FIELD_NUMBER, "SIGNAL", "The signal that ended it" },
    { "detail", FIELD_TEXT, "DETAIL", "Why it ended as it did, or why the system holds it", FIELD_IS_PRIVATE },
    { "command", FIELD_TEXTS, "COMMAND", "Its arguments or its request; only for its owner and operators",
      FIELD_IS_PRIVATE },
    { "directory", FIELD_TEXT, "DIRECTORY", "Working directory; only for its owner and operators", FIELD_IS_PRIVATE },
    { "routing_data", FIELD_TEXT, "RTGDTA", "Routing data; only for its owner and operators", FIELD_IS_PRIVATE },
    { "attempt", FIELD_NUMBER, "ATTEMPT", "1, and one more for each retry" },
    { "retries", FIELD_NUMBER, "RETRIES", "Retries asked for" },
    { "timeout_ms", FIELD_MS, "TIMEOUT", "The longest that an attempt may take" },
    { "rerun_as", FIELD_TEXT, "RERUN AS", "The latest job that has run it again" },
    { "hook_of", FIELD_TEXT, "HOOK OF", "The job whose end it follows, as its --on-end or its mail" },
    { "submitted_at", FIELD_MOMENT, "SUBMITTED", "When it was accepted" },
    { "scheduled_at", FIELD_MOMENT, "SCHEDULED", "When it may start" },
    { "started_at", FIELD_MOMENT, "STARTED", "When it became active" },
    { "ended_at", FIELD_MOMENT, "ENDED", "When it ended" },
    { "queued_ms", FIELD_MS, "QUEUED", "Time from submission to start" },
    { "elapsed_ms", FIELD_MS, "ELAPSED", "Time from start to end, or to now", FIELD_IS_MEASURED },
    { "ineligible_ms", FIELD_MS, "INEL", "Time spent waiting for a turn in its pool", FIELD_IS_MEASURED },
    { "cpu_ms", FIELD_MS, "CPU", "CPU time", FIELD_IS_MEASURED },
    { "cpus", FIELD_NUMBER, "CPUS", "The CPUs that it has asked for" },
    { "expected_kb", FIELD_KB, "EXPECTED", "Memory that it has declared, or that jobs like it have needed",
      FIELD_IS_MEASURED },
    { "granted_kb", FIELD_KB, "GRANTED", "Memory that its pool keeps for it", FIELD_IS_MEASURED },
    { "memory_kb", FIELD_KB, "MEMORY", "Memory in use now", FIELD_IS_MEASURED },
    { "peak_kb", FIELD_KB, "PEAK", "Most memory used", FIELD_IS_MEASURED },
    { "read_kb", FIELD_KB, "READ", "Read from storage", FIELD_IS_MEASURED },
    { "written_kb", FIELD_KB, "WRITTEN", "Written to storage", FIELD_IS_MEASURED },
    { "cpu_delay_ms", FIELD_MS, "CPU DELAY", "Time its first process waited for a CPU", FIELD_IS_MEASURED },
    { "io_delay_ms", FIELD_MS, "I/O DELAY", "Time its first process waited for I/O", FIELD_IS_MEASURED },
    { "swap_delay_ms", FIELD_MS, "SWAP DELAY", "Time its first process waited for swap", FIELD_IS_MEASURED },
    { "log_bytes", FIELD_NUMBER, "LOG", "Bytes of output kept, once it has ended" },
    { "log_dropped_bytes", FIELD_NUMBER, "DROPPED", "Bytes of output that were not kept" },
    { 0 },
};

static const Field pool_fields[] = {
    { "name", FIELD_TEXT, "POOL", "*MACHINE, *BASE, a shared pool, or SUBSYSTEM:ID" },
    { "number", FIELD_NUMBER, "ID", "System pool number, while it is active" },
    { "defined_kb", FIELD_KB, "DEFINED", "The size asked for" },
    { "allocated_kb", FIELD_KB, "ALLOCATED", "The size it has" },
    { "used_kb", FIELD_KB, "USED", "Memory in use, with page cache", FIELD_IS_MEASURED },
    { "granted_kb", FIELD_KB, "GRANTED", "Memory that is kept for its jobs", FIELD_IS_MEASURED },
    { "expected_kb", FIELD_KB, "EXPECTED",
      "Memory that its jobs, and those that wait for room in it, are expected to need", FIELD_IS_MEASURED },
    { "leftover_kb", FIELD_KB, "LEFTOVER", "Memory taken by files that ended jobs left in tmpfs", FIELD_IS_MEASURED },
    { "activity_level", FIELD_NUMBER, "LEVEL", "Threads that may run at once" },
    { "active", FIELD_NUMBER, "ACTIVE", "Jobs in it, less the ineligible" },
    { "ineligible", FIELD_NUMBER, "INEL", "Jobs that wait for a turn" },
    { "faults", FIELD_NUMBER, "FAULTS", "Page faults that needed storage, since it became active", FIELD_IS_MEASURED },
    { "pressure", FIELD_REAL, "PRESSURE",
      "Percent of the last 10 s in which a job waited for memory, if the kernel says", FIELD_IS_MEASURED },
    { "subsystems", FIELD_TEXTS, "SUBSYSTEMS", "The active subsystems that use it" },
    { "text", FIELD_TEXT, "TEXT", "Description" },
    { 0 },
};

#define JOB_FILTERS "status user queue subsystem name type job_class mine failed since"

static const View jobs = { "jobs", job_fields, "id status queue subsystem pool elapsed_ms end_reason exit_code command",
                           .filters = JOB_FILTERS,
                           .terminal_columns = "id label status exit_code queue member pool elapsed_ms command" };

/* The first ready jobs of each queue, in the order in which they would start. */
static const View next_jobs = { "next-jobs", job_fields, "id queue priority command" };

static const View active_jobs = {
    "active-jobs", job_fields, "subsystem id type pool run_priority activity pid cpu_ms memory_kb command",
    JOB_FILTERS,   "Job1",     "number",
};

static const View queues = {
    "queues",
    FIELDS({ "name", FIELD_TEXT, "QUEUE", "Job queue" }, { "library", FIELD_TEXT, "LIBRARY", "Its library" },
           { "subsystem", FIELD_TEXT, "SUBSYSTEM", "The active subsystem that has it" },
           { "held", FIELD_FLAG, "HELD", "Whether the queue is held" },
           { "waiting", FIELD_NUMBER, "WAITING", "Jobs on it, held and scheduled ones too" },
           { "active", FIELD_NUMBER, "ACTIVE", "Jobs from it that are active" },
           { "max_active", FIELD_NUMBER, "MAXACT", "The most that may be" },
           { "max_active_per_user", FIELD_NUMBER, "USRMAXACT", "The most that may be one user's" },
           { "shared", FIELD_FLAG, "SHARED", "Whether other hosts share it. Its counts are then of all members" },
           { "max_active_overall", FIELD_NUMBER, "TOTMAXACT", "The most that may be active on all members together" },
           { "fair_share", FIELD_FLAG, "FAIRSHR", "Whether the user who has used it least lately goes first" },
           { "text", FIELD_TEXT, "TEXT", "Description" }),
    "name library subsystem held waiting active max_active text",
    .interface = "Queue1",
    .key = "library name",
    .metric = "queue",
};

static const View failures = {
    "failures",
    FIELDS({ "name", FIELD_TEXT, "QUEUE", "Job queue" }, { "library", FIELD_TEXT, "LIBRARY", "Its library" },
           { "failed_jobs", FIELD_NUMBER, "FAILED",
             "Jobs from it that have failed, after any retries; not those cancelled" }),
    "name library failed_jobs",
    .key = "library name",
    .metric = "queue",
};

static const View pools = {
    "pools",
    pool_fields,
    "name number defined_kb allocated_kb used_kb activity_level active ineligible faults pressure",
    .interface = "Pool1",
    .key = "name",
    .metric = "pool",
};

static const View shared_pools = { "shared-pools", pool_fields,
                                   .columns = "name defined_kb activity_level allocated_kb number subsystems text" };

static const View subsystems = {
    "subsystems",
    FIELDS({ "name", FIELD_TEXT, "SUBSYSTEM", "Subsystem" },
           { "library", FIELD_TEXT, "LIBRARY", "Its description's library" },
           { "status", FIELD_TEXT, "STATUS", "inactive, starting, active or ending" },
           { "frozen", FIELD_FLAG, "FROZEN", "Whether its slice is frozen" },
           { "starts_at_boot", FIELD_FLAG, "AT BOOT", "Whether a verb or ATBOOT has it start at every boot" },
           { "active_jobs", FIELD_NUMBER, "ACTIVE", "Jobs that count against MAXJOBS" },
           { "waiting_jobs", FIELD_NUMBER, "WAITING", "Jobs on the queues that it has" },
           { "max_jobs", FIELD_NUMBER, "MAXJOBS", "Most jobs active at once" },
           { "pools", FIELD_TEXTS, "POOLS", "The pools that it uses" },
           { "monitor_pid", FIELD_NUMBER, "MONITOR", "Its monitor's process" },
           { "text", FIELD_TEXT, "TEXT", "Description" }),
    "name library status active_jobs waiting_jobs max_jobs pools text",
    "status",
    "Subsystem1",
    "library name",
    "subsystem",
};

static const View initiators = {
    "initiators",
    FIELDS({ "number", FIELD_NUMBER, "INIT", "Number" }, { "name", FIELD_TEXT, "NAME", "Name" },
           { "status", FIELD_TEXT, "STATUS",
             "DRAINED, STARTING, INACTIVE, ACTIVE, DRAINING, HALTING, HALTED or RESTARTING" },
           { "classes", FIELD_TEXTS, "CLASSES", "Job classes, in order of preference" },
           { "asid", FIELD_NUMBER, "ASID", "Its identifier while it is not drained" },
           { "stc", FIELD_NUMBER, "STC", "The number of this start of it" },
           { "job", FIELD_TEXT, "JOB", "The job that it runs" }),
    "number name status classes job",
    .interface = "Initiator1",
    .key = "number",
    .metric = "initiator",
};

static const View schedule = {
    "schedule",
    FIELDS({ "name", FIELD_TEXT, "ENTRY", "Schedule entry" }, { "owner", FIELD_TEXT, "OWNER", "Who added it" },
           { "label", FIELD_TEXT, "LABEL", "Its name as it was typed" },
           { "when", FIELD_TEXT, "WHEN", "Its cron fields or its interval, or else its frequency" },
           { "time_zone", FIELD_TEXT, "ZONE", "The zone of its times, if that is not the host's" },
           { "held", FIELD_FLAG, "HELD", "Whether it is held" },
           { "overlap", FIELD_TEXT, "OVERLAP", "What a run does while the last is unfinished: skip, queue or allow" },
           { "skipped", FIELD_NUMBER, "SKIPPED", "Runs that were skipped for that" },
           { "problem", FIELD_TEXT, "PROBLEM", "Why its last run submitted no job; only for its owner and operators",
             FIELD_IS_PRIVATE },
           { "queue", FIELD_TEXT, "QUEUE", "The job queue, if it names one" },
           { "source", FIELD_TEXT, "SOURCE", "The crontab that it came from; only for its owner and operators",
             FIELD_IS_PRIVATE },
           { "frequency", FIELD_TEXT, "FRQ", "How often: its FRQ, or else as 'when'" },
           { "next_at", FIELD_MOMENT, "NEXT", "Its next run" }, { "last_at", FIELD_MOMENT, "LAST", "Its last run" },
           { "last_job", FIELD_TEXT, "LAST JOB", "The job it last submitted" },
           { "command", FIELD_TEXT, "COMMAND", "What it runs; only for its owner and operators", FIELD_IS_PRIVATE },
           { "text", FIELD_TEXT, "TEXT", "Description" }),
    "name owner frequency next_at last_job command",
    .filters = "name",
    .terminal_columns = "name owner when held next_at last_job problem command",
};

static const View members = {
    "members",
    FIELDS(
        { "name", FIELD_TEXT, "MEMBER", "A host that shares queues with this one" },
        { "status", FIELD_TEXT, "STATUS", "active, draining or silent" },
        { "is_self", FIELD_FLAG, "THIS", "Whether it is this host" },
        { "active", FIELD_NUMBER, "ACTIVE", "Shared jobs that it has" },
        { "queues", FIELD_TEXTS, "QUEUES", "The shared queues that it serves" },
        { "seen_at", FIELD_MOMENT, "SEEN", "When the database last heard from it", FIELD_IS_MEASURED },
        { "problem", FIELD_TEXT, "PROBLEM", "Of this host: why it cannot use the spool. All else may then be stale" }),
    "name status is_self active queues seen_at problem",
    .key = "name",
    .metric = "member",
};

static const View usage = {
    "usage",
    FIELDS({ "user", FIELD_TEXT, "USER", "The account, if it is by user" },
           { "queue", FIELD_TEXT, "QUEUE", "The job queue, if it is by queue" },
           { "name", FIELD_TEXT, "NAME", "The jobs' label or name, if it is by name" },
           { "jobs", FIELD_NUMBER, "JOBS", "Jobs that have ended" },
           { "failed", FIELD_NUMBER, "FAILED", "Those that failed; not those cancelled" },
           { "cpu_ms", FIELD_MS, "CPU", "CPU time, of all attempts" },
           { "elapsed_ms", FIELD_MS, "ELAPSED", "Time from start to end, of all attempts" },
           { "peak_kb", FIELD_KB, "PEAK", "The most memory that one job used" }),
    "jobs failed cpu_ms elapsed_ms peak_kb",
    .filters = "by since",
};

static const View history = {
    "history",
    FIELDS({ "time", FIELD_MOMENT, "TIME", "When" }, { "id", FIELD_TEXT, "ID", "Message id" },
           { "subsystem", FIELD_TEXT, "SUBSYSTEM", "The subsystem that it is about" },
           { "job", FIELD_TEXT, "JOB", "The job that it is about" }, { "text", FIELD_TEXT, "MESSAGE", "Message" }),
    "time id text",
    .filters = "job subsystem id",
};

static const View system_values = {
    "system-values",
    FIELDS({ "name", FIELD_TEXT, "NAME", "System value" }, { "value", FIELD_TEXT, "VALUE", "Its value" },
           { "effective", FIELD_NUMBER, "NOW", "What *CALC comes to" },
           { "text", FIELD_TEXT, "MEANING", "What it sets" }),
    "name value effective text",
    .filters = "name",
};

static const View authority = {
    "authority",
    FIELDS({ "who", FIELD_TEXT, "WHO", "A user, a group, an authorization list or *PUBLIC" },
           { "kind", FIELD_TEXT, "AS", "owner, user, group, list or public" },
           { "authority", FIELD_TEXT, "AUTHORITY", "*ALL, *CHANGE, *USE, *EXCLUDE, or *AUTL for what the list gives" }),
    "who kind authority",
    .filters = "object type",
};

const View *const views[] = {
    &jobs,          &active_jobs,   &next_jobs,    &queues,     &pools,    &shared_pools,
    &subsystems,    &prestart_view, &devices_view, &initiators, &schedule, &history,
    &system_values, &authority,     &failures,     &usage,      &members,  NULL,
};
