#include "sbsmgr/verbs/progress.h"

#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/program.h"

#define BAR_WIDTH 24
#define SHORTEST_PAUSE (300 * MILLISECOND)
#define LONGEST_PAUSE (5 * SECOND)
/* The pause is at least this many times what a listing took, so that watching never burdens the daemon. */
#define PAUSE_FACTOR 20
#define WIPE_LINE "\r\033[K"

static volatile sig_atomic_t is_drawing;

typedef struct JobCounts {
    size_t left, active;
} JobCounts;

/* A record whose keys are the jobs' ids. */
static Value *resolve_ids(Client *client, const Value *jobs) {
    Value *ids = value_new_record();
    VALUE_FOREACH (job, jobs) {
        const char *id = value_text(job);
        AUTO_VALUE Value *results = NULL;
        bool is_id = strchr(id, '/') != strrchr(id, '/');
        if (!is_id && client_call(client, "GetJob", "s", VALUE_LIST(value_ref(job)), &results, NULL) >= 0)
            id = value_get_text(value_at(results, 0), "id");
        value_set_flag(ids, id, true);
    }
    return ids;
}

static JobCounts count_unfinished(const Value *records, const Value *ids) {
    JobCounts counts = { 0 };
    VALUE_FOREACH (record, records) {
        const char *id = value_get_text(record, "id");
        if (ids ? !value_get(ids, id) : text_equal(id, getenv(ENV_JOB)))
            continue;
        counts.left++;
        if (value_is(record, "status", "running") || value_is(record, "status", "ineligible"))
            counts.active++;
    }
    return counts;
}

static void draw(JobCounts counts, size_t total) {
    char bar[BAR_WIDTH + 1] = "";
    size_t ended = total - counts.left;
    memset(bar, '#', total > 0 ? ended * BAR_WIDTH / total : 0);
    fprintf(stderr, WIPE_LINE "[%-*s] %zu of %zu jobs ended, %zu running", BAR_WIDTH, bar, ended, total, counts.active);
}

static void show_progress(Client *client, const Value *jobs) {
    usleep(SHORTEST_PAUSE);
    AUTO_VALUE Value *ids = jobs ? resolve_ids(client, jobs) : NULL, *filter = value_new_record();
    value_set_text(filter, "status", "unfinished");
    value_set(filter, "fields", value_new_words("id status"));
    const struct passwd *account = jobs ? NULL : getpwuid(getuid());
    if (account) {
        value_set_text(filter, "user", account->pw_name);
        value_set_text(filter, "type", "batch");
    }

    size_t total = ids ? json_object_object_length(ids) : 0, left_before = 0;
    for (int64_t pause = SHORTEST_PAUSE;;) {
        AUTO_VALUE Value *records = NULL;
        int64_t start = clock_now(CLOCK_MONOTONIC);
        if (client_list(client, "jobs", filter, &records, NULL) < 0)
            return;
        int64_t cost = clock_now(CLOCK_MONOTONIC) - start;
        JobCounts counts = count_unfinished(records, ids);
        total = LARGER(total, counts.left);
        draw(counts, total);

        pause = counts.left == left_before ? SMALLER(pause * 3 / 2, LONGEST_PAUSE) : SHORTEST_PAUSE;
        left_before = counts.left;
        usleep(LARGER(pause, PAUSE_FACTOR * cost));
    }
}

pid_t progress_start(Mode mode, const Value *jobs) {
    /* A command in the background must not write over the prompt. */
    if (tcgetpgrp(STDERR_FILENO) != getpgrp() || text_equal(getenv("TERM"), "dumb"))
        return 0;
    pid_t parent = getpid(), progress_pid = fork();
    is_drawing = progress_pid > 0;
    if (progress_pid != 0)
        return LARGER(progress_pid, 0);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent)
        show_progress(&(Client){ .mode = mode }, jobs);
    _exit(0);
}

void progress_stop(pid_t progress_pid) {
    if (progress_pid == 0)
        return;
    kill(progress_pid, SIGKILL);
    waitpid(progress_pid, NULL, 0);
    progress_wipe();
}

void progress_wipe(void) {
    if (is_drawing && write(STDERR_FILENO, WIPE_LINE, sizeof WIPE_LINE - 1) > 0)
        is_drawing = false;
}
