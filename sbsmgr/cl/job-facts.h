/* What a script can learn of its job and of the present, and change for itself. */
#pragma once

#include "sbsmgr/cl/executor.h"
#include "sbsmgr/cl/statement.h"
#include "sbsmgr/cl/variable.h"

/* The notice that CHGJOB had no job to change. */
#define NO_JOB_ID "SBS5037"

typedef struct DateStyle {
    char layout[sizeof "YMD"], separator[sizeof "/"];
} DateStyle;

/* The system values, or with `of_job` what CHGJOB has put in their place. */
int date_style(Executor *executor, bool of_job, DateStyle *ret, Report *report);
int job_switches(Executor *executor, Switches *ret, Report *report);

/* System values that programs read and nobody sets here, most of them parts of the present time. */
bool fixed_value_exists(const char *name);
Label fixed_value(const char *name);
/* Today, with no separators. */
Label today_text(const char *layout);

bool statement_has_dates(const Statement *statement);
/* Fills those of the hidden variables that a statement needs. */
int job_fill_hidden(Executor *executor, const Statement *statement, const Variables *variables, Report *report);
/* Whether a CHGJOB is about the job that asks. */
bool job_change_is_own(const Statement *statement, const Value *parameters);
/* Carries out such a CHGJOB, in a job or outside one. */
int job_change_own(Executor *executor, const Statement *statement, const Value *parameters, Report *report);
