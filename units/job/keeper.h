/* Asks sbsmgr-keeper for a delegated scope in a slice. The scope, and all that runs in it, lasts until this is freed.
 */
#pragma once

#include "common/base/event.h"
#include "common/protocol/instance.h"

typedef struct Keeper Keeper;

/* Gets the scope's cgroup once it is there. A NULL one means that the keeper has gone, with its reason if it gave one.
 * The handler may free the keeper. */
typedef void (*KeeperHandler)(void *userdata, const char *cgroup, const char *error);

int keeper_start(sd_event *event, Mode mode, const char *subsystem, const char *slice, KeeperHandler handler,
                 void *userdata, Keeper **ret);
/* The handler is not called again. */
void keeper_stop_watching(Keeper *keeper);
void keeper_free(Keeper *keeper);
