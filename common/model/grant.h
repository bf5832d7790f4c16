/* GRTOBJAUT, RVKOBJAUT and CHGOBJOWN on a catalog, and the accounts that they name. */
#pragma once

#include "common/model/library-list.h"

/* In an object's grants: the public authority of one that a list secures. */
#define PUBLIC_GRANT "*PUBLIC"

bool grant_takes(const Command *command);
int grant_apply(Catalog *catalog, const LibraryList *list, const Command *command, const Value *parameters,
                Report *report);

/* By the values of OBJ and OBJTYPE. */
int grant_find_object(const Catalog *catalog, const LibraryList *list, const char *name, const char *wanted,
                      const Object **ret, Report *report);

/* The key for an account, in an object's grants or in an authorization list entry's state. */
char *grant_key(bool is_group, id_t id);
/* The name means a user, else a group; with % in front, a group. */
int grant_find_key(const char *name, char **ret, Report *report);

/* What OBJTYPE calls a type, or NULL if those commands do not take it. */
const char *grant_object_type(const ObjectType *type);
/* The account behind a key of an object's grants, as USER takes it. One that has no name gives its number. */
char *grant_account_name(const char *key);
