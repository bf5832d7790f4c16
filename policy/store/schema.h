/* The format of the state. */
#pragma once

/* Migration i takes the state from format i to i + 1. A released one never changes: add another. Ends with NULL. */
extern const char *const schema_migrations[];
