/* What CL's operators do. */
#pragma once

#include "common/base/value.h"
#include "sbsmgr/cl/variable.h"

#define LARGEST_NUMBER 1e18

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
/* Of a number: a variable has all of its declared decimals. */
char *operand_digits(const Operand *operand);
int operand_number(const Operand *operand, double *ret, Report *report);
int operand_truth(const Operand *operand, bool *ret, Report *report);

typedef struct Operator Operator;

/* The binary operator that starts the text, or NULL. */
const Operator *operator_find(const char *text, size_t *ret_length);
/* Higher binds tighter. */
enum {
    RANK_OR = 1,
    RANK_AND,
    RANK_COMPARISON,
    RANK_JOIN,
    RANK_SUM,
    RANK_PRODUCT,
    RANK_UNARY,
};
unsigned operator_rank(const Operator *binary);
/* Leaves the result in the left operand. Neither may be a list. */
int operator_apply(const Operator *binary, Operand *left, const Operand *right, Report *report);
