/* Bounds on CL and JES2 text. docs/cl.md states them. */
#pragma once

#define FILE_LIMIT_MB 16
#define FILE_LIMIT ((size_t) FILE_LIMIT_MB << 20)
#define LINES_LIMIT 500000
/* Characters in a command once its lines are joined, as on IBM i. */
#define COMMAND_LIMIT 32702
#define COMMAND_LIMIT_BYTES ((size_t) 4 * COMMAND_LIMIT)
#define PARAMETERS_LIMIT 200
#define VARIABLES_LIMIT 10000
#define LOCKS_LIMIT 250
/* Subroutines that have been called and have not returned, as on IBM i. */
#define SUBROUTINE_DEPTH_LIMIT 99
/* Of parentheses, of IF and DO, and of programs that call programs. */
#define NESTING_LIMIT 64
/* Characters in a variable, or in the result of an expression. */
#define VARIABLE_LIMIT 32767
/* A file with this many errors is something else, and the rest of it is not read. */
#define ERROR_LIMIT 1000
