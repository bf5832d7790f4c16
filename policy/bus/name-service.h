/* The daemon's look-ups of users and groups. The name service is asked in threads, and while it is slow, what it said
 * last is used. */
#pragma once

#include "common/base/quantity.h"
#include "common/model/account.h"

/* After so long without an answer, the name service is taken to hang. */
#define NAME_SERVICE_OVERDUE SECOND

/* From now on, the functions of account.h go through this. */
void name_service_start(void);

/* Brackets work that can be done again later. In it, an account that is not told of at once is as it was last, or
 * missing, and the end returns false. Outside it, such an account is waited for, for some seconds. For work that has
 * been put off, `since` is when that first was: answers from then on are good enough. Else it is 0. */
void name_service_begin_attempt(int64_t since);
bool name_service_end_attempt(void);

/* As account_lookup(), but it waits as outside an attempt: for a handler that has changed something already. */
int name_service_await(bool is_group, const char *name, id_t *ret, Report *report);

/* Takes the answers that have come, and returns how many there have been in all. */
uint64_t name_service_collect(void);
