#include "sbsmgr/cl/operation.h"

#include <ctype.h>
#include <errno.h>

#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/cl/encoding.h"
#include "sbsmgr/cl/passage.h"

#define LARGEST_NUMBER 1e18
#define NOT "\xC2\xAC"

enum {
    LESS = 1 << 0,
    EQUAL = 1 << 1,
    GREATER = 1 << 2,
};

struct Operator {
    const char *spellings;
    int (*apply)(int variant, Operand *left, const Operand *right, Report *report);
    unsigned rank;
    int variant;
};

void operand_clear(Operand *operand) {
    value_unref(operand->value);
    *operand = (Operand){ 0 };
}

void operand_set_text(Operand *operand, char *taken) {
    operand_clear(operand);
    *operand = (Operand){ value_take_text(taken) };
}

void operand_set_number(Operand *operand, double number) {
    operand_set_text(operand, number_to_text(number));
    operand->is_number = true;
    operand->number = number;
}

static int refuse_operand(const Operand *operand, const char *wanted, Report *report) {
    AUTO_FREE char *text = text_copy(value_is_text(operand->value) ? value_text(operand->value) : "a list");
    AUTO_FREE char *shown = text_excerpt(text_trim_end(text));
    return report_error(report, -ERANGE, "CPF0818", "%s is needed, which '%s' is not.", wanted, shown);
}

int operand_truth(const Operand *operand, bool *ret, Report *report) {
    const char *text = value_text(operand->value);
    if (!text || !words_contain("0 1", text))
        return refuse_operand(operand, "A condition, or '0' or '1',", report);
    *ret = *text == '1';
    return 0;
}

static int operand_number(const Operand *operand, double *ret, Report *report) {
    *ret = operand->number;
    if (!operand->is_number && !number_from_text(value_text(operand->value), ret))
        return refuse_operand(operand, "A number", report);
    return 0;
}

static int apply_logic(int variant, Operand *left, const Operand *right, Report *report) {
    bool a, b;
    int r = operand_truth(left, &a, report);
    if (r < 0 || (r = operand_truth(right, &b, report)) < 0)
        return r;
    operand_set_text(left, text_copy((variant == '&' ? a && b : a || b) ? "1" : "0"));
    return 0;
}

/* Programs were written for EBCDIC, in which digits come after letters. Other characters keep their own order. */
static int compare_texts(const char *a, const char *b, bool needs_order) {
    size_t length = LARGER(utf8_length(a), utf8_length(b));
    AUTO_FREE char *x = text_padded(a, length), *y = text_padded(b, length);
    AUTO_BUFFER Buffer first = { 0 }, second = { 0 };
    if (!needs_order || length == 0 || encoding_convert("UTF-8", "IBM037", x, strlen(x), &first) < 0 ||
        encoding_convert("UTF-8", "IBM037", y, strlen(y), &second) < 0)
        return strcmp(x, y);
    return memcmp(first.data, second.data, SMALLER(first.length, second.length));
}

static int apply_comparison(int variant, Operand *left, const Operand *right, Report *report) {
    double a, b;
    bool are_numbers = (left->is_number || right->is_number) && operand_number(left, &a, NULL) >= 0 &&
                       operand_number(right, &b, NULL) >= 0;
    int order = are_numbers ? COMPARE(a, b)
                            : compare_texts(value_text(left->value), value_text(right->value),
                                            variant != EQUAL && variant != (LESS | GREATER));
    operand_set_text(left, text_copy(variant & (order < 0 ? LESS : order == 0 ? EQUAL : GREATER) ? "1" : "0"));
    return 0;
}

static int apply_concatenation(int variant, Operand *left, const Operand *right, Report *report) {
    AUTO_FREE char *first = text_copy(value_text(left->value));
    const char *between = variant == 'B' ? " " : variant == '/' ? "/" : "";
    operand_set_text(
        left, text_format("%s%s%s", variant == 'C' ? first : text_trim_end(first), between, value_text(right->value)));
    /* Padding past the limit is no loss. */
    const char *text = value_text(left->value), *excess = text + utf8_prefix(text, VARIABLE_LIMIT);
    if (excess[strspn(excess, " ")])
        return report_error(report, -E2BIG, "SBS5010", "The text is longer than the limit of %d characters.",
                            VARIABLE_LIMIT);
    if (*excess)
        operand_set_text(left, text_copy_n(text, excess - text));
    return 0;
}

static int apply_arithmetic(int variant, Operand *left, const Operand *right, Report *report) {
    /* &LIBRARY/&NAME */
    if (variant == '/' && !(left->is_number && right->is_number))
        return apply_concatenation(variant, left, right, report);
    double a, b;
    int r = operand_number(left, &a, report);
    if (r < 0 || (r = operand_number(right, &b, report)) < 0)
        return r;
    if (variant == '/' && b == 0)
        return report_error(report, -ERANGE, "MCH1211", "A number was divided by zero.");
    double result = variant == '+' ? a + b : variant == '-' ? a - b : variant == '*' ? a * b : a / b;
    if (result > LARGEST_NUMBER || result < -LARGEST_NUMBER)
        return report_error(report, -ERANGE, "MCH1210", "The result has too many digits.");
    operand_set_number(left, result);
    return 0;
}

/* Longer spellings come first. In CCSID 500 the bar is an exclamation mark. */
static const Operator operators[] = {
    { "*CAT || !!", apply_concatenation, 4, 'C' },
    { "*BCAT |> !>", apply_concatenation, 4, 'B' },
    { "*TCAT |< !<", apply_concatenation, 4, 'T' },
    { "*NE " NOT "= ^= != <>", apply_comparison, RANK_COMPARISON, LESS | GREATER },
    { "*GE *NL >= " NOT "< ^<", apply_comparison, RANK_COMPARISON, GREATER | EQUAL },
    { "*LE *NG <= " NOT "> ^>", apply_comparison, RANK_COMPARISON, LESS | EQUAL },
    { "*EQ =", apply_comparison, RANK_COMPARISON, EQUAL },
    { "*GT >", apply_comparison, RANK_COMPARISON, GREATER },
    { "*LT <", apply_comparison, RANK_COMPARISON, LESS },
    { "*AND &", apply_logic, 2, '&' },
    { "*OR | !", apply_logic, 1, '|' },
    { "+", apply_arithmetic, 5, '+' },
    { "-", apply_arithmetic, 5, '-' },
    { "*", apply_arithmetic, 6, '*' },
    { "/", apply_arithmetic, 6, '/' },
};

const Operator *operator_find(const char *text, size_t *ret_length) {
    if (isalnum((unsigned char) *text) || strchr("'()", *text))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(operators); i++) {
        char spelling[8];
        for (const char *cursor = operators[i].spellings; words_next(&cursor, spelling, sizeof spelling);) {
            const char *rest = text_after_any_case(text, spelling);
            /* *EQUAL is a value, and so are *BASE and &A. */
            if (!rest || (*spelling == '*' && isalpha((unsigned char) *rest)) ||
                (*spelling == '&' && strspn(rest, NAME_CHARACTERS) > 0))
                continue;
            *ret_length = rest - text;
            return &operators[i];
        }
    }
    return NULL;
}

unsigned operator_rank(const Operator *binary) {
    return binary->rank;
}

int operator_apply(const Operator *binary, Operand *left, const Operand *right, Report *report) {
    return binary->apply(binary->variant, left, right, report);
}

int substring_bounds(const Operand arguments[3], size_t *ret_start, size_t *ret_length, Report *report) {
    const char *text = value_text(arguments[0].value);
    double first, count;
    int r = operand_number(&arguments[1], &first, report);
    if (r < 0 || (r = operand_number(&arguments[2], &count, report)) < 0)
        return r;
    if (first < 1 || count < 1 || first + count - 1 > (double) utf8_length(text))
        return report_error(report, -ERANGE, "MCH0603",
                            "%%SST asks for %.0f characters from position %.0f, but the text has %zu.", count, first,
                            utf8_length(text));
    *ret_start = utf8_prefix(text, (size_t) first - 1);
    *ret_length = utf8_prefix(text + *ret_start, (size_t) count);
    return 0;
}

static const struct {
    const char *names;
    size_t n_arguments;
} functions[] = {
    { "%SST %SUBSTRING", 3 },
    { "%SCAN", 2 },
    { "%TRIM %TRIML %TRIMR %UPPER %LOWER %CHAR %DEC %INT %LEN", 1 },
};

int function_check(const char *name, size_t n_arguments, Report *report) {
    AUTO_BUFFER Buffer names = { 0 };
    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        buffer_join(&names, " ", functions[i].names);
        if (!words_contain(functions[i].names, name))
            continue;
        if (n_arguments != functions[i].n_arguments)
            return report_error(report, -EINVAL, "SBS5022", "%s takes %zu value%s.", name, functions[i].n_arguments,
                                functions[i].n_arguments == 1 ? "" : "s");
        return 0;
    }
    AUTO_FREE char *shown = text_excerpt(name);
    return report_error(report, -EINVAL, "SBS5022", "There is no function %s. There are %s.", shown, names.data);
}

int function_apply(const char *name, const Operand *arguments, Operand *ret, Report *report) {
    const char *text = value_text(arguments[0].value);
    int r = 0;
    if (words_contain("%SST %SUBSTRING", name)) {
        size_t start, length;
        if ((r = substring_bounds(arguments, &start, &length, report)) >= 0)
            operand_set_text(ret, text_copy_n(text + start, length));
    } else if (text_equal(name, "%SCAN")) {
        const char *whole = value_text(arguments[1].value), *found = strstr(whole, text);
        operand_set_number(ret, found ? (double) (utf8_length(whole) - utf8_length(found) + 1) : 0);
    } else if (words_contain("%DEC %INT", name)) {
        double number;
        if ((r = operand_number(arguments, &number, report)) >= 0) {
            bool is_cut = text_equal(name, "%INT") && number < LARGEST_NUMBER && number > -LARGEST_NUMBER;
            operand_set_number(ret, is_cut ? (double) (int64_t) number : number);
        }
    } else if (text_equal(name, "%LEN")) {
        operand_set_number(ret, arguments->variable ? arguments->variable->length : utf8_length(text));
    } else {
        char *result = text_copy(text + (words_contain("%TRIM %TRIML", name) ? strspn(text, " ") : 0));
        operand_set_text(ret, words_contain("%TRIM %TRIMR", name) ? text_trim_end(result)
                              : text_equal(name, "%UPPER")        ? text_upper(result)
                              : text_equal(name, "%LOWER")        ? text_lower(result)
                                                                  : result);
    }
    return r;
}
