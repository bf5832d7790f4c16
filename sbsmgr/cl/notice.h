/* What a script's author should know of a statement that is sound, but does less here than on IBM i. */
#pragma once

#include "sbsmgr/cl/executor.h"
#include "sbsmgr/cl/program.h"

#define SKIPPED_ID "SBS5030"
#define DOUBT_ID "SBS5036"

/* Why it is skipped, by its name or by what it is about; or NULL. */
const char *statement_skip_reason(const Statement *statement, const Variables *variables);
/* Whether a script starts or ends one of IBM's subsystems that nobody has defined here, or displays its own job
 * outside one. The report gets the notice. */
bool statement_is_skipped_here(Executor *executor, const Statement *statement, const Value *parameters, Report *report);
/* Fails with -EOPNOTSUPP if its work cannot be done here, in a way that MONMSG can take. */
int statement_require_support(const Statement *statement, const Variables *variables, Report *report);

/* The keywords that a statement gives and that mean nothing here, as a list of texts. */
Value *statement_ignored_keywords(const Statement *statement);
/* Adds the notice that a skipped statement, or one with such keywords, deserves. */
void statement_add_notice(const Statement *statement, const Variables *variables, Findings *findings);
/* Warns of a question that has no true answer here, on which the program may go the wrong way. */
void instruction_add_doubts(const Instruction *instruction, const Variables *variables, Findings *findings);
