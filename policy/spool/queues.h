/* A shared queue's hold, overall limit and RESTART are the same on all members. Each has them in its own definition:
 * what a command changes there goes to the spool, and what the spool has comes back. */
#pragma once

#include "policy/spool/spool.h"

/* After a change of the overview. */
void queues_mark(Spool *spool);
/* After that, or after a change of definitions. */
void queues_agree(Spool *spool);
/* The module's judge(). */
int queues_judge(Call *call, const CatalogChange *change);
