/* Configuration as text: `export` and `apply`. */
#pragma once

#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/client/client.h"

/* These print their own failures. */
int configuration_export(Client *client);
int configuration_apply(Client *client, const Source *source, Dialect dialect, Value *arguments, bool is_dry_run);
