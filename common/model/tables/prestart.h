/* The types of object behind prestart jobs and communications. */
#pragma once

#include "common/model/catalog.h"

extern const ObjectType prestart_entry_type, communications_device_type, communications_entry_type;

/* The entry that someone means by a program. It fails as prestart_program_choose() does. */
int prestart_entry_choose(const Catalog *catalog, const QualifiedName *subsystem, const char *typed,
                          const Object **ret);
