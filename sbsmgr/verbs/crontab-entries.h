/* What the jobs of a crontab come to on this host: the parameters of ADDJOBSCDE for each. */
#pragma once

#include "sbsmgr/verbs/crontab.h"

typedef struct CrontabImport {
    const char *name;         /* of the file, for messages */
    bool has_users;           /* as /etc/crontab and those in /etc/cron.d do */
    bool can_switch_users;    /* only the system's instance can */
    uid_t owner;              /* of the entries */
    const Value *parameters;  /* that every entry gets */
    const Value *job_options; /* the same */
} CrontabImport;

typedef struct CrontabEntry {
    size_t line;
    char *stem;        /* of its name */
    Value *parameters; /* all but those that name it */
} CrontabEntry;

void crontab_entries_clear(Vector *entries);

/* Whether some job's first word is an account, and could not as well be its program. */
bool crontab_seems_to_have_users(const Vector *jobs);
/* Appends a CrontabEntry for each job that will ever run, and reports every line that it cannot take. */
int crontab_make_entries(const CrontabImport *import, const Vector *jobs, Vector *entries, Report *report);
