/* Keeps the properties of our slices as they are wanted. They go through systemd, which would undo a direct write at
 * its next reload. Say what is wanted of every slice, then call slice_set_apply(). */
#pragma once

#include "common/base/vector.h"
#include "units/host.h"

typedef struct SliceSet {
    Host *host;
    void (*applied)(void *userdata); /* called after each answer from systemd */
    void *userdata;
    Vector slices;
    sd_event_source *retry;
} SliceSet;

/* Leaves the slices as they are: they outlive the daemon. */
void slice_set_clear(SliceSet *set);

/* Takes over the properties. */
void slice_set_want(SliceSet *set, const char *name, Value *properties);
/* For a slice that is wanted. Without this, its freezer is left alone. */
void slice_set_want_frozen(SliceSet *set, const char *name, bool is_frozen);
/* Sends what has changed, and cleans up after the slices that were not wanted since the last call. */
void slice_set_apply(SliceSet *set);

/* Whether systemd has taken the slice's properties at least once. */
bool slice_set_is_applied(const SliceSet *set, const char *name);
bool slice_set_is_busy(const SliceSet *set);
/* The slice may have been unloaded: send all of its properties again. */
void slice_set_doubt(SliceSet *set, const char *name);
