#include "sbsmgr/cl/expression.h"

#include <errno.h>

#include "sbsmgr/cl/binary.h"
#include "sbsmgr/cl/foreign.h"
#include "sbsmgr/cl/function.h"
#include "sbsmgr/cl/statement.h"
#include "sbsmgr/text/bounds.h"
#include "sbsmgr/text/encoding.h"

/* All the variables that one parameter reads, in bytes. */
#define READING_LIMIT (4 << 20)

typedef struct Evaluation {
    const char *next;
    const Variables *variables;
    Report *report;
    unsigned depth;
    size_t n_bytes_read;
    bool is_unknown; /* from then on only the syntax is judged */
} Evaluation;

static int read_expression(Evaluation *evaluation, unsigned rank, Operand *ret);

static int refuse(const Evaluation *evaluation, const char *problem) {
    AUTO_FREE char *shown = text_excerpt(evaluation->next);
    if (!*shown || *shown == ')')
        return report_error(evaluation->report, -EINVAL, "SBS5021", "%s at the end.", problem);
    return report_error(evaluation->report, -EINVAL, "SBS5021", "%s at: %s", problem, shown);
}

static bool at_end(Evaluation *evaluation) {
    evaluation->next += strspn(evaluation->next, " ");
    return !*evaluation->next || *evaluation->next == ')';
}

static Value *tidied(const Value *value, bool is_padded) {
    if (value_count(value) == 1)
        return VALUE_LIST(tidied(value_at(value, 0), is_padded));
    if (!value_is_text(value))
        return value_ref(value);
    char *text = text_copy(value_text(value));
    return value_take_text(binary_drop_zeros(is_padded ? text_trim_end(text) : text));
}

static Value *parameter_value(const Operand *operand) {
    return tidied(operand->value, operand->is_padded);
}

static int read_string(Evaluation *evaluation, Operand *ret) {
    const char *end = skip_string(evaluation->next);
    if (!end)
        return refuse(evaluation, "A string is not closed");
    Buffer text = { 0 };
    for (const char *next = evaluation->next + 1; next < end - 1; next += *next == '\'' ? 2 : 1)
        buffer_append_n(&text, next, 1);
    ret->value = value_take_text(buffer_take(&text));
    evaluation->next = end;
    return 0;
}

/* The bytes are EBCDIC, as they were where the program was written. */
static int read_hexadecimal(Evaluation *evaluation, Operand *ret) {
    const char *digits = evaluation->next + 2;
    size_t length = strspn(digits, DIGITS "ABCDEFabcdef");
    if (digits[length] != '\'' || length % 2 != 0)
        return refuse(evaluation, "X'' takes pairs of hexadecimal digits");
    AUTO_FREE unsigned char *bytes = NEW_ARRAY(unsigned char, length / 2);
    for (size_t i = 0; i < length; i += 2)
        bytes[i / 2] = strtol((char[]){ digits[i], digits[i + 1], 0 }, NULL, 16);
    char *text = binary_to_text(bytes, length / 2);
    if (!text)
        return refuse(evaluation, "iconv cannot convert EBCDIC");
    ret->value = value_take_text(text);
    evaluation->next = digits + length + 1;
    return 0;
}

static int find_variable(Evaluation *evaluation, Variable **ret) {
    size_t length = 1 + strspn(evaluation->next + 1, NAME_CHARACTERS);
    AUTO_FREE char *name = text_upper(text_copy_n(evaluation->next, length)), *shown = text_excerpt(name);
    evaluation->next += length;
    if (!(*ret = variables_find(evaluation->variables, name)) && evaluation->variables->has_file)
        return report_error(evaluation->report, -EOPNOTSUPP, "SBS5035",
                            "%s is taken for a field of the file in DCLF, but " NO_DATABASE " or displays.", shown);
    if (!*ret)
        return report_error(evaluation->report, -EINVAL, "SBS5023",
                            "Variable %s is not declared. DCL would declare it; text with an ampersand goes in "
                            "apostrophes.",
                            shown);
    return 0;
}

static void load_variable(Evaluation *evaluation, Variable *variable, Operand *ret) {
    variable_load(variable);
    if (variable->is_unknown)
        evaluation->is_unknown = true;
    if (variable->type == VARIABLE_DECIMAL)
        operand_set_number(ret, variable->number);
    else
        operand_set_text(ret, text_padded(variable->text, variable->length));
    ret->variable = variable;
    ret->is_padded = true;
}

static int read_variable(Evaluation *evaluation, Operand *ret) {
    Variable *variable;
    int r = find_variable(evaluation, &variable);
    if (r < 0)
        return r;
    if ((evaluation->n_bytes_read += variable->length) > READING_LIMIT)
        return report_error(evaluation->report, -E2BIG, "SBS5010", "The variables in one parameter hold over %d MB.",
                            READING_LIMIT >> 20);
    load_variable(evaluation, variable, ret);
    return 0;
}

static int read_single(Evaluation *evaluation, unsigned rank, Operand *ret) {
    int r = at_end(evaluation) ? refuse(evaluation, "A value is missing") : read_expression(evaluation, rank, ret);
    while (r >= 0 && value_count(ret->value) == 1)
        value_replace(&ret->value, value_ref(value_at(ret->value, 0)));
    return r >= 0 && !value_is_text(ret->value) ? refuse(evaluation, "One value is needed, not a list,") : r;
}

static void load_hidden(Evaluation *evaluation, const char *name, Operand *ret) {
    Variable *variable = variables_find(evaluation->variables, name);
    if (variable)
        load_variable(evaluation, variable, ret);
    else
        evaluation->is_unknown = true;
}

static int read_call(Evaluation *evaluation, FunctionCall *call) {
    size_t length = 1 + strspn(evaluation->next + 1, NAME_CHARACTERS);
    call->name = text_upper(text_copy_n(evaluation->next, length));
    evaluation->next = skip_blanks(evaluation->next + length);
    if (*evaluation->next != '(')
        return refuse(evaluation, "A function needs its values in parentheses");
    for (evaluation->next++; !at_end(evaluation) && call->n_arguments < COUNT_OF(call->arguments);) {
        Operand *argument = &call->arguments[call->n_arguments++];
        bool is_local_data = text_after_any_case(evaluation->next, HIDDEN_LOCAL_DATA " ");
        int r = read_single(evaluation, 0, argument);
        if (r < 0)
            return r;
        if (is_local_data)
            load_hidden(evaluation, HIDDEN_LOCAL_DATA, argument);
    }
    if (*evaluation->next == ')')
        evaluation->next++;
    int r = function_check(call, evaluation->report);
    if (r >= 0 && text_equal(call->name, "%SWITCH"))
        load_hidden(evaluation, HIDDEN_SWITCHES, &call->arguments[1]);
    return r;
}

static int read_function(Evaluation *evaluation, Operand *ret) {
    CLEANUP(function_call_clear) FunctionCall call = { 0 };
    int r = read_call(evaluation, &call);
    if (r < 0)
        return r;
    operand_set_text(ret, text_copy(""));
    if (!evaluation->is_unknown)
        r = function_apply(&call, ret, evaluation->report);
    ret->is_padded = true;
    return r;
}

/* A list of one keeps what is known of its item, so that it can serve as the item. */
static int read_list(Evaluation *evaluation, Operand *ret, Vector *origins) {
    AUTO_VALUE Value *list = value_new_list();
    AUTO_OPERAND Operand item = { 0 };
    while (!at_end(evaluation)) {
        operand_clear(&item);
        int r = read_expression(evaluation, 0, &item);
        if (r < 0)
            return r;
        bool may_be_operand = value_count(list) == 0 && at_end(evaluation) && evaluation->depth > 0;
        value_append(list, may_be_operand ? value_ref(item.value) : parameter_value(&item));
        if (origins)
            vector_append(origins, item.variable);
    }
    if (value_count(list) == 1)
        *ret = item;
    ret->value = TAKE(list);
    return 0;
}

static bool ends_word(const char *word, const char *next) {
    if (!*next || strchr(" ()'&|=<>", *next) || text_after(next, NOT_SIGN) || text_after(next, "^="))
        return true;
    if (*next == '!')
        return next[1] && strchr("!<>=", next[1]);
    /* QGPL/&QUEUE and 2*&N are expressions, but 2031-03-04 and A* are words. */
    bool precedes_operand = strchr("+-*/", *next) && next[1] && strchr("&%(", next[1]);
    bool follows_number = strchr("+*", *next) && word + strspn(word, DIGITS) == next;
    return next > word && (precedes_operand || follows_number);
}

static int read_word(Evaluation *evaluation, Operand *ret) {
    const char *word = evaluation->next, *end = word;
    if (*word == '"' || text_after(word, OPENING_QUOTES))
        return refuse(evaluation, "CL puts text in apostrophes, not quotation marks,");
    while (!ends_word(word, end))
        end++;
    if (end == word)
        return refuse(evaluation, "A value is missing, or needs apostrophes,");
    char *text = text_copy_n(word, end - word);
    ret->is_number = number_from_text(text, &ret->number);
    /* In upper case a path would name another file. */
    ret->value = value_take_text(*text == '/' ? text : text_upper(text));
    evaluation->next = end;
    return 0;
}

static int read_negation(Evaluation *evaluation, bool is_logical, Operand *ret) {
    int r = read_single(evaluation, is_logical ? RANK_COMPARISON : RANK_UNARY, ret);
    if (r < 0 || evaluation->is_unknown)
        return r;
    if (!is_logical) {
        size_t length;
        AUTO_OPERAND Operand minus_one = { 0 };
        operand_set_number(&minus_one, -1);
        return operator_apply(operator_find("* ", &length), ret, &minus_one, evaluation->report);
    }
    bool truth;
    if ((r = operand_truth(ret, &truth, evaluation->report)) >= 0)
        operand_set_text(ret, text_copy(truth ? "0" : "1"));
    return r;
}

static int read_primary(Evaluation *evaluation, Operand *ret) {
    const char *text = evaluation->next, *negated = text_after_any_case(text, "*NOT");
    if (!negated || strspn(negated, NAME_CHARACTERS) > 0)
        negated = text_after(text, NOT_SIGN);
    if (negated || (*text == '-' && text[1] && strchr("&(%", text[1]))) {
        evaluation->next = negated ? negated : text + 1;
        return read_negation(evaluation, negated, ret);
    }
    if (*text == '(') {
        evaluation->next++;
        int r = read_list(evaluation, ret, NULL);
        if (*evaluation->next == ')')
            evaluation->next++;
        return r;
    }
    if (*text == '\'')
        return read_string(evaluation, ret);
    if (text_after_any_case(text, "X'"))
        return read_hexadecimal(evaluation, ret);
    if (*text == '&')
        return read_variable(evaluation, ret);
    return *text == '%' ? read_function(evaluation, ret) : read_word(evaluation, ret);
}

static const Operator *next_operator(const Evaluation *evaluation, const char **ret_end) {
    const char *text = evaluation->next + strspn(evaluation->next, " ");
    size_t length;
    const Operator *binary = operator_find(text, &length);
    if (!binary)
        return NULL;
    *ret_end = text + length;
    /* In (5 -1) and (A /tmp) the sign starts the next value. */
    bool starts_value = length == 1 && strchr("+-/", *text) && text[-1] == ' ' && text[1] != ' ';
    /* In PGMQ(*SAME *) the asterisk is a value. */
    bool is_last_value = length == 1 && *text == '*' && text[-1] == ' ' && strchr(")", *skip_blanks(*ret_end));
    return starts_value || is_last_value ? NULL : binary;
}

static int read_expression(Evaluation *evaluation, unsigned rank, Operand *ret) {
    /* Each pair of parentheses may hold an operator of every rank. */
    if (++evaluation->depth > NESTING_LIMIT * RANK_UNARY)
        return refuse(evaluation, "The expression is nested too deeply");
    int r = read_primary(evaluation, ret);
    const char *end;
    for (const Operator *binary;
         r >= 0 && (binary = next_operator(evaluation, &end)) && operator_rank(binary) >= rank;) {
        while (value_count(ret->value) == 1)
            value_replace(&ret->value, value_ref(value_at(ret->value, 0)));
        if (!value_is_text(ret->value))
            return refuse(evaluation, "An operator cannot follow a list");
        evaluation->next = end;
        AUTO_OPERAND Operand right = { 0 };
        r = read_single(evaluation, operator_rank(binary) + 1, &right);
        if (r >= 0 && !evaluation->is_unknown)
            r = operator_apply(binary, ret, &right, evaluation->report);
        ret->variable = NULL;
        ret->is_padded = right.is_padded;
    }
    evaluation->depth--;
    return r;
}

static int conclude(Evaluation *evaluation, int r) {
    if (r >= 0 && *skip_blanks(evaluation->next))
        return refuse(evaluation, "An operator is missing");
    return r >= 0 && evaluation->is_unknown ? -EAGAIN : r;
}

int expression_values(const char *text, const Variables *variables, Value **ret, Vector *ret_origins, Report *report) {
    Evaluation evaluation = { .next = text, .variables = variables, .report = report };
    AUTO_OPERAND Operand list = { 0 };
    int r = conclude(&evaluation, read_list(&evaluation, &list, ret_origins));
    if (r >= 0)
        *ret = TAKE(list.value);
    return r;
}

int expression_condition(const char *text, const Variables *variables, bool *ret, Report *report) {
    Evaluation evaluation = { .next = text, .variables = variables, .report = report };
    AUTO_OPERAND Operand condition = { 0 };
    int r = conclude(&evaluation, read_single(&evaluation, 0, &condition));
    return r < 0 ? r : operand_truth(&condition, ret, report);
}

int expression_variable(const char *text, const Variables *variables, Variable **ret, Report *report) {
    Evaluation evaluation = { .next = text, .variables = variables, .report = report };
    if (*text != '&' || text[1 + strspn(text + 1, NAME_CHARACTERS)])
        return refuse(&evaluation, "A variable, such as &NAME, is needed");
    return find_variable(&evaluation, ret);
}

int expression_assign(const char *target, const char *text, const Variables *variables, Report *report) {
    Evaluation evaluation = { .next = target, .variables = variables, .report = report };
    CLEANUP(function_call_clear) FunctionCall call = { 0 };
    Variable *variable = NULL;
    int r = *target == '%' ? read_call(&evaluation, &call) : expression_variable(target, variables, &variable, report);
    if (r < 0)
        return r;
    if (call.name && function_is_target(&call) && !*evaluation.next)
        variable = call.arguments->variable;
    if (!variable)
        return report_error(report, -EINVAL, "SBS5021", "Only a variable, or %%SST or %%BIN of one, can be changed.");

    evaluation.next = text;
    AUTO_OPERAND Operand value = { 0 };
    r = conclude(&evaluation, read_single(&evaluation, 0, &value));
    if (r < 0) {
        if (r == -EAGAIN)
            variable_forget(variable);
        return r;
    }
    if (call.name)
        return function_assign(&call, &value, report);
    AUTO_FREE char *digits = value.is_number ? operand_digits(&value) : NULL;
    return digits ? variable_set_digits(variable, digits, report)
                  : variable_set_text(variable, value_text(value.value), report);
}

bool expression_uses_variables(const char *text) {
    while (text && *text) {
        if (*text == '&' && strspn(text + 1, NAME_CHARACTERS) > 0)
            return true;
        text = *text == '\'' ? skip_string(text) : text + 1;
    }
    return false;
}

char *expression_quote(const char *text) {
    Buffer out = { 0 };
    buffer_append(&out, "'");
    for (const char *next = text; *next;) {
        uint32_t character;
        size_t size = utf8_decode(next, &character);
        AUTO_BUFFER Buffer byte = { 0 };
        /* A file cannot hold line ends in a string, and its no-break spaces are read as blanks. */
        if (size > 0 && (character < ' ' || (character >= 0x7F && character <= 0xA0)) &&
            encoding_convert("UTF-8", "IBM037", next, size, &byte) >= 0) {
            buffer_printf(&out, "' *CAT X'%02X' *CAT '", (unsigned char) *buffer_text(&byte));
        } else if (*next == '\'') {
            buffer_append(&out, "''");
        } else {
            buffer_append_n(&out, next, LARGER(size, 1));
        }
        next += LARGER(size, 1);
    }
    buffer_append(&out, "'");
    return buffer_take(&out);
}
