#include "sbsmgr/cl/grant.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>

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

char *grant_user_name(uid_t uid) {
    const struct passwd *user = getpwuid(uid);
    return user ? text_copy(user->pw_name) : text_format("%u", uid);
}

char *grant_account_name(const char *key) {
    int64_t id = 0;
    if (text_to_number(text_after(key, "user:"), &id) >= 0)
        return grant_user_name(id);
    text_to_number(text_after(key, "group:"), &id);
    const struct group *group = getgrgid(id);
    return group ? text_format("%%%s", group->gr_name) : text_format("%%%u", (gid_t) id);
}

/* By its name as typed, else in lower case, else by number. */
static bool find_account(bool is_group, const char *name, id_t *ret) {
    AUTO_FREE char *lower = text_lower(text_copy(name));
    const char *const spellings[] = { name, lower };
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        const struct passwd *user = is_group ? NULL : getpwnam(spellings[i]);
        const struct group *group = is_group ? getgrnam(spellings[i]) : NULL;
        if (user || group) {
            *ret = user ? user->pw_uid : group->gr_gid;
            return true;
        }
    }
    int64_t number;
    if (text_to_number(name, &number) < 0 || number < 0 || number >= UINT32_MAX)
        return false;
    *ret = number;
    return true;
}

static int refuse_account(const char *name, Report *report) {
    return report_error(report, -ENOENT, "CPF2204", "There is no account %s on this host.", name);
}

/* A user, else a group; with % in front, a group. */
static int find_key(const char *name, char **ret, Report *report) {
    id_t id;
    bool is_group = *name == '%' || !find_account(false, name, &id);
    if (is_group && !find_account(true, name + (*name == '%'), &id))
        return refuse_account(name, report);
    *ret = text_format("%s:%u", is_group ? "group" : "user", id);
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
        if (!text_equal(value_text(user), PUBLIC_GRANT)) {
            int r = find_key(value_text(user), &key, report);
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
    const char *everyone = value_get_text(object->grants, PUBLIC_GRANT);
    value_set_text(object->attributes, "AUT", secures ? name : everyone ? everyone : object_text(list, "AUT"));
    if (!secures)
        set_grant(object, PUBLIC_GRANT, NULL);
    return 0;
}

static int change_owner(Object *object, const Value *parameters, Report *report) {
    id_t owner;
    if (!find_account(false, value_get_text(parameters, "NEWOWN"), &owner))
        return refuse_account(value_get_text(parameters, "NEWOWN"), report);
    AUTO_FREE char *old_key = text_format("user:%u", object->owner), *new_key = text_format("user:%u", owner);
    if (value_is(parameters, "CUROWNAUT", "*SAME"))
        set_grant(object, old_key, "*ALL");
    set_grant(object, new_key, NULL);
    object->owner = owner;
    return 0;
}

static int find_object(const Catalog *catalog, const LibraryList *list, const Value *parameters, const Object **ret,
                       Report *report) {
    const char *name = value_get_text(parameters, "OBJ"), *wanted = value_get_text(parameters, "OBJTYPE");
    const ObjectType *type;
    for (size_t i = 0; (type = object_type_at(i)); i++)
        if (text_equal(grant_object_type(type), wanted) && object_find(catalog, list, type, name, ret, NULL) >= 0)
            return 0;
    return report_error(report, -ENOENT, "CPF9801", "There is no object %s of type %s.", name, wanted);
}

int grant_apply(Catalog *catalog, const LibraryList *list, const Command *command, const Value *parameters,
                Report *report) {
    const Object *found;
    int r = find_object(catalog, list, parameters, &found, report);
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
    if (r >= 0)
        catalog_put(catalog, TAKE(object));
    return r;
}
