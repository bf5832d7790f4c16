/* The mistakes in a script that are legal. Its order is free, so they show only when all of it has been seen. */
#pragma once

#include "sbsmgr/cl/executor.h"
#include "sbsmgr/cl/statement.h"

/* In the state of an object that the script uses without creating it, and that is taken to be on the host. */
#define ASSUMED "assumed"

/* A zeroed advisor has seen nothing. */
typedef struct Advisor {
    Vector mentions;
    Value *subsystems; /* a record with a member for each that is mentioned as changed */
    /* A command that could not be followed may have made what seems to be missing. */
    bool lacks_objects, lacks_routing;
} Advisor;

/* For each object that a statement has created or changed. */
void advisor_note_object(Advisor *advisor, const Object *object, const Statement *statement);
void advisor_note_submission(Advisor *advisor, const LookupContext *lookup, const Statement *statement,
                             const Value *parameters);
/* Gives its warnings on the definitions as the script leaves them, and empties the advisor. */
void advisor_conclude(Advisor *advisor, const Catalog *catalog, Findings *findings);
