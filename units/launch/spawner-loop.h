/* The spawner's own side of spawner.h. */
#pragma once

#include <pwd.h>

typedef struct SpawnerUser {
    const struct passwd *account;
    void (*become)(const struct passwd *account);
} SpawnerUser;

/* Takes the soft limit on open files, as its argument has it. */
int spawner_loop_prepare(const char *open_files);
/* Until the monitor hangs up. With a user, each job becomes that one. */
void spawner_loop_run(const SpawnerUser *user);
