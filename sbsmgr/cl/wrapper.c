#include "sbsmgr/cl/wrapper.h"

#include <ctype.h>

#include "common/model/name.h"

size_t wrapper_sequence_length(const char *line) {
    size_t n_digits = strspn(line, DIGITS);
    if (n_digits >= 12)
        return 12;
    /* 0001.00, as the editor shows it. */
    return n_digits == 4 && line[4] == '.' && strspn(line + 5, DIGITS) == 2 ? 7 : 0;
}

const char *wrapper_skip_prompt(const char *text) {
    text = skip_blanks(text);
    const char *arrow = text + strspn(text, "=");
    if (*arrow == '>')
        return skip_blanks(arrow + 1);
    return *text == '$' && wrapper_shell_arguments(skip_blanks(text + 1)) && blank_length(text + 1)
               ? skip_blanks(text + 1)
               : text;
}

const char *wrapper_shell_arguments(const char *text) {
    static const char *const programs[] = { "system", "cl", "/QOpenSys/usr/bin/system", "/usr/bin/system" };
    /* In a makefile these keep a line quiet, or let it fail. */
    text += strspn(text, "@-");
    for (size_t i = 0; i < COUNT_OF(programs); i++) {
        const char *rest = text_after_any_case(text, programs[i]);
        if (!rest || !blank_length(rest))
            continue;
        for (rest = skip_blanks(rest); *rest == '-';)
            rest = skip_blanks(rest + strcspn(rest, " \t"));
        return rest;
    }
    return NULL;
}

static size_t double_quote_length(const char *text) {
    if (*text == '"')
        return 1;
    return text_after(text, OPENING_QUOTES) || text_after(text, CLOSING_QUOTES) ? strlen(OPENING_QUOTES) : 0;
}

static bool is_expansion(const char *text) {
    return *text == '`' || (*text == '$' && text[1] && (isalnum((unsigned char) text[1]) || strchr("_{(@*", text[1])));
}

bool wrapper_unquote_shell(const LocatedText *line, size_t start, LocatedText *ret) {
    const char *text = located_text_string(line);
    char quote = 0;
    for (size_t i = start; text[i]; i++) {
        if (quote == '\'' && text[i] != '\'') {
            located_text_append_part(ret, line, i, 1);
            continue;
        }
        if (text[i] == '\'' && quote != '"') {
            quote = quote ? 0 : '\'';
        } else if (double_quote_length(text + i) > 0) {
            quote = quote ? 0 : '"';
            i += double_quote_length(text + i) - 1;
        } else if (text[i] == '\\' && (!quote || strchr("$`\"\\\n", text[i + 1]))) {
            if (!text[++i])
                return false;
            if (text[i] != '\n')
                located_text_append_part(ret, line, i, 1);
        } else if (is_expansion(text + i)) {
            located_text_fail(
                ret, line->places[i], "SBS5015",
                "A shell would put a value here, and none is at hand. Write the value, or \\$ if the dollar "
                "sign is part of a name.");
        } else if (!quote && (text[i] == '#' && blank_length(text + i - 1))) {
            break;
        } else if (!quote && strchr(";&|<>", text[i])) {
            const char *rest = skip_blanks(text + i + 1);
            if (text[i] != ';' || (*rest && *rest != '#'))
                located_text_fail(ret, line->places[i], "SBS5015",
                                  "What follows the command is for a shell. Remove it; MONMSG lets a command fail.");
            break;
        } else {
            located_text_append_part(ret, line, i, 1);
        }
    }
    return !quote;
}

const char *wrapper_sql_argument(const char *text) {
    const char *rest = text_after_any_case(text, "CALL ");
    if (!rest)
        return NULL;
    rest = skip_blanks(rest);
    const char *in_schema = text_after_any_case(rest, "QSYS2.QCMDEXC");
    if (!in_schema)
        in_schema = text_after_any_case(rest, "QSYS.QCMDEXC");
    /* With a blank before the parenthesis and no schema, it is the CALL command of CL. */
    return in_schema ? text_after(skip_blanks(in_schema), "(") : text_after_any_case(rest, "QCMDEXC(");
}

void wrapper_unquote_sql(LocatedText *command) {
    const char *text = located_text_string(command), *rest = wrapper_sql_argument(text);
    if (!rest)
        return;
    AUTO_LOCATED_TEXT LocatedText inner = { 0 };
    for (rest = skip_blanks(rest); *rest == '\'';) {
        for (rest++; *rest && (*rest != '\'' || rest[1] == '\''); rest += *rest == '\'' ? 2 : 1)
            located_text_append_part(&inner, command, rest - text, 1);
        if (*rest)
            rest = skip_blanks(rest + 1);
        if (!text_after(rest, "||"))
            break;
        rest = skip_blanks(rest + 2);
    }
    /* An older form gives the command's length as well. */
    rest += strspn(rest, ", ." DIGITS);
    if (text_equal(rest, ")") && inner.text.length > 0)
        located_text_replace(command, &inner);
    else
        located_text_fail(command, located_text_place(command, rest - text), "SBS5015",
                          "QCMDEXC takes one command in apostrophes here: other SQL is not run.");
}

char *wrapper_sql_name(const char *text) {
    static const char *const openings[] = { "SELECT ",      "INSERT INTO ",  "DELETE FROM ", "MERGE INTO ",
                                            "VALUES ",      "VALUES(",       "CREATE OR ",   "CREATE TABLE ",
                                            "CREATE VIEW ", "CREATE INDEX ", "DROP TABLE ",  "DROP VIEW ",
                                            "ALTER TABLE ", "SET SCHEMA " };
    for (size_t i = 0; i < COUNT_OF(openings); i++)
        if (!text_is_empty(text_after_any_case(text, openings[i])))
            return text_upper(text_copy_n(text, strspn(text, NAME_CHARACTERS)));
    const char *rest = text_after_any_case(text, "CALL ");
    if (!rest || wrapper_sql_argument(text))
        return NULL;
    rest = skip_blanks(rest);
    AUTO_FREE char *name = text_upper(text_copy_n(rest, strspn(rest, NAME_CHARACTERS ".")));
    /* The name of a CL program may have a full stop in it too, but is short, and a blank follows it. */
    bool is_procedure = strchr(name, '.') && (strlen(name) > NAME_LENGTH || rest[strlen(name)] == '(');
    return is_procedure ? TAKE(name) : NULL;
}
