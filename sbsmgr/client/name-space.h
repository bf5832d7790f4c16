/* Where the caller's names are looked up: what its environment says, as a script may have changed it. */
#pragma once

#include "common/base/value.h"

/* A member is NULL while the environment decides. An empty text or list means none. */
typedef struct NameSpaceChanges {
    Value *library_list;
    char *current_library;
    char *asp_group;
} NameSpaceChanges;

void name_space_changes_clear(NameSpaceChanges *changes);
bool name_space_is_changed(const NameSpaceChanges *changes);

/* These give NULL for none. */
const char *name_space_current_library(const NameSpaceChanges *changes);
const char *name_space_asp_group(const NameSpaceChanges *changes);
/* The user part of the library list, or NULL if it is left to the system value. */
Value *name_space_library_list(const NameSpaceChanges *changes);

/* As the daemon and library_list_from_record() read it. */
Value *name_space_to_record(const NameSpaceChanges *changes);
