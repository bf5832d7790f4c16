/* Running CL on a draft of a new instance, which needs no daemon. */
#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/definition.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/writer.h"
#include "test.h"

typedef struct Outcome {
    int error;
    char *said;        /* on standard output and standard error */
    char *definitions; /* what `export` would give afterwards */
} Outcome;

static inline void outcome_clear(Outcome *outcome) {
    free(outcome->said);
    free(outcome->definitions);
}
#define AUTO_OUTCOME CLEANUP(outcome_clear)

static inline char *difference_text(const Catalog *from, const Catalog *to) {
    AUTO_EDITS Vector edits = { 0 };
    AUTO_REPORT Report report = { 0 };
    int r = difference_between(from, to, 0, &edits, &report);
    ck_assert_msg(r >= 0, "%s", r < 0 ? report.messages->text : "");
    return edits_to_text(&edits, false);
}

static inline Outcome run_bytes_on(Draft *draft, const char *bytes, size_t length, Value *arguments) {
    AUTO_CLOSE int capture = memfd_create("said", 0), out = dup(STDOUT_FILENO), err = dup(STDERR_FILENO);
    fflush(NULL);
    dup2(capture, STDOUT_FILENO);
    dup2(capture, STDERR_FILENO);
    CLEANUP(client_clear) Client client = { 0 };
    AUTO_EXECUTOR Executor executor = { &client, draft };
    AUTO_SOURCE Source source = { 0 };
    AUTO_REPORT Report report = { 0 };
    Outcome outcome = { source_from_bytes("test.cl", bytes, length, 0, &source, &report) };
    report_print(&report, "test.cl");
    if (outcome.error >= 0)
        outcome.error = interpreter_run(&executor, &source, arguments, NULL);
    fflush(NULL);
    dup2(out, STDOUT_FILENO);
    dup2(err, STDERR_FILENO);

    Buffer said = { 0 };
    lseek(capture, 0, SEEK_SET);
    ck_assert_int_eq(fd_read_all(capture, SIZE_MAX, &said), 0);
    outcome.said = buffer_take(&said);
    AUTO_CATALOG Catalog shipped = { 0 };
    definition_add_shipped(&shipped, 0);
    outcome.definitions = difference_text(&shipped, &draft->catalog);
    return outcome;
}

static inline Outcome run_bytes(const char *bytes, size_t length, Value *arguments) {
    AUTO_DRAFT Draft draft = { 0 };
    definition_add_shipped(&draft.catalog, 0);
    return run_bytes_on(&draft, bytes, length, arguments);
}

static inline Outcome run_text(const char *text) {
    return run_bytes(text, strlen(text), NULL);
}

static inline void assert_refused(const char *text, const char *cause) {
    AUTO_OUTCOME Outcome outcome = run_text(text);
    ck_assert_msg(outcome.error < 0 && strstr(outcome.said, cause), "%.200s\ngave %d, and not '%s':\n%.900s", text,
                  outcome.error, cause, outcome.said);
}

static inline void assert_says(const char *text, const char *said) {
    AUTO_OUTCOME Outcome outcome = run_text(text);
    ck_assert_msg(outcome.error == 0, "%s\n%s", text, outcome.said);
    ck_assert_str_eq(outcome.said, said);
}
