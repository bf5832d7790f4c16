/* The variables of a CL program. */
#pragma once

#include "common/base/report.h"
#include "common/base/vector.h"

typedef enum VariableType {
    VARIABLE_CHARACTER,
    VARIABLE_DECIMAL,
    VARIABLE_LOGICAL,
} VariableType;

typedef struct Variable {
    char *name; /* with its ampersand */
    VariableType type;
    unsigned length, decimals;
    char *text;      /* without the blanks that pad it to its length */
    double number;   /* exact for CL's 15 digits */
    bool is_unknown; /* to a check, which cannot see what only a run would find out */
} Variable;

/* Sorted by name. A zeroed set is empty. */
typedef struct Variables {
    Vector items;
} Variables;

void variables_clear(Variables *variables);
Variable *variables_find(const Variables *variables, const char *name);
/* Blank, zero or false at first. NULL if the name is taken. */
Variable *variables_declare(Variables *variables, const char *name, VariableType type, unsigned length,
                            unsigned decimals);

/* These convert as CHGVAR does: text is cut to fit, and a number in text gets leading zeros. */
int variable_set_text(Variable *variable, const char *text, Report *report);
int variable_set_number(Variable *variable, double number, Report *report);

/* A sign, digits and a fraction, with blanks around them at most. */
bool number_from_text(const char *text, double *ret);
char *number_to_text(double number);
char *text_trim_end(char *text); /* in place */
char *text_padded(const char *text, size_t characters);
