#include "sbsmgr/cl/variable.h"

#include <errno.h>

#include "sbsmgr/cl/passage.h"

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
    *variable = (Variable){ text_upper(text_copy(name)), type, length, decimals,
                            text_copy(type == VARIABLE_LOGICAL ? "0" : "") };
    vector_insert(&variables->items, vector_lower_bound(&variables->items, name, compare_name), variable);
    return variable;
}

bool number_from_text(const char *text, double *ret) {
    text += strspn(text, " ");
    bool is_negative = *text == '-';
    text += *text == '-' || *text == '+';
    /* By hand, since strtod() would also take exponents, and follows the locale. */
    double number = 0, divisor = 1;
    size_t n_digits = 0;
    for (bool in_fraction = false; *text && *text != ' '; text++) {
        if (*text == '.' && !in_fraction) {
            in_fraction = true;
        } else if (*text >= '0' && *text <= '9' && ++n_digits < 64) {
            number = number * 10 + (*text - '0');
            divisor *= in_fraction ? 10 : 1;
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
    char *text = text_format("%.*f", DECIMALS_KEPT, number + 0.0), *end = text + strlen(text);
    while (end[-1] == '0')
        *--end = '\0';
    if (end[-1] == '.')
        end[-1] = '\0';
    return text;
}

char *text_trim_end(char *text) {
    for (size_t length = strlen(text); length > 0 && text[length - 1] == ' ';)
        text[--length] = '\0';
    return text;
}

char *text_padded(const char *text, size_t characters) {
    size_t length = utf8_length(text);
    return text_format("%s%*s", text, (int) (characters > length ? characters - length : 0), "");
}

int variable_set_text(Variable *variable, const char *text, Report *report) {
    AUTO_FREE char *shown = text_excerpt(text);
    if (variable->type == VARIABLE_DECIMAL) {
        double number;
        if (!number_from_text(text, &number))
            return report_error(report, -ERANGE, "CPF0818", "%s takes a number, which '%s' is not.", variable->name,
                                text_trim_end(shown));
        return variable_set_number(variable, number, report);
    }
    AUTO_FREE char *cut = text_trim_end(text_copy_n(text, utf8_prefix(text, variable->length)));
    if (variable->type == VARIABLE_LOGICAL && !words_contain("0 1", cut))
        return report_error(report, -ERANGE, "CPF0818", "%s takes '0' or '1', not '%s'.", variable->name, shown);
    text_replace(&variable->text, cut);
    variable->is_unknown = false;
    return 0;
}

int variable_set_number(Variable *variable, double number, Report *report) {
    AUTO_FREE char *text = number_to_text(number);
    bool is_negative = *text == '-', is_decimal = variable->type == VARIABLE_DECIMAL;
    const char *digits = text + is_negative;
    size_t needed = is_decimal ? strspn(digits + (*digits == '0'), DIGITS) + variable->decimals : strlen(text);
    if (needed > variable->length)
        return report_error(report, -ERANGE, "MCH1210", "%s is too small to hold %s.", variable->name, text);

    if (!is_decimal) {
        AUTO_FREE char *filled =
            text_format("%s%*s", is_negative ? "-" : "", (int) variable->length - is_negative, digits);
        for (char *blank = filled + is_negative; *blank == ' '; blank++)
            *blank = '0';
        return variable_set_text(variable, filled, report);
    }
    char *point = strchr(text, '.');
    if (point && strlen(point) > variable->decimals + 1)
        point[variable->decimals + 1] = '\0';
    number_from_text(text, &variable->number);
    variable->is_unknown = false;
    return 0;
}
