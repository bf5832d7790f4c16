#include "sbsmgr/cl/dialect.h"

#include <ctype.h>

#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/wrapper.h"
#include "sbsmgr/jes2/operator-command.h"

#define LINES_JUDGED 5000

static bool looks_like_cl(const char *text) {
    if (wrapper_shell_arguments(text) || text_after_any_case(text, "CL:"))
        return true;
    size_t length = strspn(text, NAME_CHARACTERS);
    if (text[length] == ':' || text[length] == '/')
        text = skip_blanks(text + length + 1);
    text += strspn(text, "? ");
    AUTO_FREE char *word = text_upper(text_copy_n(text, strspn(text, NAME_CHARACTERS)));
    return cl_command_is_known(word);
}

/* NAME(subscript) KEY=value, or one of the older forms. */
static bool looks_like_deck(const char *text) {
    if (*text == '&' || text_after_any_case(text, "INITDEF") || text_after_any_case(text, "JOBCLASS"))
        return isalnum((unsigned char) text[1]);
    const char *after_init = text_after_any_case(text, "INIT"), *after_i = text_after_any_case(text, "I");
    const char *subscript = after_init ? after_init : after_i;
    if (subscript && (isdigit((unsigned char) *subscript) || *subscript == '('))
        return true;

    const char *rest = text + strspn(text, NAME_CHARACTERS ".");
    if (rest == text)
        return false;
    if (*rest == '(' && strchr(rest, ')'))
        rest = strchr(rest, ')') + 1;
    rest = skip_blanks(rest);
    return rest[strspn(rest, NAME_CHARACTERS)] == '=';
}

Dialect source_dialect(const Source *source) {
    size_t n_cl = 0, n_deck = 0, n_commands = 0, n_judged = 0;
    bool in_comment = false;
    for (size_t i = 0; i < source->lines.count && n_judged < LINES_JUDGED; i++) {
        const char *line = source->lines.items[i], *text = wrapper_skip_prompt(line + wrapper_sequence_length(line));
        while (in_comment || text_after(text, "/*")) {
            const char *end = strstr(text, "*/");
            in_comment = !end;
            if (!end)
                break;
            text = skip_blanks(end + 2);
        }
        if (in_comment || !*text)
            continue;
        if (text_after(line, "//") && n_cl + n_deck + n_commands == 0)
            return DIALECT_JCL;
        n_judged++;
        if (operator_text_is_command(text))
            n_commands++;
        else if (looks_like_cl(text))
            n_cl++;
        else
            n_deck += looks_like_deck(text);
        const char *opening = strstr(text, " /*");
        in_comment = opening && !strstr(opening, "*/") && !memchr(text, '\'', opening - text);
    }
    /* The lines of a wrapped CL command may look like anything, and a deck has no CL in it. */
    if (n_cl > 0 && n_cl * 4 >= n_deck)
        return DIALECT_CL;
    return n_deck + n_commands > 0 ? DIALECT_DECK : DIALECT_UNKNOWN;
}
