/* The host's users and groups, by name and by id. */
#pragma once

#include <sys/types.h>

#include "common/base/report.h"
#include "common/model/name.h"

/* The user's or the group's name, or its number if it has none. */
void account_name(bool is_group, id_t id, char ret[USER_NAME_SIZE]);
/* A user's, as a text to free. */
char *account_user_name(uid_t uid);
/* CL folds names to upper case, so one that is not found is tried in lower case too. A number is an id. */
bool account_find(bool is_group, const char *name, id_t *ret);
/* The same, with a report if there is none. */
int account_lookup(bool is_group, const char *name, id_t *ret, Report *report);
