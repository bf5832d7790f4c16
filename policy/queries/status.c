/* The instance as a whole: its status and its system values. */
#include <unistd.h>

#include "common/model/account.h"
#include "common/model/definition.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/bus/listing.h"
#include "policy/core/job.h"
#include "policy/core/libraries.h"
#include "policy/core/module.h"
#include "policy/core/pool.h"
#include "policy/core/sharing.h"
#include "policy/queries/failures.h"

static bool is_public(const Catalog *catalog, const Object *queue) {
    return authority_allows(catalog, &(Caller){ .uid = (uid_t) -1, .rank = RANK_USER }, (Request){ PERMIT_USE, queue });
}

static bool is_shared_out(const Object *queue) {
    return object_is(queue, "FAIRSHR", "*YES") || object_number(queue, "USRMAXACT") != NO_LIMIT;
}

/* Where the shipped queues leave one user more than they would in a new instance. */
static void advise_on_shipped_queues(const Catalog *catalog, Value *notes) {
    AUTO_CATALOG Catalog shipped = { 0 };
    AUTO_BUFFER Buffer open = { 0 }, unlimited = { 0 };
    definition_add_shipped(&shipped, 0);
    CATALOG_FOREACH (model, &shipped, &job_queue_type, NULL) {
        const Object *queue = catalog_get(catalog, &job_queue_type, &model->id);
        if (!queue || !is_public(catalog, queue))
            continue;
        if (!is_public(&shipped, model))
            buffer_join(&open, ", ", queue->id.name);
        else if (!is_shared_out(queue) && !object_is(model, "FAIRSHR", "*YES"))
            buffer_join(&unlimited, ", ", queue->id.name);
        else if (!is_shared_out(queue))
            value_append(notes, value_take_text(text_format("One user can take every place of the queue %s. 'sbsmgr "
                                                            "change --subsystem %s --fair-share yes' shares them.",
                                                            queue->id.name, queue->id.name)));
    }
    if (*buffer_text(&open))
        value_append(notes, value_take_text(text_format("Any user can go ahead of all batch work through the queues "
                                                        "%s. For each, sbsmgr cl 'GRTOBJAUT NAME *JOBQ "
                                                        "USER(*PUBLIC) AUT(*EXCLUDE)' closes it.",
                                                        buffer_text(&open))));
    if (*buffer_text(&unlimited))
        value_append(
            notes,
            value_take_text(text_format(
                "One user can have any number of jobs active from the queues %s. For each, sbsmgr cl 'CHGJOBQ NAME "
                "USRMAXACT(256)' sets a limit.",
                buffer_text(&unlimited))));
}

static Value *notes(const Manager *manager, const Caller *caller) {
    Value *list = value_new_list();
    if (manager->store_failure)
        value_append(list, value_take_text(text_format("Nothing can change until the state can be written. %s.",
                                                       manager->store_failure)));
    const char *trouble = manager->sharing->trouble(manager);
    if (trouble)
        value_append(list, value_take_text(text_format("No shared job starts here for now. %s", trouble)));
    if (manager->instance.mode == MODE_SANDBOX)
        value_append_text(
            list, "This is a sandbox: memory and task limits, activity levels and CPU limits are not enforced.");
    if (manager->instance.mode == MODE_SYSTEM && caller->rank == RANK_ADMINISTRATOR)
        advise_on_shipped_queues(&manager->catalog, list);
    if (manager->instance.mode != MODE_USER)
        return list;
    value_append_text(list, "In user mode a pool's memory is a limit but not a guarantee, and delays are not counted.");
    char user[USER_NAME_SIZE];
    account_name(false, getuid(), user);
    AUTO_FREE char *linger = text_format("/var/lib/systemd/linger/%s", user);
    if (access(linger, F_OK) < 0)
        value_append_text(list, "Jobs end when you log out. 'loginctl enable-linger' lets them go on.");
    return list;
}

static int get_status(Call *call) {
    Manager *manager = call->manager;
    Value *status = value_new_record();
    value_set_text(status, "mode", mode_to_text(manager->instance.mode));
    value_set_number(status, "daemon_pid", getpid());
    value_set_text(status, "rank", rank_to_text(call->caller.rank));
    value_set_text(status, "version", SBSMGR_VERSION);
    value_set_text(status, "state_directory", manager->state_folder);
    value_set_text(status, "runtime_directory", manager->instance.runtime_folder);
    value_set(status, "libraries_directory", value_take_text(libraries_folder(manager)));
    value_set_number(status, "memory_kb", manager->pools->plan.total_kb);
    value_set_number(status, "cpus", manager->n_cpus);
    value_set_number(status, "subsystems", (int64_t) manager->subsystems.count);
    value_set_number(status, "active_jobs", jobs_count_active(manager));
    value_set_number(status, "waiting_jobs", jobs_count_waiting(manager));
    value_set_number(status, "failed_jobs", failures_total(manager));
    value_set(status, "notes", notes(manager, &call->caller));
    return call_reply(call, VALUE_LIST(status));
}

static int list_system_values(Listing *listing) {
    ATTRIBUTE_FOREACH (attribute, system_values) {
        AUTO_VALUE Value *value = system_value(&listing->manager->catalog, attribute->keyword);
        Value *record = value_new_record();
        value_set_text(record, "name", attribute->keyword);
        value_set(record, "value", value_take_text(attribute_format(attribute, value)));
        if (text_equal(value_text(value), "*CALC"))
            value_set_number(record, "effective", pool_system_value(listing->manager, attribute->keyword));
        value_set_text(record, "text", attribute->summary);
        value_append(listing->records, record);
    }
    return 0;
}

const Module status_module = {
    .methods =
        (const Method[]){
            { "List", "sa{sv}", "aa{sv}s", "view filter records page", PERMIT_LOOK, false, listing_call },
            { "ListJson", "sa{sv}", "ays", "view filter records page", PERMIT_LOOK, false, listing_call_for_json },
            { "GetStatus", "", "a{sv}", "status", PERMIT_LOOK, false, get_status },
            { 0 },
        },
    .views = (const ViewSource[]){ { "system-values", list_system_values }, { 0 } },
};
