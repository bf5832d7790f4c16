/* The local commands that run other programs, or wait. */
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/model/calendar.h"
#include "common/model/program.h"
#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/library-program.h"
#include "sbsmgr/cl/local.h"
#include "sbsmgr/cl/notice.h"

#define SHELL "/bin/sh"

/* Returns only if it fails, with the errno. */
static int exec_program(const Executor *executor, const ProgramPath *path, char **argv) {
    if (path->folder) {
        const NameSpaceChanges *changes = &executor->client->name_space;
        AUTO_VALUE Value *library_list = name_space_library_list(changes);
        AUTO_FREE char *user_part = value_join(library_list, " "), *group = text_copy(name_space_asp_group(changes));
        AUTO_FREE char *search =
            program_search_path(path->folder, path->libraries, getenv("PATH") ? getenv("PATH") : "/usr/bin:/bin");
        setenv("PATH", search, true);
        setenv(ENV_LIBRARIES, path->folder, true);
        setenv(ENV_SEARCH_LIST, path->libraries, true);
        setenv(ENV_CURRENT_LIBRARY, path->current ? path->current : "", true);
        setenv(ENV_ASP_GROUP, group ? group : "", true);
        if (library_list)
            setenv(ENV_USER_LIST, user_part, true);
    }
    execvp(argv[0], argv);
    return errno;
}

static int refuse_start(const char *program, int error, Report *report) {
    AUTO_FREE char *why = program_describe_failure(program, error);
    return report_error(report, -ENOEXEC, "SBS5050", "%s", why);
}

static int run_child(const Executor *executor, const ProgramPath *path, char **argv, const char *failure_id,
                     Report *report) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return refuse_start(argv[0], errno, report);
    AUTO_CLOSE int from_child = ends[0], to_parent = ends[1];
    pid_t pid = fork();
    if (pid < 0)
        return refuse_start(argv[0], errno, report);
    int error = 0, status;
    if (pid == 0) {
        error = exec_program(executor, path, argv);
        fd_write_all(to_parent, &error, sizeof error);
        _exit(EXIT_FAILURE);
    }
    fd_close(&to_parent);
    bool has_failed = TEMP_FAILURE_RETRY(read(from_child, &error, sizeof error)) == sizeof error;
    if (TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)) < 0 || has_failed)
        return refuse_start(argv[0], has_failed ? error : errno, report);
    if (WIFSIGNALED(status))
        return report_error(report, -ECHILD, failure_id, "%s was ended by signal %d.", argv[0], WTERMSIG(status));
    if (WEXITSTATUS(status) != 0)
        return report_error(report, -ECHILD, failure_id, "%s ended with exit status %d.", argv[0], WEXITSTATUS(status));
    return 0;
}

/* A job whose request is this one program becomes it, so that the job's signals and exit status are the program's. */
static int run_executable(Executor *executor, const Value *arguments, const char *failure_id, Report *report) {
    AUTO_PROGRAM_PATH ProgramPath path = { 0 };
    AUTO_FREE char **argv = value_borrow_texts(arguments);
    int r = name_space_is_changed(&executor->client->name_space) ? executor_program_path(executor, &path, report) : 0;
    if (r < 0)
        return r;
    fflush(NULL);
    if (executor->is_request)
        return refuse_start(argv[0], exec_program(executor, &path, argv), report);
    executor_invalidate_cache(executor);
    r = run_child(executor, &path, argv, failure_id, report);
    if (r >= 0)
        executor->n_done++;
    return r;
}

LOCAL_HANDLER(local_shell) {
    AUTO_VALUE Value *arguments = VALUE_LIST(value_new_text(SHELL));
    if (!value_is(parameters, "CMD", "*NONE")) {
        value_append_text(arguments, "-c");
        value_append(arguments, value_ref(value_get(parameters, "CMD")));
    }
    return run_executable(frame->executor, arguments, "QSH0005", report);
}

static bool read_if_cl(const char *path, Source *ret) {
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    char start[5] = "";
    if (fd < 0 || read(fd, start, sizeof start - 1) <= 0 || text_after(start, "#!") || text_equal(start, "\177ELF"))
        return false;
    return source_read(path, 0, ret, NULL) >= 0 && source_dialect(ret) == DIALECT_CL;
}

/* CL passes variables by reference. */
static int copy_back_arguments(const Vector *origins, const Value *before, const Value *after, Report *report) {
    int r = 0;
    for (size_t i = 0; r >= 0 && i < origins->count; i++)
        if (origins->items[i] && !value_equal(value_at(before, i), value_at(after, i)))
            r = variable_set_text(origins->items[i], value_text(value_at(after, i)), report);
    return r;
}

static int read_arguments(const CallFrame *frame, const Value *parameters, Value *arguments, Vector *origins,
                          Report *report) {
    AUTO_VALUE Value *values = NULL;
    const char *text = value_get_text(parameters, "PARM");
    int r = expression_values(text ? text : "", &frame->program->variables, &values, origins, report);
    VALUE_FOREACH (value, values) {
        /* Later releases allow a type after each value, as in (&A (*CHAR 10)). */
        while (value_count(value) == 1 || (value_count(value) == 2 && value_is_list(value_at(value, 1))))
            value = value_at(value, 0);
        if (!value_is_text(value))
            return report_error(report, -EINVAL, "CPD0049", "Value %zu of PARM is a list.", value_index + 1);
        value_append(arguments, value_ref(value));
    }
    return r;
}

static int call_built_in(CallFrame *frame, const char *program, const Value *arguments, Report *report) {
    if (value_count(arguments) == 0)
        return report_error(report, -EINVAL, "CPD0172", "%s needs what it is to run as its first parameter.", program);
    if (program_is_among(program, "QP2SHELL QP2SHELL2"))
        return run_executable(frame->executor, arguments, "SBS5051", report);
    AUTO_SOURCE Source command = source_from_text(SOURCE_REQUEST, value_text(value_at(arguments, 0)));
    return interpreter_call(frame, &command, NULL, report);
}

/* A variable that is passed blank is most likely there to get an answer. */
static void doubt_blank_arguments(const char *program, const Vector *origins, Report *report) {
    AUTO_BUFFER Buffer names = { 0 };
    for (size_t i = 0; i < origins->count; i++) {
        Variable *variable = origins->items[i];
        if (variable && variable->type == VARIABLE_CHARACTER && text_is_empty(variable->text) &&
            !variable->was_doubted) {
            buffer_join(&names, ", ", variable->name);
            variable->was_doubted = true;
        }
    }
    if (names.length > 0)
        report_warning(report, DOUBT_ID, "%s is not CL and cannot fill a variable, so this leaves %s blank.", program,
                       buffer_text(&names));
}

LOCAL_HANDLER(local_call) {
    Executor *executor = frame->executor;
    const char *program = value_get_text(parameters, "PGM");
    AUTO_VALUE Value *arguments = value_new_list();
    AUTO_VECTOR Vector origins = { 0 };
    int r = read_arguments(frame, parameters, arguments, &origins, report);
    if (r < 0)
        return r;
    if (program_is_among(program, BUILT_IN_PROGRAMS))
        return call_built_in(frame, program, arguments, report);

    AUTO_FREE char *path = NULL;
    if ((r = executor_find_program(executor, program, &path, report)) < 0)
        return r;
    AUTO_SOURCE Source source = { 0 };
    if (read_if_cl(path, &source)) {
        /* Another CL program can take the zero bytes that a parameter loses. */
        for (size_t i = 0; i < origins.count; i++) {
            const Variable *variable = origins.items[i];
            if (variable && variable->type == VARIABLE_CHARACTER)
                json_object_array_put_idx(arguments, i, value_new_text(variable->text));
        }
        AUTO_VALUE Value *before = value_copy(arguments);
        r = interpreter_call(frame, &source, arguments, report);
        return r < 0 ? r : copy_back_arguments(&origins, before, arguments, report);
    }
    AUTO_VALUE Value *argv = VALUE_LIST(value_new_text(path));
    value_append_all(argv, arguments);
    if ((r = run_executable(executor, argv, "SBS5051", report)) >= 0)
        doubt_blank_arguments(program, &origins, report);
    return r;
}

/* One value is just its text, and a list is as CL writes it. */
static char *site_value(const Value *values) {
    while (value_count(values) == 1)
        values = value_at(values, 0);
    Buffer text = { 0 };
    if (value_is_text(values))
        buffer_append(&text, value_text(values));
    append_constants(&text, values);
    return buffer_take(&text);
}

int local_run_site_command(CallFrame *frame, const char *name, const Value *parameters, Report *report) {
    Executor *executor = frame->executor;
    AUTO_FREE char *path = NULL;
    if (executor_find_command(executor, name, &path) < 0)
        return cl_refuse_command(name, report);
    if (executor->draft) {
        report_warning(report, "SBS5032", SKIPPED_BY_APPLY, name);
        return 0;
    }
    AUTO_VALUE Value *named = value_new_record(), *argv = VALUE_LIST(value_new_text(path));
    VALUE_FOREACH_MEMBER (member, parameters) {
        AUTO_FREE char *text = site_value(member.value);
        value_set_text(named, member.key, text);
        value_append(argv, strchr(DIGITS, *member.key) ? value_new_text(text)
                                                       : value_take_text(text_format("%s(%s)", member.key, text)));
    }
    AUTO_SOURCE Source source = { 0 };
    return read_if_cl(path, &source) ? interpreter_call(frame, &source, named, report)
                                     : run_executable(executor, argv, "SBS5051", report);
}

LOCAL_HANDLER(local_delay) {
    const char *resume_at = value_get_text(parameters, "RSMTIME");
    bool has_time = resume_at, has_delay = value_get(parameters, "DLY");
    if (has_time == has_delay)
        return report_error(report, -EINVAL, "CPD0072", "DLYJOB needs exactly one of DLY and RSMTIME.");
    clockid_t clock = resume_at ? CLOCK_REALTIME : CLOCK_BOOTTIME;
    int64_t end = clock_now(clock) + value_get_number(parameters, "DLY", 0) * SECOND;
    if (resume_at && calendar_parse(resume_at, end, &end) < 0)
        return report_error(report, -EINVAL, "CPD0084", "'%s' is not a time.", resume_at);
    executor_invalidate_cache(frame->executor);
    frame->n_unsupported = 0;
    struct timespec moment = { end / SECOND, end % SECOND * 1000 };
    if (clock_nanosleep(clock, TIMER_ABSTIME, &moment, NULL) == EINTR)
        return report_error(report, -EINTR, "SBS5052", "The wait was interrupted.");
    return 0;
}
