/* The host's users and groups, as callers. */
#pragma once

#include "common/model/account.h"
#include "policy/bus/service.h"

#define ADMINISTRATORS_GROUP "sbsadm"
#define OPERATORS_GROUP "sbsopr"

/* Takes over the groups. With none, they are looked up. */
void caller_init(Caller *caller, const Service *service, uid_t uid, gid_t *groups, size_t n_groups);
void caller_clear(Caller *caller);
#define AUTO_CALLER CLEANUP(caller_clear)
