#include "policy/rules/authority.h"

#include "common/base/enum.h"
#include "common/model/data-area.h"
#include "common/model/tables/types.h"

typedef enum Level {
    LEVEL_UNSPECIFIED = -1,
    LEVEL_EXCLUDE,
    LEVEL_USE,
    LEVEL_CHANGE,
    LEVEL_ALL,
} Level;

static Level level_from_text(const char *text) {
    static const char *const names[] = { "*EXCLUDE", "*USE", "*CHANGE", "*ALL" };
    return ENUM_FROM_TEXT(names, text, LEVEL_UNSPECIFIED);
}

const char *rank_to_text(Rank rank) {
    static const char *const names[] = { "outsider", "anyone", "user", "operator", "administrator" };
    return names[rank];
}

static const char *public_authority(const Object *object) {
    return object_has_value(object, "AUT") ? object_text(object, "AUT") : NULL;
}

static const Object *list_of(const Catalog *catalog, const Object *object) {
    const char *public = public_authority(object);
    return public && *public != '*' ? catalog_get_named(catalog, &authorization_list_type, public) : NULL;
}

static Level public_level(const Object *object, const Object *list) {
    const char *public = public_authority(object);
    Level level = list ? level_from_text(value_get_text(object->grants, PUBLIC_GRANT)) : LEVEL_UNSPECIFIED;
    if (level != LEVEL_UNSPECIFIED)
        return level;
    return public ? level_from_text(list ? object_text(list, "AUT") : public) : LEVEL_USE;
}

/* What the object gives an account, or failing that what its authorization list does. */
static Level granted(const Catalog *catalog, const Object *object, const Object *list, bool is_group, id_t id) {
    AUTO_FREE char *key = grant_key(is_group, id);
    Level level = level_from_text(value_get_text(object->grants, key));
    if (level == LEVEL_UNSPECIFIED && list)
        CATALOG_FOREACH (entry, catalog, &authorization_entry_type, &list->id)
            if (value_is(entry->state, "account", key))
                return level_from_text(object_text(entry, "AUT"));
    return level;
}

/* The user's own authority decides, even if it is less; then the best of the groups'; then the public's. */
static Level level_of(const Catalog *catalog, const Caller *caller, const Object *object) {
    if (object->owner == caller->uid)
        return LEVEL_ALL;
    const Object *list = list_of(catalog, object);
    Level level = granted(catalog, object, list, false, caller->uid);
    if (level != LEVEL_UNSPECIFIED)
        return level;
    for (size_t i = 0; i < caller->n_groups; i++) {
        Level of_group = granted(catalog, object, list, true, caller->groups[i]);
        level = LARGER(level, of_group);
    }
    return level == LEVEL_UNSPECIFIED ? public_level(object, list) : level;
}

Value *authority_use_by_account(const Catalog *catalog, const Object *object) {
    const Object *list = list_of(catalog, object);
    Value *accounts = value_new_record();
    if (list)
        CATALOG_FOREACH (entry, catalog, &authorization_entry_type, &list->id)
            if (value_get_text(entry->state, "account"))
                value_set_flag(accounts, value_get_text(entry->state, "account"), !object_is(entry, "AUT", "*EXCLUDE"));
    VALUE_FOREACH_MEMBER (grant, object->grants)
        value_set_flag(accounts, grant.key, level_from_text(value_text(grant.value)) >= LEVEL_USE);
    AUTO_FREE char *owner = grant_key(false, object->owner);
    value_set_flag(accounts, owner, true);
    value_set_flag(accounts, PUBLIC_GRANT, public_level(object, list) >= LEVEL_USE);
    return accounts;
}

/* An object can be reached only through its library, and an entry is as its parent is. */
static bool has_level(const Catalog *catalog, const Caller *caller, const Object *object, Level wanted) {
    if (object->type->parent)
        object = catalog_get(catalog, object->type->parent, &object->id);
    const Object *library = object ? catalog_get_named(catalog, &library_type, object->id.library) : NULL;
    if (!object || (library && level_of(catalog, caller, library) < LEVEL_USE))
        return false;
    return level_of(catalog, caller, object) >= wanted;
}

/* A description that the caller may display names the queue anyway. */
static bool is_served_in_sight(const Catalog *catalog, const Caller *caller, const Object *queue) {
    CATALOG_FOREACH (entry, catalog, &queue_entry_type, NULL)
        if (text_equal(entry->key, QUALIFIED(&queue->id)) && has_level(catalog, caller, entry, LEVEL_USE))
            return true;
    return false;
}

bool authority_allows(const Catalog *catalog, const Caller *caller, Request request) {
    if (caller->rank == RANK_OUTSIDER || caller->rank == RANK_ADMINISTRATOR)
        return caller->rank == RANK_ADMINISTRATOR;
    const Object *object = request.object;
    bool is_operator = caller->rank >= RANK_OPERATOR;
    switch (request.permission) {
    case PERMIT_LOOK:
        return true;
    case PERMIT_START_WORK:
        return caller->rank >= RANK_USER;
    case PERMIT_OPERATE:
        return is_operator;
    case PERMIT_ADMINISTER:
        return false;
    case PERMIT_USE:
        return has_level(catalog, caller, object, LEVEL_USE);
    case PERMIT_CHANGE:
        return has_level(catalog, caller, object, LEVEL_CHANGE);
    case PERMIT_MANAGE:
        return has_level(catalog, caller, object, LEVEL_ALL);
    case PERMIT_SEE_DEFINITION:
        /* A schedule entry holds a job's arguments. */
        if (object->type == &schedule_entry_type)
            return is_operator || object->owner == caller->uid;
        return has_level(catalog, caller, object, LEVEL_USE);
    case PERMIT_SEE_STATUS:
        return is_operator || has_level(catalog, caller, object, LEVEL_USE) ||
               (object->type == &job_queue_type && is_served_in_sight(catalog, caller, object));
    case PERMIT_CONTROL_QUEUE:
        if (is_operator && object_is(object, "OPRCTL", "*YES"))
            return true;
        return object->owner == caller->uid ||
               (object_is(object, "AUTCHK", "*DTAAUT") && has_level(catalog, caller, object, LEVEL_CHANGE));
    case PERMIT_REACH_JOB:
        return is_operator || request.user == caller->uid;
    case PERMIT_RUN_AS:
        return request.user == caller->uid;
    }
    return false;
}

static bool changes_what_runs(const CatalogChange *change) {
    const Object *object = changed_object(change);
    bool names_user =
        object->type == &job_description_type &&
        (!object_is(object, "USER", "*RQD") || (change->before && !object_is(change->before, "USER", "*RQD")));
    if (names_user)
        return true;
    ATTRIBUTE_FOREACH (attribute, object->type->attributes) {
        if (!(attribute->flags & ATTRIBUTE_RUNS_CODE))
            continue;
        /* Whatever changes in such an entry, even its place in the order, changes whose jobs run what. */
        if (object->type->parent)
            return true;
        AUTO_VALUE Value *fallback = attribute_default(attribute);
        const Value *before = change->before ? value_get(change->before->attributes, attribute->keyword) : fallback;
        if (change->after && !value_equal(before, value_get(change->after->attributes, attribute->keyword)))
            return true;
    }
    return false;
}

Request authority_for_change(const CatalogChange *change, const Object *container) {
    const Object *object = changed_object(change);
    /* JES2's $T commands, which take system authority. */
    if (object->type == &initiator_type || object->type == &job_class_type ||
        (object->type == &system_value_type && text_equal(object->id.name, "QPARTNUM")))
        return (Request){ PERMIT_OPERATE, object };
    if (object->type->flags & OBJECT_ADMINISTERED || changes_what_runs(change))
        return (Request){ PERMIT_ADMINISTER, object };
    if (object->type == &schedule_entry_type)
        return (Request){ PERMIT_RUN_AS, object, object->owner };
    if (data_area_only_written(change))
        return (Request){ PERMIT_CHANGE, change->before };
    if (object->type->parent)
        return (Request){ PERMIT_MANAGE, container };
    return change->before ? (Request){ PERMIT_MANAGE, change->before } : (Request){ PERMIT_CHANGE, container };
}
