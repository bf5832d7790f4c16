/* The pools as records. */
#include "common/model/tables/types.h"
#include "policy/core/module.h"
#include "policy/core/pool-memory.h"
#include "policy/core/pool.h"

static Value *plain_record(const char *name, int64_t defined_kb, int64_t allocated_kb) {
    Value *record = value_new_record();
    value_set_text(record, "name", name);
    value_set_number(record, "defined_kb", defined_kb);
    value_set_number(record, "allocated_kb", allocated_kb);
    return record;
}

static Value *pool_record(const Pool *pool) {
    Value *record =
        plain_record(pool->name.text, pool->kind == POOL_BASE ? pool->share->allocated_kb : pool->defined_kb,
                     pool->share->allocated_kb);
    Value *subsystems = value_new_list();
    int64_t n_ineligible = 0;
    VECTOR_FOREACH (const Job, job, &pool->jobs)
        n_ineligible += job_is_ineligible(job);
    VECTOR_FOREACH (const PoolSlice, slice, &pool->slices)
        value_append_text(subsystems, slice->subsystem->id.name);
    if (pool->number > 0)
        value_set_number(record, "number", pool->number);
    value_set_number(record, "activity_level", pool->level);
    value_set_number(record, "active", (int64_t) pool->jobs.count - n_ineligible);
    value_set_number(record, "ineligible", n_ineligible);
    value_set(record, "subsystems", subsystems);

    PoolUse use = pool_use(pool);
    double pressure = pool_pressure(pool);
    if (use.is_known) {
        value_set_number(record, "used_kb", use.total_kb);
        value_set_number(record, "faults", use.faults);
        value_set_number(record, "granted_kb", pool->granted_kb);
        value_set_number(record, "expected_kb", pool_expected_kb(pool));
        value_set_number(record, "leftover_kb", pool_leftover_kb(pool, use.shmem_kb));
    }
    if (pressure >= 0)
        value_set_real(record, "pressure", pressure);
    return record;
}

static void list_system_pools(Listing *listing) {
    const struct Pools *pools = listing->manager->pools;
    Value *machine = plain_record("*MACHINE", pools->plan.machine.wanted_kb, pools->plan.machine.allocated_kb);
    value_set_number(machine, "number", 1);
    value_append(listing->records, machine);
    value_append(listing->records, pool_record(pools->base));
}

static int list_pools(Listing *listing) {
    list_system_pools(listing);
    VECTOR_FOREACH (const Pool, pool, &listing->manager->pools->others)
        value_append(listing->records, pool_record(pool));
    return 0;
}

static int list_shared_pools(Listing *listing) {
    const Manager *manager = listing->manager;
    list_system_pools(listing);
    AUTO_FREE char *names = attribute_specials(&(Attribute){ .specials = SHARED_POOL_NAMES });
    char name[NAME_SIZE];
    for (const char *cursor = names; words_next(&cursor, name, sizeof name);) {
        int64_t size_kb, level;
        pool_read_shared(manager, name, &size_kb, &level);
        Value *record = plain_record(name, size_kb, 0);
        value_set_number(record, "activity_level", level);
        VECTOR_FOREACH (const Pool, pool, &manager->pools->others)
            if (text_equal(pool->name.text, name))
                value_replace(&record, pool_record(pool));
        const Object *definition = catalog_get_named(&manager->catalog, &shared_pool_type, name);
        value_set_text(record, "text", definition ? object_description(definition) : NULL);
        value_append(listing->records, record);
    }
    return 0;
}

const Module pool_views_module = {
    .views = (const ViewSource[]){ { "pools", list_pools }, { "shared-pools", list_shared_pools }, { 0 } },
};
