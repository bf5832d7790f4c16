#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/protocol/spool.h"
#include "sbsmgr/client/job.h"
#include "sbsmgr/verbs/verbs.h"

#define SHORTEST_PAUSE (20 * MILLISECOND)
#define LONGEST_PAUSE (500 * MILLISECOND)

/* Returns whether there was anything, or a negative errno. */
static int copy_out(int log, Report *report) {
    for (bool copied = false;; copied = true) {
        char block[65536];
        ssize_t length = TEMP_FAILURE_RETRY(read(log, block, sizeof block));
        if (length == 0)
            return copied;
        if (length < 0)
            return report_error(report, -EIO, "SBS0010", "Cannot read the log: %m.");
        int r = fd_write_all(STDOUT_FILENO, block, length);
        if (r == -EPIPE)
            return r;
        if (r < 0)
            return report_error(report, -EIO, "SBS0009", "Cannot write the output: %s.", strerror(-r));
    }
}

/* Moves to the start of the last lines. A log that cannot be read is left for the copying to report. */
static void seek_tail(int log, int64_t n_lines) {
    off_t first = lseek(log, 0, SEEK_CUR), size = lseek(log, 0, SEEK_END);
    /* The last byte belongs to the last line, even if it is a line feed. */
    for (off_t end = size - 1; n_lines > 0;) {
        char block[65536];
        off_t start = LARGER(end - (off_t) sizeof block, first);
        ssize_t length = end > first ? pread(log, block, end - start, start) : 0;
        if (length <= 0) {
            lseek(log, first, SEEK_SET);
            return;
        }
        for (const char *found; n_lines > 0 && (found = memrchr(block, '\n', length));) {
            length = found - block;
            if (--n_lines == 0)
                lseek(log, start + length + 1, SEEK_SET);
        }
        end = start;
    }
}

/* Returns -EPIPE at once when nobody reads our output any more. */
static int pause_for(int64_t pause) {
    struct pollfd output = { STDOUT_FILENO };
    return poll(&output, 1, (int) (pause / MILLISECOND)) > 0 ? -EPIPE : 0;
}

static int open_log(Client *client, const Value *job, int *ret, Report *report) {
    return client_call_for_fd(client, "OpenLog", "s", VALUE_LIST(value_ref(value_get(job, "id"))), ret, report);
}

/* A copy from the spool may lack the start of the log, and is then positioned after the gap. */
static void warn_of_gap(int log, off_t wanted, const Value *job, Report *report) {
    int64_t n_missing = lseek(log, 0, SEEK_CUR) - wanted;
    if (n_missing > 0)
        report_warning(report, "SBS8050", "%" PRId64 " bytes of the log are left out. All of it is on member %s.",
                       n_missing, value_get(job, "member") ? value_get_text(job, "member") : "that ran it");
}

/* Such a copy does not grow, and a job may be on another member for each attempt. */
static int reopen(Client *client, const Value *job, int *log, char **member, Report *report) {
    const char *now = value_get_text(job, "member");
    off_t position = now && *member && !text_equal(now, *member) ? 0 : lseek(*log, 0, SEEK_CUR);
    if (now)
        text_replace(member, now);
    fd_close(log);
    int r = open_log(client, job, log, report);
    if (r >= 0)
        warn_of_gap(*log, position, job, report);
    if (r >= 0 && lseek(*log, 0, SEEK_CUR) < position)
        lseek(*log, position, SEEK_SET);
    return r;
}

/* The record is read before the log, so a job seen to have ended has nothing more to write. Nor has one that is gone.
 */
static int follow(Client *client, int *log, Value **job, Report *report) {
    /* A name may stop being unique while its job is followed. */
    AUTO_FREE char *id = text_copy(value_get_text(*job, "id")), *member = text_copy(value_get_text(*job, "member"));
    for (int64_t pause = SHORTEST_PAUSE;;) {
        int r = copy_out(*log, report);
        if (r < 0 || !*job || value_is(*job, "status", "ended"))
            return r;
        pause = r > 0 ? SHORTEST_PAUSE : SMALLER(2 * pause, LONGEST_PAUSE);
        if ((r = pause_for(pause)) < 0)
            return r;
        value_replace(job, NULL);
        r = job_fetch(client, id, job, report);
        if (r == -ENOENT) {
            report_clear(report);
        } else if (r < 0) {
            copy_out(*log, report);
            return r;
        } else if (value_get_number(*job, "number", 0) >= FIRST_SHARED_NUMBER &&
                   (r = reopen(client, *job, log, &member, report)) < 0) {
            return r;
        }
    }
}

static int run_log(const Invocation *invocation) {
    Client *client = invocation->client;
    Report *report = invocation->report;
    AUTO_VALUE Value *job = NULL;
    AUTO_CLOSE int log = -1;
    int64_t n_lines = NO_LIMIT;
    int r = verb_number_option(invocation, "tail", 0, INT32_MAX, &n_lines);
    if (r < 0 || (r = job_fetch_obvious(client, verb_operand(invocation, 0), &job, report)) < 0)
        return r;
    if ((r = open_log(client, job, &log, report)) < 0)
        return r;
    if (n_lines != NO_LIMIT)
        seek_tail(log, n_lines);
    else
        warn_of_gap(log, 0, job, report);

    /* A reader that has seen enough, as `grep -m1`, is no failure. */
    signal(SIGPIPE, SIG_IGN);
    r = value_get_flag(invocation->options, "follow") ? follow(client, &log, &job, report) : copy_out(log, report);
    if (r < 0)
        return r == -EPIPE ? 0 : r;

    int64_t dropped = value_get_number(job, "log_dropped_bytes", 0);
    if (dropped > 0)
        report_warning(report, "SBS0022", "The log is cut: %" PRId64 " more bytes were not kept. See QLOGMAX.",
                       dropped);
    return 0;
}

const Verb log_verb = {
    .name = "log",
    .operands = "[JOB]",
    .summary = "Print a job's output",
    .details = "Its standard output and standard error come byte for byte, in the order in which they were "
               "written. " OBVIOUS_JOB_TEXT,
    .example = "sbsmgr log -f GZIP",
    .options = OPTIONS({ "follow", NULL, "Go on printing until the job ends", 'f' },
                       { "tail", "N", "Start with its last N lines", 'n' }),
    .most = 1,
    .run = run_log,
};
