/* The verbs that have code of their own. table.c lists them with the rest. */
#pragma once

#include "sbsmgr/verbs/verb.h"

extern const Verb submit_verb, wait_verb, log_verb, show_verb, why_verb;
extern const Verb hold_verb, release_verb, cancel_verb, purge_verb, connect_verb;
extern const Verb rerun_verb, change_verb, signal_verb, pause_verb, resume_verb;
extern const Verb jobs_verb, queues_verb, usage_verb;
extern const Verb schedule_add_verb, schedule_import_verb, schedule_run_verb;
extern const Verb schedule_hold_verb, schedule_release_verb, schedule_remove_verb;
extern const Verb create_verb, delete_verb, start_verb, stop_verb, serve_verb, reload_verb;
extern const Verb status_verb, backup_verb, top_verb, metrics_verb;
extern const Verb cl_verb, run_verb, export_verb, apply_verb, qcmd_verb;
extern const Verb spool_verbs[]; /* ends with a zeroed row */
extern const Verb help_verb, complete_verb, manual_verb;

#define OBVIOUS_JOB_TEXT "With no job, or a name that several have, it is your latest."

/* Calls a method for each job, with a second argument unless that is NULL. */
int call_for_each_job(const Invocation *invocation, const Value *jobs, const char *method, const char *signature,
                      const Value *second);
/* Refuses on a host that is no member of a spool. */
int require_spool_member(const Invocation *invocation);
/* The parts of `change` that --subsystem and --pool choose. */
int change_subsystem(const Invocation *invocation);
int change_pool(const Invocation *invocation);
/* Waits for a list of jobs, says which failed, and returns the exit status that `wait` has. */
int wait_for_jobs(Client *client, const Value *jobs, Report *report);
/* Prints the ids of new jobs and the daemon's warning, if any. With --wait, it then waits for them. */
int announce_jobs(const Invocation *invocation, const Value *ids, const char *warning);
