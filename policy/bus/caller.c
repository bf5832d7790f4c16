#include "policy/bus/caller.h"

#include <unistd.h>

#include "common/base/file.h"
#include "common/model/system-value.h"

/* systemd's dynamic users, and nobody. */
#define FIRST_DYNAMIC_UID 61184
#define LAST_RESERVED_UID 65535

static bool is_in_group(const Caller *caller, const char *name) {
    gid_t gid;
    bool exists = account_find(true, name, &gid);
    for (size_t i = 0; exists && caller->groups && i < caller->n_groups; i++)
        if (caller->groups[i] == gid)
            return true;
    return false;
}

static bool is_login_account(uid_t uid) {
    AUTO_FREE char *definitions = NULL;
    file_read(AT_FDCWD, "/etc/login.defs", &definitions);
    if (uid < keyed_number(definitions, "UID_MIN", 1000) || (uid >= FIRST_DYNAMIC_UID && uid <= LAST_RESERVED_UID))
        return false;
    const Account *account = account_get((AccountQuery){ ACCOUNT_USER, uid });
    return account && !words_contain("nologin false", basename(account->shell));
}

static bool is_admitted(const Service *service, uid_t uid) {
    AUTO_VALUE Value *admitted = system_value(service->catalog, "QSBMUSERS");
    uid_t listed;
    VALUE_FOREACH (name, admitted)
        if (account_find(false, value_text(name), &listed) && listed == uid)
            return true;
    return text_equal(value_text(admitted), "*ALL");
}

static void look_up_groups(Caller *caller) {
    const Account *account = account_get((AccountQuery){ ACCOUNT_USER_WITH_GROUPS, caller->uid });
    if (!account)
        return;
    caller->groups = NEW_ARRAY(gid_t, account->n_groups);
    caller->n_groups = account->n_groups;
    memcpy(caller->groups, account->groups, account->n_groups * sizeof(gid_t));
}

static Rank rank_of(const Service *service, Caller *caller) {
    if (caller->uid == 0 || caller->uid == getuid())
        return RANK_ADMINISTRATOR;
    if (service->instance->mode != MODE_SYSTEM)
        return RANK_OUTSIDER;
    if (!caller->groups)
        look_up_groups(caller);
    if (is_in_group(caller, ADMINISTRATORS_GROUP))
        return RANK_ADMINISTRATOR;
    if (is_in_group(caller, OPERATORS_GROUP))
        return RANK_OPERATOR;
    return is_login_account(caller->uid) || is_admitted(service, caller->uid) ? RANK_USER : RANK_SERVICE;
}

void caller_init(Caller *caller, const Service *service, uid_t uid, gid_t *groups, size_t n_groups) {
    *caller = (Caller){ .uid = uid, .groups = groups, .n_groups = n_groups };
    account_name(false, uid, caller->name);
    caller->rank = rank_of(service, caller);
}

void caller_clear(Caller *caller) {
    free(TAKE(caller->groups));
}
