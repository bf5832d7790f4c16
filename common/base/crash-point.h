/* Lets a test kill or stop a process between any two stages of its work. Only a build with tests has it. */
#pragma once

#include <signal.h>

#ifdef SBSMGR_CRASH_POINTS
#include <stdlib.h>
#include <unistd.h>

#include "common/base/text.h"

/* Raises the signal, once, if the folder in SBSMGR_CRASH_FOLDER has a file of that name. */
static inline void signal_point(const char *name, int signal) {
    const char *folder = getenv("SBSMGR_CRASH_FOLDER");
    AUTO_FREE char *path = folder ? text_format("%s/%s", folder, name) : NULL;
    if (path && unlink(path) == 0)
        raise(signal);
}
#else
static inline void signal_point(const char *name, int signal) {
}
#endif

static inline void crash_point(const char *name) {
    signal_point(name, SIGKILL);
}

static inline void stop_point(const char *name) {
    signal_point(name, SIGSTOP);
}
