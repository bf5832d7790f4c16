#include "common/model/shell-line.h"

#define BLANKS " \t\n"
#define WORD_ENDS BLANKS ";|&<>()"
#define PLAIN_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789%+,-./:=@_"

static void append_quoted(Buffer *line, const char *word) {
    if (*word && !word[strspn(word, PLAIN_CHARACTERS)]) {
        buffer_append(line, word);
        return;
    }
    buffer_append(line, "'");
    for (; *word; word++)
        if (*word == '\'')
            buffer_append(line, "'\\''");
        else
            buffer_append_n(line, word, 1);
    buffer_append(line, "'");
}

char *shell_line_from_argv(const Value *argv) {
    Buffer line = { 0 };
    VALUE_FOREACH (word, argv) {
        buffer_append(&line, word_index > 0 ? " " : "");
        append_quoted(&line, value_is_text(word) ? value_text(word) : "");
    }
    return buffer_take(&line);
}

Value *shell_line_argv(const char *line) {
    return VALUE_LIST(value_new_text("/bin/sh"), value_new_text("-c"), value_new_text(line));
}

char *shell_line_refer_to_argument(const char *line, const char *mark) {
    Buffer result = { 0 };
    /* Quoting starts afresh inside $( ), so this is a stack of the quotes and parentheses that are open. */
    AUTO_FREE char *open = NEW_ARRAY(char, strlen(line) + 1);
    char *innermost = open;
    while (*line) {
        bool is_escaped = *line == '\\' && *innermost != '\'' && line[1];
        if (text_after(line + is_escaped, mark)) {
            if (is_escaped)
                buffer_printf(&result, "%c\"\"%s", *mark, mark + 1);
            else
                buffer_append(&result, *innermost == '"' ? "${1}" : *innermost == '\'' ? "'\"$1\"'" : "\"$1\"");
            line += is_escaped + strlen(mark);
            continue;
        }
        size_t length = is_escaped || (*innermost == '"' && text_after(line, "$(")) ? 2 : 1;
        bool is_quoted = *innermost == '"' || *innermost == '\'';
        if (*line == (*innermost == '(' ? ')' : *innermost))
            innermost--;
        else if (!is_escaped &&
                 (length == 2 || (!is_quoted && strchr("'\"(", *line)) || (*line == '`' && *innermost != '\'')))
            *++innermost = line[length - 1];
        buffer_append_n(&result, line, length);
        line += length;
    }
    return buffer_take(&result);
}

/* NULL if it takes a shell to tell where the word ends. */
static const char *skip_word(const char *next) {
    char quote = 0;
    for (; *next && (quote || !strchr(WORD_ENDS, *next)); next++) {
        if (quote != '\'' &&
            (*next == '`' || text_after(next, "$(") || text_after(next, "${") || text_after(next, "$'")))
            return NULL;
        if (quote != '\'' && *next == '\\' && next[1])
            next++;
        else if (*next == quote)
            quote = 0;
        else if (!quote && strchr("'\"", *next))
            quote = *next;
    }
    return quote || *next == '(' ? NULL : next;
}

char *shell_line_program(const char *line) {
    while (line) {
        line += strspn(line, BLANKS ";&({");
        AUTO_FREE char *word = text_copy_n(line, strcspn(line, WORD_ENDS));
        if (!strchr(word, '='))
            return *basename(word) ? text_copy(basename(word)) : NULL;
        line = skip_word(line);
    }
    return NULL;
}
