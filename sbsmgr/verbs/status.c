#include "sbsmgr/display/json.h"
#include "sbsmgr/display/paragraph.h"
#include "sbsmgr/display/table.h"
#include "sbsmgr/verbs/verbs.h"

static const Field status_fields[] = {
    { "mode", FIELD_TEXT },
    { "version", FIELD_TEXT },
    { "rank", FIELD_TEXT },
    { "daemon_pid", FIELD_NUMBER },
    { "memory_kb", FIELD_KB },
    { "cpus", FIELD_NUMBER },
    { "subsystems", FIELD_NUMBER },
    { "active_jobs", FIELD_NUMBER },
    { "waiting_jobs", FIELD_NUMBER },
    { "failed_jobs", FIELD_NUMBER },
    { "state_directory", FIELD_TEXT },
    { "runtime_directory", FIELD_TEXT },
    { "libraries_directory", FIELD_TEXT },
    { 0 },
};

static int run_status(const Invocation *invocation) {
    AUTO_VALUE Value *results = NULL;
    int r = client_call(invocation->client, "GetStatus", "", NULL, &results, invocation->report);
    if (r < 0)
        return r;
    const Value *status = value_at(results, 0);
    if (value_get_flag(invocation->options, "json")) {
        json_print_record("status", status_fields, status);
        return 0;
    }
    table_print_record(status_fields, status);
    VALUE_FOREACH (note, value_get(status, "notes")) {
        AUTO_FREE char *text = text_printable(value_text(note));
        putchar('\n');
        paragraph_print(stdout, "", 0, text);
    }
    return 0;
}

const Verb status_verb = {
    .name = "status",
    .summary = "Say which instance this is, and what it does not enforce",
    .example = "sbsmgr status --json",
    .options = OPTIONS(JSON_OPTION),
    .run = run_status,
};
