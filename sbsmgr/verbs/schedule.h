/* What `schedule add` and `schedule import` share. */
#pragma once

#include "sbsmgr/verbs/verb.h"

/* clang-format off */
#define OWNER_OPTION { "owner", "USER", "Whose schedule is meant; only an administrator names another" }
#define OVERLAP_OPTION \
    { "overlap", "skip|queue|allow", "What a run does while the last is unfinished; by default skip" }
#define MISSED_OPTION \
    { "missed", "run|hold|skip", "After downtime: make up for it with one job, a held one, or none; by default run" }
/* clang-format on */

/* The user that --owner names, or else `usual`. */
int schedule_read_owner(const Invocation *invocation, uid_t usual, uid_t *ret);
/* JOB, LABEL and OWNER. */
Value *schedule_naming(const char *title, uid_t owner);
/* Sets the parameters of ADDJOBSCDE for --queue, --overlap and --missed, and fills an empty catalog. The other
 * options that the verb borrows go into `job_options`. */
int schedule_read_options(const Invocation *invocation, Catalog *catalog, Value *parameters, Value *job_options);
/* Sets OPTIONS from such a record, once it is checked. */
int schedule_set_job_options(Value *parameters, const Value *job_options, Report *report);
/* Adds the command that removes the entry to a plan. */
int schedule_plan_removal(CommandList *plan, const Object *entry, Report *report);
