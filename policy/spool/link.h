/* Keeping a helper and a session, and saying why there is none. */
#pragma once

#include "policy/spool/spool.h"

void spool_link_clear(SpoolLink *link);
/* Ends the session, and has another begun at once. */
void spool_link_restart(Spool *spool);
/* After the commit: begins a session if there is none, and it is time to try. */
void spool_link_connect(Spool *spool);
/* While the link is ROUND_IDLE. The last call reads the feed. The results come as link.results and link.page. */
void spool_link_send(Spool *spool, const SpoolCall *calls, size_t n_calls);
void spool_link_drop_results(SpoolLink *link);

/* Why nothing can be asked of the spool, or NULL. A short break is waited out. */
const char *spool_link_trouble(const Spool *spool);
/* Refuses with that, or if this host is no member. */
int spool_link_check(const Spool *spool, Report *report);
