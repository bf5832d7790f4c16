/* The host's users and groups, by name and by id. */
#pragma once

#include <sys/types.h>

#include "common/base/report.h"
#include "common/model/name.h"

typedef enum AccountKind {
    ACCOUNT_USER,
    ACCOUNT_GROUP,
    ACCOUNT_USER_WITH_GROUPS, /* which asks every source that the host has, and so is slower */
} AccountKind;

typedef struct AccountQuery {
    AccountKind kind;
    id_t id;
    const char *name; /* NULL to go by the id */
} AccountQuery;

typedef struct Account {
    id_t id;
    char *name;
    char *home, *shell; /* of a user */
    gid_t *groups;
    size_t n_groups;
} Account;

void account_free(Account *account);
/* Asks the name service, for however long that takes, from any thread. -ENOENT if there is no such account. */
int account_fetch(const AccountQuery *query, Account **ret);

/* Gives NULL for none, and else an account that lasts until it is asked again. */
typedef const Account *(*AccountSource)(AccountQuery query);
/* For a program that must not block: all that follows then asks this, in place of the name service. */
void account_set_source(AccountSource source);
const Account *account_get(AccountQuery query);

/* The user's or the group's name, or its number if it has none. */
void account_name(bool is_group, id_t id, char ret[USER_NAME_SIZE]);
/* A user's, as a text to free. */
char *account_user_name(uid_t uid);
/* CL folds names to upper case, so one that is not found is tried in lower case too. A number is an id. */
bool account_find(bool is_group, const char *name, id_t *ret);
/* The same, with a report if there is none. */
int account_lookup(bool is_group, const char *name, id_t *ret, Report *report);
