/* Who may do what: docs/authority.md. Every request is decided by authority_allows(). */
#pragma once

#include "common/model/grant.h"

/* Each rank includes those before it. */
typedef enum Rank {
    RANK_OUTSIDER,      /* not the owner of a private instance: may do nothing */
    RANK_SERVICE,       /* a system account: may look, but not start work */
    RANK_USER,          /* a login account, or one that QSBMUSERS admits */
    RANK_OPERATOR,      /* *JOBCTL, and JES2 system authority */
    RANK_ADMINISTRATOR, /* every special authority */
} Rank;

const char *rank_to_text(Rank rank);

typedef struct Caller {
    uid_t uid;
    char name[USER_NAME_SIZE];
    gid_t *groups;
    size_t n_groups;
    Rank rank;
} Caller;

typedef enum Permission {
    PERMIT_LOOK,
    PERMIT_START_WORK,
    PERMIT_OPERATE,
    PERMIT_ADMINISTER,
    /* Of an object: *USE, *CHANGE and *ALL. */
    PERMIT_USE,
    PERMIT_CHANGE,
    PERMIT_MANAGE,
    PERMIT_SEE_DEFINITION,
    PERMIT_SEE_STATUS, /* its row in a listing */
    PERMIT_CONTROL_QUEUE,
    /* Of a user. */
    PERMIT_REACH_JOB,
    PERMIT_RUN_AS,
} Permission;

typedef struct Request {
    Permission permission;
    const Object *object;
    uid_t user;
} Request;

bool authority_allows(const Catalog *catalog, const Caller *caller, Request request);

/* Whether each account that the object names has *USE to it, by the keys of its grants. PUBLIC_GRANT is the rest. */
Value *authority_use_by_account(const Catalog *catalog, const Object *object);

/* What a change of a definition asks of whoever makes it. `container` is the library or the parent as it was. */
Request authority_for_change(const CatalogChange *change, const Object *container);
