/* Finding one of the daemon's definitions as the caller would: through its library list. */
#pragma once

#include "sbsmgr/client/client.h"

/* Fills an empty catalog, to which the object then belongs. The name must have been validated. */
int lookup_object(Client *client, const ObjectType *type, const char *name, Catalog *catalog, const Object **ret,
                  Report *report);
