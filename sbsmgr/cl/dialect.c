#include "sbsmgr/cl/dialect.h"

#include <ctype.h>

#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/wrapper.h"
#include "sbsmgr/jes2/operator-text.h"

#define LINES_JUDGED 5000
#define CRON_FIELDS 5

static bool looks_like_cl(const char *text) {
    if (wrapper_shell_arguments(text) || text_after_any_case(text, "CL:"))
        return true;
    size_t length = strspn(text, NAME_CHARACTERS);
    if (text[length] == ':' || text[length] == '/')
        text = skip_blanks(text + length + 1);
    text += strspn(text, "?` ");
    AUTO_FREE char *word = text_upper(text_copy_n(text, strspn(text, NAME_CHARACTERS)));
    /* NAME=value is a line of a deck or a crontab, whatever the name. */
    return text[strlen(word)] != '=' && cl_command_is_known(word);
}

/* A statement about initiators or job classes, which nothing but a deck has. */
static bool defines_initiators(const char *text) {
    if (text_after_any_case(text, "INITDEF") || text_after_any_case(text, "JOBCLASS") ||
        text_after_any_case(text, "&MAXPART"))
        return true;
    const char *after_init = text_after_any_case(text, "INIT"), *after_i = text_after_any_case(text, "I");
    const char *subscript = after_init ? after_init : after_i;
    return subscript && (isdigit((unsigned char) *subscript) || *subscript == '(');
}

/* NAME(subscript) KEY=value, or one of the older forms. */
static bool looks_like_deck(const char *text) {
    if (*text == '&')
        return isalnum((unsigned char) text[1]);
    if (defines_initiators(text))
        return true;
    const char *rest = text + strspn(text, NAME_CHARACTERS ".");
    if (rest == text)
        return false;
    if (*rest == '(' && strchr(rest, ')'))
        rest = strchr(rest, ')') + 1;
    rest = skip_blanks(rest);
    return rest[strspn(rest, NAME_CHARACTERS)] == '=';
}

static bool looks_like_crontab(const char *text) {
    AUTO_FREE char *first = text_copy_n(text, strcspn(text, " \t="));
    if (words_contain("@reboot @hourly @daily @midnight @weekly @monthly @yearly @annually MAILTO CRON_TZ SHELL",
                      first))
        return true;
    for (int field = 0; field < CRON_FIELDS; field++) {
        /* The month and the day of the week may be names. */
        size_t length = strspn(text, field < 3 ? DIGITS "*,-/~" : NAME_CHARACTERS "*,-/~");
        if (length == 0 || !blank_length(text + length))
            return false;
        text = skip_blanks(text + length);
    }
    /* A row of asterisks is a deck's comment. */
    return *text && *text != '*';
}

/* How many lines look like each thing. */
typedef struct Tally {
    size_t n_cl, n_deck, n_initiators, n_commands, n_crontab;
    bool starts_with_jcl;
} Tally;

static void tally_line(Tally *tally, const char *line, const char *text) {
    if (text_after(line, "//"))
        tally->starts_with_jcl |= tally->n_cl + tally->n_deck + tally->n_commands == 0;
    else if (operator_text_is_command(text))
        tally->n_commands++;
    else if (looks_like_cl(text))
        tally->n_cl++;
    else if (looks_like_crontab(text))
        tally->n_crontab++;
    else if (looks_like_deck(text))
        tally->n_deck++;
    tally->n_initiators += defines_initiators(text);
}

static Dialect dialect_of(const Tally *tally) {
    if (tally->starts_with_jcl)
        return tally->n_initiators > 0 ? DIALECT_DECK : DIALECT_JCL;
    /* The lines of a wrapped CL command may look like anything, and a deck has no CL in it. */
    if (tally->n_cl > 0 && tally->n_cl * 4 >= tally->n_deck)
        return DIALECT_CL;
    if (tally->n_crontab > 0 && tally->n_initiators + tally->n_commands == 0)
        return DIALECT_CRONTAB;
    return tally->n_deck + tally->n_commands > 0 ? DIALECT_DECK : DIALECT_UNKNOWN;
}

Dialect source_dialect(const Source *source) {
    Tally tally = { 0 };
    bool in_comment = false;
    for (size_t i = 0, n_judged = 0; i < source->lines.count && n_judged < LINES_JUDGED; i++) {
        const char *line = source->lines.items[i], *text = wrapper_skip_prompt(line + wrapper_sequence_length(line));
        /* In a job these two characters end the data, or start a statement for JES2. */
        if (tally.starts_with_jcl && text_after(line, "/*") && !in_comment)
            continue;
        while (in_comment || text_after(text, "/*")) {
            const char *end = strstr(text, "*/");
            in_comment = !end;
            if (!end)
                break;
            text = skip_blanks(end + 2);
        }
        if (in_comment || !*text)
            continue;
        n_judged++;
        tally_line(&tally, line, text);
        const char *opening = strstr(text, " /*");
        in_comment = opening && !strstr(opening, "*/") && !memchr(text, '\'', opening - text);
    }
    return dialect_of(&tally);
}
