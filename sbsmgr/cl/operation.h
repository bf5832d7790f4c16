/* What CL's operators and built-in functions do. */
#pragma once

#include "common/base/value.h"
#include "sbsmgr/cl/variable.h"

/* A zeroed operand is nothing yet. */
typedef struct Operand {
    Value *value; /* text, or a list. A number has its text here too, as it was written */
    bool is_number;
    double number;
    bool is_padded;     /* it ends with a variable, so blanks at its end mean nothing to a command */
    Variable *variable; /* if it is just that */
} Operand;

void operand_clear(Operand *operand);
#define AUTO_OPERAND CLEANUP(operand_clear)

void operand_set_text(Operand *operand, char *taken);
void operand_set_number(Operand *operand, double number);
int operand_truth(const Operand *operand, bool *ret, Report *report);

typedef struct Operator Operator;

/* The binary operator that starts the text, or NULL. */
const Operator *operator_find(const char *text, size_t *ret_length);
/* Higher binds tighter. */
unsigned operator_rank(const Operator *binary);
#define RANK_COMPARISON 3
/* Leaves the result in the left operand. Neither may be a list. */
int operator_apply(const Operator *binary, Operand *left, const Operand *right, Report *report);

#define FUNCTION_ARGUMENTS_LIMIT 3
/* -EINVAL if there is no such function, or it takes another number of arguments. */
int function_check(const char *name, size_t n_arguments, Report *report);
int function_apply(const char *name, const Operand *arguments, Operand *ret, Report *report);
/* Where the arguments of %SST point in their text, in bytes. */
int substring_bounds(const Operand arguments[3], size_t *ret_start, size_t *ret_length, Report *report);
