/* The text of a parameter as a value: constants, lists, variables and expressions.
 *
 * Each function gives -EINVAL for text that can never work, another errno for what fails with these values, and
 * -EAGAIN, with no report, if the text is sound but needs a variable that is unknown. */
#pragma once

#include "sbsmgr/cl/operation.h"

/* Every value in the text, as a list of texts and lists. The padding of variables is dropped. If `ret_origins`
 * is given, it gets for each the variable that it is, or NULL. */
int expression_values(const char *text, const Variables *variables, Value **ret, Vector *ret_origins, Report *report);
int expression_condition(const char *text, const Variables *variables, bool *ret, Report *report);

/* The variable that the text names. */
int expression_variable(const char *text, const Variables *variables, Variable **ret, Report *report);
/* Stores one value in a variable, or in %SST or %BIN of one. A target whose new value is unknown becomes so. */
int expression_assign(const char *target, const char *text, const Variables *variables, Report *report);

bool expression_uses_variables(const char *text);
/* A constant or expression that reads back as exactly this text, even from a file. */
char *expression_quote(const char *text);
