/* The verbs that have code of their own. table.c lists them with the rest. */
#pragma once

#include "sbsmgr/verbs/verb.h"

extern const Verb submit_verb, wait_verb, log_verb, show_verb, why_verb;
extern const Verb hold_verb, release_verb, cancel_verb, purge_verb, connect_verb;
extern const Verb create_verb, delete_verb, start_verb, stop_verb;
extern const Verb status_verb, backup_verb, top_verb, metrics_verb;
extern const Verb cl_verb, run_verb, export_verb, apply_verb, qcmd_verb;
extern const Verb help_verb, complete_verb, manual_verb;

/* Waits for a list of jobs, says which failed, and returns the exit status that `wait` has. */
int wait_for_jobs(Client *client, const Value *jobs, Report *report);
