/* The host's users and groups, as callers and as those whom jobs run as. */
#pragma once

#include "common/model/account.h"
#include "policy/manager.h"
#include "policy/rules/authority.h"

/* Takes over the groups. With none, they are looked up. */
void caller_init(Caller *caller, const Manager *manager, uid_t uid, gid_t *groups, size_t n_groups);
void caller_clear(Caller *caller);
#define AUTO_CALLER CLEANUP(caller_clear)

/* The user that a job is to run as. QUSER is the package's own account. In a private instance every name means
 * its owner. */
int account_for_job(const Manager *manager, const char *name, uid_t *ret, Report *report);
