#include "common/model/grant.h"

#include <errno.h>

#include "common/model/account.h"
#include "common/model/tables/types.h"

bool grant_takes(const Command *command) {
    return words_contain("GRTOBJAUT RVKOBJAUT CHGOBJOWN", command->name);
}

const char *grant_object_type(const ObjectType *type) {
    const char *name = object_type_is_device(type) ? "*DEVD" : type->name;
    return attribute_find(type->attributes, "AUT") &&
                   words_contain(command_attribute(command_find("GRTOBJAUT"), "OBJTYPE")->specials, name)
               ? name
               : NULL;
}

char *grant_key(bool is_group, id_t id) {
    return text_format("%s:%u", is_group ? "group" : "user", id);
}

char *grant_account_name(const char *key) {
    const char *id = strchr(key, ':');
    bool is_group = text_after(key, "group:");
    char name[USER_NAME_SIZE];
    account_name(is_group, id ? (id_t) strtoul(id + 1, NULL, 10) : 0, name);
    return text_format("%s%s", is_group ? "%" : "", name);
}

int grant_find_key(const char *name, char **ret, Report *report) {
    id_t id;
    bool is_group = *name == '%' || (!account_find(false, name, &id) && account_find(true, name, &id));
    int r = account_lookup(is_group, name + (*name == '%'), &id, report);
    if (r < 0)
        return r;
    *ret = grant_key(is_group, id);
    return 0;
}

static void set_grant(Object *object, const char *key, const char *authority) {
    if (authority)
        value_set_text(object->grants, key, authority);
    else
        value_unset(object->grants, key);
}

/* An authority of NULL revokes. */
static int change_users(Object *object, const Value *users, const char *authority, Report *report) {
    VALUE_FOREACH (user, users) {
        AUTO_FREE char *key = NULL;
        if (text_equal(authority, "*AUTL")) {
            if (!text_equal(value_text(user), PUBLIC_GRANT) || !name_is_valid(object_text(object, "AUT")))
                return report_error(report, -EINVAL, "CPF22A0",
                                    "AUT(*AUTL) is for USER(*PUBLIC), on an object that a list secures.");
            set_grant(object, PUBLIC_GRANT, NULL);
        } else if (!text_equal(value_text(user), PUBLIC_GRANT)) {
            int r = grant_find_key(value_text(user), &key, report);
            if (r < 0)
                return r;
            set_grant(object, key, authority);
        } else if (name_is_valid(object_text(object, "AUT"))) {
            set_grant(object, PUBLIC_GRANT, authority ? authority : "*EXCLUDE");
        } else {
            value_set_text(object->attributes, "AUT", authority ? authority : "*EXCLUDE");
        }
    }
    return 0;
}

/* The public keeps what it had, unless it had it from a list. */
static int change_list(const Catalog *catalog, Object *object, const char *name, bool secures, Report *report) {
    const Object *list = catalog_get_named(catalog, &authorization_list_type, name);
    if (!list)
        return report_error(report, -ENOENT, "CPF2283", "There is no authorization list %s.", name);
    if (secures ? object->type == &authorization_list_type : !object_is(object, "AUT", name))
        return report_error(report, -EBUSY, secures ? "CPF22A3" : "CPF2280",
                            "The authorization list %s %s not secure it.", name, secures ? "can" : "does");
    if (secures && !name_is_valid(object_text(object, "AUT")))
        set_grant(object, PUBLIC_GRANT, object_text(object, "AUT"));
    const char *public = value_get_text(object->grants, PUBLIC_GRANT);
    value_set_text(object->attributes, "AUT", secures ? name : public ? public : object_text(list, "AUT"));
    if (!secures)
        set_grant(object, PUBLIC_GRANT, NULL);
    return 0;
}

static int change_owner(Object *object, const Value *parameters, Report *report) {
    id_t owner;
    int r = account_lookup(false, value_get_text(parameters, "NEWOWN"), &owner, report);
    if (r < 0)
        return r;
    AUTO_FREE char *old_key = grant_key(false, object->owner), *new_key = grant_key(false, owner);
    if (value_is(parameters, "CUROWNAUT", "*SAME"))
        set_grant(object, old_key, "*ALL");
    set_grant(object, new_key, NULL);
    object->owner = owner;
    return 0;
}

int grant_find_object(const Catalog *catalog, const LibraryList *list, const char *name, const char *wanted,
                      const Object **ret, Report *report) {
    const ObjectType *type;
    for (size_t i = 0; (type = object_type_at(i)); i++)
        if (text_equal(grant_object_type(type), wanted) && object_find(catalog, list, type, name, ret, NULL) >= 0)
            return 0;
    return report_error(report, -ENOENT, "CPF9801", "There is no object %s of type %s.", name, wanted);
}

int grant_apply(Catalog *catalog, const LibraryList *list, const Command *command, const Value *parameters,
                Report *report) {
    const Object *found;
    int r = grant_find_object(catalog, list, value_get_text(parameters, "OBJ"), value_get_text(parameters, "OBJTYPE"),
                              &found, report);
    if (r < 0)
        return r;
    AUTO_OBJECT Object *object = object_copy(found);
    bool grants = text_equal(command->name, "GRTOBJAUT");
    if (text_equal(command->name, "CHGOBJOWN"))
        r = change_owner(object, parameters, report);
    else if (!value_get(parameters, "AUTL") == !value_get(parameters, "USER"))
        r = report_error(report, -EINVAL, "CPD0072", "%s needs exactly one of USER and AUTL.", command->name);
    else if (value_get(parameters, "AUTL"))
        r = change_list(catalog, object, value_get_text(parameters, "AUTL"), grants, report);
    if (r >= 0)
        r = change_users(object, value_get(parameters, "USER"), grants ? value_get_text(parameters, "AUT") : NULL,
                         report);
    if (r < 0)
        return r;
    AUTO_FREE char *what = object_describe(object);
    report_info(report, "CPC2201", "Changed the %s of %s.",
                text_equal(command->name, "CHGOBJOWN") ? "owner" : "authority", what);
    catalog_put(catalog, TAKE(object));
    return 0;
}
