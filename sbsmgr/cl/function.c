#include "sbsmgr/cl/function.h"

#include <errno.h>

#include "common/model/switches.h"
#include "sbsmgr/cl/binary.h"
#include "sbsmgr/text/findings.h"

#define SUBSTRING_NAMES "%SST %SUBSTRING"
#define BINARY_NAMES "%BIN %BINARY"
#define DECIMALS_LIMIT 9

/* Some characters of a text, counting from 0. */
typedef struct Part {
    size_t offset, length;
} Part;

void function_call_clear(FunctionCall *call) {
    free(call->name);
    for (size_t i = 0; i < COUNT_OF(call->arguments); i++)
        operand_clear(&call->arguments[i]);
}

static const char *text_at(const FunctionCall *call, size_t index) {
    return value_text(call->arguments[index].value);
}

static int find_part(const FunctionCall *call, Part *ret, Report *report) {
    size_t length = utf8_length(text_at(call, 0));
    double first = 1, count = (double) length;
    int r = 0;
    if (call->n_arguments > 1 && ((r = operand_number(&call->arguments[1], &first, report)) < 0 ||
                                  (r = operand_number(&call->arguments[2], &count, report)) < 0))
        return r;
    if (first < 1 || count < 1 || first + count - 1 > (double) length)
        return report_error(report, -ERANGE, "MCH0603",
                            "%s asks for %.0f characters from position %.0f, but the text has %zu.", call->name, count,
                            first, length);
    *ret = (Part){ (size_t) first - 1, (size_t) count };
    if (words_contain(BINARY_NAMES, call->name) && ret->length != 2 && ret->length != 4)
        return report_error(report, -ERANGE, "MCH0603", "%s takes 2 or 4 characters, not %zu.", call->name,
                            ret->length);
    return 0;
}

static int apply_substring(const FunctionCall *call, Operand *ret, Report *report) {
    Part part;
    int r = find_part(call, &part, report);
    if (r < 0)
        return r;
    const char *start = text_at(call, 0) + utf8_prefix(text_at(call, 0), part.offset);
    operand_set_text(ret, text_copy_n(start, utf8_prefix(start, part.length)));
    return 0;
}

static int apply_binary(const FunctionCall *call, Operand *ret, Report *report) {
    double number;
    int r = apply_substring(call, ret, report);
    if (r < 0)
        return r;
    if (!binary_read(value_text(ret->value), true, &number))
        return report_error(report, -ERANGE, "CPF0818", "%s is given a character that EBCDIC lacks.", call->name);
    operand_set_number(ret, number);
    return 0;
}

static int apply_switch(const FunctionCall *call, Operand *ret, Report *report) {
    const char *mask = text_at(call, 0), *switches = text_at(call, 1);
    bool matches = text_equal(switches_changed(switches, mask).text, switches);
    operand_set_text(ret, text_copy(matches ? "1" : "0"));
    return 0;
}

/* Whether the character that starts the text is in the set. */
static bool starts_with_one_of(const char *text, const char *set) {
    return memmem(set, strlen(set), text, utf8_prefix(text, 1));
}

/* %SCAN, %CHECK and %CHECKR give a position, or 0. */
static int apply_search(const FunctionCall *call, Operand *ret, Report *report) {
    const char *wanted = text_at(call, 0), *text = text_at(call, 1);
    bool is_scan = text_equal(call->name, "%SCAN"), is_backward = text_equal(call->name, "%CHECKR");
    size_t length = utf8_length(text), found = 0;
    double start = is_backward ? (double) length : 1;
    int r = call->n_arguments == 3 ? operand_number(&call->arguments[2], &start, report) : 0;
    if (r < 0)
        return r;
    if (call->n_arguments == 3 && (start < 1 || start > (double) length))
        return report_error(report, -ERANGE, "MCH0603", "%s is to start at position %.0f, but the text has %zu.",
                            call->name, start, length);
    for (size_t position = 1; *text && (is_backward || found == 0); position++, text += utf8_prefix(text, 1)) {
        bool is_in_reach = is_backward ? position <= (size_t) start : position >= (size_t) start;
        if (is_in_reach && (is_scan ? text_after(text, wanted) != NULL : !starts_with_one_of(text, wanted)))
            found = position;
    }
    operand_set_number(ret, (double) found);
    return 0;
}

static int apply_trim(const FunctionCall *call, Operand *ret, Report *report) {
    const char *start = text_at(call, 0), *set = call->n_arguments == 2 ? text_at(call, 1) : " ";
    while (!text_equal(call->name, "%TRIMR") && *start && starts_with_one_of(start, set))
        start += utf8_prefix(start, 1);
    const char *end = start;
    for (const char *next = start; *next; next += utf8_prefix(next, 1))
        if (text_equal(call->name, "%TRIML") || !starts_with_one_of(next, set))
            end = next + utf8_prefix(next, 1);
    operand_set_text(ret, text_copy_n(start, end - start));
    return 0;
}

static int apply_case(const FunctionCall *call, Operand *ret, Report *report) {
    char *text = text_copy(text_at(call, 0));
    operand_set_text(ret, text_equal(call->name, "%UPPER") ? text_upper(text) : text_lower(text));
    return 0;
}

static int apply_character(const FunctionCall *call, Operand *ret, Report *report) {
    const Operand *operand = call->arguments;
    operand_set_text(ret, operand->is_number ? operand_digits(operand) : text_copy(text_at(call, 0)));
    return 0;
}

static int apply_number(const FunctionCall *call, Operand *ret, Report *report) {
    double number, n_decimals = text_equal(call->name, "%DEC") ? DECIMALS_LIMIT : 0;
    int r = operand_number(call->arguments, &number, report);
    if (r < 0 || (call->n_arguments == 3 && (r = operand_number(&call->arguments[2], &n_decimals, report)) < 0))
        return r;
    AUTO_FREE char *text = number_to_text(number);
    char *point = strchr(text, '.');
    if (point && n_decimals >= 0 && (double) strlen(point) > n_decimals + 1)
        point[(size_t) n_decimals + 1] = '\0';
    number_from_text(text, &number);
    operand_set_number(ret, number);
    return 0;
}

static int apply_length(const FunctionCall *call, Operand *ret, Report *report) {
    const Variable *variable = call->arguments->variable;
    size_t length = variable ? variable->length : utf8_length(text_at(call, 0));
    /* A decimal is packed: two digits to a byte, and a sign. */
    if (text_equal(call->name, "%SIZE") && variable && variable->type == VARIABLE_DECIMAL)
        length = variable->n_bytes > 0 ? variable->n_bytes : length / 2 + 1;
    operand_set_number(ret, (double) length);
    return 0;
}

typedef struct Function {
    const char *names;
    const char *counts; /* of the arguments that it may have */
    int (*apply)(const FunctionCall *call, Operand *ret, Report *report);
} Function;

static const Function functions[] = {
    { SUBSTRING_NAMES, "3", apply_substring },
    { BINARY_NAMES, "1 or 3", apply_binary },
    { "%SWITCH", "1", apply_switch },
    { "%SCAN %CHECK %CHECKR", "2 or 3", apply_search },
    { "%TRIM %TRIML %TRIMR", "1 or 2", apply_trim },
    { "%UPPER %LOWER", "1", apply_case },
    { "%CHAR", "1", apply_character },
    { "%DEC", "1 or 3", apply_number },
    { "%INT %UINT %UNS", "1", apply_number },
    { "%LEN %SIZE", "1", apply_length },
};

static const Function *function_find(const char *name) {
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        if (words_contain(functions[i].names, name))
            return &functions[i];
    return NULL;
}

int function_check(const FunctionCall *call, Report *report) {
    const Function *function = function_find(call->name);
    if (!function) {
        AUTO_BUFFER Buffer names = { 0 };
        for (size_t i = 0; i < COUNT_OF(functions); i++)
            buffer_join(&names, " ", functions[i].names);
        AUTO_FREE char *shown = text_excerpt(call->name);
        return report_error(report, -EINVAL, "SBS5022", "There is no function %s. There are %s.", shown, names.data);
    }
    if (!strchr(function->counts, '0' + (int) call->n_arguments))
        return report_error(report, -EINVAL, "SBS5022", "%s takes %s value%s.", call->name, function->counts,
                            text_equal(function->counts, "1") ? "" : "s");
    if (function->apply == apply_switch && !switches_mask_is_valid(text_at(call, 0)))
        return report_error(report, -EINVAL, "SBS5022",
                            "%%SWITCH takes eight of 0 for off, 1 for on and X for either.");
    return 0;
}

int function_apply(const FunctionCall *call, Operand *ret, Report *report) {
    return function_find(call->name)->apply(call, ret, report);
}

bool function_is_target(const FunctionCall *call) {
    const Variable *variable = call->arguments->variable;
    return words_contain(SUBSTRING_NAMES " " BINARY_NAMES, call->name) && variable &&
           variable->type != VARIABLE_DECIMAL;
}

int function_assign(const FunctionCall *call, const Operand *value, Report *report) {
    Part part;
    double number;
    int r = find_part(call, &part, report);
    if (r < 0)
        return r;
    bool is_binary = words_contain(BINARY_NAMES, call->name);
    if (!is_binary && !value->is_number)
        return variable_set_part(call->arguments->variable, part.offset, part.length, value_text(value->value), report);
    if ((r = operand_number(value, &number, report)) < 0)
        return r;
    AUTO_FREE char *digits = value->is_number ? operand_digits(value) : number_to_text(number);
    AUTO_FREE char *text = is_binary ? binary_write(number, part.length, true) : digits_filled(digits, part.length);
    if (!text)
        return report_error(report, -ERANGE, "MCH1210", "%s of %s is too small to hold %s.", call->name,
                            COUNTED(part.length, "character", "characters"), digits);
    return variable_set_part(call->arguments->variable, part.offset, part.length, text, report);
}
