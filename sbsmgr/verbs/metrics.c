/* Prometheus text. A view that names a metric gives one for each of its figures. */
#include <inttypes.h>

#include "common/model/view.h"
#include "sbsmgr/verbs/verbs.h"

#define PREFIX "sbsmgr_"
#define IDENTIFIER_FIELDS "number asid stc pid monitor_pid"
#define COUNTER_FIELDS "faults accepted waited rejected failed timed_out failed_jobs"
#define WORD_SIZE 64

static const Field instance_fields[] = {
    { "memory_kb", FIELD_KB, .summary = "Memory that the pools share" },
    { "cpus", FIELD_NUMBER, .summary = "CPUs" },
    { "subsystems", FIELD_NUMBER, .summary = "Active subsystems" },
    { "active_jobs", FIELD_NUMBER, .summary = "Active jobs" },
    { "waiting_jobs", FIELD_NUMBER, .summary = "Jobs on queues" },
    { "failed_jobs", FIELD_NUMBER, .summary = "Batch and autostart jobs that have failed" },
    { 0 },
};

static void append_labels(Buffer *labels, const char *names, const Value *record) {
    char name[WORD_SIZE];
    while (words_next(&names, name, sizeof name)) {
        const Value *value = value_get(record, name);
        AUTO_FREE char *text = text_printable(value_is_text(value) ? value_text(value) : value_serialize(value));
        buffer_join(labels, ",", name);
        buffer_append(labels, "=\"");
        for (const char *c = value ? text : ""; *c; c++)
            buffer_printf(labels, "%s%c", strchr("\\\"", *c) ? "\\" : "", *c);
        buffer_append(labels, "\"");
    }
}

/* NULL for a field that is no measure of anything. Units are Prometheus's own. */
static char *metric_name(const char *subject, const Field *field) {
    const char *name = field->name, *unit = strrchr(name, '_');
    int stem = unit ? unit - name : (int) strlen(name);
    if (field->type == FIELD_KB || field->type == FIELD_MS)
        return text_format(PREFIX "%s%.*s_%s", subject, stem, name, field->type == FIELD_KB ? "bytes" : "seconds");
    if (words_contain(COUNTER_FIELDS, name))
        return text_format(PREFIX "%s%s_total", subject, name);
    bool is_figure = field->type == FIELD_NUMBER || field->type == FIELD_REAL || field->type == FIELD_FLAG;
    if ((is_figure && !words_contain(IDENTIFIER_FIELDS, name)) || text_equal(name, "status"))
        return text_format(PREFIX "%s%s", subject, name);
    return NULL;
}

static void print_figure(const Field *field, const Value *value) {
    if (field->type == FIELD_TEXT)
        puts("1");
    else if (field->type == FIELD_FLAG)
        puts(json_object_get_boolean(value) ? "1" : "0");
    else if (field->type == FIELD_MS || field->type == FIELD_REAL)
        printf("%.3f\n", value_real(value) / (field->type == FIELD_MS ? 1000 : 1));
    else
        printf("%" PRId64 "\n", value_number(value, 0) * (field->type == FIELD_KB ? 1024 : 1));
}

static void print_metric(const char *subject, const Field *field, const char *key, const Value *records) {
    AUTO_FREE char *name = metric_name(subject, field);
    bool is_introduced = false;
    VALUE_FOREACH (record, records) {
        const Value *value = value_get(record, field->name);
        if (!name || !value)
            continue;
        if (!is_introduced)
            printf("# HELP %s %s\n# TYPE %s %s\n", name, field->summary, name,
                   words_contain(COUNTER_FIELDS, field->name) ? "counter" : "gauge");
        is_introduced = true;

        AUTO_BUFFER Buffer labels = { 0 };
        append_labels(&labels, key, record);
        if (field->type == FIELD_TEXT)
            append_labels(&labels, field->name, record);
        printf("%s%s%s%s ", name, key ? "{" : "", buffer_text(&labels), key ? "}" : "");
        print_figure(field, value);
    }
}

static void print_view(const View *view, const Value *records) {
    AUTO_FREE char *subject = text_format("%s_", view->metric);
    for (const Field *field = view->fields; field->name; field++)
        if (!words_contain(view->key, field->name))
            print_metric(subject, field, view->key, records);
}

static int run_metrics(const Invocation *invocation) {
    /* All is fetched first, so that a failure leaves no half of a scrape. */
    AUTO_VALUE Value *status = NULL, *listings = value_new_record();
    int r = client_call(invocation->client, "GetStatus", "", NULL, &status, invocation->report);
    for (const View *const *view = views; r >= 0 && *view; view++) {
        if (!(*view)->metric)
            continue;
        Value *records = NULL;
        r = client_list(invocation->client, (*view)->name, NULL, &records, invocation->report);
        value_set(listings, (*view)->name, records);
    }
    if (r < 0)
        return r;

    AUTO_BUFFER Buffer labels = { 0 };
    append_labels(&labels, "mode version", value_at(status, 0));
    printf("# HELP " PREFIX "info The instance\n# TYPE " PREFIX "info gauge\n" PREFIX "info{%s} 1\n",
           buffer_text(&labels));
    for (const Field *field = instance_fields; field->name; field++)
        print_metric("", field, NULL, status);
    VALUE_FOREACH_MEMBER (listing, listings)
        print_view(view_find(listing.key), listing.value);
    return 0;
}

const Verb metrics_verb = {
    .name = "metrics",
    .summary = "Print figures of queues, pools and subsystems for Prometheus",
    .example = "sbsmgr metrics >sbsmgr.tmp && mv sbsmgr.tmp sbsmgr.prom",
    .run = run_metrics,
};
