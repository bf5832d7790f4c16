#include "policy/core/history.h"

#include <sys/uio.h>
#include <systemd/sd-journal.h>

#include "policy/bus/server.h"
#include "policy/core/job-lookup.h"
#include "policy/core/job.h"
#include "policy/core/module.h"

typedef struct History {
    Value *unpublished; /* lists of journal fields */
} History;

extern const Module history_module;

static History *history_of(const Manager *manager) {
    return manager_state(manager, &history_module);
}

static Value *journal_fields(int level, const HistoryRow *row) {
    Value *fields = VALUE_LIST(value_take_text(text_format("MESSAGE=%s: %s", row->id, row->text)),
                               value_take_text(text_format("PRIORITY=%d", level)),
                               value_take_text(text_format("SBSMGR_MESSAGE_ID=%s", row->id)),
                               value_new_text("SYSLOG_IDENTIFIER=sbsmgrd"));
    if (row->subsystem)
        value_append(fields, value_take_text(text_format("SBSMGR_SUBSYSTEM=%s", row->subsystem)));
    if (row->job_id)
        value_append(fields, value_take_text(text_format("SBSMGR_JOB=%s", row->job_id)));
    return fields;
}

static void send_to_journal(const Value *fields) {
    struct iovec parts[8];
    VALUE_FOREACH (field, fields)
        parts[field_index] = (struct iovec){ (char *) value_text(field), strlen(value_text(field)) };
    sd_journal_sendv(parts, (int) value_count(fields));
}

__attribute__((format(printf, 5, 0))) static void add(Manager *manager, int level, bool is_essential, HistoryRow row,
                                                      const char *format, va_list arguments) {
    AUTO_FREE char *text = text_formatv(format, arguments), *printable = text_printable(text);
    row.time = clock_now(CLOCK_REALTIME);
    row.text = printable;
    if (is_essential || server_may_record(manager->server))
        store_add_history(manager->store, &row);
    if (manager->instance.mode != MODE_SANDBOX)
        value_append(history_of(manager)->unpublished, journal_fields(level, &row));
}

void history_add(Manager *manager, int level, const char *id, const char *subsystem, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add(manager, level, false, (HistoryRow){ .uid = -1, .id = id, .subsystem = subsystem }, format, arguments);
    va_end(arguments);
}

void history_add_job(const Job *job, int level, const char *id, const char *format, ...) {
    Label name = job_id(&job->row);
    HistoryRow row = { .job = job->row.serial,
                       .uid = job->row.uid,
                       .id = id,
                       .subsystem = *job->row.subsystem ? job->row.subsystem : NULL,
                       .job_id = name.text };
    va_list arguments;
    va_start(arguments, format);
    add(job->manager, level, job->row.state == JOB_ENDED, row, format, arguments);
    va_end(arguments);
}

void history_add_warnings(Manager *manager, const char *subsystem, const Report *report, size_t first) {
    for (size_t i = first; i < report->count; i++)
        if (report->messages[i].kind != MESSAGE_INFO)
            history_add(manager, LOG_WARNING, report->messages[i].id, subsystem, "%s", report->messages[i].text);
}

void history_audit_refusal(const Manager *manager, const char *user, const char *what, const char *why) {
    if (manager->instance.mode == MODE_SANDBOX)
        return;
    AUTO_FREE char *text = text_format("Refused %s to %s. %s", what, user, why);
    AUTO_VALUE Value *fields = journal_fields(LOG_NOTICE, &(HistoryRow){ .id = "SBS2010", .text = text });
    value_append(fields, value_take_text(text_format("SBSMGR_USER=%s", user)));
    send_to_journal(fields);
}

typedef struct HistoryPage {
    Listing *listing;
    size_t n_read;
} HistoryPage;

static bool id_matches(const Value *wanted, const char *id) {
    VALUE_FOREACH (pattern, wanted)
        if (id_matches(pattern, id))
            return true;
    return !wanted || (value_is_text(wanted) && message_id_matches(value_text(wanted), id));
}

static bool list_row(const HistoryRow *row, void *userdata) {
    HistoryPage *page = userdata;
    Listing *listing = page->listing;
    bool is_visible = row->uid < 0 || authority_allows(&listing->manager->catalog, listing->caller,
                                                       (Request){ PERMIT_REACH_JOB, .user = (uid_t) row->uid });
    if (is_visible && row->id && id_matches(value_get(listing->filter, "id"), row->id) &&
        filter_matches(listing->filter, "subsystem", row->subsystem)) {
        Value *record = value_new_record();
        value_set_text(record, "time", moment_iso_text(row->time).text);
        value_set_text(record, "id", row->id);
        value_set_text(record, "subsystem", row->subsystem);
        value_set_text(record, "job", row->job_id);
        value_set_text(record, "text", row->text);
        value_append(listing->records, record);
    }
    if (++page->n_read == PAGE_SIZE_RECORDS)
        listing->next = row->sequence;
    return listing->next == 0;
}

static int list_history(Listing *listing) {
    const char *name = value_get_text(listing->filter, "job");
    Job *job = NULL;
    int r = name ? job_lookup(listing->manager, listing->caller, name, &job, listing->report) : 0;
    if (r < 0)
        return r;
    if (job && !authority_allows(&listing->manager->catalog, listing->caller,
                                 (Request){ PERMIT_REACH_JOB, .user = (uid_t) job->row.uid }))
        return report_error(listing->report, -EACCES, "CPF1344", "The job log of %s is for its owner and operators.",
                            job_id(&job->row).text);
    if (value_is_record(value_get(listing->filter, "id")))
        return report_error(listing->report, -E2BIG, "SBS2016", "The filter id may have %d values.",
                            LONGEST_FILTER_LIST);
    listing->is_filtered = true;
    return store_find_history(listing->manager->store, job ? job->row.serial : 0, listing->after, list_row,
                              &(HistoryPage){ listing });
}

static int load(Manager *manager) {
    history_of(manager)->unpublished = value_new_list();
    return 0;
}

static void unload(Manager *manager) {
    value_unref(history_of(manager)->unpublished);
}

static void publish(Manager *manager) {
    if (value_count(history_of(manager)->unpublished) == 0)
        return;
    VALUE_FOREACH (fields, history_of(manager)->unpublished)
        send_to_journal(fields);
    value_replace(&history_of(manager)->unpublished, value_new_list());
}

const Module history_module = {
    .state_size = sizeof(History),
    .load = load,
    .unload = unload,
    .views = (const ViewSource[]){ { "history", list_history }, { 0 } },
};

const Module journal_module = { .publish = publish };
