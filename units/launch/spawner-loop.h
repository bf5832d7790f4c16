/* The spawner's own side of spawner.h. */
#pragma once

#include <pwd.h>

/* Takes the soft limit on open files, as its argument has it. */
int spawner_loop_prepare(const char *open_files);
/* Until the monitor hangs up. With an account, each job becomes that user. */
void spawner_loop_run(const struct passwd *account);
