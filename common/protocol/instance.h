/* Where an instance keeps its things, and how its programs find each other. */
#pragma once

#include "common/base/text.h"

/* Set in a sandbox and in every job, so that the command finds the instance that it runs under. */
#define ENV_MODE "SBSMGR_MODE"
#define ENV_RUNTIME "SBSMGR_RUNTIME_DIR"

/* In the runtime folder. */
#define BUS_SOCKET_NAME "bus"
#define MONITOR_SOCKET_NAME "monitor"
/* There while a user's instance runs only because they looked at it. */
#define UNCHOSEN_MARK_NAME "unchosen"

typedef enum Mode {
    MODE_AUTOMATIC, /* not chosen yet */
    MODE_SYSTEM,
    MODE_USER,
    MODE_SANDBOX,
} Mode;

const char *mode_to_text(Mode mode);
Mode mode_from_text(const char *text);

typedef struct Instance {
    Mode mode;
    char *runtime_folder;
} Instance;

/* MODE_AUTOMATIC means the instance in the environment, else the user's own if it runs and is not marked as unchosen,
 * else the system's. */
int instance_locate(Mode mode, Instance *ret);
/* Whether the caller's own instance runs, or has in this login. */
bool instance_user_has_one(void);
void instance_clear(Instance *instance);
char *instance_path(const Instance *instance, const char *name);

/* One of our programs, whether they all lie in one folder or are installed under a prefix. */
char *program_path(const char *name);
