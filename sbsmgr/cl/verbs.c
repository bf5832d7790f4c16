#include "sbsmgr/cl/verbs.h"

#include <getopt.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/program.h"
#include "sbsmgr/cl/check.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/configuration.h"
#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/prompt.h"
#include "sbsmgr/jes2/deck-loading.h"

#define LARGEST_CCSID 65535

/* What `run` and `apply` are given. */
typedef struct FileRequest {
    bool is_trial; /* --check or --dry-run */
    Source source;
    Dialect dialect;
    Value *arguments;
} FileRequest;

static void file_request_clear(FileRequest *request) {
    source_clear(&request->source);
    value_unref(request->arguments);
}

PRINTF_LIKE(2) static int refuse_usage(const char *verb, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *problem = text_formatv(format, arguments);
    va_end(arguments);
    AUTO_REPORT Report report = { 0 };
    report_add(&report, MESSAGE_ERROR, "SBS5006", "%s See 'sbsmgr help %s'.", problem, verb);
    report_print(&report, NULL);
    return -EINVAL;
}

static int read_file(const char *path, unsigned ccsid, FileRequest *ret) {
    AUTO_REPORT Report report = { 0 };
    int r = source_read(path, ccsid, &ret->source, &report);
    if (r >= 0 && (ret->dialect = source_dialect(&ret->source)) == DIALECT_JCL)
        r = report_error(&report, -EINVAL, "SBS5005", JCL_REFUSAL);
    if (r >= 0 && ret->source.lines.count == 0)
        report_warning(&report, "SBS5007", "The file is empty.");
    report_print(&report, text_equal(path, "-") ? "stdin" : path);
    return r;
}

static int read_file_request(int argc, char **argv, const char *trial_option, FileRequest *ret) {
    const struct option options[] = { { trial_option, no_argument, NULL, 't' },
                                      { "ccsid", required_argument, NULL, 'c' },
                                      { 0 } };
    int64_t ccsid = 0;
    optind = 0;
    /* An option after the file must not be taken for a parameter: the script would run when it was to be tried. */
    for (int option; (option = getopt_long(argc, argv, ":", options, NULL)) != -1;) {
        if (option == 't')
            ret->is_trial = true;
        else if (option == '?')
            return refuse_usage(argv[0], "There is no option %s. A parameter that starts with - goes after --.",
                                optopt && optopt != 't' ? (char[]){ '-', optopt, 0 } : argv[optind - 1]);
        else if (option == ':' || text_to_number(optarg, &ccsid) < 0 || ccsid < 1 || ccsid > LARGEST_CCSID)
            return refuse_usage(argv[0], "--ccsid takes a number from 1 to %d, such as 273.", LARGEST_CCSID);
    }
    if (optind == argc)
        return refuse_usage(argv[0], "A file is needed, or - for standard input.");
    ret->arguments = value_new_texts(argv + optind + 1);
    int r = read_file(argv[optind], ccsid, ret);
    if (r >= 0 && ret->dialect == DIALECT_DECK && value_count(ret->arguments) > 0)
        return refuse_usage(argv[0], "A JES2 deck takes no parameters.");
    return r;
}

int verb_run(Client *client, int argc, char **argv) {
    CLEANUP(file_request_clear) FileRequest request = { 0 };
    int r = read_file_request(argc, argv, "check", &request);
    if (r < 0)
        return exit_status_of(r);
    if (request.dialect == DIALECT_DECK)
        return exit_status_of(request.is_trial ? deck_check(&request.source) : deck_load(client, &request.source));
    if (request.is_trial)
        return exit_status_of(check_and_print(&request.source, request.arguments));
    AUTO_SESSION Session session = { client };
    return exit_status_of(interpreter_run(&session, &request.source, request.arguments, NULL));
}

int verb_apply(Client *client, int argc, char **argv) {
    CLEANUP(file_request_clear) FileRequest request = { 0 };
    int r = read_file_request(argc, argv, "dry-run", &request);
    if (r >= 0)
        r = configuration_apply(client, &request.source, request.dialect, request.arguments, request.is_trial);
    return exit_status_of(r);
}

int verb_export(Client *client, int argc, char **argv) {
    if (argc > 1)
        return exit_status_of(refuse_usage(argv[0], "export takes no arguments, and writes to standard output."));
    return exit_status_of(configuration_export(client));
}

static char *join_arguments(char **argv) {
    AUTO_VALUE Value *words = value_new_texts(argv + 1 + text_equal(argv[1], "--"));
    return value_join(words, " ");
}

int verb_cl(Client *client, int argc, char **argv) {
    AUTO_SESSION Session session = { client, .is_lone_command = argc > 1 };
    if (argc == 1)
        return exit_status_of(prompt_run(&session));
    AUTO_FREE char *text = join_arguments(argv);
    if (!*skip_blanks(text))
        return exit_status_of(refuse_usage(argv[0], "The command is empty. Apostrophes keep a shell from eating a $."));
    if (*text == '-' && !strchr(text, '\n'))
        return exit_status_of(refuse_usage(argv[0], "cl takes a command, and no options."));
    AUTO_SOURCE Source source = source_from_text(SOURCE_TYPED, text);
    return exit_status_of(interpreter_run(&session, &source, NULL, NULL));
}

int verb_qcmd(Client *client, int argc, char **argv) {
    AUTO_SESSION Session session = { client, .is_lone_command = true };
    session.is_request = getenv(ENV_JOB) && fcntl(START_REPORT_FD, F_SETFD, FD_CLOEXEC) >= 0;
    AUTO_FREE char *text = join_arguments(argv);
    if (!*skip_blanks(text)) {
        session_report_start(&session);
        session.is_lone_command = false;
        return isatty(STDIN_FILENO) ? exit_status_of(prompt_run(&session)) : 0;
    }

    AUTO_SOURCE Source source = source_from_text(SOURCE_REQUEST, text);
    AUTO_REPORT Report failure = { 0 };
    int r = interpreter_run(&session, &source, NULL, &failure);
    if (r < 0 && session.is_request && failure.count > 0) {
        AUTO_FREE char *reason = text_format("%s: %s", failure.messages->id, failure.messages->text);
        fd_write_all(START_REPORT_FD, reason, strlen(reason));
    }
    report_print(&failure, NULL);
    return exit_status_of(r);
}
