/* From a statement and the variables of the moment to the checked parameters of its command. */
#pragma once

#include "sbsmgr/cl/statement.h"
#include "sbsmgr/cl/variable.h"

/* Reports every fault, and closes the report as the command's failures are closed. A faulty statement gives its
 * fault. -EAGAIN, with no report, means that nothing is wrong but that some values depend on unknown variables.
 * One that is skipped or unsupported gives no parameters. */
int statement_bind(const Statement *statement, const Variables *variables, Value **ret, Report *report);
/* After -EAGAIN: those of a command's given parameters that are known, checked one by one. */
Value *statement_bind_known(const Statement *statement, const Variables *variables);

/* Writes a list of values as CL that gives them again. */
void append_constants(Buffer *out, const Value *list);
