/* `change --pool`: the size and the level of a pool, by the name that `sbsmgr pools` gives it. */
#include <inttypes.h>

#include "common/base/quantity.h"
#include "common/model/pool-definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/verbs/subsystem.h"
#include "sbsmgr/verbs/verbs.h"

/* Each is 0 if it is to stay. */
typedef struct PoolChange {
    int64_t size_kb, level;
} PoolChange;

static int plan_private(const Invocation *invocation, const char *subsystem, const char *number, PoolChange change,
                        CommandList *plan) {
    AUTO_CATALOG Catalog catalog = { 0 };
    const Object *description;
    int64_t id;
    int r = find_subsystem(invocation, subsystem, &catalog, &description);
    if (r < 0)
        return r;
    if (text_to_number(number, &id) < 0 || id < 1 || id > POOLS_PER_SUBSYSTEM ||
        pool_definition(description, id).kind != POOL_PRIVATE)
        return report_error(invocation->report, -ENOENT, "SBS0055",
                            "%s has no such private pool. 'sbsmgr pools' lists the active ones.", description->id.name);

    PoolDefinition pool = pool_definition(description, id);
    Value *parameters = object_parameters(description, true);
    value_set(parameters, "POOLS",
              VALUE_LIST(pool_parameter(id, change.size_kb > 0 ? change.size_kb : pool.size_kb,
                                        change.level > 0 ? change.level : pool.activity_level)));
    return verb_plan_command(plan, "CHGSBSD", parameters, invocation->report);
}

/* *BASE is what the others leave, so all that can be set is its least size. */
static bool sets_least_size(const char *shared, PoolChange change) {
    return change.size_kb > 0 && text_equal(shared, "*BASE");
}

static int plan_shared(const Invocation *invocation, const char *name, PoolChange change, CommandList *plan) {
    AUTO_FREE char *known = attribute_specials(shared_pool_type.attributes);
    if (!words_contain(known, name))
        return verb_refuse_option(invocation, "pool", "a name from 'sbsmgr pools', such as base or REPORTS:2");

    if (sets_least_size(name, change)) {
        Value *floor = parameters_with("SYSVAL", "QBASPOOL");
        value_set_text(floor, "VALUE", label_format("%" PRId64, change.size_kb).text);
        int r = verb_plan_command(plan, "CHGSYSVAL", floor, invocation->report);
        if (r < 0 || change.level == 0)
            return r;
        change.size_kb = 0;
    }
    Value *parameters = parameters_with("POOL", name);
    if (change.size_kb > 0)
        value_set_number(parameters, "SIZE", change.size_kb);
    if (change.level > 0)
        value_set_number(parameters, "ACTLVL", change.level);
    return verb_plan_command(plan, "CHGSHRPOOL", parameters, invocation->report);
}

int change_pool(const Invocation *invocation) {
    AUTO_FREE char *name = text_copy(value_get_text(invocation->options, "pool"));
    AUTO_COMMAND_LIST CommandList plan = { 0 };
    PoolChange change = { 0 };
    int r = read_size_of_least(invocation, "memory", POOL_SMALLEST_KB, &change.size_kb);
    if (r < 0 || (r = verb_number_option(invocation, "level", 1, MOST_JOBS, &change.level)) < 0)
        return r;

    char *number = name;
    strsep(&number, ":");
    AUTO_FREE char *shared = number ? NULL : text_upper(text_format("*%s", name + (*name == '*')));
    r = number ? plan_private(invocation, name, number, change, &plan) : plan_shared(invocation, shared, change, &plan);
    if (r < 0 || (r = client_run_commands(invocation->client, &plan, invocation->report)) < 0) {
        report_keep_errors(invocation->report);
        return r;
    }
    report_drop_information(invocation->report);
    report_info(invocation->report, "SBS0057", "Pool changed.%s",
                sets_least_size(shared, change) ? " That is its least size: *BASE has all that the other pools leave."
                                                : "");
    return 0;
}
