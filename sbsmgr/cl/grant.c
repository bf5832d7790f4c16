#include "sbsmgr/cl/grant.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>

#include "common/model/tables/types.h"

bool grant_takes(const Command *command) {
    return words_contain("GRTOBJAUT RVKOBJAUT CHGOBJOWN", command->name);
}

const char *grant_object_type(const ObjectType *type) {
    const char *name = text_after(type->name, "*DEV") ? "*DEVD" : type->name;
    return words_contain(command_attribute(command_find("GRTOBJAUT"), "OBJTYPE")->specials, name) ? name : NULL;
}

char *grant_user_name(uid_t uid) {
    const struct passwd *user = getpwuid(uid);
    return user ? text_copy(user->pw_name) : NULL;
}

char *grant_account_name(const char *key) {
    int64_t id;
    if (text_to_number(text_after(key, "user:"), &id) >= 0)
        return grant_user_name(id);
    const struct group *group = text_to_number(text_after(key, "group:"), &id) >= 0 ? getgrgid(id) : NULL;
    return group ? text_copy(group->gr_name) : NULL;
}

static const struct passwd *find_user(const char *name) {
    AUTO_FREE char *lower = text_lower(text_copy(name));
    const struct passwd *user = getpwnam(name);
    return user ? user : getpwnam(lower);
}

static int refuse_account(const char *name, Report *report) {
    return report_error(report, -ENOENT, "CPF2204", "There is no account %s.", name);
}

static int find_key(const char *name, char **ret, Report *report) {
    AUTO_FREE char *lower = text_lower(text_copy(name));
    const struct passwd *user = find_user(name);
    const struct group *group = NULL;
    if (!user && !(group = getgrnam(name)) && !(group = getgrnam(lower)))
        return refuse_account(name, report);
    *ret = user ? text_format("user:%u", user->pw_uid) : text_format("group:%u", group->gr_gid);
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

static int change_list(const Catalog *catalog, Object *object, const char *list, bool secures, Report *report) {
    if (secures ? !catalog_get_named(catalog, &authorization_list_type, list) : !object_is(object, "AUT", list))
        return report_error(report, -ENOENT, "CPF2283", "There is no authorization list %s%s.", list,
                            secures ? "" : " on it");
    const char *public = value_get_text(object->grants, PUBLIC_GRANT);
    value_set_text(object->attributes, "AUT", secures ? list : public ? public : "*EXCLUDE");
    value_unset(object->grants, PUBLIC_GRANT);
    return 0;
}

static int change_owner(Object *object, const Value *parameters, Report *report) {
    const struct passwd *user = find_user(value_get_text(parameters, "NEWOWN"));
    if (!user)
        return refuse_account(value_get_text(parameters, "NEWOWN"), report);
    AUTO_FREE char *key = text_format("user:%u", object->owner);
    if (value_is(parameters, "CUROWNAUT", "*SAME") && user->pw_uid != object->owner)
        set_grant(object, key, "*ALL");
    object->owner = user->pw_uid;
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
    else if (value_get(parameters, "AUTL"))
        r = change_list(catalog, object, value_get_text(parameters, "AUTL"), grants, report);
    if (r >= 0)
        r = change_users(object, value_get(parameters, "USER"), grants ? value_get_text(parameters, "AUT") : NULL,
                         report);
    if (r >= 0)
        catalog_put(catalog, TAKE(object));
    return r;
}
