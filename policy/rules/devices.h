/* Which subsystem has a display device: docs/workstations.md. */
#pragma once

#include "common/model/catalog.h"

/* The subsystems that take devices: those that are active and not ending. */
typedef struct Claims {
    const Catalog *catalog;
    Vector subsystems; /* of QualifiedName, in the order of their start */
} Claims;

/* A zeroed one is varied off, and so the arbiter's. */
typedef struct Allocation {
    bool is_on; /* for a virtual device, someone is connected */
    bool is_in_use;
    char holder[NAME_SIZE]; /* who shows sign-on, or did when the user signed on; empty for nobody */
    bool has_entered;       /* the job's last TFRJOB was through an AT(*ENTER) entry */
} Allocation;

/* The one entry of a subsystem that applies to a device, or NULL. A name comes before a generic name, a longer generic
 * name before a shorter, and those before a type, a group of types and *ALL. */
const Object *devices_entry(const Catalog *catalog, const QualifiedName *subsystem, const Object *device);
/* Who gets a device that nobody has, or NULL: the closest AT(*SIGNON) entry, and of equals the last to start. */
const char *devices_claimant(const Claims *claims, const Object *device);

/* After any change to the device, its use, the entries or the subsystems. */
void devices_settle(const Claims *claims, const Object *device, Allocation *allocation);
/* Step 5 of a subsystem's start. Returns whether it got the device. */
bool devices_take(const Catalog *catalog, const QualifiedName *subsystem, const Object *device, Allocation *allocation);
/* The device's job goes to another subsystem, through that entry. */
void devices_transfer(const Object *entry, Allocation *allocation);

/* Whether two AT(*SIGNON) entries can want the same device. */
bool devices_entries_overlap(const Catalog *catalog, const Object *a, const Object *b);
