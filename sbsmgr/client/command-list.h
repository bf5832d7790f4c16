/* Commands that define, to be carried out all or none. */
#pragma once

#include "common/base/vector.h"
#include "common/model/command.h"

typedef struct CommandListItem {
    const Command *command;
    Value *parameters;
} CommandListItem;

/* A zeroed list is empty. */
typedef struct CommandList {
    Vector items;
} CommandList;

void command_list_clear(CommandList *list);
#define AUTO_COMMAND_LIST CLEANUP(command_list_clear)

/* Takes the parameters over. */
void command_list_add(CommandList *list, const Command *command, Value *parameters);
/* As the method RunCommands takes it. */
Value *command_list_to_value(const CommandList *list);
