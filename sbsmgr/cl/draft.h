/* Definitions as a script would leave them, worked out without touching the instance. */
#pragma once

#include "common/model/library-list.h"

typedef struct Draft {
    Catalog catalog;
    uid_t owner; /* of what is created */
    /* Commands state how things should be: creating replaces what the script did not create itself, and deleting what
     * is not there is done already. */
    bool is_declarative;
    Value *created; /* a record with a member for each object that the script has created */
} Draft;

void draft_clear(Draft *draft);
#define AUTO_DRAFT CLEANUP(draft_clear)

/* As definition_apply(). */
int draft_apply(Draft *draft, const LibraryList *list, const Command *command, const Value *parameters, Report *report);
