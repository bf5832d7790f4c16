#include "common/model/account.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>

#include "common/base/quantity.h"

void account_name(bool is_group, id_t id, char ret[USER_NAME_SIZE]) {
    /* A name service may be slow, and one request often asks for one name many times. */
    static struct {
        id_t id;
        int64_t expiry;
        char name[USER_NAME_SIZE];
    } last[2];
    int64_t now = clock_now(CLOCK_MONOTONIC);
    if (last[is_group].id != id || now >= last[is_group].expiry) {
        const struct group *group = is_group ? getgrgid(id) : NULL;
        const struct passwd *user = is_group ? NULL : getpwuid(id);
        TEXT_SET(last[is_group].name, group ? group->gr_name : user ? user->pw_name : label_format("%u", id).text);
        last[is_group].id = id;
        last[is_group].expiry = now + SECOND;
    }
    text_set_n(ret, USER_NAME_SIZE, last[is_group].name);
}

char *account_user_name(uid_t uid) {
    char name[USER_NAME_SIZE];
    account_name(false, uid, name);
    return text_copy(name);
}

static bool find_exactly(bool is_group, const char *name, id_t *ret) {
    const struct group *group = is_group ? getgrnam(name) : NULL;
    const struct passwd *user = is_group ? NULL : getpwnam(name);
    if (group || user)
        *ret = group ? group->gr_gid : user->pw_uid;
    return group || user;
}

bool account_find(bool is_group, const char *name, id_t *ret) {
    AUTO_FREE char *lower = text_lower(text_copy(name));
    int64_t number;
    if (find_exactly(is_group, name, ret) || find_exactly(is_group, lower, ret))
        return true;
    if (text_to_number(name, &number) < 0 || number < 0 || number >= UINT32_MAX)
        return false;
    *ret = (id_t) number;
    return true;
}

int account_lookup(bool is_group, const char *name, id_t *ret, Report *report) {
    if (!account_find(is_group, name, ret))
        return report_error(report, -ENOENT, "CPF2204", "There is no account %s on this host.", name);
    return 0;
}
