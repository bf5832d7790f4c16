#include <inttypes.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "sbsmgr/job.h"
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
        if (r < 0)
            return report_error(report, -EIO, "SBS0009", "Cannot write the output: %s.", strerror(-r));
    }
}

static int run_log(const Invocation *invocation) {
    Client *client = invocation->client;
    Report *report = invocation->report;
    AUTO_VALUE Value *job = NULL;
    AUTO_CLOSE int log = -1;
    int r = job_fetch(client, verb_operand(invocation, 0), &job, report);
    if (r < 0)
        return r;
    /* A name may stop being unique while its job is followed. */
    AUTO_FREE char *id = text_copy(value_get_text(job, "id"));
    r = client_call_for_fd(client, "OpenLog", "s", VALUE_LIST(value_new_text(id)), &log, report);
    if (r < 0)
        return r;

    /* The record is read before the log, so a job seen to have ended has nothing more to write. */
    for (int64_t pause = SHORTEST_PAUSE;;) {
        r = copy_out(log, report);
        if (r < 0)
            return r;
        if (!value_get_flag(invocation->options, "follow") || value_is(job, "status", "ended"))
            break;
        pause = r > 0 ? SHORTEST_PAUSE : SMALLER(2 * pause, LONGEST_PAUSE);
        usleep(pause);
        value_replace(&job, NULL);
        r = job_fetch(client, id, &job, report);
        if (r < 0)
            return r;
    }

    int64_t dropped = value_get_number(job, "log_dropped_bytes", 0);
    if (dropped > 0)
        report_warning(report, "SBS0022", "The log is cut: %" PRId64 " more bytes were not kept. See QLOGMAX.",
                       dropped);
    return 0;
}

const Verb log_verb = {
    "log",
    "JOB",
    "Print a job's output",
    "Its standard output and standard error come byte for byte, in the order in which they were written.",
    "sbsmgr log -f GZIP",
    OPTIONS({ "follow", NULL, "Go on printing until the job ends", 'f' }),
    .least = 1,
    .most = 1,
    .run = run_log,
};
