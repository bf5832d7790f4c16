/* Finding objects by name through a library list. */
#pragma once

#include "common/model/catalog.h"

/* The part of a name space that belongs to a caller or a job. A zeroed one is the system's default. The texts and
 * lists are borrowed. */
struct LibraryList {
    const char *subsystem_library; /* SYSLIBLE, ahead of the system part */
    const char *current;           /* NULL if there is none */
    const Value *user;             /* NULL for QUSRLIBL */
    const char *asp_group;         /* libraries of any other group are out of sight */
};

/* Reads "subsystem_library", "current_library", "library_list" and "asp_group", refusing what is not a name. */
int library_list_from_record(const Value *record, LibraryList *ret, Report *report);

/* The libraries in search order, without repeats and without those that do not exist or are out of sight. */
Value *library_list_expand(const LibraryList *list, const Catalog *catalog);
/* A list, or *NONE, which reads as an empty one. */
Value *library_list_user_part(const LibraryList *list, const Catalog *catalog);

/* The current library, which is QGPL if there is none. */
const char *library_list_current(const LibraryList *list);

int library_find(const Catalog *catalog, const LibraryList *list, const char *name, const Object **ret, Report *report);
int asp_device_find(const Catalog *catalog, const char *name, const Object **ret, Report *report);
/* Finds an object by a validated name, in which no library means *LIBL. */
int object_find(const Catalog *catalog, const LibraryList *list, const ObjectType *type, const char *name,
                const Object **ret, Report *report);
