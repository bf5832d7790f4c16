#include "sbsmgr/cl/difference.h"

#include <errno.h>

#include "common/model/account.h"
#include "common/model/definition.h"
#include "common/model/grant.h"
#include "common/model/pool-definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/draft.h"

/* Each edit is tried on a draft, so the order that comes out is one that works. */
typedef struct Plan {
    Draft draft;
    const Catalog *goal;
    Vector *edits;
} Plan;

static void edit_free(Edit *edit) {
    value_unref(edit->parameters);
    value_unref(edit->replaced);
    free(edit->asp_group);
    free(edit);
}

void edits_clear(Vector *edits) {
    VECTOR_FOREACH (Edit, edit, edits)
        edit_free(edit);
    vector_clear(edits);
}

static const Object *drafted(const Plan *plan, const Object *object) {
    return catalog_counterpart(&plan->draft.catalog, object);
}

static char *asp_group_of(const Plan *plan, const Object *object) {
    const char *name = object->type == &library_type ? object->id.name : object->id.library;
    const Object *library = catalog_get_named(&plan->draft.catalog, &library_type, name);
    return library && name_is_valid(object_text(library, "ASPDEV")) ? text_copy(object_text(library, "ASPDEV")) : NULL;
}

/* Takes the parameters over. */
static int add_edit(Plan *plan, const Command *command, const Object *object, Value *taken, Report *report) {
    AUTO_VALUE Value *given = taken, *parameters = NULL;
    AUTO_FREE char *group = asp_group_of(plan, object);
    if (!command) {
        AUTO_FREE char *what = object_describe(object);
        return report_error(report, -EOPNOTSUPP, "SBS5060", "No command can do that to the %s.", what);
    }
    if (object->type == &schedule_entry_type && object->owner != plan->draft.owner)
        value_set(given, "OWNER", value_take_text(account_user_name(object->owner)));
    AUTO_REPORT Report said = { 0 };
    int r = command_check(command, given, &parameters, &said);
    if (r >= 0)
        r = draft_apply(&plan->draft, &(LibraryList){ .asp_group = group }, command, parameters, &said);
    report_keep_errors(&said);
    if (r < 0)
        return report_error(report, r, said.messages->id, "%s", said.messages->text);
    Edit *edit = NEW(Edit);
    *edit = (Edit){ .command = command, .parameters = TAKE(parameters), .asp_group = TAKE(group), .id = object->id };
    vector_append(plan->edits, edit);
    return 0;
}

static int add_deletion(Plan *plan, const Object *object, Report *report) {
    return add_edit(plan, command_for_type(object->type, COMMAND_DELETE), object, object_parameters(object, true),
                    report);
}

/* A queue that is open, as its library would make it, needs no AUT. */
static bool has_usual_authority(const Plan *plan, const Object *object) {
    if (object->type != &job_queue_type)
        return false;
    AUTO_VALUE Value *inherited = definition_inherited_authority(&plan->draft.catalog, object);
    return object_is(object, "AUT", "*USE") && text_equal(value_text(inherited), "*USE");
}

static int add_creation(Plan *plan, const Object *object, Report *report) {
    Value *parameters = object_parameters(object, false);
    if (has_usual_authority(plan, object))
        value_unset(parameters, "AUT");
    return add_edit(plan, command_for_type(object->type, COMMAND_CREATE), object, parameters, report);
}

/* CHGSBSD keeps the pools that it does not name. */
static Value *pool_changes(const Object *old, const Object *new) {
    Value *changes = value_copy(object_value(new, "POOLS"));
    for (int id = 1; id <= POOLS_PER_SUBSYSTEM; id++)
        if (pool_definition(old, id).kind != POOL_UNDEFINED && pool_definition(new, id).kind == POOL_UNDEFINED)
            value_append(changes, VALUE_LIST(value_new_number(id), value_new_text("*RMV")));
    return changes;
}

/* Deleting anything else would take other things with it. */
static bool can_be_remade(const ObjectType *type) {
    const ObjectType *other;
    for (size_t i = 0; (other = object_type_at(i)); i++)
        if (other->parent == type)
            return false;
    return type != &library_type && type != &asp_device_type && command_for_type(type, COMMAND_DELETE);
}

static bool is_public_authority(const Attribute *attribute) {
    return text_equal(attribute->keyword, "AUT") && attribute->flags & ATTRIBUTE_CREATE_ONLY;
}

/* The first attribute that differs and that CHG cannot set: one for creation only, or one to be left with no value. */
static const Attribute *unchangeable_difference(const Object *old, const Object *new) {
    bool has_change = command_for_type(new->type, COMMAND_CHANGE);
    ATTRIBUTE_FOREACH (attribute, new->type->attributes + 1) {
        const Value *value = object_value(new, attribute->keyword);
        if (!value_equal(object_value(old, attribute->keyword), value) &&
            !(is_public_authority(attribute) && grant_object_type(new->type)) &&
            (!value || !has_change || attribute->flags & ATTRIBUTE_CREATE_ONLY))
            return attribute;
    }
    return NULL;
}

static int add_change(Plan *plan, const Object *old, const Object *new, bool is_needed, Report *report) {
    AUTO_VALUE Value *parameters = object_parameters(new, true), *replaced = value_new_record();
    ATTRIBUTE_FOREACH (attribute, new->type->attributes + 1) {
        const Value *before = object_value(old, attribute->keyword), *after = object_value(new, attribute->keyword);
        if (!after || value_equal(before, after) || attribute->flags & ATTRIBUTE_CREATE_ONLY)
            continue;
        bool is_pools = new->type == &subsystem_type &&text_equal(attribute->keyword, "POOLS");
        value_set(parameters, attribute->keyword, is_pools ? pool_changes(old, new) : value_ref(after));
        value_set(replaced, attribute->keyword, value_ref(before));
        is_needed = true;
    }
    int r = is_needed ? add_edit(plan, command_for_type(new->type, COMMAND_CHANGE), new, TAKE(parameters), report) : 0;
    if (is_needed && r >= 0)
        ((Edit *) plan->edits->items[plan->edits->count - 1])->replaced = TAKE(replaced);
    return r;
}

static int plan_object(Plan *plan, const Object *new, Report *report) {
    const Object *old = drafted(plan, new);
    if (!old && new->type->flags & OBJECT_IMPLICIT) {
        AUTO_OBJECT Object *plain = object_new(new->type, &new->id, NULL, 0);
        /* A job class with a long name exists only once it is defined. */
        return add_change(plan, plain, new, new->type == &job_class_type &&strlen(new->id.name) > 1, report);
    }
    if (!old)
        return add_creation(plan, new, report);

    const Attribute *attribute = unchangeable_difference(old, new);
    if (attribute && can_be_remade(new->type)) {
        int r = add_deletion(plan, old, report);
        return r < 0 ? r : add_creation(plan, new, report);
    }
    AUTO_FREE char *what = attribute ? object_describe(new) : NULL;
    if (attribute && !(attribute->flags & ATTRIBUTE_NO_EFFECT))
        return report_error(report, -EBUSY, "SBS5060", "%s of the %s differs, and is set only when that is created.",
                            attribute->keyword, what);
    if (attribute)
        report_warning(report, "SBS5060", "%s of the %s has no effect and cannot be unset, so it stays.",
                       attribute->keyword, what);
    return add_change(plan, old, new, false, report);
}

/* Entries can stand in each other's way, as when two swap their sequence numbers. Those that do are taken out, and
 * put back when the others are in place. */
static int plan_entries(Plan *plan, const Vector *objects, Report *report) {
    AUTO_VECTOR Vector blocked = { 0 };
    int r = 0;
    VECTOR_FOREACH (const Object, object, objects) {
        bool may_wait = object->type->parent;
        if (r >= 0 && (r = plan_object(plan, object, may_wait ? NULL : report)) < 0 && may_wait) {
            vector_append(&blocked, object);
            r = 0;
        }
    }
    AUTO_VECTOR Vector stuck = { 0 };
    for (size_t i = blocked.count; r >= 0 && i-- > 0;)
        if (plan_object(plan, blocked.items[i], NULL) < 0)
            vector_insert(&stuck, 0, blocked.items[i]);
    VECTOR_FOREACH (const Object, object, &stuck)
        if (r >= 0 && drafted(plan, object))
            r = add_deletion(plan, drafted(plan, object), report);
    VECTOR_FOREACH (const Object, object, &stuck)
        if (r >= 0)
            r = plan_object(plan, object, report);
    return r;
}

static int add_grant(Plan *plan, const char *command_name, const Object *object, const char *keyword, const char *name,
                     const char *authority, Report *report) {
    Value *parameters = value_new_record();
    value_set_text(parameters, "OBJ", object_name(object).text);
    value_set_text(parameters, "OBJTYPE", grant_object_type(object->type));
    value_set_text(parameters, keyword, name);
    value_set_text(parameters, "AUT", authority);
    if (!authority)
        value_unset(parameters, "AUT");
    return add_edit(plan, command_find(command_name), object, parameters, report);
}

static int match_public_authority(Plan *plan, const Object *new, Report *report) {
    const char *wanted = object_text(new, "AUT"), *had = object_text(drafted(plan, new), "AUT");
    bool has_list = name_is_valid(wanted);
    int r = 0;
    if (has_list && !text_equal(wanted, had))
        r = add_grant(plan, "GRTOBJAUT", new, "AUTL", wanted, NULL, report);
    else if (!has_list && name_is_valid(had))
        r = add_grant(plan, "RVKOBJAUT", new, "AUTL", had, NULL, report);
    if (r < 0)
        return r;

    const char *everyone = has_list ? value_get_text(new->grants, PUBLIC_GRANT) : wanted;
    had = has_list ? value_get_text(drafted(plan, new)->grants, PUBLIC_GRANT) : object_text(drafted(plan, new), "AUT");
    if (!everyone && had)
        everyone = "*AUTL";
    return everyone && !text_equal(everyone, had)
               ? add_grant(plan, "GRTOBJAUT", new, "USER", PUBLIC_GRANT, everyone, report)
               : 0;
}

static int compare_keys(const void *a, const void *b) {
    return strcmp(a, b);
}

/* The owner comes last, since giving an object away may end the right to change it. */
static int match_authority(Plan *plan, const Object *new, Report *report) {
    int r = match_public_authority(plan, new, report);
    AUTO_VALUE Value *old_grants = value_ref(drafted(plan, new)->grants);
    /* CHGOBJOWN drops the new owner's private authority, so that is settled after it. */
    bool changes_hands = drafted(plan, new)->owner != new->owner;
    AUTO_FREE char *owners = changes_hands ? grant_key(false, new->owner) : NULL;
    AUTO_VECTOR Vector keys = { 0 };
    VALUE_FOREACH_MEMBER (grant, old_grants)
        if (!value_get(new->grants, grant.key) && !text_equal(grant.key, owners))
            vector_append(&keys, grant.key);
    VALUE_FOREACH_MEMBER (grant, new->grants)
        if (!value_equal(grant.value, value_get(old_grants, grant.key)) && !text_equal(grant.key, owners))
            vector_append(&keys, grant.key);
    vector_sort(&keys, compare_keys);
    VECTOR_FOREACH (const char, key, &keys) {
        AUTO_FREE char *name = grant_account_name(key);
        const char *authority = value_get_text(new->grants, key);
        if (r >= 0 && !text_equal(key, PUBLIC_GRANT))
            r = add_grant(plan, authority ? "GRTOBJAUT" : "RVKOBJAUT", new, "USER", name, authority, report);
    }
    if (r < 0 || !changes_hands)
        return r;
    AUTO_FREE char *owner = account_user_name(new->owner);
    r = add_grant(plan, "CHGOBJOWN", new, "NEWOWN", owner, NULL, report);
    return r < 0 ? r : match_authority(plan, new, report);
}

static size_t count_types(void) {
    size_t count = 0;
    while (object_type_at(count))
        count++;
    return count;
}

/* Last type first, so that nothing goes before what needs it. An entry whose parent goes needs no command. */
static int delete_extras(Plan *plan, bool of_entries, Report *report) {
    int r = 0;
    for (size_t i = count_types(); i-- > 0;) {
        const ObjectType *type = object_type_at(i);
        if (type->flags & OBJECT_IMPLICIT || (type->parent != NULL) != of_entries)
            continue;
        AUTO_VECTOR Vector objects = catalog_list(&plan->draft.catalog, type, NULL);
        VECTOR_FOREACH (const Object, object, &objects)
            if (r >= 0 && !catalog_counterpart(plan->goal, object) &&
                (!of_entries || catalog_get(plan->goal, type->parent, &object->id)))
                r = add_deletion(plan, object, report);
    }
    return r;
}

/* Initiator 10 comes after initiator 9. */
static int compare_names(const void *a, const void *b) {
    const Object *x = a, *y = b;
    int comparison = strcmp(x->id.library, y->id.library);
    return comparison != 0 ? comparison : strverscmp(x->id.name, y->id.name);
}

/* Each object is followed by its entries. */
static int plan_type(Plan *plan, const ObjectType *type, Report *report) {
    AUTO_VECTOR Vector objects = catalog_list(plan->goal, type, NULL);
    vector_sort(&objects, compare_names);
    int r = 0;
    VECTOR_FOREACH (const Object, object, &objects) {
        if (r >= 0)
            r = plan_object(plan, object, report);
        const ObjectType *entry_type;
        for (size_t i = 0; r >= 0 && (entry_type = object_type_at(i)); i++) {
            Vector entries =
                entry_type->parent == type ? catalog_range(plan->goal, entry_type, &object->id) : (Vector){ 0 };
            r = plan_entries(plan, &entries, report);
        }
        if (r >= 0 && grant_object_type(type))
            r = match_authority(plan, object, report);
    }
    return r;
}

int difference_between(const Catalog *from, const Catalog *to, uid_t creator, Vector *ret_edits, Report *report) {
    Plan plan = { .draft = { .owner = creator }, .goal = to, .edits = ret_edits };
    catalog_copy(from, &plan.draft.catalog);
    int r = delete_extras(&plan, true, report);
    const ObjectType *type;
    for (size_t i = 0; r >= 0 && (type = object_type_at(i)); i++)
        if (!type->parent)
            r = plan_type(&plan, type, report);
    if (r >= 0)
        r = delete_extras(&plan, false, report);
    draft_clear(&plan.draft);
    return r;
}
