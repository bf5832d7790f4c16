/* From a source to a program. */
#pragma once

#include "sbsmgr/cl/program.h"

/* Fails if the program's structure is broken, and still gives all that could be read. A faulty command is no such
 * failure: it becomes an instruction that fails when it is reached. */
int program_compile(const Source *source, Program *ret, Findings *findings);
