/* The definitions that a command needs, where its table does not refer to them. For a check, which cannot run it. */
#pragma once

#include "sbsmgr/cl/interpreter.h"

/* Fails as the run would if one is missing. Parameters that only a run can know are left out. */
int statement_find_needs(CallFrame *frame, const Statement *statement, const Value *parameters, Report *report);
