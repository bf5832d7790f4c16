#include "common/model/pool-definition.h"

#include <errno.h>
#include <inttypes.h>

#include "common/base/quantity.h"

/* About what a shell needs to start a small program. */
#define POOL_USABLE_KB 4096

enum {
    ELEMENT_ID,
    ELEMENT_SIZE,
    ELEMENT_LEVEL,
    ELEMENT_UNIT,
};

static Value *find_pool(const Value *pools, int64_t id, unsigned *ret_count) {
    Value *found = NULL;
    *ret_count = 0;
    VALUE_FOREACH (pool, pools)
        if (value_number(value_at(pool, ELEMENT_ID), 0) == id) {
            found = pool;
            ++*ret_count;
        }
    return found;
}

static bool is_in_megabytes(const Value *pool) {
    return text_after(value_text(value_at(pool, ELEMENT_UNIT)), "*M");
}

static PoolDefinition read_pool(const Value *pool) {
    const char *special = value_text(value_at(pool, ELEMENT_SIZE));
    PoolDefinition definition = { .kind = POOL_UNDEFINED };
    if (text_equal(special, "*BASE")) {
        definition.kind = POOL_BASE;
    } else if (text_equal(special, "*NOSTG")) {
        definition.kind = POOL_NO_STORAGE;
    } else if (special) {
        definition.kind = POOL_SHARED;
        TEXT_SET(definition.shared_name, special);
    } else if (pool) {
        definition.kind = POOL_PRIVATE;
        definition.size_kb = value_number(value_at(pool, ELEMENT_SIZE), 0) * (is_in_megabytes(pool) ? 1024 : 1);
        definition.activity_level = value_number(value_at(pool, ELEMENT_LEVEL), 0);
    }
    return definition;
}

PoolDefinition pool_definition(const Object *description, int64_t pool_id) {
    unsigned count;
    return read_pool(find_pool(object_value(description, "POOLS"), pool_id, &count));
}

static int refuse_repeated(int id, Report *report) {
    return report_error(report, -EINVAL, "SBS1011", "POOLS defines pool %d twice.", id);
}

bool pool_definitions_take_more(const Object *before, const Object *after) {
    for (int id = 1; id <= POOLS_PER_SUBSYSTEM; id++) {
        PoolDefinition old = pool_definition(before, id), new = pool_definition(after, id);
        if (old.kind != new.kind || !text_equal(old.shared_name, new.shared_name) || new.size_kb > old.size_kb ||
            new.activity_level > old.activity_level)
            return true;
    }
    return false;
}

int pool_definitions_merge(Object *description, const Value *changes, Report *report) {
    AUTO_VALUE Value *pools = value_new_list();
    for (int id = 1; id <= POOLS_PER_SUBSYSTEM; id++) {
        unsigned n_old, n_new;
        Value *old = find_pool(object_value(description, "POOLS"), id, &n_old);
        Value *new = find_pool(value_get(changes, "POOLS"), id, &n_new);
        if (n_new > 1)
            return refuse_repeated(id, report);
        if (!text_equal(value_text(value_at(new, ELEMENT_SIZE)), "*RMV")) {
            if (new || old)
                value_append(pools, value_ref(new ? new : old));
        } else if (!old) {
            return report_error(report, -ENOENT, "SBS1011", "There is no pool %d to remove.", id);
        }
    }
    if (value_count(pools) == 0)
        return report_error(report, -EINVAL, "SBS1011", "A subsystem description must keep at least one pool.");
    value_merge(description->attributes, changes);
    value_set(description->attributes, "POOLS", TAKE(pools));
    return 0;
}

void pool_warn_if_small(const char *name, int64_t size_kb, Report *report) {
    if (size_kb < POOL_USABLE_KB)
        report_warning(report, "SBS1012",
                       "Pool %s has %s, which is too little for most programs: they need %s or more.", name,
                       size_text(size_kb).text, size_text(POOL_USABLE_KB).text);
}

static int check_pool(const Object *description, int id, const Value *pool, Report *report) {
    PoolDefinition definition = read_pool(pool);
    if (definition.kind != POOL_PRIVATE) {
        if (value_is_number(value_at(pool, ELEMENT_LEVEL)))
            return report_error(report, -EINVAL, "SBS1011",
                                "Pool %d in POOLS is %s, which takes no activity level here.", id,
                                value_text(value_at(pool, ELEMENT_SIZE)));
        return 0;
    }
    if (definition.size_kb < POOL_SMALLEST_KB)
        return report_error(report, -EINVAL, "SBS1011",
                            "Pool %d in POOLS has %" PRId64 " KB, but the least is %d KB. "
                            "For megabytes, add *MB after the activity level.",
                            id, definition.size_kb, POOL_SMALLEST_KB);
    if (definition.activity_level == 0)
        return report_error(report, -EINVAL, "SBS1011",
                            "Pool %d in POOLS has a size, so it needs an activity level after it.", id);
    pool_warn_if_small(label_format("%s:%d", description->id.name, id).text, definition.size_kb, report);
    return 0;
}

int pool_definitions_check(Object *description, Report *report) {
    AUTO_VALUE Value *sorted = value_new_list();
    for (int id = 1; id <= POOLS_PER_SUBSYSTEM; id++) {
        unsigned count;
        const Value *pool = find_pool(object_value(description, "POOLS"), id, &count);
        if (!pool)
            continue;
        int r = count > 1 ? refuse_repeated(id, report) : check_pool(description, id, pool, report);
        if (r < 0)
            return r;

        /* One spelling for the unit, and none where there is no size. */
        Value *tidy = value_new_list();
        for (size_t i = 0; i < ELEMENT_UNIT; i++)
            value_append(tidy, value_ref(value_at(pool, i)));
        value_append_text(tidy, read_pool(pool).kind == POOL_PRIVATE && is_in_megabytes(pool) ? "*MB" : "*KB");
        value_append(sorted, tidy);
    }
    value_set(description->attributes, "POOLS", TAKE(sorted));
    return 0;
}
