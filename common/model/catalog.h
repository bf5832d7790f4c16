/* The catalog holds every definition: objects, and the entries that belong to them. It does no I/O. The daemon
 * keeps the real one; the command makes its own to check, export and compare. */
#pragma once

#include <sys/types.h>

#include "common/base/vector.h"
#include "common/model/command.h"
#include "common/model/name.h"

#define DEFAULT_JOB_DESCRIPTION "QGPL/QDFTJOBD"

/* An object in a catalog never changes: a changed copy takes its place. Do not keep a pointer past a commit. */
struct Object {
    const ObjectType *type;
    QualifiedName id; /* for an entry, its parent's */
    char *key;        /* sorts the entries of one parent, or schedule entries of one name; else empty */
    uid_t owner;
    Value *attributes; /* by keyword, in stored form. An entry's own keys are among them */
    Value *grants;     /* private authority, by "user:ID" and "group:ID" */
    Value *state;      /* what must outlast a restart but is not configuration, such as a hold */
};

/* An object with the type's defaults. */
Object *object_new(const ObjectType *type, const QualifiedName *id, const char *key, uid_t owner);
Object *object_copy(const Object *object);
void object_free(Object *object);
DEFINE_CLEANUP(Object, object_free)
#define AUTO_OBJECT CLEANUP(object_freep)

/* For code that deals with objects of any type: false also if the type has no such keyword. */
bool object_has_value(const Object *object, const char *keyword);
/* NULL if the keyword has no value. One that the type lacks is a bug, and aborts here and in the functions below. */
Value *object_value(const Object *object, const char *keyword);
const char *object_text(const Object *object, const char *keyword);
/* A special value such as *NOMAX gives NO_LIMIT. */
int64_t object_number(const Object *object, const char *keyword);
bool object_is(const Object *object, const char *keyword, const char *text);
/* Its TEXT, or NULL if that is *BLANK or the type has none. */
const char *object_description(const Object *object);
/* The object that an attribute names. *SBSD means the namesake of the entry's subsystem description, and *USRPRF
 * the default job description. */
QualifiedName object_reference(const Object *object, const char *keyword);
/* The name as commands take it: with the library, unless the type has none. */
QualifiedText object_name(const Object *object);
/* "job queue QGPL/QBATCH", or "routing entry 10 in QSYS/QBATCH". */
char *object_describe(const Object *object);
/* The parameters of the command that would create it, or with only_keys of one that would delete it. */
Value *object_parameters(const Object *object, bool only_keys);

/* The form in which an object is stored and crosses the bus. */
Value *object_to_record(const Object *object);
int object_from_record(const Value *record, Object **ret);

typedef struct CatalogChange {
    Object *before, *after; /* NULL for a creation or a deletion */
} CatalogChange;

/* As it is after the change, or as it was if the change deletes it. */
static inline const Object *changed_object(const CatalogChange *change) {
    return change->after ? change->after : change->before;
}

/* A zeroed catalog is empty. */
struct Catalog {
    Vector objects; /* by type name, library, name and key */
    Vector changes; /* of CatalogChange: those since the last commit or rollback, in order */
};

void catalog_clear(Catalog *catalog);
#define AUTO_CATALOG CLEANUP(catalog_clear)
/* Fills an empty catalog. */
void catalog_copy(const Catalog *catalog, Catalog *ret);

const Object *catalog_get(const Catalog *catalog, const ObjectType *type, const QualifiedName *id);
const Object *catalog_get_entry(const Catalog *catalog, const ObjectType *type, const QualifiedName *id,
                                const char *key);
/* The object that has the type and the names of another. */
const Object *catalog_counterpart(const Catalog *catalog, const Object *object);
/* For types that have no library. */
const Object *catalog_get_named(const Catalog *catalog, const ObjectType *type, const char *name);
/* Devices of all kinds share one name space. `except` is a type to pass over, or NULL. */
const Object *catalog_get_device(const Catalog *catalog, const char *name, const ObjectType *except);
/* A copy of an object of an implicit type, whether or not it was ever changed. */
Object *catalog_copy_implicit(const Catalog *catalog, const ObjectType *type, const char *name);

/* The objects of a type, or with a parent the entries of that parent. The vector is a window: do not clear it. */
Vector catalog_range(const Catalog *catalog, const ObjectType *type, const QualifiedName *parent);
/* The same in a vector of its own, to sort, or to walk while the catalog changes. */
Vector catalog_list(const Catalog *catalog, const ObjectType *type, const QualifiedName *parent);
#define CATALOG_FOREACH(object, catalog, type, parent) \
    for (Vector object##_range = catalog_range(catalog, type, parent); object##_range.items; \
         object##_range.items = NULL) \
        VECTOR_FOREACH (const Object, object, &object##_range)

/* Adds the object or replaces its namesake, and takes it over. */
void catalog_put(Catalog *catalog, Object *object);
/* Removes an object with its entries. */
void catalog_remove(Catalog *catalog, const Object *object);
void catalog_commit(Catalog *catalog);
/* Undoes changes until only the first `n_kept` are left. */
void catalog_rollback(Catalog *catalog, size_t n_kept);
