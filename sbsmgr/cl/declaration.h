/* DCL. */
#pragma once

#include "sbsmgr/cl/statement.h"
#include "sbsmgr/cl/variable.h"

void declare_hidden_variables(Variables *variables);
/* A variable whose declaration is faulty is declared all the same, as unknown, so that its uses are no more errors. */
void declare_variable(const Statement *statement, Variables *variables, Findings *findings);
