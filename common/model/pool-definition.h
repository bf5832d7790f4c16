/* The POOLS attribute of a subsystem description. */
#pragma once

#include "common/model/catalog.h"

#define POOLS_PER_SUBSYSTEM 10
#define POOL_SMALLEST_KB 256
#define SHARED_POOL_NAMES "*INTERACT *SPOOL *SHRPOOL1-60"

typedef enum PoolKind {
    POOL_UNDEFINED,
    POOL_NO_STORAGE,
    POOL_BASE,
    POOL_SHARED,
    POOL_PRIVATE,
} PoolKind;

typedef struct PoolDefinition {
    PoolKind kind;
    char shared_name[NAME_SIZE];
    int64_t size_kb, activity_level; /* of a private pool */
} PoolDefinition;

PoolDefinition pool_definition(const Object *description, int64_t pool_id);

/* Whether the change could take memory or slots from other subsystems. */
bool pool_definitions_take_more(const Object *before, const Object *after);

/* The hooks of the subsystem description's type. Pools that CHGSBSD leaves out stay as they are. */
int pool_definitions_merge(Object *description, const Value *changes, Report *report);
int pool_definitions_check(Object *description, Report *report);

void pool_warn_if_small(const char *name, int64_t size_kb, Report *report);
