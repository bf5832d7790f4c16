/* The CRT, CHG, DLT, ADD and RMV commands of every type, and those of grant.h, as one function over a catalog. */
#pragma once

#include "common/model/library-list.h"

/* Whether the command changes definitions and nothing else. */
bool definition_takes(const Command *command);
/* Carries out such a command, given its checked parameters. The changes are left uncommitted in the catalog,
 * for the caller to judge. A failure changes nothing. */
int definition_apply(Catalog *catalog, const LibraryList *list, uid_t owner, const Command *command,
                     const Value *parameters, Report *report);

/* The key of the entry that these parameters or attributes name. */
char *definition_entry_key(const ObjectType *type, const Value *parameters);

/* Adds what a new instance starts with, and commits. */
void definition_add_shipped(Catalog *catalog, uid_t owner);

/* What AUT(*LIBCRTAUT) comes to for a new object. */
Value *definition_inherited_authority(const Catalog *catalog, const Object *object);
/* The queue that a job class gets with its first job. */
Object *definition_class_queue(const Catalog *catalog, const QualifiedName *id, uid_t owner);
