/* Asking the name service and PAM costs several times what a short job does. So while one user's jobs start in quick
 * succession, a spawner of that user's own asks once for all of them, and is replaced every few seconds. */
#pragma once

#include <systemd/sd-event.h>

#include "common/base/vector.h"
#include "units/launch/spawner.h"

typedef struct UserSpawners {
    sd_event *event;
    int64_t open_files; /* as in a Spawner */
    Vector users;
} UserSpawners;

/* Counts a job that is about to start, and gives its user's spawner if that is ready. It never waits. */
Spawner *user_spawners_use(UserSpawners *spawners, uid_t uid);
void user_spawners_clear(UserSpawners *spawners);
