/* The spool's members, as this one last heard of them. */
#pragma once

#include "policy/spool/spool.h"

#define MEMBERS_FOREACH(member, spool) \
    for (const SpoolMember *member = (spool)->overview.members; \
         member && member < (spool)->overview.members + (spool)->overview.n_members; member++)

/* In any letter case. */
const SpoolMember *members_find(const Spool *spool, const char *name);
int members_require(const Spool *spool, const char *name, const SpoolMember **ret, Report *report);
bool shared_is_draining(const Manager *manager);
const char *shared_trouble(const Manager *manager);

/* Takes it over, and returns whether more than heartbeats has changed. */
bool members_take_overview(Spool *spool, Overview *overview);
/* Has the leased jobs of those that have been silent for long enough run again. */
void members_watch_leases(Spool *spool);

int members_list(Listing *listing);
int members_control(Call *call);
