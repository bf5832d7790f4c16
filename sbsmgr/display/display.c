#include "sbsmgr/display/display.h"

#include <unistd.h>

#include "common/model/account.h"
#include "common/model/grant.h"
#include "common/model/schedule-entry.h"
#include "common/model/tables/types.h"
#include "sbsmgr/client/job.h"
#include "sbsmgr/client/lookup.h"
#include "sbsmgr/display/object.h"
#include "sbsmgr/display/table.h"

/* A keyword sets the first of its filters that the view has. Any other keyword sets the filter of its own name. */
static const char *const keyword_filters[][2] = {
    { "JOB", "job name" }, { "SBS", "subsystem" }, { "MSGID", "id" },     { "SYSVAL", "name" },
    { "CFGD", "name" },    { "OBJ", "object" },    { "OBJTYPE", "type" },
};

static int display_object(Client *client, const Command *command, const Value *parameters, Report *report) {
    AUTO_CATALOG Catalog catalog = { 0 };
    const Object *object;
    const char *name = value_get_text(parameters, command->type->attributes->keyword);
    bool is_per_user = command->type == &schedule_entry_type;
    int r = is_per_user ? client_fetch_catalog(client, &catalog, report)
                        : lookup_object(client, command->type, name, &catalog, &object, report);
    if (r >= 0 && is_per_user)
        r = schedule_entry_find(&catalog, geteuid(), parameters, &object, report);
    if (r >= 0)
        object_print(&catalog, object);
    return r;
}

static int fetch_named_job(Client *client, const char *name, Value **ret, Report *report) {
    if (text_equal(name, "*") && !(name = client_own_job()))
        return report_error(report, -ENOENT, "SBS0040",
                            "JOB(*) is the job that asks, and this is not a job. Name one that 'sbsmgr jobs' lists.");
    return job_fetch(client, name, ret, report);
}

static int display_job(Client *client, const Value *parameters, Report *report) {
    AUTO_VALUE Value *job = NULL;
    int r = fetch_named_job(client, value_get_text(parameters, "JOB"), &job, report);
    if (r >= 0)
        table_print_record(view_find("jobs")->fields, job);
    return r;
}

static int display_queue(Client *client, const char *name, Report *report) {
    static const char columns[] = "id status priority submitted_at command";
    AUTO_CATALOG Catalog catalog = { 0 };
    const Object *queue;
    int r = lookup_object(client, &job_queue_type, name, &catalog, &queue, report);
    if (r < 0)
        return r;
    AUTO_VALUE Value *filter = value_new_record(), *jobs = NULL;
    value_set_text(filter, "queue", object_name(queue).text);
    value_set_text(filter, "status", "waiting");
    value_set(filter, "fields", value_new_words(columns));
    r = client_list(client, "jobs", filter, &jobs, report);
    if (r >= 0)
        table_print(view_find("jobs"), columns, jobs, true);
    return r;
}

static char *filter_for(const View *view, const char *keyword) {
    AUTO_FREE char *own = text_lower(text_copy(keyword));
    const char *candidates = own;
    for (size_t i = 0; i < COUNT_OF(keyword_filters); i++)
        if (text_equal(keyword_filters[i][0], keyword))
            candidates = keyword_filters[i][1];
    char name[64];
    while (words_next(&candidates, name, sizeof name))
        if (words_contain(view->filters, name))
            return text_copy(name);
    return NULL;
}

/* A listing knows nothing of the caller's library list. An object that we cannot find is left for it to refuse. */
static void qualify_object(Client *client, Value *filter) {
    AUTO_VALUE Value *context = client_context(client);
    AUTO_CATALOG Catalog catalog = { 0 };
    LibraryList list;
    const Object *object;
    if (library_list_from_record(context, &list, NULL) >= 0 && client_fetch_catalog(client, &catalog, NULL) >= 0 &&
        grant_find_object(&catalog, &list, value_get_text(filter, "object"), value_get_text(filter, "type"), &object,
                          NULL) >= 0)
        value_set_text(filter, "object", object_name(object).text);
}

/* CL has its own ways to name a job, an account and an object. */
static int respell_filter(Client *client, Value *filter, Report *report) {
    id_t uid;
    if (value_get_text(filter, "user") && account_find(false, value_get_text(filter, "user"), &uid))
        value_set(filter, "user", value_take_text(account_user_name(uid)));
    if (value_get(filter, "object"))
        qualify_object(client, filter);
    if (!value_get(filter, "job"))
        return 0;
    AUTO_VALUE Value *job = NULL;
    int r = fetch_named_job(client, value_get_text(filter, "job"), &job, report);
    value_set(filter, "job", value_ref(value_get(job, "id")));
    return r;
}

static int display_view(Client *client, const Command *command, const Value *parameters, Report *report) {
    const View *view = view_find(command->view);
    AUTO_VALUE Value *filter = value_new_record(), *records = NULL;
    VALUE_FOREACH_MEMBER (parameter, parameters) {
        AUTO_FREE char *name = filter_for(view, parameter.key);
        bool means_any = value_is_text(parameter.value) && words_contain("*ALL *NONE", value_text(parameter.value));
        if (name && !means_any)
            value_set(filter, name, value_ref(parameter.value));
    }
    if (text_equal(command->name, "WRKSBSJOB"))
        value_set_text(filter, "status", "unfinished");
    if (text_equal(command->name, "WRKSBS"))
        value_set(filter, "status",
                  VALUE_LIST(value_new_text("starting"), value_new_text("active"), value_new_text("ending")));

    int r = respell_filter(client, filter, report);
    if (r >= 0)
        r = client_list(client, view->name, filter, &records, report);
    if (r >= 0)
        table_print(view, view->columns, records, true);
    return r;
}

int display_command(Client *client, const Command *command, const Value *parameters, Report *report) {
    if (command->kind == COMMAND_DISPLAY)
        return display_object(client, command, parameters, report);
    if (text_equal(command->view, "job"))
        return display_job(client, parameters, report);
    if (text_equal(command->name, "WRKJOBQ") && !value_is(parameters, "JOBQ", "*ALL"))
        return display_queue(client, value_get_text(parameters, "JOBQ"), report);
    return display_view(client, command, parameters, report);
}
