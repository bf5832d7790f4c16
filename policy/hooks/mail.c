#include "policy/hooks/mail.h"

#include <limits.h>
#include <unistd.h>

#include "common/base/base64.h"
#include "common/base/file.h"
#include "common/model/shell-line.h"

#define TAIL_BYTES 8192
/* Mail allows 998 bytes in a line, and a character may take four. */
#define LINE_CHARACTERS 240
/* Few enough for one encoded word. */
#define SUBJECT_CHARACTERS 11
#define SUBJECT_LABEL_CHARACTERS 64

Value *mail_argv(const char *addresses) {
    /* sendmail is seldom in a user's PATH. */
    Value *argv = shell_line_argv("PATH=$PATH:/usr/sbin:/usr/lib; exec sendmail -oi \"$@\"");
    value_append_text(argv, "sendmail");
    AUTO_FREE char *copy = text_copy(addresses);
    for (char *rest = copy, *address; (address = strsep(&rest, ","));)
        value_append_text(argv, address);
    return argv;
}

static void append_line(Buffer *mail, const char *line) {
    AUTO_FREE char *untabbed = text_substitute(line, "\t", "    "), *printable = text_printable(untabbed);
    const char *rest = printable;
    do {
        size_t length = utf8_prefix(rest, LINE_CHARACTERS);
        buffer_printf(mail, "%.*s\n", (int) length, rest);
        rest += length;
    } while (*rest);
}

/* RFC 2047, where it is not plain ASCII. */
static void append_header_text(Buffer *mail, const char *text) {
    AUTO_FREE char *cut = text_copy_n(text, utf8_prefix(text, SUBJECT_LABEL_CHARACTERS)),
                   *printable = text_printable(cut);
    if (utf8_length(printable) == strlen(printable) && !strstr(printable, "=?")) {
        buffer_printf(mail, " %s", printable);
        return;
    }
    for (const char *rest = printable; *rest;) {
        size_t length = utf8_prefix(rest, SUBJECT_CHARACTERS);
        AUTO_FREE char *encoded = base64_encode(rest, length);
        buffer_printf(mail, "\n =?UTF-8?B?%s?=", encoded);
        rest += length;
    }
}

static void append_log(Buffer *mail, const Job *job) {
    AUTO_FREE char *path = job_log_path(job->manager->state_folder, job->row.serial);
    AUTO_CLOSE int log = open(path, O_RDONLY | O_CLOEXEC);
    char tail[TAIL_BYTES + 1];
    off_t size = log < 0 ? 0 : lseek(log, 0, SEEK_END), start = LARGER(size - TAIL_BYTES, 0);
    ssize_t length = size > 0 ? pread(log, tail, TAIL_BYTES, start) : 0;
    if (length <= 0) {
        buffer_append(mail, "\nIt wrote nothing.\n");
        return;
    }
    for (ssize_t i = 0; i < length; i++)
        if (tail[i] == '\0')
            tail[i] = ' ';
    tail[length - (tail[length - 1] == '\n')] = '\0';
    char *rest = start > 0 && strchr(tail, '\n') ? strchr(tail, '\n') + 1 : tail;
    buffer_printf(mail, "\n%s; 'sbsmgr log %d' prints it:\n\n", start > 0 ? "The end of its output" : "Its output",
                  (int) job->row.number);
    for (char *line; (line = strsep(&rest, "\n"));)
        append_line(mail, line);
}

char *mail_compose(const Job *job, const char *addresses) {
    const JobDetails *details = job_details(job);
    Label id = job_id(&job->row), outcome = job_outcome_text(job, (EndReason) job->row.end_reason);
    const char *verdict = job_went_wrong(&job->row) ? "failed" : "ended";
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, HOST_NAME_MAX);

    Buffer mail = { 0 };
    buffer_printf(&mail, "To: %s\nSubject: sbsmgr:", addresses);
    append_header_text(&mail, job_title(&job->row));
    AUTO_FREE char *summary = text_format("%s on %s: %s (%s)", verdict, host, outcome.text, id.text),
                   *shown = text_printable(summary);
    buffer_printf(&mail,
                  " %s\nAuto-Submitted: auto-generated\nMIME-Version: 1.0\n"
                  "Content-Type: text/plain; charset=UTF-8\nContent-Transfer-Encoding: 8bit\n\n",
                  shown);
    AUTO_FREE char *sentence =
        text_format("Job %s %s at %s: %s.", id.text, verdict, moment_text(job->row.ended_at).text, outcome.text);
    append_line(&mail, sentence);
    if (details->explanation)
        append_line(&mail, details->explanation);
    append_log(&mail, job);
    return buffer_take(&mail);
}
