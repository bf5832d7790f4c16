/* From a statement and the variables of the moment to the checked parameters of its command. */
#pragma once

#include "sbsmgr/cl/statement.h"
#include "sbsmgr/cl/variable.h"

/* Reports every fault, and closes the report as the command's failures are closed. A faulty statement gives its
 * fault. -EAGAIN, with no report, means that nothing is wrong but that some values depend on unknown variables. */
int statement_bind(const Statement *statement, const Variables *variables, Value **ret, Report *report);

/* The keywords that a statement gives and that mean nothing here, as a list of texts. */
Value *statement_idle_keywords(const Statement *statement);
/* Adds the notice that a skipped statement, or one with such keywords, deserves. */
void statement_add_notice(const Statement *statement, const Variables *variables, Findings *findings);
