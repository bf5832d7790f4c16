/* Configuration as text: `export` and `apply`. */
#pragma once

#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/client/client.h"

/* What every export starts with. */
#define EXPORT_MARK "/* How this instance differs from a new one."

/* These print their own failures. */
int configuration_export(Client *client);
int configuration_apply(Client *client, const Source *source, Dialect dialect, Value *arguments, bool is_dry_run);
