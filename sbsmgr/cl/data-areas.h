/* Data areas as a script sees them: the instance's, its own in QTEMP, and its job's local one. */
#pragma once

#include "sbsmgr/cl/executor.h"

#define TEMPORARY_LIBRARY "QTEMP"

/* QTEMP comes first in the library list. */
bool data_area_is_temporary(const Executor *executor, const char *name);
/* A copy of one as it is now. */
int data_area_fetch(Executor *executor, const char *name, Object **ret, Report *report);
/* Carries out CRT, CHG, DLT or DSPDTAARA. */
int data_area_perform(Executor *executor, const Command *command, const Value *parameters, Report *report);

/* The local data area lies in the environment, which is how the jobs that a script submits get a copy. */
const char *local_data_text(void);
void local_data_set(const char *text);
