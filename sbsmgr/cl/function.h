/* What CL's built-in functions do. */
#pragma once

#include "sbsmgr/cl/operation.h"

#define FUNCTION_ARGUMENTS_LIMIT 3

/* A zeroed call has no name yet. The second argument of %SWITCH is the job's switches. */
typedef struct FunctionCall {
    char *name;
    Operand arguments[FUNCTION_ARGUMENTS_LIMIT + 1];
    size_t n_arguments;
} FunctionCall;

void function_call_clear(FunctionCall *call);

/* -EINVAL if there is no such function, or it takes another number of arguments. */
int function_check(const FunctionCall *call, Report *report);
int function_apply(const FunctionCall *call, Operand *ret, Report *report);

/* Whether it stands for a part of a text variable, which CHGVAR can change. */
bool function_is_target(const FunctionCall *call);
int function_assign(const FunctionCall *call, const Operand *value, Report *report);
