/* sbsmgr sandbox [--state DIR] [-- CMD...] */
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/model/program.h"
#include "units/sandbox/supervisor.h"

/* A socket's path may not be much over 100 bytes, and ours lie below the temporary folder. */
#define TEMPORARY_FOLDER_LIMIT 40

static pid_t command_pid;

static void pass_on(int signal) {
    kill(command_pid, signal);
}

static int make_runtime_folder(Instance *instance) {
    const char *base = getenv("TMPDIR");
    bool is_usable = base && *base == '/' && strlen(base) < TEMPORARY_FOLDER_LIMIT && !strpbrk(base, " ,;=%:");
    *instance = (Instance){ MODE_SANDBOX, text_format("%s/sbsmgr-XXXXXX", is_usable ? base : "/tmp") };
    return mkdtemp(instance->runtime_folder) ? 0 : -errno;
}

static void set_environment(const Instance *instance) {
    static const char *const of_outer_job[] = { ENV_JOB,       ENV_LIBRARIES,       ENV_SEARCH_LIST,
                                                ENV_USER_LIST, ENV_CURRENT_LIBRARY, ENV_SUBSYSTEM_LIBRARY,
                                                ENV_ASP_GROUP };
    for (size_t i = 0; i < COUNT_OF(of_outer_job); i++)
        unsetenv(of_outer_job[i]);
    AUTO_FREE char *folder = program_path("sbsmgr");
    *strrchr(folder, '/') = '\0';
    AUTO_FREE char *path = text_format("%s:%s", folder, getenv("PATH") ? getenv("PATH") : "/usr/bin:/bin");
    AUTO_FREE char *address = text_format("unix:path=%s/" SANDBOX_BROKER_SOCKET_NAME, instance->runtime_folder);
    setenv("PATH", path, true);
    setenv("DBUS_SESSION_BUS_ADDRESS", address, true);
    setenv(ENV_MODE, mode_to_text(MODE_SANDBOX), true);
    setenv(ENV_RUNTIME, instance->runtime_folder, true);
}

static int run_command(char **argv) {
    char *preferred = getenv("SHELL"), *shell[] = { text_is_empty(preferred) ? "/bin/sh" : preferred, NULL };
    if (!argv[0] && isatty(STDIN_FILENO))
        fputs("This shell has a private sbsmgr, which ends with it. Memory and task limits are not enforced here.\n",
              stderr);
    argv = argv[0] ? argv : shell;
    command_pid = fork();
    if (command_pid == 0) {
        execvp(argv[0], argv);
        int status = errno == ENOENT ? 127 : 126;
        _exit(log_error(status, "Cannot run %s: %m.", argv[0]));
    }
    if (command_pid < 0)
        return log_error(1, "Cannot run %s: %m.", argv[0]);

    /* The terminal sends the first two to the command itself. */
    signal(SIGINT, SIG_IGN);
    signal(SIGQUIT, SIG_IGN);
    signal(SIGTERM, pass_on);
    signal(SIGHUP, pass_on);
    int status;
    if (TEMP_FAILURE_RETRY(waitpid(command_pid, &status, 0)) < 0)
        return 1;
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

/* The supervisor is a process apart, so that it cleans up even after this one is killed. */
static int run_sandbox(const Instance *instance, const char *state_folder, char **argv) {
    int ends[2];
    pid_t supervisor = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0 ? -1 : fork();
    if (supervisor < 0)
        return log_error(1, "Cannot start: %m.");
    if (supervisor == 0) {
        close(ends[0]);
        int status = supervisor_run(instance, state_folder, ends[1]);
        folder_remove(instance->runtime_folder);
        _exit(status);
    }
    close(ends[1]);
    char byte;
    int status = TEMP_FAILURE_RETRY(read(ends[0], &byte, 1)) == 1 ? run_command(argv) : 1;
    close(ends[0]);
    TEMP_FAILURE_RETRY(waitpid(supervisor, NULL, 0));
    return status;
}

int main(int argc, char **argv) {
    static const struct option options[] = { { "state", required_argument, NULL, 's' }, { 0 } };
    const char *given_state = NULL;
    argv[0] = program_invocation_short_name = "sbsmgr sandbox";
    for (int option; (option = getopt_long(argc, argv, "+", options, NULL)) != -1; given_state = optarg)
        if (option != 's')
            return log_error(2, "Usage: sbsmgr sandbox [--state DIR] [-- COMMAND...]");

    AUTO_FREE char *state_folder = NULL;
    int r = given_state ? folder_make(given_state, 0700) : 0;
    if (given_state && (r < 0 || !(state_folder = realpath(given_state, NULL))))
        return log_error(1, "Cannot keep the state in %s: %s.", given_state, strerror(r < 0 ? -r : errno));

    CLEANUP(instance_clear) Instance instance = { 0 };
    r = make_runtime_folder(&instance);
    if (r < 0)
        return log_error(1, "Cannot make %s: %s.", instance.runtime_folder, strerror(-r));
    if (!state_folder)
        state_folder = instance_path(&instance, "state");
    set_environment(&instance);
    signal(SIGCHLD, SIG_DFL);
    return run_sandbox(&instance, state_folder, argv + optind);
}
