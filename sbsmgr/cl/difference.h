/* The commands that change one set of definitions into another. Both `export` and `apply` are made of them. */
#pragma once

#include "common/model/catalog.h"

typedef struct Edit {
    const Command *command;
    Value *parameters; /* checked */
    char *asp_group;   /* that the name space must have, or NULL */
    QualifiedName id;  /* of the object, or of the entry's parent */
    Value *replaced;   /* for a change, the values that it replaces */
} Edit;

void edits_clear(Vector *edits);
#define AUTO_EDITS CLEANUP(edits_clear)

/* Gives the edits in an order in which each of them works. `creator` is who will carry them out, and so own what they
 * create. What no command can bring about is a warning if it has no effect, and otherwise an error. */
int difference_between(const Catalog *from, const Catalog *to, uid_t creator, Vector *ret_edits, Report *report);
