/* The verbs that read or write CL and JES2 text. */
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/program.h"
#include "sbsmgr/cl/check.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/configuration.h"
#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/prompt.h"
#include "sbsmgr/cl/reader.h"
#include "sbsmgr/jes2/deck-loading.h"
#include "sbsmgr/text/encoding.h"
#include "sbsmgr/verbs/verbs.h"

#define LARGEST_CCSID 65535

/* What `run` and `apply` are given. */
typedef struct FileRequest {
    Source source;
    Dialect dialect;
    Value *arguments;
} FileRequest;

static void file_request_clear(FileRequest *request) {
    source_clear(&request->source);
    value_unref(request->arguments);
}

/* That of an instance that nobody has changed is its heading alone, and must load like any other. */
static bool is_export(const Source *source) {
    return source->lines.count > 0 && text_after(source->lines.items[0], EXPORT_MARK);
}

static int read_file(const char *path, unsigned ccsid, FileRequest *ret) {
    AUTO_REPORT Report report = { 0 };
    int r = source_read(path, ccsid, &ret->source, &report);
    if (r >= 0 && (ret->dialect = source_dialect(&ret->source)) == DIALECT_JCL)
        r = report_error(&report, -EINVAL, "SBS5005", JCL_REFUSAL);
    if (r >= 0 && ret->dialect == DIALECT_CRONTAB)
        r = report_error(&report, -EINVAL, "SBS5008",
                         "This is a crontab, not CL or a deck. 'sbsmgr schedule import' makes schedule entries of it.");
    if (r >= 0 && ret->dialect != DIALECT_DECK && !reader_finds_command(&ret->source) && !is_export(&ret->source))
        r = report_error(&report, -EINVAL, "SBS5007", "No command was found: %s.",
                         ret->source.lines.count == 0 ? "the file is empty" : "all of the file is comments or blank");
    report_print(&report, text_equal(path, "-") ? "stdin" : path);
    return r;
}

static int read_file_request(const Invocation *invocation, FileRequest *ret) {
    int64_t ccsid = CCSID_DETECT;
    int r = verb_number_option(invocation, "ccsid", 1, LARGEST_CCSID, &ccsid);
    if (r < 0 || (r = read_file(verb_operand(invocation, 0), ccsid, ret)) < 0)
        return r;
    ret->arguments = value_new_list();
    for (size_t i = 1; verb_operand(invocation, i); i++)
        value_append_text(ret->arguments, verb_operand(invocation, i));
    if (ret->dialect == DIALECT_DECK && value_count(ret->arguments) > 0)
        return verb_refuse(invocation, "A JES2 deck takes no parameters.");
    return 0;
}

static int run_file(const Invocation *invocation) {
    CLEANUP(file_request_clear) FileRequest request = { 0 };
    int r = read_file_request(invocation, &request);
    if (r < 0)
        return r;
    bool only_checks = value_get_flag(invocation->options, "check");
    if (request.dialect == DIALECT_DECK)
        return only_checks ? deck_check(&request.source) : deck_load(invocation->client, &request.source);
    if (only_checks)
        return check_and_print(&request.source, request.arguments);
    AUTO_EXECUTOR Executor executor = { .client = invocation->client };
    return interpreter_run(&executor, &request.source, request.arguments, NULL);
}

static int run_apply(const Invocation *invocation) {
    CLEANUP(file_request_clear) FileRequest request = { 0 };
    int r = read_file_request(invocation, &request);
    return r < 0 ? r
                 : configuration_apply(invocation->client, &request.source, request.dialect, request.arguments,
                                       value_get_flag(invocation->options, "dry-run"));
}

static int run_export(const Invocation *invocation) {
    return configuration_export(invocation->client);
}

static char *join_arguments(char **argv) {
    int first = text_equal(argv[1], "--") ? 2 : 1;
    AUTO_VALUE Value *words = value_new_texts(argv + first);
    return value_join(words, " ");
}

static int refuse_command_text(const char *cause) {
    AUTO_REPORT Report report = { 0 };
    verb_refuse(&(Invocation){ .verb = &cl_verb, .report = &report }, "%s", cause);
    report_print(&report, NULL);
    return EXIT_USAGE;
}

/* A command is any text, even one that starts with a remark's two hyphens, so it is not read for options. */
static int run_cl(Client *client, int argc, char **argv) {
    AUTO_EXECUTOR Executor executor = { .client = client, .is_lone_command = argc > 1 };
    if (argc == 1)
        return exit_status_of(prompt_run(&executor));
    AUTO_FREE char *text = join_arguments(argv);
    if (!*skip_blanks(text))
        return refuse_command_text("The command is empty. Apostrophes keep a shell from eating a $.");
    if (*text == '-' && !strchr(text, '\n'))
        return refuse_command_text("cl takes a command, and no options.");
    AUTO_SOURCE Source source = source_from_text(SOURCE_TYPED, text);
    return exit_status_of(interpreter_run(&executor, &source, NULL, NULL));
}

static int run_qcmd(Client *client, int argc, char **argv) {
    AUTO_EXECUTOR Executor executor = { .client = client, .is_lone_command = true };
    executor.is_request = getenv(ENV_JOB) && fcntl(START_REPORT_FD, F_SETFD, FD_CLOEXEC) >= 0;
    AUTO_FREE char *text = join_arguments(argv);
    if (!*skip_blanks(text)) {
        executor_report_start(&executor);
        executor.is_lone_command = false;
        return isatty(STDIN_FILENO) ? exit_status_of(prompt_run(&executor)) : 0;
    }

    AUTO_SOURCE Source source = source_from_text(SOURCE_REQUEST, text);
    AUTO_REPORT Report failure = { 0 };
    int r = interpreter_run(&executor, &source, NULL, &failure);
    if (r < 0 && executor.is_request && failure.count > 0) {
        AUTO_FREE char *reason = text_format("%s: %s", failure.messages->id, failure.messages->text);
        fd_write_all(START_REPORT_FD, reason, strlen(reason));
    }
    report_print(&failure, NULL);
    return exit_status_of(r);
}

/* clang-format off */
#define CCSID_OPTION { "ccsid", "N", "The file's character set, such as 37 for EBCDIC" }
/* clang-format on */

const Verb cl_verb = {
    .name = "cl",
    .operands = "[COMMAND]",
    .summary = "Run one CL or JES2 command, or prompt for them",
    .details = "A JES2 command starts with $. 'sbsmgr help COMMAND' gives a CL command's keywords.",
    .example = "sbsmgr cl 'CHGJOBQE SBSD(QBATCH) JOBQ(QBATCH) MAXACT(8)'",
    .run_unparsed = run_cl,
};

const Verb run_verb = {
    .name = "run",
    .operands = "FILE|- [PARAMETER...]",
    .summary = "Run a CL script or program, or load a JES2 deck",
    .details =
        "A script stops at its first error, and says what had been done. A parameter that starts with - goes after --.",
    .example = "sbsmgr run baker.cl",
    .options = OPTIONS({ "check", NULL, "Only validate it" }, CCSID_OPTION),
    .least = 1,
    .most = ANY_NUMBER,
    .run = run_file,
};

const Verb export_verb = {
    .name = "export",
    .summary = "Print the definitions as a CL script",
    .example = "sbsmgr export >site.cl",
    .run = run_export,
};

const Verb apply_verb = {
    .name = "apply",
    .operands = "FILE|-",
    .summary = "Make the definitions match a CL script",
    .example = "sbsmgr apply --dry-run site.cl",
    .options = OPTIONS({ "dry-run", NULL, "Print the changes, and make none" }, CCSID_OPTION),
    .least = 1,
    .most = ANY_NUMBER,
    .run = run_apply,
};

const Verb qcmd_verb = {
    .name = "qcmd",
    .operands = "REQUEST",
    .summary = "Run a job's request",
    .example = "sbsmgr qcmd DSPJOB",
    .run_unparsed = run_qcmd,
};
