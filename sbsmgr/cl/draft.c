#include "sbsmgr/cl/draft.h"

#include <errno.h>

#include "common/model/account.h"
#include "common/model/definition.h"
#include "common/model/grant.h"
#include "common/model/pool-definition.h"
#include "common/model/schedule-entry.h"
#include "common/model/tables/types.h"

void draft_clear(Draft *draft) {
    catalog_clear(&draft->catalog);
    value_unref(draft->created);
}

static char *identity(const Object *object) {
    return text_format("%s %s %s", object->type->name, QUALIFIED(&object->id), object->key);
}

static const CatalogChange *last_change(const Catalog *catalog) {
    return catalog->changes.items[catalog->changes.count - 1];
}

/* Removes what a CRT or ADD command would clash with, and gives it. It lasts until the next commit. */
static const Object *remove_namesake(Draft *draft, const LibraryList *list, const ObjectType *type,
                                     const Value *parameters) {
    if (type->parent) {
        const Command *removal = command_for_type(type, COMMAND_DELETE);
        AUTO_VALUE Value *keys = value_new_record();
        ATTRIBUTE_FOREACH (attribute, type->attributes)
            if (attribute->flags & ATTRIBUTE_KEY && value_get(parameters, attribute->keyword))
                value_set(keys, attribute->keyword, value_ref(value_get(parameters, attribute->keyword)));
        if (!removal || definition_apply(&draft->catalog, list, draft->owner, removal, keys, NULL) < 0)
            return NULL;
        const Object *removed = last_change(&draft->catalog)->before;
        AUTO_FREE char *key = definition_entry_key(type, parameters);
        if (!type->find_entry || text_equal(removed->key, key))
            return removed;
        /* RMV also takes a name that is only near enough, which ADD does not clash with. */
        catalog_rollback(&draft->catalog, draft->catalog.changes.count - 1);
        return NULL;
    }
    QualifiedName id = qualified_name_split(value_get_text(parameters, type->attributes->keyword));
    if (!name_is_valid(id.library))
        TEXT_SET(id.library, type->flags & OBJECT_UNQUALIFIED ? "QSYS" : library_list_current(list));
    const Object *namesake = catalog_get(&draft->catalog, type, &id);
    uid_t owner;
    if (type == &schedule_entry_type && schedule_entry_owner(parameters, draft->owner, &owner, NULL) >= 0)
        namesake = schedule_entry_get(&draft->catalog, owner, parameters);
    if (namesake)
        catalog_remove(&draft->catalog, namesake);
    return namesake;
}

/* The daemon replaces *CURRENT in a schedule entry, and finds the library of a sign-on display file. What it made of
 * them before is no difference. */
static void keep_settled(Object *object, const Object *old, const LibraryList *list) {
    static const char *const moments[] = { "SCDDATE", "SCDTIME" };
    for (size_t i = 0; old && object->type == &schedule_entry_type && i < COUNT_OF(moments); i++)
        if (object_is(object, moments[i], "*CURRENT") && *object_text(old, moments[i]) != '*')
            value_set_text(object->attributes, moments[i], object_text(old, moments[i]));
    if (object->type != &subsystem_type)
        return;
    QualifiedName file = object_reference(object, "SGNDSPF"), before = old ? object_reference(old, "SGNDSPF") : file;
    if (text_equal(file.library, "*CURLIB"))
        TEXT_SET(file.library, library_list_current(list));
    else if (!name_is_valid(file.library) && text_equal(file.name, before.name))
        file = before;
    value_set_text(object->attributes, "SGNDSPF", QUALIFIED(&file));
}

static int replace(Draft *draft, const LibraryList *list, const Command *command, const Value *parameters,
                   Report *report) {
    size_t n_changes = draft->catalog.changes.count;
    const Object *old = remove_namesake(draft, list, command->type, parameters);
    AUTO_FREE char *old_identity = old ? identity(old) : NULL;
    if (old && value_get(draft->created, old_identity)) {
        catalog_rollback(&draft->catalog, n_changes);
        old = NULL;
    }
    int r = definition_apply(&draft->catalog, list, draft->owner, command, parameters, report);
    if (r < 0) {
        catalog_rollback(&draft->catalog, n_changes);
        return r;
    }
    Object *object = last_change(&draft->catalog)->after;
    object->owner = old ? old->owner : object->owner;
    keep_settled(object, old, list);
    if (!draft->created)
        draft->created = value_new_record();
    AUTO_FREE char *new_identity = identity(object);
    value_set_flag(draft->created, new_identity, true);
    return 0;
}

static Value *without_removed_pools(const Draft *draft, const LibraryList *list, const Value *parameters) {
    Value *rest = value_copy(parameters), *pools = value_new_list();
    const Object *description = NULL;
    object_find(&draft->catalog, list, &subsystem_type, value_get_text(parameters, "SBSD"), &description, NULL);
    VALUE_FOREACH (pool, value_get(parameters, "POOLS"))
        if (!description || !text_equal(value_text(value_at(pool, 1)), "*RMV") ||
            pool_definition(description, value_number(value_at(pool, 0), 0)).kind != POOL_UNDEFINED)
            value_append(pools, value_ref(pool));
    value_set(rest, "POOLS", pools);
    return rest;
}

int draft_apply(Draft *draft, const LibraryList *list, const Command *command, const Value *parameters,
                Report *report) {
    if (!draft->is_declarative || grant_takes(command))
        return definition_apply(&draft->catalog, list, draft->owner, command, parameters, report);
    if (command->kind == COMMAND_CREATE)
        return replace(draft, list, command, parameters, report);

    bool changes_pools = command->kind == COMMAND_CHANGE && command->type == &subsystem_type;
    AUTO_VALUE Value *stated = changes_pools ? without_removed_pools(draft, list, parameters) : value_ref(parameters);
    /* A file means the same on every host, so never another user's entry that happens to have the name. */
    if (command->type == &schedule_entry_type &&
        (!value_get(parameters, "OWNER") || value_is(parameters, "OWNER", "*CURRENT"))) {
        value_replace(&stated, value_copy(parameters));
        value_set(stated, "OWNER", value_take_text(account_user_name(draft->owner)));
    }
    size_t n_changes = draft->catalog.changes.count;
    int r = definition_apply(&draft->catalog, list, draft->owner, command, stated, report);
    if (r >= 0 && command->kind == COMMAND_CHANGE && draft->catalog.changes.count > n_changes)
        keep_settled(last_change(&draft->catalog)->after, last_change(&draft->catalog)->before, list);
    if (r == -ENOENT && command->kind != COMMAND_CHANGE) {
        if (report)
            report_clear(report);
        return 0;
    }
    return r;
}
