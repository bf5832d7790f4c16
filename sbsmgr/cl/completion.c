#include "sbsmgr/cl/completion.h"

#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/statement.h"

typedef struct Completion {
    const Catalog *catalog;
    const char *word; /* the last of the line, perhaps empty */
    Value *candidates;
} Completion;

static void offer(const Completion *completion, const char *candidate) {
    if (text_after_any_case(candidate, completion->word) && !value_contains_text(completion->candidates, candidate))
        value_append_text(completion->candidates, candidate);
}

static void offer_words(const Completion *completion, const char *words) {
    char word[32];
    while (words_next(&words, word, sizeof word))
        offer(completion, word);
}

static const ObjectType *named_type(const Command *command, const Attribute *attribute) {
    const ObjectType *type = command->type && command->type->parent ? command->type->parent : command->type;
    if (attribute->refers)
        return attribute->refers;
    if (type && text_equal(attribute->keyword, type->attributes->keyword))
        return command->kind == COMMAND_CREATE && !command->type->parent ? NULL : type;
    if (words_contain("SBS SBSD", attribute->keyword))
        return &subsystem_type;
    return words_contain("LIB LIBL CURLIB FROMLIB TOLIB INLLIBL SYSLIBLE", attribute->keyword) ? &library_type : NULL;
}

static void offer_values(const Completion *completion, const Command *command, const Attribute *attribute) {
    AUTO_FREE char *specials = attribute_specials(attribute);
    offer_words(completion, specials);
    ATTRIBUTE_FOREACH (element, attribute->elements)
        offer_values(completion, command, element);
    if (text_equal(attribute->keyword, "SYSVAL"))
        ATTRIBUTE_FOREACH (value, system_values)
            offer(completion, value->keyword);
    const ObjectType *type = named_type(command, attribute);
    if (type && completion->catalog)
        CATALOG_FOREACH (object, completion->catalog, type, NULL)
            offer(completion, strchr(completion->word, '/') ? object_name(object).text : object->id.name);
}

/* The closing parenthesis of the group that starts the text, or NULL if the cursor is inside it. */
static const char *group_end(const char *text) {
    Nesting nesting = { 0 };
    for (; *text; text++) {
        nesting_advance(&nesting, *text);
        if (nesting.depth == 0)
            return text;
    }
    return NULL;
}

static void offer_keywords(const Completion *completion, const Command *command, const Value *given) {
    const Attribute *attribute;
    for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++) {
        AUTO_FREE char *opening = text_format("%s(", attribute->keyword);
        if (!value_contains_text(given, attribute->keyword))
            offer(completion, opening);
    }
}

static void complete_command(const Completion *completion, const char *text);

static void complete_value(const Completion *completion, const Command *command, const Attribute *attribute,
                           const char *text) {
    if (attribute->type == ATTRIBUTE_COMMAND && (!attribute->form || cl_attribute_is_nested_command(attribute)))
        complete_command(completion, text);
    else
        offer_values(completion, command, attribute);
}

static void complete_command(const Completion *completion, const char *text) {
    text = skip_blanks(text);
    if (text >= completion->word) {
        AUTO_FREE char *names = cl_command_names();
        offer_words(completion, names);
        return;
    }
    AUTO_FREE char *name = text_copy_n(text, strcspn(text, " ("));
    const Command *command = cl_command_find(strchr(name, '/') ? strchr(name, '/') + 1 : name);
    if (!command)
        return;

    AUTO_VALUE Value *given = value_new_list();
    size_t position = 0;
    bool has_keywords = false;
    for (text += strlen(name); (text = skip_blanks(text)) < completion->word;) {
        size_t length = strcspn(text, " ('");
        AUTO_FREE char *keyword = text_copy_n(text, length);
        bool is_keyword = length > 0 && text[length] == '(';
        if (is_keyword)
            has_keywords = true;
        const Attribute *attribute =
            is_keyword ? command_attribute(command, keyword) : command_positional(command, position++);
        text += length;
        if (*text == '(') {
            const char *closing = group_end(text);
            if (!closing) {
                if (attribute)
                    complete_value(completion, command, attribute, text + 1);
                return;
            }
            text = closing + 1;
        } else if (*text == '\'' && !(text = skip_string(text))) {
            return;
        }
        value_append_text(given, attribute ? attribute->keyword : "");
    }
    offer_keywords(completion, command, given);
    if (!has_keywords && *completion->word && command_positional(command, position))
        offer_values(completion, command, command_positional(command, position));
}

Value *completion_candidates(const char *line, const Catalog *catalog, size_t *ret_start) {
    const char *word = line + strlen(line);
    while (word > line && !strchr(" ()'", word[-1]))
        word--;
    Nesting nesting = { 0 };
    for (const char *next = line; *next; next++)
        nesting_advance(&nesting, *next);
    Completion completion = { .catalog = catalog, .word = word, .candidates = value_new_list() };
    if (!nesting.is_quoted)
        complete_command(&completion, line);
    *ret_start = word - line;
    return completion.candidates;
}
