/* Carrying out operator commands, by what they are about. Each prints its answer on standard output. */
#pragma once

#include "sbsmgr/client.h"
#include "sbsmgr/jes2/order.h"

int execute_on_initiators(Client *client, const Order *order, Report *report);
int execute_on_jobs(Client *client, const Order *order, Report *report);
int execute_on_job_classes(Client *client, const Order *order, Report *report);
int execute_on_initiator_count(Client *client, const Order *order, Report *report);

/* Makes the order's settings on each entry with a CHG command, all or none. The entry's `member` is the command's
 * first parameter. */
int execute_settings(Client *client, const Order *order, const char *command_name, const Value *entries,
                     const char *member, Report *report);

/* JES2's 15 is best and ours is 1. */
int64_t priority_from_jes2(int64_t priority);
int64_t priority_to_jes2(int64_t priority);
