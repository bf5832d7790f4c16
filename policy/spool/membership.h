/* Joining and leaving a spool. The methods' handlers are for administrators alone. */
#pragma once

#include "policy/spool/spool.h"

int membership_join(Call *call);
int membership_leave(Call *call);
int membership_get_key(Call *call);
int membership_resume(Call *call);
/* Acts on what the database has said of this host. */
void membership_review(Spool *spool);
