/* sbsmgr-redirect INPUT OUTPUT append|replace PROGRAM [ARGUMENT...]: opens a job's files as its user and in its
 * directory, and runs its program. An empty INPUT or OUTPUT is none, and an INPUT of - is what is stored with the job.
 */
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/base64.h"
#include "common/base/file.h"
#include "common/model/program.h"
#include "sbsmgr/client/client.h"

enum {
    ARGUMENT_INPUT = 1,
    ARGUMENT_OUTPUT,
    ARGUMENT_MANNER,
    ARGUMENT_PROGRAM,
};

#define EXIT_NOT_STARTED 127

/* The log stands in where there is no report, as under a routing program. */
static int report_fd = STDERR_FILENO;

PRINTF_LIKE(1) static _Noreturn void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vdprintf(report_fd, format, arguments);
    va_end(arguments);
    _exit(EXIT_NOT_STARTED);
}

static int fetch_stored_input(void) {
    CLEANUP(client_clear) Client client = { 0 };
    AUTO_REPORT Report report = { 0 };
    AUTO_VALUE Value *results = NULL;
    AUTO_BUFFER Buffer bytes = { 0 };
    const char *job = client_own_job();
    if (client_call(&client, "GetInput", "s", VALUE_LIST(value_new_text(job ? job : "")), &results, &report) < 0)
        fail("Cannot fetch its input. %s", report.messages->text);
    const char *encoded = value_text(value_at(results, 0));
    if (!encoded || base64_decode(encoded, &bytes) < 0)
        fail("Its stored input is damaged.");
    int fd = memfd_create("input", MFD_CLOEXEC);
    if (fd < 0 || fd_write_all(fd, buffer_text(&bytes), bytes.length) < 0 || lseek(fd, 0, SEEK_SET) < 0)
        fail("Cannot hold its input: %m.");
    return fd;
}

static void take_input(const char *path) {
    AUTO_CLOSE int fd = text_equal(path, "-") ? fetch_stored_input() : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0 || dup2(fd, STDIN_FILENO) < 0)
        fail("Cannot open its input %s: %m.", path);
}

static _Noreturn void become(char **argv) {
    execvp(argv[0], argv);
    fail("%s", program_describe_failure(argv[0], errno));
}

/* From the program's pipe to the log and to the file. */
typedef struct Copier {
    const char *path;
    int pipe, file;
    bool has_failed;
} Copier;

/* Gives how many bytes there were: 0 at the end. */
static ssize_t copy_block(Copier *copier) {
    char block[16384];
    ssize_t length = read(copier->pipe, block, sizeof block);
    if (length <= 0)
        return 0;
    fd_write_all(STDOUT_FILENO, block, length);
    int r = copier->has_failed ? 0 : fd_write_all(copier->file, block, length);
    if (r < 0) {
        dprintf(STDERR_FILENO, "\nsbsmgr: Cannot write the output to %s: %s.\n", copier->path, strerror(-r));
        copier->has_failed = true;
    }
    return length;
}

/* Gives the program's wait status. Other children are orphans, which come to a sandbox's first process. */
static int copy_until_exit(Copier *copier, pid_t program, int signals) {
    struct pollfd sources[] = { { copier->pipe, POLLIN }, { signals, POLLIN } };
    for (;;) {
        if (poll(sources, COUNT_OF(sources), -1) < 0)
            continue;
        if (sources[0].revents && copy_block(copier) == 0)
            sources[0].fd = -1;
        struct signalfd_siginfo signal;
        if (!sources[1].revents || read(signals, &signal, sizeof signal) < 0)
            continue;
        int status;
        for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;)
            if (ended == program)
                return status;
    }
}

/* All that the program wrote is copied before the job ends. What it left running gets a copier of its own. */
static void copy_rest(Copier *copier) {
    int n_left = 0;
    ioctl(copier->pipe, FIONREAD, &n_left);
    for (ssize_t length = 1; n_left > 0 && length > 0; n_left -= (int) length)
        length = copy_block(copier);
    struct pollfd source = { copier->pipe, POLLIN };
    poll(&source, 1, 0);
    if (source.revents == POLLHUP || fork() != 0)
        return;
    while (copy_block(copier) > 0)
        continue;
    _exit(0);
}

static _Noreturn void end_as(int status, bool has_lost_output) {
    if (WIFEXITED(status))
        _exit(WEXITSTATUS(status) == 0 && has_lost_output ? EXIT_REFUSED : WEXITSTATUS(status));
    /* The program has left a core if one was wanted. */
    prctl(PR_SET_DUMPABLE, 0);
    sigset_t fatal;
    sigemptyset(&fatal);
    sigaddset(&fatal, WTERMSIG(status));
    signal(WTERMSIG(status), SIG_DFL);
    raise(WTERMSIG(status));
    sigprocmask(SIG_UNBLOCK, &fatal, NULL);
    _exit(128 + WTERMSIG(status));
}

/* The copier is the parent, since a job ends with its first process. Signals for the job reach the program directly,
 * and leave the copier alone. */
static _Noreturn void run_with_output(const char *path, bool appends, char **argv) {
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOCTTY | (appends ? O_APPEND : O_TRUNC), 0666);
    if (file < 0)
        fail("Cannot open its output %s: %m.", path);
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    int ends[2], signals = signalfd(-1, &all, SFD_CLOEXEC);
    pid_t program = signals < 0 || pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();
    if (program < 0)
        fail("Cannot start a process to copy its output: %m.");
    if (program == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        sigprocmask(SIG_SETMASK, &before, NULL);
        dup2(ends[1], STDOUT_FILENO);
        dup2(ends[1], STDERR_FILENO);
        become(argv);
    }
    close(ends[1]);
    close(STDIN_FILENO);
    if (report_fd == START_REPORT_FD)
        close(START_REPORT_FD);

    Copier copier = { path, ends[0], file };
    int status = copy_until_exit(&copier, program, signals);
    copy_rest(&copier);
    end_as(status, copier.has_failed);
}

int main(int argc, char **argv) {
    if (fcntl(START_REPORT_FD, F_SETFD, FD_CLOEXEC) >= 0)
        report_fd = START_REPORT_FD;
    if (argc <= ARGUMENT_PROGRAM)
        fail("sbsmgr-redirect was given no program.\n");
    if (*argv[ARGUMENT_INPUT])
        take_input(argv[ARGUMENT_INPUT]);
    if (*argv[ARGUMENT_OUTPUT])
        run_with_output(argv[ARGUMENT_OUTPUT], text_equal(argv[ARGUMENT_MANNER], "append"), argv + ARGUMENT_PROGRAM);
    become(argv + ARGUMENT_PROGRAM);
}
