#include "sbsmgr/client/job.h"

#include <inttypes.h>

static int fetch(Client *client, const char *method, const char *name, Value **ret, Report *report) {
    AUTO_VALUE Value *results = NULL;
    int r = client_call(client, method, "s", VALUE_LIST(value_new_text(name)), &results, report);
    if (r < 0)
        return r;
    *ret = value_ref(value_at(results, 0));
    return 0;
}

int job_fetch(Client *client, const char *name, Value **ret, Report *report) {
    return fetch(client, "GetJob", name, ret, report);
}

int job_fetch_obvious(Client *client, const char *name, Value **ret, Report *report) {
    int r = name ? job_fetch(client, name, ret, report) : -ENOTUNIQ;
    if (r != -ENOTUNIQ)
        return r;
    report_clear(report);
    if ((r = fetch(client, "GetLatestJob", name ? name : "", ret, report)) < 0)
        return r;
    AUTO_FREE char *id = text_printable(value_get_text(*ret, "id"));
    fprintf(stderr, "SBS0023: This is %s, your latest job%s.\n", id, name ? " of that name" : "");
    return 0;
}

char *job_outcome(const Value *job) {
    static const char *const phrases[][2] = {
        { "out-of-memory", "ran out of memory" },
        { "timed-out", "ran out of time" },
        { "cancelled", "was cancelled" },
        { "not-started", "did not start" },
        { "lost", "was lost" },
    };
    Buffer text = { 0 };
    for (size_t i = 0; i < COUNT_OF(phrases); i++)
        if (value_is(job, "end_reason", phrases[i][0]))
            buffer_append(&text, phrases[i][1]);

    const char *joint = text.length > 0 ? " and " : "";
    int64_t code = value_get_number(job, "exit_code", -1), number = value_get_number(job, "signal", 0);
    if (code >= 0)
        buffer_printf(&text, "%sexited with %" PRId64, joint, code);
    else if (number > 0 && sigabbrev_np(number))
        buffer_printf(&text, "%swas killed by SIG%s", joint, sigabbrev_np(number));
    else if (number > 0)
        buffer_printf(&text, "%swas killed by signal %" PRId64, joint, number);
    else if (text.length == 0)
        buffer_append(&text, "ended");
    return buffer_take(&text);
}

int job_explain(Client *client, const char *name, char **ret, Report *report) {
    AUTO_VALUE Value *results = NULL;
    int r = client_call(client, "ExplainJob", "s", VALUE_LIST(value_new_text(name)), &results, report);
    if (r < 0)
        return r;
    AUTO_FREE char *text = text_printable(value_text(value_at(results, 1)));
    AUTO_FREE char *remedy = text_printable(value_text(value_at(results, 2)));
    *ret = text_format("%s%s%s", text, *remedy ? "\nTo clear it: " : "", remedy);
    return 0;
}
