#include "sbsmgr/cl/declaration.h"

#include <errno.h>

#include "common/model/switches.h"
#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/verify.h"
#include "sbsmgr/text/bounds.h"

#define DEFAULT_CHARACTERS 32
#define DECIMAL_DIGITS_LIMIT 15
#define DEFAULT_DECIMALS 5
#define INTEGER_DIGITS 10
#define INTEGER_BYTES 4

#define refuse(report, ...) report_error(report, -EINVAL, "SBS5024", __VA_ARGS__)

void declare_hidden_variables(Variables *variables) {
    variables_declare(variables, HIDDEN_SWITCHES, VARIABLE_CHARACTER, strlen(SWITCHES_OFF), 0)->is_unknown = true;
    variables_declare(variables, HIDDEN_DATE_FORMAT, VARIABLE_CHARACTER, strlen("YMD"), 0)->is_unknown = true;
    variables_declare(variables, HIDDEN_LOCAL_DATA, VARIABLE_CHARACTER, LOCAL_DATA_LENGTH, 0)->is_unknown = true;
}

static size_t length_of_first_value(const char *first, const Variables *variables) {
    AUTO_VALUE Value *values = NULL;
    /* Its zero bytes count, which a parameter's value does not have. */
    if (first && text_after_any_case(first, "X'") && strlen(first) > strlen("X''") + 1)
        return (strlen(first) - strlen("X''")) / 2;
    if (first)
        expression_values(first, variables, &values, NULL, NULL);
    const char *text = value_text(value_at(values, 0));
    return text_is_empty(text) ? DEFAULT_CHARACTERS : utf8_length(text);
}

static Variable *add(const Value *parameters, Variables *variables) {
    const char *name = value_get_text(parameters, "VAR");
    const Value *size = value_get(parameters, "LEN"), *length = value_at(size, 0);
    if (value_is(parameters, "TYPE", "*LGL"))
        return variables_declare(variables, name, VARIABLE_LOGICAL, 1, 0);
    if (value_is(parameters, "TYPE", "*DEC"))
        return variables_declare(variables, name, VARIABLE_DECIMAL, value_number(length, DECIMAL_DIGITS_LIMIT),
                                 value_number(value_at(size, 1), DEFAULT_DECIMALS));
    if (value_is(parameters, "TYPE", "*CHAR"))
        return variables_declare(
            variables, name, VARIABLE_CHARACTER,
            value_number(length, length_of_first_value(value_get_text(parameters, "VALUE"), variables)), 0);

    unsigned n_bytes = value_number(length, INTEGER_BYTES);
    Variable *integer = variables_declare(variables, name, VARIABLE_DECIMAL,
                                          n_bytes == sizeof(int64_t) ? DECIMAL_DIGITS_LIMIT : INTEGER_DIGITS, 0);
    integer->n_bytes = n_bytes;
    integer->is_unsigned = value_is(parameters, "TYPE", "*UINT");
    return integer;
}

/* DEFVAR is a variable, and perhaps a position in it. */
static int lay_over(Variable *variable, const char *place, const Variables *variables, Report *report) {
    AUTO_FREE char *name = text_copy_n(place, strcspn(place, " "));
    const char *position = skip_blanks(place + strlen(name));
    Variable *base = variables_find(variables, name);
    int64_t first = 1;
    if (!base || base == variable || base->type != VARIABLE_CHARACTER ||
        (*position && text_to_number(position, &first) < 0))
        return refuse(report, "DEFVAR takes a *CHAR variable that is declared before it, and a position in that.");
    if (variable->type == VARIABLE_DECIMAL && variable->n_bytes == 0)
        return refuse(report, "A *DEC variable cannot be part of another: there is no packed decimal here.");
    unsigned length = variable->n_bytes > 0 ? variable->n_bytes : variable->length;
    if (first < 1 || first > (int64_t) base->length - length + 1)
        return refuse(report, "%s does not fit in %s from that position.", variable->name, base->name);
    variable->base = base->base ? base->base : base;
    variable->offset = base->offset + first - 1;
    return 0;
}

/* Programs that grew by pasting repeat a DCL, which does no harm where both say the same. */
static int declare_again(const Value *parameters, const Variable *before, Report *report) {
    CLEANUP(variables_clear) Variables apart = { 0 };
    const char *first = value_get_text(parameters, "VALUE");
    const Variable *again = add(parameters, &apart);
    bool is_same = !before->base && !value_get(parameters, "DEFVAR") && again->type == before->type &&
                   again->length == before->length && again->decimals == before->decimals &&
                   again->n_bytes == before->n_bytes && again->is_unsigned == before->is_unsigned &&
                   (!first || expression_assign(again->name, first, &apart, NULL) >= 0) &&
                   text_equal(again->text, before->text) && again->number == before->number;
    return is_same ? 0 : refuse(report, "%s is declared twice, in different ways.", before->name);
}

static int declare(const Value *parameters, Variables *variables, Report *report) {
    const char *name = value_get_text(parameters, "VAR"), *first = value_get_text(parameters, "VALUE");
    const char *place = value_get_text(parameters, "DEFVAR");
    if (*name != '&' || !name[1] || name[1 + strspn(name + 1, NAME_CHARACTERS)])
        return refuse(report, "%s is not a variable's name, which is & and then letters and digits.", name);
    if (value_is(parameters, "TYPE", "*PTR") || value_is(parameters, "STG", "*BASED"))
        return refuse(report, "%s needs a pointer, and pointers are not supported.", name);
    if (variables_find(variables, name))
        return declare_again(parameters, variables_find(variables, name), report);
    Variable *variable = add(parameters, variables);
    if (variable->type == VARIABLE_DECIMAL &&
        (variable->length > DECIMAL_DIGITS_LIMIT || variable->decimals > variable->length))
        return refuse(report, "A *DEC variable has up to %d digits, its decimals included.", DECIMAL_DIGITS_LIMIT);
    if (value_is(parameters, "STG", "*DEFINED") != (place != NULL))
        return refuse(report, "STG(*DEFINED) and DEFVAR go together.");
    if (place)
        return lay_over(variable, place, variables, report);
    return first ? expression_assign(name, first, variables, report) : 0;
}

void declare_variable(const Statement *statement, Variables *variables, Findings *findings) {
    AUTO_VALUE Value *parameters = NULL;
    AUTO_REPORT Report report = { 0 };
    int r = statement_bind(statement, variables, &parameters, &report);
    if (r >= 0)
        r = declare(parameters, variables, &report);
    statement_add_causes(statement, &report, findings);
    const Parameter *name = statement_parameter(statement, "VAR");
    if (r >= 0 || !name || *name->text != '&')
        return;
    variables_declare(variables, name->text, VARIABLE_CHARACTER, VARIABLE_LIMIT, 0);
    variable_forget(variables_find(variables, name->text));
}
