/* Gates and runners, and what they say to the daemon and to each other.
 *
 * A gate holds the listening socket of an active prestart job entry or of an allocated communications device. A
 * runner is the parent of one prestart job's program. Both outlive daemons: add members and kinds, and never change
 * the meaning of one.
 *
 * A gate has an id that is never used twice, and these files in the runtime folder, as gates/ID.SUFFIX:
 *   json     what it is, for anyone to read: subsystem, listen, owner, group, and either device, or program and accept
 *   lock     held while it lives
 *   control  a channel for the daemon and for runners
 *   wire     packets (prestart-wire.h) from prestart programs, other gates and communications jobs
 *   figures  see prestart-figures.h
 *
 * From the daemon:
 *   settings  the first. An entry: threshold, max_use, waits, grace, may_grow, closing. A device: uid, entries
 *   job       serial, and what the monitor's "adjust" has. The first also has launch, with log and log_limit
 *   forget    serial: its result is on disk
 *   trim      count: retire so many available jobs
 *   reset     the figures
 *   deny      ticket, reason
 * To the daemon:
 *   state     jobs (serial, state, pid, cgroup, has_runner, enhanced_type), waiting, spare, least_spare
 *   result    as the monitor's, with has_served, was_retired and last_words. It is repeated until "forget"
 *   evoke     ticket, program, parameters: a request that needs a new job. It is repeated until it has one
 *   refused   reason
 *   failed    reason: it has no socket
 *
 * From a runner: runner (serial), process (pid, cgroup), result. To it: job, and retire (grace, was_asked). */
#pragma once

#include "common/base/value.h"
#include "common/protocol/instance.h"

#define GATES_FOLDER_NAME "gates"

typedef enum Accept {
    ACCEPT_STDIO,
    ACCEPT_API,
    ACCEPT_SOCKET,
} Accept;

Accept accept_from_text(const char *text);

typedef enum WorkerState {
    WORKER_STARTING,
    WORKER_AVAILABLE,
    WORKER_IN_USE,
    WORKER_WARMING, /* between two requests */
    WORKER_LEAVING, /* it gets no more */
    WORKER_STATE_COUNT,
} WorkerState;

enum {
    ENHANCED_PRESTART = 1610,
    ENHANCED_BATCH = 1620,
    ENHANCED_COMMUNICATIONS = 1630,
};

char *gate_path(const Instance *instance, const char *id, const char *suffix);
/* NULL if there is no such gate. */
Value *gate_read_description(const Instance *instance, const char *id);
/* The ids of all that have a description. */
Value *gate_list(const Instance *instance);
/* As monitor_lock_take() and monitor_lock_holder(). */
int gate_lock_take(const Instance *instance, const char *id);
int gate_lock_holder(const Instance *instance, const char *id);

/* The name of a PGM value, without its library or folder, in upper case. */
char *prestart_program_name(const char *program);
/* How well what someone typed names a PGM value, in any case: 3 for all of it, 2 for its name, 1 for that less its
 * extension or with a library that the value leaves open, 0 for not at all. */
int prestart_program_rank(const char *program, const char *typed);
/* The index of the best in a list of PGM values: -ENOENT if none is named, -ENOTUNIQ if several are equally. */
int prestart_program_choose(const Value *programs, const char *typed);
