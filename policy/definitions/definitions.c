/* Running commands. One that defines is applied to the catalog first and judged after, change by change, so that no
 * command needs rules of its own. */
#include "common/model/data-area.h"
#include "common/model/definition.h"
#include "common/model/tables/types.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/pool.h"

/* For one who is not an administrator. Schedule entries and data areas have limits of their own. */
#define OBJECTS_PER_USER 2000
#define OBJECT_BYTES_LIMIT 16384
#define COMMANDS_PER_BATCH 5000

static const Action *find_action(const Manager *manager, const Command *command) {
    MODULES_FOREACH (module, manager)
        for (const Action *action = module->actions; action && action->command; action++)
            if (text_equal(action->command, command->name))
                return action;
    return NULL;
}

static int judge_change(Call *call, const CatalogChange *change) {
    const Catalog *catalog = &call->manager->catalog;
    const Object *object = changed_object(change);
    const Object *container = object->type->parent ? catalog_get(catalog, object->type->parent, &object->id)
                                                   : catalog_get_named(catalog, &library_type, object->id.library);
    Request request = authority_for_change(change, container);
    /* An entry that goes with its parent is covered by the authority that the parent's deletion needs. */
    int r = request.object ? call_require(call, request) : 0;
    MODULES_FOREACH (module, call->manager)
        if (r >= 0 && module->judge)
            r = module->judge(call, change);
    return r;
}

static int define(Call *call, const Value *parameters) {
    Catalog *catalog = &call->manager->catalog;
    size_t first = catalog->changes.count;
    int r = definition_apply(catalog, &call->libraries, call->caller.uid, call->command, parameters, &call->report);
    /* Last first: a parent goes after its entries, and is the better thing to be refused for. */
    for (size_t i = catalog->changes.count; r >= 0 && i-- > first;)
        r = judge_change(call, catalog->changes.items[i]);
    return r;
}

static int run(Call *call, const Value *name, const Value *given, bool only_definitions) {
    AUTO_VALUE Value *parameters = NULL;
    call->command = NULL;
    call->parameters = given;
    int r = command_lookup(value_text(name), &call->command, &call->report);
    if (r < 0 || (r = command_check(call->command, given, &parameters, &call->report)) < 0)
        return r;
    if (definition_takes(call->command))
        return define(call, parameters);

    const Action *action = find_action(call->manager, call->command);
    if (!action)
        return report_error(&call->report, -EINVAL, "SBS2030",
                            "%s only displays. List() and ListDefinitions() give what it shows.", call->command->name);
    if (only_definitions && !action->only_edits_catalog)
        return report_error(&call->report, -EINVAL, "SBS2030", "%s cannot be undone, so it cannot be one of a batch.",
                            call->command->name);
    r = call_require(call, (Request){ action->needs });
    return r < 0 ? r : action->run(call, parameters);
}

static bool concerns_pools(const CatalogChange *change) {
    const ObjectType *type = changed_object(change)->type;
    return type == &subsystem_type || type == &shared_pool_type || type == &system_value_type;
}

static bool is_counted(const Object *object) {
    return object->type != &schedule_entry_type && object->type != &data_area_type;
}

static size_t object_size(const Object *object) {
    return object ? (is_counted(object) ? strlen(value_serialize(object->attributes)) : 0) +
                        strlen(value_serialize(object->grants))
                  : 0;
}

static int check_share(Call *call) {
    const Catalog *catalog = &call->manager->catalog;
    bool adds = false;
    VECTOR_FOREACH (const CatalogChange, change, &catalog->changes) {
        size_t size = object_size(change->after);
        if (size > OBJECT_BYTES_LIMIT && size > object_size(change->before))
            return report_error(&call->report, -E2BIG, "SBS4011",
                                "A definition may have %d bytes, with its authorities.", OBJECT_BYTES_LIMIT);
        if (change->before || !is_counted(change->after))
            continue;
        /* The one who made it is counted, since its owner can give it away. */
        value_set_number(change->after->state, "creator", call->caller.uid);
        adds = true;
    }
    if (!adds)
        return 0;
    size_t n_owned = 0;
    VECTOR_FOREACH (const Object, object, &catalog->objects)
        n_owned += value_get_number(object->state, "creator", -1) == call->caller.uid && is_counted(object);
    if (n_owned > OBJECTS_PER_USER)
        return report_error(&call->report, -E2BIG, "SBS4011", "One user may have %d objects and entries.",
                            OBJECTS_PER_USER);
    return 0;
}

static int conclude(Call *call, int result) {
    Manager *manager = call->manager;
    if (result == 0 && call->caller.rank < RANK_ADMINISTRATOR)
        result = check_share(call);
    if (result < 0)
        catalog_rollback(&manager->catalog, 0);
    if (manager->catalog.changes.count == 0)
        return result;

    bool moves_memory = false;
    VECTOR_FOREACH (const CatalogChange, change, &manager->catalog.changes)
        moves_memory |= concerns_pools(change);
    /* Programs write their data areas in loops, which would push all else out of the log. */
    bool is_news =
        call->command != command_for_type(&data_area_type, COMMAND_CHANGE) || manager->catalog.changes.count > 1;
    for (const Message *message = call->report.messages;
         is_news && message && message < call->report.messages + call->report.count; message++)
        if (message->kind == MESSAGE_INFO)
            history_add(manager, LOG_INFO, message->id, NULL, "%.*s, by %s.", (int) strlen(message->text) - 1,
                        message->text, call->caller.name);
    manager_save_definitions(manager);
    if (moves_memory)
        pools_review(manager, &call->report);
    return result;
}

static int run_command(Call *call) {
    int r = call_read_context(call, call_argument(call, 2));
    return r < 0 ? r : conclude(call, run(call, call_argument(call, 0), call_argument(call, 1), false));
}

static int run_commands(Call *call) {
    if (call->caller.rank < RANK_ADMINISTRATOR && value_count(call_argument(call, 0)) > COMMANDS_PER_BATCH)
        return report_error(&call->report, -E2BIG, "SBS4010", "A batch may have %d commands.", COMMANDS_PER_BATCH);
    int r = call_read_context(call, call_argument(call, 1));
    VALUE_FOREACH (command, call_argument(call, 0))
        if (r >= 0)
            r = run(call, value_at(command, 0), value_at(command, 1), true);
    return conclude(call, r);
}

static Value *record_for(const Call *call, const Object *object) {
    if (object->type != &schedule_entry_type)
        return object_to_record(object);
    /* On the bus only what has a parent has a key. Whoever reads the record works this one out. */
    AUTO_OBJECT Object *shown = object_copy(object);
    text_replace(&shown->key, "");
    /* An operator may see what another's entry runs, but as with a job, not its variables or its input. */
    if (!authority_allows(&call->manager->catalog, &call->caller, (Request){ PERMIT_RUN_AS, .user = object->owner })) {
        value_unset(shown->attributes, "ENV");
        value_unset(shown->attributes, "INDATA");
    }
    return object_to_record(shown);
}

static int list_definitions(Call *call) {
    const Catalog *catalog = &call->manager->catalog;
    Value *records = value_new_list();
    VECTOR_FOREACH (const Object, object, &catalog->objects)
        if (authority_allows(catalog, &call->caller, (Request){ PERMIT_SEE_DEFINITION, object }))
            value_append(records, record_for(call, object));
    return call_reply(call, VALUE_LIST(records));
}

const Module definitions_module = {
    .methods =
        (const Method[]){
            { "RunCommand", "sa{sv}a{sv}", "a(sss)", "name parameters context messages", PERMIT_LOOK, true,
              run_command },
            { "RunCommands", "a(sa{sv})a{sv}", "a(sss)", "commands context messages", PERMIT_LOOK, true, run_commands },
            { "ListDefinitions", "", "aa{sv}", "definitions", PERMIT_LOOK, false, list_definitions },
            { 0 },
        },
};
