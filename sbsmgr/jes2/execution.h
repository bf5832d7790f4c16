/* Carrying out operator commands, by what they are about. Each prints its answer on standard output. */
#pragma once

#include "sbsmgr/client/client.h"
#include "sbsmgr/jes2/row.h"

int execute_on_initiators(Client *client, const OperatorCommand *command, Report *report);
int execute_on_jobs(Client *client, const OperatorCommand *command, Report *report);
int execute_on_members(Client *client, const OperatorCommand *command, Report *report);
int execute_on_selection(Client *client, const OperatorCommand *command, Report *report);
int execute_on_job_classes(Client *client, const OperatorCommand *command, Report *report);
int execute_on_initiator_count(Client *client, const OperatorCommand *command, Report *report);

/* Makes the command's settings on each row's object with the type's CHG command, all or none. */
int execute_settings(Client *client, const OperatorCommand *command, const ObjectType *type, const Vector *rows,
                     Report *report);

/* JES2's 15 is best and ours is 1. */
int64_t priority_from_jes2(int64_t priority);
int64_t priority_to_jes2(int64_t priority);
