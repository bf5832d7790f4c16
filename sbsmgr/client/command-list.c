#include "sbsmgr/client/command-list.h"

void command_list_clear(CommandList *list) {
    VECTOR_FOREACH (CommandListItem, item, &list->items) {
        value_unref(item->parameters);
        free(item);
    }
    vector_clear(&list->items);
}

void command_list_add(CommandList *list, const Command *command, Value *parameters) {
    CommandListItem *item = NEW(CommandListItem);
    *item = (CommandListItem){ .command = command, .parameters = parameters };
    vector_append(&list->items, item);
}

Value *command_list_to_value(const CommandList *list) {
    Value *pairs = value_new_list();
    VECTOR_FOREACH (const CommandListItem, item, &list->items)
        value_append(pairs, VALUE_LIST(value_new_text(item->command->name), value_ref(item->parameters)));
    return pairs;
}
