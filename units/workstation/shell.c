/* What an interactive job runs, and with what environment. */
#include <pwd.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "units/launch/launch.h"
#include "units/workstation/session.h"

/* systemd gave us these, and they are untrue of a job. */
#define SERVICE_VARIABLES "INVOCATION_ID JOURNAL_STREAM SYSTEMD_EXEC_PID MANAGERPID"

static void export(const char *name, const char *value) {
    if (value && setenv(name, value, true) < 0)
        launch_fail("Cannot set %s: %m.", name);
}

/* A private instance is its owner's, so a job there may have our environment. */
static void set_environment(const Station *station, const struct passwd *account) {
    char name[32];
    for (const char *cursor = SERVICE_VARIABLES; words_next(&cursor, name, sizeof name);)
        unsetenv(name);
    if (station->instance.mode == MODE_SYSTEM) {
        const char *path = text_copy(getenv("PATH")), *language = text_copy(getenv("LANG"));
        clearenv();
        export("PATH", path);
        export("LANG", language ? language : "C.UTF-8");
    }
    if (account) {
        export("HOME", account->pw_dir);
        export("USER", account->pw_name);
        export("LOGNAME", account->pw_name);
        export("SHELL", account->pw_shell);
    }
    VALUE_FOREACH_MEMBER (variable, station->orders.environment)
        export(variable.key, value_text(variable.value));
}

void shell_launch(const Session *session, int start_report) {
    if (pty_enter(&session->pty, start_report) < 0)
        _exit(126);
    /* With no cgroup, this keeps the job's descendants in its tree. */
    if (!session->supervisor.cgroup.path)
        prctl(PR_SET_CHILD_SUBREAPER, 1);
    Launch launch = *session->order.job.launch;
    /* The sandbox goes on with its owner's shell and PATH: a profile would take the sandbox's programs out of that. */
    bool is_login = session->station->instance.mode != MODE_SANDBOX;
    const struct passwd *account = is_login ? getpwuid((uid_t) optional_or(launch.uid, -1)) : NULL;
    if (is_login && !account)
        launch_fail("Its user has no account any more.");
    set_environment(session->station, account);
    launch.environment = value_new_texts(environ);
    if (!launch.program) {
        Value *argv = VALUE_LIST(value_new_text(text_is_empty(getenv("SHELL")) ? "/bin/sh" : getenv("SHELL")));
        if (is_login)
            value_append_text(argv, "-l");
        launch.argv = argv;
    }
    launch_job(&launch, NULL, NULL);
}
