#include "common/model/account.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>

#include "common/base/quantity.h"

#define FIRST_BUFFER_SIZE 4096

void account_free(Account *account) {
    if (!account)
        return;
    free(account->name);
    free(account->home);
    free(account->shell);
    free(account->groups);
    free(account);
}

static void fetch_groups(Account *account, gid_t primary) {
    int count = 0;
    while (getgrouplist(account->name, primary, account->groups, &count) < 0)
        account->groups = allocated(reallocarray(account->groups, count, sizeof(gid_t)));
    account->n_groups = count;
}

static int fetch_user(const AccountQuery *query, char *buffer, size_t size, Account **ret) {
    struct passwd user, *found;
    int error = query->name ? getpwnam_r(query->name, &user, buffer, size, &found)
                            : getpwuid_r(query->id, &user, buffer, size, &found);
    if (!found)
        return error > 0 ? -error : -ENOENT;
    *ret = NEW(Account);
    **ret = (Account){ user.pw_uid, text_copy(user.pw_name), text_copy(user.pw_dir), text_copy(user.pw_shell) };
    if (query->kind == ACCOUNT_USER_WITH_GROUPS)
        fetch_groups(*ret, user.pw_gid);
    return 0;
}

static int fetch_group(const AccountQuery *query, char *buffer, size_t size, Account **ret) {
    struct group group, *found;
    int error = query->name ? getgrnam_r(query->name, &group, buffer, size, &found)
                            : getgrgid_r(query->id, &group, buffer, size, &found);
    if (!found)
        return error > 0 ? -error : -ENOENT;
    *ret = NEW(Account);
    **ret = (Account){ group.gr_gid, text_copy(group.gr_name) };
    return 0;
}

int account_fetch(const AccountQuery *query, Account **ret) {
    for (size_t size = FIRST_BUFFER_SIZE;; size *= 4) {
        AUTO_FREE char *buffer = NEW_ARRAY(char, size);
        int r = (query->kind == ACCOUNT_GROUP ? fetch_group : fetch_user)(query, buffer, size, ret);
        if (r != -ERANGE)
            return r;
    }
}

/* One request often asks for one id many times. */
static const Account *ask_directly(AccountQuery query) {
    static struct {
        Account *account;
        int64_t expiry;
    } last[ACCOUNT_USER_WITH_GROUPS + 1];
    Account **account = &last[query.kind].account;
    int64_t now = clock_now(CLOCK_MONOTONIC);
    if (query.name || !*account || (*account)->id != query.id || now >= last[query.kind].expiry) {
        Account *fetched = NULL;
        account_fetch(&query, &fetched);
        account_free(*account);
        *account = fetched;
        last[query.kind].expiry = now + SECOND;
    }
    return *account;
}

static AccountSource account_source = ask_directly;

void account_set_source(AccountSource source) {
    account_source = source;
}

const Account *account_get(AccountQuery query) {
    return account_source(query);
}

void account_name(bool is_group, id_t id, char ret[USER_NAME_SIZE]) {
    const Account *account = account_get((AccountQuery){ is_group ? ACCOUNT_GROUP : ACCOUNT_USER, id });
    text_set_n(ret, USER_NAME_SIZE, account ? account->name : label_format("%u", id).text);
}

char *account_user_name(uid_t uid) {
    char name[USER_NAME_SIZE];
    account_name(false, uid, name);
    return text_copy(name);
}

static bool find_exactly(bool is_group, const char *name, id_t *ret) {
    const Account *account = account_get((AccountQuery){ is_group ? ACCOUNT_GROUP : ACCOUNT_USER, .name = name });
    if (account)
        *ret = account->id;
    return account;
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
        return report_error(report, -ENOENT, "CPF2204", "There is no %s %s on this host.",
                            is_group ? "group" : "account", name);
    return 0;
}
