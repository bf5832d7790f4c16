#include "units/job/output.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"

#define BLOCK_SIZE 65536
/* More than the largest pipe holds. A writer outside the job could otherwise keep us here for ever. */
#define LAST_BLOCKS 64

static void count_kept(Output *output, int64_t n_bytes) {
    output->n_kept += n_bytes;
    if (output->budget)
        output->budget->n_kept += n_bytes;
}

static ssize_t keep(Output *output, const char *block, ssize_t length) {
    /* A log with a hole in the middle would mislead, so after the first loss nothing more is kept. */
    if (output->n_dropped > 0)
        return 0;
    struct stat status;
    if (output->file < 0 && output->path) {
        output->file = open(output->path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
        count_kept(output,
                   (output->file >= 0 && fstat(output->file, &status) == 0 ? status.st_size : 0) - output->n_kept);
    }
    int64_t room = output->limit - output->n_kept;
    if (output->budget)
        room = SMALLER(room, output->budget->limit - output->budget->n_kept);
    room = LARGER(room, 0);
    ssize_t written = output->file < 0 ? 0 : write(output->file, block, SMALLER(length, room));
    return LARGER(written, 0);
}

/* Returns what read() did. */
static ssize_t copy_block(Output *output) {
    char block[BLOCK_SIZE];
    ssize_t length = read(output->pipe, block, sizeof block);
    if (length > 0) {
        ssize_t kept = keep(output, block, length);
        count_kept(output, kept);
        output->n_dropped += length - kept;
    }
    return length;
}

static int on_output(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Output *output = userdata;
    if (copy_block(output) == 0)
        source_drop(&output->source);
    return 0;
}

int output_open(Output *output, sd_event *event, uid_t uid) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return -errno;
    AUTO_CLOSE int theirs = ends[1];
    output->pipe = ends[0];
    if (fcntl(output->pipe, F_SETFL, O_NONBLOCK) < 0 || (uid != getuid() && fchown(theirs, uid, -1) < 0))
        return -errno;
    int r = sd_event_add_io(event, &output->source, output->pipe, EPOLLIN, on_output, output);
    return r < 0 ? r : fd_take(&theirs);
}

void output_close(Output *output) {
    for (int i = 0; output->pipe >= 0 && i < LAST_BLOCKS && copy_block(output) > 0; i++)
        continue;
    source_drop(&output->source);
    fd_close(&output->pipe);
    fd_close(&output->file);
}

void output_finish(Output *output, JobResult *result) {
    output_close(output);
    result->log_bytes = output->n_kept;
    result->figures.log_dropped_bytes = optional_of(output->n_dropped);
}
