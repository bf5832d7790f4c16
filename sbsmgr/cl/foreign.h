/* What IBM i has and Linux lacks: commands, system values, subsystems and types of object. */
#pragma once

#include <stdbool.h>

#define NO_DATABASE "there are no database files"
#define NO_DISPLAYS "there are no displays, and nobody to ask"

typedef struct ForeignCommands {
    const char *names; /* a word list */
    const char *reason;
} ForeignCommands;

/* Housekeeping, which a script can do without: none gives it a value, or moves data. Ends with a zeroed row. */
extern const ForeignCommands skipped_commands[];
/* Those whose result a script would miss, so they fail when they are reached. Ends likewise. */
extern const ForeignCommands unsupported_commands[];

/* The reason that a table has for a name, or NULL. */
const char *foreign_reason(const ForeignCommands *table, const char *name);

/* Whether it is one of IBM's that cannot be set here. */
bool system_value_is_foreign(const char *name);
/* Whether it is one of IBM's of which the catalog holds none. */
bool object_type_is_foreign(const char *name);
/* Whether it is the present, or a part of it. */
bool system_value_is_time(const char *name);
/* Whether IBM ships it for a service of its own, and sbsmgr does not. */
bool subsystem_is_foreign(const char *name);
/* Whether an SQL procedure only sets up or tidies, going by the verb that its name starts with. */
bool procedure_is_housekeeping(const char *name);
