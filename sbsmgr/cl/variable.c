#include "sbsmgr/cl/variable.h"

#include <ctype.h>
#include <errno.h>

#include "sbsmgr/cl/binary.h"
#include "sbsmgr/text/characters.h"

/* More decimals than this are the noise of binary fractions. */
#define DECIMALS_KEPT 9

void variables_clear(Variables *variables) {
    VECTOR_FOREACH (Variable, variable, &variables->items) {
        free(variable->name);
        free(variable->text);
        free(variable);
    }
    vector_clear(&variables->items);
}

static int compare_name(const void *variable, const void *name) {
    return strcasecmp(((const Variable *) variable)->name, name);
}

Variable *variables_find(const Variables *variables, const char *name) {
    const Vector *items = &variables->items;
    size_t index = vector_lower_bound(items, name, compare_name);
    return index < items->count && compare_name(items->items[index], name) == 0 ? items->items[index] : NULL;
}

Variable *variables_declare(Variables *variables, const char *name, VariableType type, unsigned length,
                            unsigned decimals) {
    if (variables_find(variables, name))
        return NULL;
    Variable *variable = NEW(Variable);
    *variable = (Variable){ .name = text_upper(text_copy(name)),
                            .type = type,
                            .length = length,
                            .decimals = decimals,
                            .text = text_copy(type == VARIABLE_LOGICAL ? "0" : "") };
    vector_insert(&variables->items, vector_lower_bound(&variables->items, name, compare_name), variable);
    return variable;
}

bool number_from_text(const char *text, double *ret) {
    text += strspn(text, " ");
    bool is_negative = *text == '-';
    if (*text == '-' || *text == '+')
        text++;
    /* By hand, since strtod() would also take exponents, and follows the locale. */
    double number = 0, divisor = 1;
    size_t n_digits = 0;
    for (bool in_fraction = false; *text && *text != ' '; text++) {
        if (*text == '.' && !in_fraction) {
            in_fraction = true;
        } else if (isdigit((unsigned char) *text) && ++n_digits < 64) {
            number = number * 10 + (*text - '0');
            if (in_fraction)
                divisor *= 10;
        } else {
            return false;
        }
    }
    if (n_digits == 0 || text[strspn(text, " ")])
        return false;
    *ret = (is_negative ? -number : number) / divisor;
    return true;
}

char *number_to_text(double number) {
    /* Adding zero takes the sign off a negative zero. */
    char *text = text_format("%.*f", DECIMALS_KEPT, number + 0.0), *end = text + strlen(text);
    while (end[-1] == '0')
        *--end = '\0';
    if (end[-1] == '.')
        end[-1] = '\0';
    return text;
}

void variable_load(Variable *variable) {
    Variable *base = variable->base;
    if (!base)
        return;
    variable_load(base);
    AUTO_FREE char *whole = text_padded(base->text, base->length);
    const char *start = whole + utf8_prefix(whole, variable->offset);
    AUTO_FREE char *part =
        text_copy_n(start, utf8_prefix(start, variable->n_bytes ? variable->n_bytes : variable->length));
    if (variable->n_bytes == 0)
        text_replace(&variable->text, text_trim_end(part));
    else if (!binary_read(part, !variable->is_unsigned, &variable->number))
        variable->number = 0;
    variable->is_unknown = base->is_unknown;
}

void variable_forget(Variable *variable) {
    for (; variable; variable = variable->base)
        variable->is_unknown = true;
}

const char *variables_hidden(const Variables *variables, const char *name) {
    const Variable *variable = variables_find(variables, name);
    return variable && !variable->is_unknown ? variable->text : NULL;
}

int variable_set_part(Variable *variable, size_t offset, size_t length, const char *text, Report *report) {
    variable_load(variable);
    if (variable->is_unknown)
        return 0;
    AUTO_FREE char *old = text_padded(variable->text, variable->length);
    AUTO_FREE char *cut = text_copy_n(text, utf8_prefix(text, length)), *part = text_padded(cut, length);
    AUTO_FREE char *whole =
        text_format("%.*s%s%s", (int) utf8_prefix(old, offset), old, part, old + utf8_prefix(old, offset + length));
    return variable_set_text(variable, whole, report);
}

char *variable_digits(const Variable *variable) {
    return text_format("%.*f", (int) variable->decimals, variable->number + 0.0);
}

int variable_set_text(Variable *variable, const char *text, Report *report) {
    AUTO_FREE char *shown = text_excerpt(text);
    if (variable->type == VARIABLE_DECIMAL) {
        double number;
        if (!number_from_text(text, &number))
            return report_error(report, -ERANGE, "CPF0818", "%s takes a number, which '%s' is not.", variable->name,
                                text_trim_end(shown));
        AUTO_FREE char *digits = number_to_text(number);
        return variable_set_digits(variable, digits, report);
    }
    AUTO_FREE char *cut = text_trim_end(text_copy_n(text, utf8_prefix(text, variable->length)));
    if (variable->type == VARIABLE_LOGICAL && !words_contain("0 1", cut))
        return report_error(report, -ERANGE, "CPF0818", "%s takes '0' or '1', not '%s'.", variable->name, shown);
    text_replace(&variable->text, cut);
    variable->is_unknown = false;
    return variable->base ? variable_set_part(variable->base, variable->offset, variable->length, cut, report) : 0;
}

static int refuse_size(const Variable *variable, const char *number, Report *report) {
    return report_error(report, -ERANGE, "MCH1210", "%s is too small to hold %s.", variable->name, number);
}

static int store_number(Variable *variable, const char *text, Report *report) {
    AUTO_FREE char *cut = text_copy(text);
    char *point = strchr(cut, '.');
    if (point && strlen(point) > variable->decimals + 1)
        point[variable->decimals + 1] = '\0';
    number_from_text(cut, &variable->number);
    variable->is_unknown = false;
    if (!variable->base)
        return 0;
    AUTO_FREE char *bytes = binary_write(variable->number, variable->n_bytes, !variable->is_unsigned);
    return bytes ? variable_set_part(variable->base, variable->offset, variable->n_bytes, bytes, report)
                 : refuse_size(variable, text, report);
}

char *digits_filled(const char *number, size_t length) {
    int sign_length = *number == '-' ? 1 : 0;
    /* A fraction's own zero is a leading one. */
    const char *digits = number + sign_length + (text_after(number + sign_length, "0.") ? 1 : 0);
    if (sign_length + strlen(digits) > length)
        return NULL;
    char *filled = text_format("%.*s%*s", sign_length, number, (int) length - sign_length, digits);
    for (char *blank = filled + sign_length; *blank == ' '; blank++)
        *blank = '0';
    return filled;
}

int variable_set_digits(Variable *variable, const char *text, Report *report) {
    if (variable->type != VARIABLE_DECIMAL) {
        AUTO_FREE char *filled = digits_filled(text, variable->length);
        return filled ? variable_set_text(variable, filled, report) : refuse_size(variable, text, report);
    }
    const char *digits = text + (*text == '-' ? 1 : 0);
    size_t n_whole_digits = *digits == '0' ? 0 : strspn(digits, DIGITS);
    return n_whole_digits + variable->decimals > variable->length ? refuse_size(variable, text, report)
                                                                  : store_number(variable, text, report);
}
