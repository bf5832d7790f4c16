/* The host's users and groups, as callers and as those whom jobs run as. */
#pragma once

#include "policy/manager.h"
#include "policy/rules/authority.h"

/* Takes over the groups. With none, they are looked up. */
void caller_init(Caller *caller, const Manager *manager, uid_t uid, gid_t *groups, size_t n_groups);
void caller_clear(Caller *caller);
#define AUTO_CALLER CLEANUP(caller_clear)

/* The user's or the group's name, or its number if it has none. */
void account_name(bool is_group, id_t id, char ret[USER_NAME_SIZE]);
/* CL folds names to upper case, so one that is not found is tried in lower case too. A number is an id. */
bool account_find(bool is_group, const char *name, id_t *ret);

/* The user that a job is to run as. QUSER is the package's own account. In a private instance every name means
 * its owner. */
int account_for_job(const Manager *manager, const char *name, uid_t *ret, Report *report);
