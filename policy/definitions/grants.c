/* Granting and revoking authority, changing owners, and showing who has what. */
#include "common/model/tables/types.h"
#include "policy/accounts.h"
#include "policy/bus/call.h"

/* A user, else a group; with % in front, a group. */
static int find_grantee(Call *call, const char *name, char **ret_key) {
    id_t id;
    bool is_group = *name == '%' || !account_find(false, name, &id);
    if (is_group && !account_find(true, name + (*name == '%'), &id))
        return report_error(&call->report, -ENOENT, "CPF2204", "There is no user or group %s on this host.", name);
    *ret_key = grant_key(is_group, id);
    return 0;
}

/* *DEVD is any kind of device. */
static int find_object(const Catalog *catalog, const LibraryList *libraries, const char *type_name, const char *name,
                       const Object **ret, Report *report) {
    const ObjectType *type = text_equal(type_name, "*DEVD") ? NULL : object_type_find(type_name), *candidate;
    for (size_t i = 0; text_equal(type_name, "*DEVD") && (candidate = object_type_at(i)); i++)
        if (object_type_is_device(candidate) &&
            (!type || catalog_get_named(catalog, candidate, qualified_name_split(name).name)))
            type = candidate;
    if (!type || !name || type->parent || !attribute_find(type->attributes, "AUT"))
        return report_error(report, -EINVAL, "CPD0084", "Name an object, and a type of object that has authority.");
    return object_find(catalog, libraries, type, name, ret, report);
}

static int copy_managed(Call *call, const Value *parameters, Object **ret) {
    const Object *object;
    int r = find_object(&call->manager->catalog, &call->libraries, value_get_text(parameters, "OBJTYPE"),
                        value_get_text(parameters, "OBJ"), &object, &call->report);
    if (r < 0 || (r = call_require(call, (Request){ PERMIT_MANAGE, object })) < 0)
        return r;
    *ret = object_copy(object);
    return 0;
}

static int put(Call *call, Object *object, const char *what_changed) {
    AUTO_FREE char *what = object_describe(object);
    report_info(&call->report, "CPC2201", "Changed the %s of %s.", what_changed, what);
    catalog_put(&call->manager->catalog, object);
    return 0;
}

static bool has_list(const Object *object) {
    return *object_text(object, "AUT") != '*';
}

static int change_list(Call *call, Object *object, const char *name, bool is_grant) {
    const Object *list;
    if (is_grant && object->type == &authorization_list_type)
        return report_error(&call->report, -EINVAL, "CPF22A3", "An authorization list cannot be secured by another.");
    if (!is_grant && !object_is(object, "AUT", name))
        return report_error(&call->report, -EBUSY, "CPF2280", "The authorization list %s does not secure it.", name);
    int r = call_find_object(call, &authorization_list_type, name, PERMIT_LOOK, &list);
    if (r < 0)
        return r;
    /* The public keeps what it had, unless it had it from a list. */
    if (is_grant && !has_list(object))
        value_set_text(object->grants, GRANT_PUBLIC, object_text(object, "AUT"));
    const char *public = value_get_text(object->grants, GRANT_PUBLIC);
    value_set_text(object->attributes, "AUT", is_grant ? name : public ? public : object_text(list, "AUT"));
    if (!is_grant)
        value_unset(object->grants, GRANT_PUBLIC);
    return 0;
}

static int change_authority(Call *call, const Value *parameters) {
    bool is_grant = text_equal(call->command->name, "GRTOBJAUT");
    const char *authority = is_grant ? value_get_text(parameters, "AUT") : NULL,
               *list = value_get_text(parameters, "AUTL");
    if (!list == !value_get(parameters, "USER"))
        return report_error(&call->report, -EINVAL, "CPD0072", "%s needs exactly one of USER and AUTL.",
                            call->command->name);
    AUTO_OBJECT Object *object = NULL;
    int r = copy_managed(call, parameters, &object);
    if (r < 0 || (list && (r = change_list(call, object, list, is_grant)) < 0))
        return r;

    VALUE_FOREACH (user, value_get(parameters, "USER")) {
        AUTO_FREE char *key = NULL;
        if (text_equal(value_text(user), GRANT_PUBLIC))
            value_set_text(has_list(object) ? object->grants : object->attributes,
                           has_list(object) ? GRANT_PUBLIC : "AUT", is_grant ? authority : "*EXCLUDE");
        else if ((r = find_grantee(call, value_text(user), &key)) < 0)
            return r;
        else if (is_grant)
            value_set_text(object->grants, key, authority);
        else
            value_unset(object->grants, key);
    }
    return put(call, TAKE(object), "authority");
}

static int chgobjown(Call *call, const Value *parameters) {
    AUTO_OBJECT Object *object = NULL;
    id_t owner;
    int r = copy_managed(call, parameters, &object);
    if (r < 0)
        return r;
    if (!account_find(false, value_get_text(parameters, "NEWOWN"), &owner))
        return report_error(&call->report, -ENOENT, "CPF2204", "There is no account %s on this host.",
                            value_get_text(parameters, "NEWOWN"));
    AUTO_FREE char *old_key = grant_key(false, object->owner), *new_key = grant_key(false, owner);
    if (value_is(parameters, "CUROWNAUT", "*SAME"))
        value_set_text(object->grants, old_key, "*ALL");
    value_unset(object->grants, new_key);
    object->owner = owner;
    return put(call, TAKE(object), "owner");
}

static int judge(Call *call, const CatalogChange *change) {
    if (change->after && change->after->type == &authorization_entry_type) {
        char *key;
        int r = find_grantee(call, change->after->key, &key);
        if (r >= 0)
            value_set(change->after->state, "account", value_take_text(key));
        return r;
    }
    if (change->after || change->before->type != &authorization_list_type)
        return 0;
    VECTOR_FOREACH (const Object, object, &call->manager->catalog.objects)
        if (object_is(object, "AUT", change->before->id.name) || object_is(object, "CRTAUT", change->before->id.name)) {
            AUTO_FREE char *what = object_describe(object);
            return report_error(&call->report, -EBUSY, "CPF2279", "The %s still uses that authorization list.", what);
        }
    return 0;
}

static void add_row(Listing *listing, const char *who, const char *kind, const char *authority) {
    Value *record = value_new_record();
    value_set_text(record, "who", who);
    value_set_text(record, "kind", kind);
    value_set_text(record, "authority", authority);
    value_append(listing->records, record);
}

static int list_authority(Listing *listing) {
    const Catalog *catalog = &listing->manager->catalog;
    const Object *object;
    int r = find_object(catalog, &(LibraryList){ 0 }, value_get_text(listing->filter, "type"),
                        value_get_text(listing->filter, "object"), &object, listing->report);
    if (r < 0)
        return r;
    if (!authority_allows(catalog, listing->caller, (Request){ PERMIT_SEE_DEFINITION, object }))
        return report_error(listing->report, -EACCES, "CPF9802", "%s is not authorized to %s.", listing->caller->name,
                            object_name(object).text);

    char name[USER_NAME_SIZE];
    account_name(false, object->owner, name);
    add_row(listing, name, "owner", "*ALL");
    VALUE_FOREACH_MEMBER (grant, object->grants) {
        const char *id = strchr(grant.key, ':');
        bool is_group = text_after(grant.key, "group");
        if (!id)
            continue;
        account_name(is_group, (id_t) strtoul(id + 1, NULL, 10), name);
        add_row(listing, name, is_group ? "group" : "user", value_text(grant.value));
    }
    if (has_list(object))
        add_row(listing, object_text(object, "AUT"), "list", "*AUTL");
    const char *public = has_list(object) ? value_get_text(object->grants, GRANT_PUBLIC) : object_text(object, "AUT");
    add_row(listing, GRANT_PUBLIC, "public", public ? public : "*AUTL");
    return 0;
}

const Module grants_module = {
    .judge = judge,
    .actions =
        (const Action[]){
            { "GRTOBJAUT", PERMIT_LOOK, change_authority, true },
            { "RVKOBJAUT", PERMIT_LOOK, change_authority, true },
            { "CHGOBJOWN", PERMIT_LOOK, chgobjown, true },
            { 0 },
        },
    .views = (const ViewSource[]){ { "authority", list_authority }, { 0 } },
};
