#include "sbsmgr/cl/operation.h"

#include <ctype.h>
#include <errno.h>

#include "sbsmgr/text/bounds.h"
#include "sbsmgr/text/characters.h"
#include "sbsmgr/text/encoding.h"

/* The variants of each family of operators. */
enum {
    LESS = 1 << 0,
    EQUAL = 1 << 1,
    GREATER = 1 << 2,
};
enum {
    AND,
    OR,
};
enum {
    JOIN_AS_IS,
    JOIN_WITH_BLANK,
    JOIN_TRIMMED,
    JOIN_WITH_SLASH,
};
enum {
    ADD,
    SUBTRACT,
    MULTIPLY,
    DIVIDE,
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
    *operand = (Operand){ .value = value_take_text(taken) };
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

char *operand_digits(const Operand *operand) {
    return operand->variable ? variable_digits(operand->variable) : number_to_text(operand->number);
}

int operand_number(const Operand *operand, double *ret, Report *report) {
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
    bool holds = variant == AND ? a && b : a || b;
    operand_set_text(left, text_copy(holds ? "1" : "0"));
    return 0;
}

/* Programs were written for EBCDIC, in which digits come after letters. Other characters keep their own order. */
static int compare_texts(const char *a, const char *b, bool needs_collation) {
    size_t length = LARGER(utf8_length(a), utf8_length(b));
    AUTO_FREE char *x = text_padded(a, length), *y = text_padded(b, length);
    AUTO_BUFFER Buffer first = { 0 }, second = { 0 };
    if (!needs_collation || length == 0 || encoding_convert("UTF-8", "IBM037", x, strlen(x), &first) < 0 ||
        encoding_convert("UTF-8", "IBM037", y, strlen(y), &second) < 0)
        return strcmp(x, y);
    return memcmp(first.data, second.data, SMALLER(first.length, second.length));
}

static int apply_comparison(int variant, Operand *left, const Operand *right, Report *report) {
    double a, b;
    bool are_numbers = (left->is_number || right->is_number) && operand_number(left, &a, NULL) >= 0 &&
                       operand_number(right, &b, NULL) >= 0;
    int comparison = are_numbers ? COMPARE(a, b)
                                 : compare_texts(value_text(left->value), value_text(right->value),
                                                 variant != EQUAL && variant != (LESS | GREATER));
    bool holds = (comparison < 0 && variant & LESS) || (comparison == 0 && variant & EQUAL) ||
                 (comparison > 0 && variant & GREATER);
    operand_set_text(left, text_copy(holds ? "1" : "0"));
    return 0;
}

static int apply_concatenation(int variant, Operand *left, const Operand *right, Report *report) {
    static const char *const separators[] = {
        [JOIN_AS_IS] = "",
        [JOIN_WITH_BLANK] = " ",
        [JOIN_TRIMMED] = "",
        [JOIN_WITH_SLASH] = "/",
    };
    AUTO_FREE char *first = text_copy(value_text(left->value));
    if (variant != JOIN_AS_IS)
        text_trim_end(first);
    operand_set_text(left, text_format("%s%s%s", first, separators[variant], value_text(right->value)));
    /* Padding past the limit is no loss. */
    const char *text = value_text(left->value), *excess = text + utf8_prefix(text, VARIABLE_LIMIT);
    if (excess[strspn(excess, " ")])
        return report_error(report, -E2BIG, "SBS5010", "The text is longer than the limit of %d characters.",
                            VARIABLE_LIMIT);
    if (*excess)
        operand_set_text(left, text_copy_n(text, excess - text));
    return 0;
}

static double calculate(int variant, double a, double b) {
    switch (variant) {
    case ADD:
        return a + b;
    case SUBTRACT:
        return a - b;
    case MULTIPLY:
        return a * b;
    default:
        return a / b;
    }
}

static int apply_arithmetic(int variant, Operand *left, const Operand *right, Report *report) {
    /* &LIBRARY/&NAME */
    if (variant == DIVIDE && !(left->is_number && right->is_number))
        return apply_concatenation(JOIN_WITH_SLASH, left, right, report);
    double a, b;
    int r = operand_number(left, &a, report);
    if (r < 0 || (r = operand_number(right, &b, report)) < 0)
        return r;
    if (variant == DIVIDE && b == 0)
        return report_error(report, -ERANGE, "MCH1211", "A number was divided by zero.");
    double result = calculate(variant, a, b);
    if (result > LARGEST_NUMBER || result < -LARGEST_NUMBER)
        return report_error(report, -ERANGE, "MCH1210", "The result has too many digits.");
    operand_set_number(left, result);
    return 0;
}

/* Longer spellings come first. In CCSID 500 the bar is an exclamation mark. */
static const Operator operators[] = {
    { "*CAT || !!", apply_concatenation, RANK_JOIN, JOIN_AS_IS },
    { "*BCAT |> !>", apply_concatenation, RANK_JOIN, JOIN_WITH_BLANK },
    { "*TCAT |< !<", apply_concatenation, RANK_JOIN, JOIN_TRIMMED },
    { "*NE " NOT_SIGN "= ^= != <>", apply_comparison, RANK_COMPARISON, LESS | GREATER },
    { "*GE *NL >= " NOT_SIGN "< ^<", apply_comparison, RANK_COMPARISON, GREATER | EQUAL },
    { "*LE *NG <= " NOT_SIGN "> ^>", apply_comparison, RANK_COMPARISON, LESS | EQUAL },
    { "*EQ =", apply_comparison, RANK_COMPARISON, EQUAL },
    { "*GT >", apply_comparison, RANK_COMPARISON, GREATER },
    { "*LT <", apply_comparison, RANK_COMPARISON, LESS },
    { "*AND &", apply_logic, RANK_AND, AND },
    { "*OR | !", apply_logic, RANK_OR, OR },
    { "+", apply_arithmetic, RANK_SUM, ADD },
    { "-", apply_arithmetic, RANK_SUM, SUBTRACT },
    { "*", apply_arithmetic, RANK_PRODUCT, MULTIPLY },
    { "/", apply_arithmetic, RANK_PRODUCT, DIVIDE },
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
