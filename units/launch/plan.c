#include "units/launch/plan.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/program.h"
#include "common/model/soft-limits.h"

void plan_add(Buffer *packed, PlanItem item, const char *text) {
    buffer_append_n(packed, &(char){ (char) item }, 1);
    buffer_append_n(packed, text, strlen(text) + 1);
}

Plan plan_unpack(const Buffer *packed) {
    Plan plan = { .umask = -1 };
    for (size_t at = 0; at < packed->length; at += strlen(packed->data + at) + 1) {
        const char item = packed->data[at], *text = packed->data + at + 1;
        if (item == PLAN_ARGUMENT)
            vector_append(&plan.arguments, text);
        else if (item == PLAN_VARIABLE)
            vector_append(&plan.variables, text);
        else if (item == PLAN_DIRECTORY)
            plan.directory = text;
        else if (item == PLAN_UMASK)
            plan.umask = (int) strtol(text, NULL, 10);
        else if (item == PLAN_LIMITS)
            plan.limits = text;
        else if (item == PLAN_NICE)
            plan.nice = (int) strtol(text, NULL, 10);
        else if (item == PLAN_OOM_SCORE_ADJ)
            plan.oom_score_adj = text;
        else if (item == PLAN_LOGIN_ID)
            plan.login_id = text;
        else if (item == PLAN_KEEPS_REPORT)
            plan.keeps_report = true;
        else if (item == PLAN_NO_HUGE_PAGES)
            plan.avoids_huge_pages = true;
        else if (item == PLAN_RECORD)
            plan.record = text;
    }
    vector_append(&plan.arguments, NULL);
    vector_append(&plan.variables, NULL);
    return plan;
}

void plan_clear(Plan *plan) {
    vector_clear(&plan->arguments);
    vector_clear(&plan->variables);
}

void launch_fail(const char *format, ...) {
    char text[PIPE_BUF];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    fd_write_all(START_REPORT_FD, text, strlen(text));
    _exit(127);
}

void launch_set_login_id(const char *uid) {
    file_write(AT_FDCWD, "/proc/self/loginuid", uid);
}

static void place_record(const char *record) {
    int fd = memfd_create("launch", 0);
    if (fd < 0 || fd_write_all(fd, record, strlen(record)) < 0 || lseek(fd, 0, SEEK_SET) < 0 ||
        dup2(fd, LAUNCH_RECORD_FD) < 0)
        launch_fail("Cannot pass the job on: %m.");
}

void plan_run(const Plan *plan) {
    /* A change of user clears this, so sbsmgr-enter comes by here again. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* Only root may lower it, and a user's jobs do well enough without. */
    if (plan->oom_score_adj)
        file_write(AT_FDCWD, "/proc/self/oom_score_adj", plan->oom_score_adj);
    if (plan->login_id)
        launch_set_login_id(plan->login_id);
    if (plan->avoids_huge_pages)
        prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
    if (plan->umask >= 0)
        umask((mode_t) plan->umask);
    if (plan->directory && chdir(plan->directory) < 0)
        launch_fail("Cannot enter its directory %s: %m.", plan->directory);
    if (plan->record)
        place_record(plan->record);

    char **argv = (char **) plan->arguments.items;
    if (!argv[0])
        launch_fail("It has no request data, so there is nothing to run.");
    if (!plan->keeps_report)
        fcntl(START_REPORT_FD, F_SETFD, FD_CLOEXEC);
    /* The kernel refuses a better one than the account may have. */
    if (plan->nice != 0)
        setpriority(PRIO_PROCESS, 0, plan->nice);
    soft_limits_apply(plan->limits);
    environ = (char **) plan->variables.items;
    if (plan->builtin && text_equal(basename(argv[0]), plan->builtin->name)) {
        close(START_REPORT_FD);
        _exit(plan->builtin->main((int) plan->arguments.count - 1, argv));
    }
    execvp(argv[0], argv);
    if (plan->on_exec_failure)
        plan->on_exec_failure(argv[0], errno);
    launch_fail("%s", program_describe_failure(argv[0], errno));
}
