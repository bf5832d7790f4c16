/* A job as the command sees it: one record of the view "jobs". */
#pragma once

#include "sbsmgr/client/client.h"

/* `name` is an id, a number, or a name that is unique. */
int job_fetch(Client *client, const char *name, Value **ret, Report *report);

/* For verbs that only look. With no name, or one that several jobs have, it is the caller's latest, and says so. */
int job_fetch_obvious(Client *client, const char *name, Value **ret, Report *report);

/* How an ended job ended, to follow its id in a sentence: "exited with 3", "was killed by SIGTERM". */
char *job_outcome(const Value *job);

/* What holds a job back, and on a second line the command that would clear it. */
int job_explain(Client *client, const char *name, char **ret, Report *report);
