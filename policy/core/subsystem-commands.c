/* STRSBS and ENDSBS, what may not be changed while a subsystem runs, and the view of subsystems. */
#include <inttypes.h>

#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/core/module.h"
#include "policy/core/monitor-link.h"
#include "policy/core/pool.h"
#include "policy/core/queue.h"
#include "policy/core/steady-clock.h"

/* The progress is the subsystem's name. */
static int resume_start(Call *call) {
    const char *name = value_text(call->progress);
    const Subsystem *subsystem = subsystem_find(call->manager, name);
    if (subsystem && subsystem->status == SUBSYSTEM_STARTING)
        return CALL_DEFERRED;
    if (!subsystem || !subsystem->takes_queues)
        return report_error(&call->report, -EIO, "CPF1001", "Subsystem %s did not start. %s", name,
                            links_last_failure(call->manager, name));
    MODULES_FOREACH (module, call->manager)
        if (subsystem->status == SUBSYSTEM_ACTIVE && module->holds_start && module->holds_start(subsystem))
            return CALL_DEFERRED;
    MODULES_FOREACH (module, call->manager)
        if (module->report_start)
            module->report_start(subsystem, &call->report);
    report_info(&call->report, "CPF0902", "Subsystem %s in library %s started.", name, subsystem->id.library);
    return 0;
}

static void mark_for_boot(Manager *manager, const Object *description, const Value *parameters) {
    if (value_is(parameters, "ATBOOT", "*YES") || value_is(parameters, "ATBOOT", "*NO"))
        manager_set_object_state(manager, description, STARTS_AT_BOOT,
                                 value_is(parameters, "ATBOOT", "*YES") ? value_new_flag(true) : NULL);
}

static int strsbs(Call *call, const Value *parameters) {
    const char *name = value_get_text(parameters, "SBSD");
    const Object *description;
    int r = object_find(&call->manager->catalog, &call->libraries, &subsystem_type, name, &description, &call->report);
    if (r < 0)
        return report_error(&call->report, r, text_equal(call->report.messages->id, "CPF9810") ? "CPF1080" : "CPF1013",
                            "Subsystem %s not started.", name);
    value_replace(&call->progress, value_new_text(description->id.name));
    if ((r = call_require(call, (Request){ PERMIT_USE, description })) < 0 ||
        (r = subsystem_start(call->manager, description, call->caller.name, &call->report)) < 0)
        return r;
    mark_for_boot(call->manager, subsystem_description(subsystem_find(call->manager, value_text(call->progress))),
                  parameters);
    return call_defer(call, resume_start);
}

/* The progress is the names of those that are to have ended. */
static int resume_end(Call *call) {
    VALUE_FOREACH (name, call->progress) {
        const Subsystem *subsystem = subsystem_find(call->manager, value_text(name));
        if (subsystem && subsystem->status == SUBSYSTEM_ENDING)
            return CALL_DEFERRED;
    }
    VALUE_FOREACH (name, call->progress)
        report_info(&call->report, "CPF0927", "Subsystem %s ended.", value_text(name));
    return 0;
}

/* One that is not active may still be to start at the next boot. */
static int end_inactive(Call *call, const char *name, const Value *parameters) {
    CATALOG_FOREACH (description, &call->manager->catalog, &subsystem_type, NULL)
        if (text_equal(description->id.name, name) && value_get_flag(description->state, STARTS_AT_BOOT) &&
            value_is(parameters, "ATBOOT", "*NO")) {
            mark_for_boot(call->manager, description, parameters);
            report_info(&call->report, "SBS2103", "Subsystem %s is not active, and will not start at boot.", name);
            return 0;
        }
    return report_error(&call->report, -ENOENT, "CPF1054", "No subsystem %s is active.", name);
}

static int end(Call *call, const Value *parameters, int64_t delay) {
    const char *name = value_get_text(parameters, "SBS");
    Manager *manager = call->manager;
    const Subsystem *named = subsystem_find(manager, name);
    if (!named && !text_equal(name, "*ALL"))
        return end_inactive(call, name, parameters);
    if (named && named->status == SUBSYSTEM_ENDING && delay > 0 &&
        (delay == NO_LIMIT || steady_now(manager) + delay >= named->end_deadline))
        return report_error(&call->report, -EBUSY, named->is_ending_immediately ? "CPF1056" : "CPF1055",
                            "Subsystem %s is ending already.", name);

    value_replace(&call->progress, value_new_list());
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        if (named ? subsystem != named : subsystem_is_controlling(&manager->catalog, &subsystem->id))
            continue;
        subsystem_end(subsystem, delay, call->caller.name);
        manager_set_object_state(manager, subsystem_description(subsystem), "was_ended", value_new_flag(true));
        mark_for_boot(manager, subsystem_description(subsystem), parameters);
        /* One with nothing to wait for is as good as ended, and a script that starts it next should find it so. */
        if (!subsystem->is_frozen && (delay == 0 || subsystem->jobs.count == 0))
            value_append_text(call->progress, subsystem->id.name);
        else
            report_info(&call->report, "CPF0943", "Subsystem %s is ending.", subsystem->id.name);
    }
    return call_defer(call, resume_end);
}

static int endsbs(Call *call, const Value *parameters) {
    int64_t seconds = value_is(parameters, "OPTION", "*IMMED") ? 0 : value_get_number(parameters, "DELAY", -1);
    return end(call, parameters, seconds < 0 ? NO_LIMIT : seconds * SECOND);
}

/* Checks the first argument as the command's first parameter. */
static int as_parameters(Call *call, const char *command_name, Value **ret) {
    const Command *command = command_find(command_name);
    AUTO_VALUE Value *given = value_new_record();
    value_set(given, command_positional(command, 0)->keyword, value_ref(call_argument(call, 0)));
    return command_check(command, given, ret, &call->report);
}

static int start_subsystem(Call *call) {
    AUTO_VALUE Value *parameters = NULL;
    const Object *description;
    int r = as_parameters(call, "STRSBS", &parameters);
    if (r < 0)
        return r;
    /* A bare name means what it does to systemctl. */
    if (name_is_valid(value_get_text(parameters, "SBSD"))) {
        if ((r = subsystem_find_description(call->manager, value_get_text(parameters, "SBSD"), &description,
                                            &call->report)) < 0)
            return r;
        value_set_text(parameters, "SBSD", object_name(description).text);
    }
    return strsbs(call, parameters);
}

static int end_subsystem(Call *call) {
    const char *option = value_text(call_argument(call, 1));
    int64_t seconds = value_number(call_argument(call, 2), 0);
    if (!words_contain("controlled immediate", option))
        return report_error(&call->report, -EINVAL, "CPD0084", "The option must be 'controlled' or 'immediate'.");
    AUTO_VALUE Value *parameters = NULL;
    int r = as_parameters(call, "ENDSBS", &parameters);
    return r < 0 ? r
                 : end(call, parameters,
                       text_equal(option, "immediate") ? 0
                       : seconds == UINT32_MAX         ? NO_LIMIT
                                                       : seconds * SECOND);
}

static int judge_description(Call *call, const CatalogChange *change, const Subsystem *subsystem) {
    const char *name = change->before->id.name;
    if (!change->after && (subsystem || subsystem_is_controlling(&call->manager->catalog, &change->before->id)))
        return report_error(&call->report, -EBUSY, "CPF2114", "Subsystem %s is %s.", name,
                            subsystem ? "active: ENDSBS must end it first" : "the controlling one");
    /* Whoever started it agreed to the pools that it had then. */
    if (change->after && (subsystem || value_get_flag(change->before->state, STARTS_AT_BOOT)) &&
        pool_definitions_take_more(change->before, change->after)) {
        int r = call_require(call, (Request){ PERMIT_ADMINISTER, change->after });
        if (r < 0)
            return r;
    }
    if (!subsystem)
        return 0;
    if (!object_is(change->after, "ASPGRP", object_text(change->before, "ASPGRP")))
        return report_error(&call->report, -EBUSY, "SBS2101", "ASPGRP cannot be changed while %s is active.", name);
    for (int id = 1; id <= POOLS_PER_SUBSYSTEM; id++)
        if (pool_definition(change->before, id).kind != POOL_UNDEFINED &&
            pool_definition(change->after, id).kind == POOL_UNDEFINED)
            return report_error(&call->report, -EBUSY, "SBS2101",
                                "Pool %d cannot be removed while %s is active. *NOSTG would free its memory.", id,
                                name);
    return 0;
}

static int judge(Call *call, const CatalogChange *change) {
    const Object *before = change->before;
    Subsystem *subsystem = before ? subsystem_running_as(call->manager, &before->id) : NULL;
    if (before && before->type == &subsystem_type)
        return judge_description(call, change, subsystem);
    if (subsystem && !change->after && before->type == &routing_entry_type &&
        subsystem_route(subsystem, object_number(before, "SEQNBR"))->n_active > 0)
        return report_error(&call->report, -EBUSY, "SBS2101",
                            "Jobs that routing entry %" PRId64 " started are still active.",
                            object_number(before, "SEQNBR"));
    return 0;
}

static int list_subsystems(Listing *listing) {
    CATALOG_FOREACH (description, &listing->manager->catalog, &subsystem_type, NULL) {
        if (!listing_shows(listing, description))
            continue;
        const Subsystem *subsystem = subsystem_running_as(listing->manager, &description->id);
        Value *record = value_new_record();
        value_set_text(record, "name", description->id.name);
        value_set_text(record, "library", description->id.library);
        value_set_text(record, "status", subsystem_status_text(subsystem));
        value_set_flag(record, "starts_at_boot", value_get_flag(description->state, STARTS_AT_BOOT));
        value_set_flag(record, "frozen", subsystem && subsystem->is_frozen);
        value_set_number(record, "active_jobs", subsystem ? subsystem->capacity.n_active : 0);
        value_set_number(record, "waiting_jobs", subsystem ? queues_count_waiting(subsystem) : 0);
        if (object_number(description, "MAXJOBS") != NO_LIMIT)
            value_set_number(record, "max_jobs", object_number(description, "MAXJOBS"));
        value_set(record, "pools", subsystem ? pool_slices_pool_names(subsystem) : value_new_list());
        if (subsystem && subsystem->monitor.channel)
            value_set_number(record, "monitor_pid", subsystem->monitor.pid);
        value_set_text(record, "text", object_description(description));
        value_append(listing->records, record);
    }
    return 0;
}

const Module subsystem_commands_module = {
    .judge = judge,
    .methods =
        (const Method[]){
            { "StartSubsystem", "s", "", "name", PERMIT_OPERATE, true, start_subsystem },
            { "EndSubsystem", "ssu", "", "name option delay_seconds", PERMIT_OPERATE, true, end_subsystem },
            { 0 },
        },
    .actions = (const Action[]){ { "STRSBS", PERMIT_OPERATE, strsbs }, { "ENDSBS", PERMIT_OPERATE, endsbs }, { 0 } },
    .views = (const ViewSource[]){ { "subsystems", list_subsystems }, { 0 } },
};
