/* sbsmgr-serve is the last step before a prestart or communications program. It runs as the job's user:
 *
 *   sbsmgr-serve *STDIO|*API|*SOCKET PROGRAM ARGUMENT...   with the wire or the listening socket as standard input
 *   sbsmgr-serve WIRE-PATH TICKET PROGRAM ARGUMENT...      fetches its connection from a device's gate */
#pragma once

#define SERVE_PROGRAM "sbsmgr-serve"
/* With 0, 1 and so on: each holds a NAME=value for the program's environment, which replaces any other. */
#define ENV_SETTING "SBSMGR_SETTING_"
/* For the program. */
#define ENV_PRESTART_FD "SBSMGR_PRESTART_FD"

/* Returns only if it cannot become the program, with an exit code. */
int serve_main(int argc, char **argv);
