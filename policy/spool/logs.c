#include "policy/spool/logs.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/base64.h"
#include "common/base/file.h"
#include "policy/spool/pending.h"

/* A piece replaces those that begin where it does. So a log that grows by single bytes has one for each block. */
#define BLOCK_BYTES 4096

int64_t log_add_piece(const Job *job, int64_t *offset, Value *pieces) {
    AUTO_FREE char *path = job_log_path(job->manager->state_folder, job->row.serial);
    AUTO_CLOSE int log = open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (log < 0 || fstat(log, &status) < 0 || status.st_size <= *offset)
        return 0;
    int64_t start = LARGER(*offset - *offset % BLOCK_BYTES, status.st_size - SHARED_LOG_BYTES);
    AUTO_FREE char *bytes = NEW_ARRAY(char, status.st_size - start);
    ssize_t size = pread(log, bytes, status.st_size - start, start);
    if (size <= 0)
        return 0;
    AUTO_FREE char *base64 = base64_encode(bytes, size);
    LogSecret secret = { job->row.number, job_shared(job)->token, start, base64 };
    value_append(pieces, log_piece_encode(&(LogPiece){ job->row.number, start, size, &secret }));
    *offset = start + size;
    return size;
}

/* Each byte is where it is in the log itself. The file is read from the first that is there. */
static int reply_with_log(Call *call, const Pending *pending) {
    LogRequest job = log_request_decode(pending->log);
    CLEANUP(log_pieces_clear) LogPieces given = log_pieces_decode(pending->answers);
    AUTO_CLOSE int log = memfd_create("log", MFD_CLOEXEC);
    bool is_written = log >= 0;
    int64_t first = NO_LIMIT;
    VALUE_FOREACH (encoded, given.pieces) {
        CLEANUP(log_piece_clear) LogPiece piece = log_piece_decode(encoded);
        const LogSecret *secret = piece.secret;
        AUTO_BUFFER Buffer bytes = { 0 };
        if (!secret || secret->number != job.number || secret->token != job.token || !secret->base64 ||
            base64_decode(secret->base64, &bytes) < 0)
            continue;
        is_written = is_written && pwrite(log, bytes.data, bytes.length, secret->start) == (ssize_t) bytes.length;
        first = SMALLER(first, secret->start);
    }
    if (!is_written)
        return report_error(&call->report, -EIO, "SBS4002", "Cannot make a copy of the log: %m.");
    off_t size = lseek(log, 0, SEEK_END);
    lseek(log, LARGER(SMALLER(first, size), size - SHARED_LOG_BYTES), SEEK_SET);
    return call_reply_fd(call, fd_take(&log));
}

int shared_open_log(Call *call, const Job *job) {
    const SharedJob *shared = job_shared(job);
    AUTO_FREE char *path = job_log_path(call->manager->state_folder, job->row.serial);
    bool has_no_output = job->row.state == JOB_ENDED
                             ? shared->log_bytes == 0 && job_details(job)->figures.exit_code.is_set
                             : shared->claim == 0;
    if (has_no_output || (spool_is_self(spool_of(call->manager), shared->member) && access(path, F_OK) == 0))
        return 0;
    int r = pending_ask_for_log(call, log_request_encode(&(LogRequest){ job->row.number, shared->token }));
    if (r >= 0)
        pending_of(call)->complete = reply_with_log;
    return r;
}
