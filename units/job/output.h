/* Copies a job's output from a pipe to its log. A pipe, and not the file itself, is what lets the log have a limit,
 * and what lets a job that writes to /dev/stderr work. A job that says nothing gets no file. */
#pragma once

#include "common/base/event.h"
#include "common/protocol/job.h"

/* What the logs of several jobs may have together. */
typedef struct OutputBudget {
    int64_t limit, n_kept;
} OutputBudget;

typedef struct Output {
    char *path; /* NULL drops what has no file yet */
    int64_t limit;
    OutputBudget *budget; /* or NULL */
    int64_t n_kept, n_dropped;
    int pipe, file;
    sd_event_source *source;
} Output;

/* Takes over the path. */
static inline Output output_new(char *path, int64_t limit) {
    return (Output){ .path = path, .limit = limit, .pipe = -1, .file = -1 };
}

/* Returns the end that the job writes to, which belongs to its user. */
int output_open(Output *output, sd_event *event, uid_t uid);
/* Copies what is still in the pipe, and closes it. */
void output_close(Output *output);
/* The same, and puts its counts in a result. */
void output_finish(Output *output, JobResult *result);
