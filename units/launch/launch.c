#include "units/launch/launch.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/model/program.h"
#include "common/protocol/instance.h"

#define PLAIN_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

void launch_fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vdprintf(START_REPORT_FD, format, arguments);
    va_end(arguments);
    _exit(127);
}

static Value *plain_environment(const struct passwd *account) {
    Value *environment = VALUE_LIST(value_new_text("PATH=" PLAIN_PATH), value_new_text("LANG=C.UTF-8"));
    if (account) {
        value_append(environment, value_take_text(text_format("HOME=%s", account->pw_dir)));
        value_append(environment, value_take_text(text_format("USER=%s", account->pw_name)));
        value_append(environment, value_take_text(text_format("LOGNAME=%s", account->pw_name)));
        value_append(environment, value_take_text(text_format("SHELL=%s", account->pw_shell)));
    }
    return environment;
}

/* A job that a job submitted has the libraries of the first in front of its PATH: they give way to its own. */
static char *job_path(const Value *variables, const char *inherited) {
    const char *folder = value_get_text(variables, ENV_LIBRARIES);
    Buffer path = { 0 };
    buffer_append(&path, "PATH=");
    char library[16];
    for (const char *cursor = value_get_text(variables, ENV_SEARCH_LIST); words_next(&cursor, library, sizeof library);)
        buffer_printf(&path, "%s/%s:", folder, library);
    while (folder && text_after(text_after(inherited, folder), "/") && strchr(inherited, ':'))
        inherited = strchr(inherited, ':') + 1;
    buffer_append(&path, inherited);
    return buffer_take(&path);
}

static bool is_replaced(const Value *variables, const char *entry) {
    if (!text_after(entry, "SBSMGR_"))
        return false;
    AUTO_FREE char *name = text_copy_n(entry, strcspn(entry, "="));
    return json_object_object_get_ex(variables, name, NULL);
}

static char **job_environment(const Value *record, const struct passwd *account) {
    const Value *given = value_get(record, "environment"), *variables = value_get(record, "variables");
    const Value *inherited = given ? given : plain_environment(account);
    const char *path = PLAIN_PATH;
    Value *environment = value_new_list();
    VALUE_FOREACH (entry, inherited)
        if (text_after(value_text(entry), "PATH="))
            path = text_after(value_text(entry), "PATH=");
        else if (!is_replaced(variables, value_text(entry)))
            value_append(environment, value_ref(entry));
    value_append(environment, value_take_text(job_path(variables, path)));
    VALUE_FOREACH_MEMBER (variable, variables)
        if (variable.value)
            value_append(environment, value_take_text(text_format("%s=%s", variable.key, value_text(variable.value))));
    return value_borrow_texts(environment);
}

static void enter_directory(const Value *record, const struct passwd *account) {
    const char *directory = value_get_text(record, "directory");
    if (directory && chdir(directory) < 0)
        launch_fail("Cannot enter its directory %s: %m.", directory);
    if (!directory && (!account || chdir(account->pw_dir) < 0) && chdir("/") < 0)
        launch_fail("Cannot enter /: %m.");
}

static Value *job_arguments(const Value *record) {
    const char *program = value_get_text(record, "program"), *request = value_get_text(record, "request");
    Value *arguments = value_new_list();
    if (program) {
        char *path;
        if (program_find(getenv(ENV_LIBRARIES), getenv(ENV_SEARCH_LIST), getenv(ENV_CURRENT_LIBRARY), program, &path) <
            0)
            launch_fail("There is no program %s in %s.", program, getenv(ENV_LIBRARIES));
        value_append_text(arguments, path);
    } else if (request) {
        value_append_text(arguments, program_path("sbsmgr"));
        value_append_text(arguments, "qcmd");
    }
    if (request)
        value_append_text(arguments, request);
    VALUE_FOREACH (argument, value_get(record, "argv"))
        value_append(arguments, value_ref(argument));
    return arguments;
}

void launch_as_self(const Value *record, const struct passwd *account) {
    /* Here and not earlier, because a change of user clears it. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    umask((mode_t) value_get_number(record, "umask", 022));
    enter_directory(record, account);
    environ = job_environment(record, account);

    char **argv = value_borrow_texts(job_arguments(record));
    if (!argv[0])
        launch_fail("It has no request data, so there is nothing to run.");
    if (value_get(record, "program") || !value_get(record, "request"))
        fcntl(START_REPORT_FD, F_SETFD, FD_CLOEXEC);
    execvp(argv[0], argv);
    if (errno == ENOENT && !strchr(argv[0], '/'))
        launch_fail("There is no program %s in its PATH.", argv[0]);
    launch_fail("Cannot run %s: %m.", argv[0]);
}

/* The helper runs as root, so the job's environment goes to it as data, never as its own. */
_Noreturn static void launch_through_helper(const Value *record) {
    const char *text = value_serialize(record);
    int fd = memfd_create("launch", 0);
    if (fd < 0 || fd_write_all(fd, text, strlen(text)) < 0 || lseek(fd, 0, SEEK_SET) < 0 ||
        dup2(fd, LAUNCH_RECORD_FD) < 0)
        launch_fail("Cannot pass the job on: %m.");
    char *helper = program_path("sbsmgr-enter");
    execve(helper, (char *[]){ helper, NULL }, (char *[]){ NULL });
    launch_fail("Cannot run %s: %m.", helper);
}

void launch(const Value *record) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = value_get_number(record, "open_files", (int64_t) files.rlim_cur);
        setrlimit(RLIMIT_NOFILE, &files);
    }
    /* Only root may lower it, and a user's jobs do well enough without. */
    file_write(AT_FDCWD, "/proc/self/oom_score_adj",
               label_format("%" PRId64, value_get_number(record, "oom_score_adj", 0)).text);

    if (value_get_number(record, "uid", -1) != getuid())
        launch_through_helper(record);
    bool needs_account = !value_get(record, "environment") || !value_get(record, "directory");
    launch_as_self(record, needs_account ? getpwuid(getuid()) : NULL);
}
