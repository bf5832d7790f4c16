/* Reading a crontab as cron does. Nothing here looks at the host. */
#pragma once

#include "common/base/report.h"
#include "common/base/value.h"
#include "common/base/vector.h"

#define CRONTAB_JOBS_LIMIT 1000
#define CRONTAB_VARIABLES_LIMIT 200

typedef struct CronJob {
    size_t line;      /* counted from 1 */
    char *when;       /* with one blank between its fields */
    char *rest;       /* of its line: the command, after the user if the crontab has those */
    Value *variables; /* a record of those that are set above it */
} CronJob;

void cron_jobs_clear(Vector *jobs);
#define AUTO_CRON_JOBS CLEANUP(cron_jobs_clear)

/* Appends a CronJob for each such line, and reports every line that it cannot take. Messages call the file `name`. */
int crontab_parse(const Value *lines, const char *name, Vector *jobs, Report *report);

/* The first word of a text, and what follows the blanks after it. */
char *crontab_take_word(const char **text);

/* What a shell gets of a command. What follows a percent sign is the standard input, which is else NULL. */
char *crontab_split_command(const char *text, char **ret_input);

/* Moves the messages of `said` to the report, each with the place in the file before it. */
void crontab_report_at(Report *report, const char *name, size_t line, Report *said);
