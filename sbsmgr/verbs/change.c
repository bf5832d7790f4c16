#include "sbsmgr/verbs/job-options.h"
#include "sbsmgr/verbs/verbs.h"

#define JOB_OPTIONS "queue priority class at retries timeout cpus on"

/* What can be changed. */
typedef struct Target {
    const char *noun;
    const char *changes, *choices; /* the options that say what to change, and which part of it is meant */
    int (*run)(const Invocation *invocation);
} Target;

static int change_jobs(const Invocation *invocation) {
    AUTO_VALUE Value *options = client_context(invocation->client);
    int r = job_options_read(invocation, options);
    return r < 0 ? r : call_for_each_job(invocation, invocation->operands, "ChangeJob", "sa{sv}", options);
}

static const Target jobs = { "a job", "memory " JOB_OPTIONS, "", change_jobs };
static const Target pool = { "a pool", "memory level", "pool", change_pool };
static const Target subsystem = {
    "a subsystem",
    "memory level jobs total-jobs user-jobs spool-jobs restart fair-share job-memory run-priority on-end mail text",
    "subsystem queue priority route", change_subsystem
};

static int run_change(const Invocation *invocation) {
    bool has_jobs = value_count(invocation->operands) > 0, has_pool = value_get(invocation->options, "pool"),
         has_subsystem = value_get(invocation->options, "subsystem");
    if (has_jobs + has_pool + has_subsystem != 1)
        return verb_refuse(invocation, "change works on one kind of thing: on jobs, on --subsystem NAME, which also "
                                       "has the limits of its queues, or on --pool POOL.");

    const Target *target = has_jobs ? &jobs : has_pool ? &pool : &subsystem;
    size_t n_changes = 0;
    VALUE_FOREACH_MEMBER (option, invocation->options)
        if (words_contain(target->changes, option.key))
            n_changes++;
        else if (!words_contain(target->choices, option.key) && !words_contain("user system", option.key))
            return verb_refuse(invocation, "--%s is not for changing %s.%s", option.key, target->noun,
                               words_contain(subsystem.changes, option.key) ? " It goes with --subsystem NAME." : "");
    if (n_changes == 0)
        return verb_refuse(invocation, "change needs an option that says what to change.");
    return target->run(invocation);
}

/* clang-format off */
const Verb change_verb = {
    .name = "change",
    .operands = "(JOB... | --subsystem NAME | --pool POOL)",
    .summary = "Change unfinished jobs, a subsystem or a pool",
    .details = "A job takes --priority, --retries and --timeout, and while it waits --queue, --class, --at, --memory, "
               "--cpus and --on. A subsystem takes the options from --memory to --text, all or none, while it runs. There --queue, "
               "--priority and --route say which part of it is meant, and 'none' takes away a limit, a pool, a hook or "
               "an address. A pool takes --memory and --level. For base, --memory is its least size.",
    .example = "sbsmgr change --subsystem QBATCH --jobs 8",
    .options = OPTIONS(
        { "subsystem", "SUBSYSTEM", "The subsystem to change" },
        { "pool", "POOL", "The pool to change, such as REPORTS:2, shrpool1, base or machine" },
        { "memory", "SIZE", "What a job needs, or the size of a pool. A subsystem without a private one gets one", 'm' },
        { "level", "N", "The pool's activity level: how many CPUs it may keep busy", 'l' },
        { "jobs", "N", "Most jobs active at once from its queue", 'j' },
        { "total-jobs", "N", "Most jobs active at once from all of its queues" },
        { "user-jobs", "N", "Most jobs of one user active at once from its queue" },
        { "spool-jobs", "N", "Most jobs active at once from its shared queue, on all members together" },
        { "restart", "yes|no", "Whether the jobs of a silent member of its shared queue are run again elsewhere" },
        { "fair-share", "yes|no", "Whether the user who has used its queue least lately goes first" },
        { "job-memory", "SIZE", "Most memory for one job that starts from now on" },
        { "run-priority", "1-99", "The claim of such a job on the CPUs, 1 being best" },
        { "on-end", "LINE", "A shell line to run after each of its jobs, as submit's --on-end" },
        { "mail", "ADDRESS", "Where to mail the end of the log of each job that fails" },
        { "text", "TEXT", "A description" },
        { "route", "N", "The routing entry that is meant; by default the last" }),
    .borrowed = JOB_OPTIONS,
    .most = ANY_NUMBER,
    .run = run_change,
};
/* clang-format on */
