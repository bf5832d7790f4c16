/* What the fuzzers of our long-running programs share. They run the programs' own code over real sockets, in one
 * process and in a scratch folder. Only processes and the passing of time are make-believe: see stand-ins.c. */
#pragma once

#include <assert.h>
#include <errno.h>

#include "common/base/event.h"
#include "common/base/file.h"
#include "common/base/value.h"
#include "common/protocol/instance.h"

int LLVMFuzzerTestOneInput(const char *bytes, size_t length);

/* An input is a script. The first character of each line is a cue, which says who speaks or what happens, and the rest
 * is what is said. Whoever says nothing hangs up. */
typedef struct Script {
    const char *rest, *end;
    char cue;
    const char *speech;
    size_t length;
} Script;

#define CUE_TIME '!' /* every timer that is set goes off */
#define CUE_EXIT 'x' /* every child exits, with the wait status that follows */

bool script_next(Script *script);

/* A sandbox whose folder is the working directory. It is made on first use, and removed at exit. */
const Instance *rig_instance(void);
void rig_empty_folder(const char *path);
/* Runs the loop until it has nothing to do, or has ended. */
void rig_settle(sd_event *event);
/* Sends the speech as a line, or as a packet with a descriptor or -1, and drops whatever has come the other way. A
 * socket that has been hung up, from either end, becomes -1. A record that names a path outside is not sent. */
void rig_say(int *socket, const Script *script);
void rig_send_packet(int *socket, const Script *script, int fd);
/* Acts on CUE_TIME and CUE_EXIT, and on no other. */
void rig_follow_cue(const Script *script);
size_t rig_count_descriptors(void);

void rig_skip_time(void);
void rig_end_children(int status);
/* Between two inputs: forgets the children and the timers, and starts the random numbers again from 1. */
void rig_reset(void);
