/* The variables of a CL program. */
#pragma once

#include "common/base/report.h"
#include "common/base/vector.h"

typedef enum VariableType {
    VARIABLE_CHARACTER,
    VARIABLE_DECIMAL,
    VARIABLE_LOGICAL,
} VariableType;

/* Variables that every program has and none can name. They are filled from the job for a command that needs them. */
#define HIDDEN_SWITCHES "*SWS"
#define HIDDEN_DATE_FORMAT "*DATFMT"
#define HIDDEN_LOCAL_DATA "*LDA"
#define HIDDEN_VARIABLES_COUNT 3
#define LOCAL_DATA_LENGTH 1024

typedef struct Variable {
    char *name; /* with its ampersand */
    VariableType type;
    unsigned length, decimals;
    char *text;       /* without the blanks that pad it to its length */
    double number;    /* exact for CL's 15 digits */
    bool is_unknown;  /* to a check, which cannot see what only a run would find out */
    bool was_doubted; /* a run has said that a program cannot fill it */
    unsigned n_bytes; /* of an integer */
    bool is_unsigned;
    struct Variable *base; /* with STG(*DEFINED): the text that this is a part of */
    unsigned offset;       /* in that, in characters */
} Variable;

/* Sorted by name. A zeroed set is empty. */
typedef struct Variables {
    Vector items;
    bool has_file; /* DCLF would have declared one for each field */
} Variables;

void variables_clear(Variables *variables);
Variable *variables_find(const Variables *variables, const char *name);
/* Blank, zero or false at first. NULL if the name is taken. */
Variable *variables_declare(Variables *variables, const char *name, VariableType type, unsigned length,
                            unsigned decimals);

/* Brings one that is part of another up to date. */
void variable_load(Variable *variable);
/* For a check: it, and what it is part of, may hold anything from now on. */
void variable_forget(Variable *variable);
/* The text of a hidden variable, or NULL if that is unknown. */
const char *variables_hidden(const Variables *variables, const char *name);

/* These convert as CHGVAR does: text is cut to fit, and a number in text gets leading zeros. */
int variable_set_text(Variable *variable, const char *text, Report *report);
/* For a number that is written out, so that its decimals are kept. */
int variable_set_digits(Variable *variable, const char *text, Report *report);
/* Replaces characters that a text variable has, counting from 0. */
int variable_set_part(Variable *variable, size_t offset, size_t length, const char *text, Report *report);
/* A number with all of its declared decimals. */
char *variable_digits(const Variable *variable);
/* A written number with leading zeros up to that length, or NULL if it does not fit. */
char *digits_filled(const char *number, size_t length);

/* A sign, digits and a fraction, with blanks around them at most. */
bool number_from_text(const char *text, double *ret);
char *number_to_text(double number);
