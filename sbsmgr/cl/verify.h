/* Finding a program's faults without running it. */
#pragma once

#include "sbsmgr/cl/program.h"

/* Finds commands that fail whatever the variables hold. One that the program monitors itself is let through. */
int program_verify(Program *program, Findings *findings);

/* Copies the causes of a statement's failure, without the message that closes them. */
void statement_add_causes(const Statement *statement, const Report *report, Findings *findings);
