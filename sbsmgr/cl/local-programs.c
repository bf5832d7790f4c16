/* The local commands that run other programs, or wait. */
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/model/calendar.h"
#include "common/model/program.h"
#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/library-program.h"
#include "sbsmgr/cl/local.h"

#define SHELL "/bin/sh"

/* Returns only if it fails, with the errno. */
static int become(const Session *session, const ProgramPath *path, char **argv) {
    if (path->folder) {
        AUTO_VALUE Value *context = client_context(session->client);
        AUTO_FREE char *user_part = value_join(value_get(context, "library_list"), " ");
        AUTO_FREE char *search =
            program_search_path(path->folder, path->libraries, getenv("PATH") ? getenv("PATH") : "/usr/bin:/bin");
        setenv("PATH", search, true);
        setenv(ENV_LIBRARIES, path->folder, true);
        setenv(ENV_SEARCH_LIST, path->libraries, true);
        setenv(ENV_CURRENT_LIBRARY, path->current ? path->current : "", true);
        setenv(ENV_ASP_GROUP, value_get(context, "asp_group") ? value_get_text(context, "asp_group") : "", true);
        if (value_get(context, "library_list"))
            setenv(ENV_USER_LIST, user_part, true);
    }
    execvp(argv[0], argv);
    return errno;
}

static int refuse_start(const char *program, int error, Report *report) {
    return report_error(report, -ENOEXEC, "SBS5050", "Cannot run %s: %s.", program, strerror(error));
}

static int run_child(const Session *session, const ProgramPath *path, char **argv, const char *failure_id,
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
        error = become(session, path, argv);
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
static int run_executable(Session *session, const Value *arguments, const char *failure_id, Report *report) {
    AUTO_PROGRAM_PATH ProgramPath path = { 0 };
    AUTO_FREE char **argv = value_borrow_texts(arguments);
    int r = session->client->name_space ? session_program_path(session, &path, report) : 0;
    if (r < 0)
        return r;
    fflush(NULL);
    if (session->is_request)
        return refuse_start(argv[0], become(session, &path, argv), report);
    session_forget(session);
    r = run_child(session, &path, argv, failure_id, report);
    session->n_done += r >= 0;
    return r;
}

LOCAL_HANDLER(local_shell) {
    AUTO_VALUE Value *arguments = VALUE_LIST(value_new_text(SHELL));
    if (!value_is(parameters, "CMD", "*NONE")) {
        value_append_text(arguments, "-c");
        value_append(arguments, value_ref(value_get(parameters, "CMD")));
    }
    return run_executable(frame->session, arguments, "QSH0005", report);
}

static bool read_if_cl(const char *path, Source *ret) {
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    char start[5] = "";
    if (fd < 0 || read(fd, start, sizeof start - 1) <= 0 || text_after(start, "#!") || text_equal(start, "\177ELF"))
        return false;
    return source_read(path, 0, ret, NULL) >= 0 && source_dialect(ret) == DIALECT_CL;
}

static int run_cl(Session *session, const Source *source, Value *arguments, Report *report) {
    if (session->n_calls_open == NESTING_LIMIT)
        return report_error(report, -E2BIG, "SBS5010", "Programs call each other deeper than the limit of %d.",
                            NESTING_LIMIT);
    session->n_calls_open++;
    int r = interpreter_run(session, source, arguments, report);
    session->n_calls_open--;
    return r;
}

/* CL passes variables by reference. */
static int take_back(const Vector *origins, const Value *before, const Value *after, Report *report) {
    int r = 0;
    for (size_t i = 0; r >= 0 && i < origins->count; i++)
        if (origins->items[i] && !value_equal(value_at(before, i), value_at(after, i)))
            r = variable_set_text(origins->items[i], value_text(value_at(after, i)), report);
    return r;
}

static int read_arguments(const Frame *frame, const Value *parameters, Value *arguments, Vector *origins,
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

static int call_built_in(Session *session, const char *program, const Value *arguments, Report *report) {
    if (value_count(arguments) == 0)
        return report_error(report, -EINVAL, "CPD0172", "%s needs what it is to run as its first parameter.", program);
    if (program_is_among(program, "QP2SHELL QP2SHELL2"))
        return run_executable(session, arguments, "SBS5051", report);
    AUTO_SOURCE Source command = source_from_text(SOURCE_REQUEST, value_text(value_at(arguments, 0)));
    return run_cl(session, &command, NULL, report);
}

LOCAL_HANDLER(local_call) {
    Session *session = frame->session;
    const char *program = value_get_text(parameters, "PGM");
    AUTO_VALUE Value *arguments = value_new_list();
    AUTO_VECTOR Vector origins = { 0 };
    int r = read_arguments(frame, parameters, arguments, &origins, report);
    if (r < 0)
        return r;
    if (program_is_among(program, BUILT_IN_PROGRAMS))
        return call_built_in(session, program, arguments, report);

    AUTO_FREE char *path = NULL;
    if ((r = session_find_program(session, program, &path, report)) < 0)
        return r;
    AUTO_SOURCE Source source = { 0 };
    if (read_if_cl(path, &source)) {
        AUTO_VALUE Value *before = value_copy(arguments);
        r = run_cl(session, &source, arguments, report);
        return r < 0 ? r : take_back(&origins, before, arguments, report);
    }
    AUTO_VALUE Value *argv = VALUE_LIST(value_new_text(path));
    VALUE_FOREACH (argument, arguments)
        value_append(argv, value_ref(argument));
    return run_executable(session, argv, "SBS5051", report);
}

LOCAL_HANDLER(local_delay) {
    const char *resume_at = value_get_text(parameters, "RSMTIME");
    if (!resume_at == !value_get(parameters, "DLY"))
        return report_error(report, -EINVAL, "CPD0072", "DLYJOB needs exactly one of DLY and RSMTIME.");
    clockid_t clock = resume_at ? CLOCK_REALTIME : CLOCK_BOOTTIME;
    int64_t end = clock_now(clock) + value_get_number(parameters, "DLY", 0) * SECOND;
    if (resume_at && calendar_parse(resume_at, end, &end) < 0)
        return report_error(report, -EINVAL, "CPD0084", "'%s' is not a time.", resume_at);
    session_forget(frame->session);
    struct timespec moment = { end / SECOND, end % SECOND * 1000 };
    if (clock_nanosleep(clock, TIMER_ABSTIME, &moment, NULL) == EINTR)
        return report_error(report, -EINTR, "SBS5052", "The wait was interrupted.");
    return 0;
}
