/* One round with the database: logs, then all that there is to say, then a page of the feed. */
#pragma once

#include "policy/spool/spool.h"

/* After the commit: begins one if the link is idle and there is reason to. */
void round_begin(Spool *spool);
/* Takes what one has brought, if it has. */
void round_end(Spool *spool);
/* When the daemon must next come round, though nothing happens. */
int64_t round_next_wake(const Spool *spool);
