#include "sbsmgr/text/characters.h"

size_t blank_length(const char *text) {
    const char *colour = *text == '\033' && text[1] == '[' ? text + 2 + strspn(text + 2, DIGITS ";") : NULL;
    if (colour && *colour == 'm')
        return colour + 1 - text;
    uint32_t character;
    size_t length = utf8_decode(text, &character);
    if (length == 0)
        return 0;
    bool is_wide = character == 0xA0 || (character >= 0x2000 && character <= 0x200B) || character == 0x202F ||
                   character == 0x3000 || character == 0xFEFF;
    bool is_plain = length == 1 && *text && strchr(" \t\n\v\f\r", *text);
    return is_plain || is_wide ? length : 0;
}

const char *skip_blanks(const char *text) {
    for (size_t length; (length = blank_length(text)) > 0;)
        text += length;
    return text;
}

const char *text_after_any_case(const char *text, const char *prefix) {
    size_t length = strlen(prefix);
    return text && strncasecmp(text, prefix, length) == 0 ? text + length : NULL;
}

int depth_change(char character) {
    if (character == '(')
        return 1;
    return character == ')' ? -1 : 0;
}

void nesting_advance(Nesting *nesting, char character) {
    if (character == '\'')
        nesting->is_quoted = !nesting->is_quoted;
    else if (!nesting->is_quoted)
        nesting->depth += depth_change(character);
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
