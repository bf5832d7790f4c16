/* Lets a test kill the daemon between any two stages of its work. Only a build with tests has it. */
#pragma once

#ifdef SBSMGR_CRASH_POINTS
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/text.h"

/* Dies, once, if the folder in SBSMGR_CRASH_FOLDER has a file of that name. */
static inline void crash_point(const char *name) {
    const char *folder = getenv("SBSMGR_CRASH_FOLDER");
    AUTO_FREE char *path = folder ? text_format("%s/%s", folder, name) : NULL;
    if (path && unlink(path) == 0)
        raise(SIGKILL);
}
#else
static inline void crash_point(const char *name) {
}
#endif
