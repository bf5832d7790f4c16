/* Gates and runners, and what they say to the daemon and to each other.
 *
 * A gate holds the listening socket of an active prestart job entry or of an allocated communications device. A
 * runner is the parent of one prestart job's program. Both outlive daemons: add members and kinds, and never change
 * the meaning of one.
 *
 * A gate has an id that is never used twice, and these files in the runtime folder, as gates/ID.SUFFIX:
 *   json     its description, for anyone to read
 *   lock     held while it lives
 *   control  a channel for the daemon and for runners
 *   wire     packets (prestart-wire.h) from prestart programs, other gates and communications jobs
 *   calls    packets from `sbsmgr call`, which asks how its request ends
 *   figures  see prestart-figures.h
 *   stopped  there once it has been told to stop, which tells that from a death
 *
 * A stray is a runner that the daemon did not ask for: a connection has started it, or systemctl has. Its serial is a
 * negative one of the gate's own until the daemon adopts it. A gate that sees the connection reports the stray before
 * it has come, so that its job is stored while systemd starts it. */
#pragma once

#include "common/protocol/instance.h"
#include "common/protocol/job.h"

#define GATES_FOLDER_NAME "gates"
/* An entry's gate of revision 0 was started by the first release. Its socket activates the gate itself, and it knows
 * nothing of strays, reloads, timeouts or callers. */
#define GATE_REVISION 1
/* The instance of an entry's template that a connection starts. No job has this serial. */
#define ACTIVATED_INSTANCE "0"
/* The instance that only brings the gate the listening socket, for an entry that begins with no job. */
#define COURIER_INSTANCE "socket"

/* Why a job ended, where more than one program may have to say so. */
#define UNIT_STOPPED "Its unit was stopped."
#define SOCKET_STOPPED "The socket of its entry was stopped."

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

typedef struct GateDescription {
    const char *subsystem, *listen;
    Optional owner, group; /* of its socket */
    const char *device;    /* for a communications device; else the rest, of an entry */
    int64_t revision;
    const char *program, *accept;
    const char *slice; /* of the job that a connection starts, and the POOLID that this came from */
    int64_t pool_id;
} GateDescription;
DECLARE_RECORD(GateDescription, gate_description)

/* The jobs with a serial in this range end between two requests. */
typedef struct Dismissal {
    int64_t from, below;
    const char *reason;
} Dismissal;
DECLARE_RECORD(Dismissal, dismissal)

static inline bool dismissal_covers(const Dismissal *dismissal, int64_t serial) {
    return serial >= dismissal->from && serial < dismissal->below;
}

typedef struct GateSettings {
    /* Of an entry. */
    Optional max_use;
    const char *waits; /* its WAIT */
    int64_t grace;
    bool may_grow, is_closing;
    const char *closing_reason;
    bool starts_on_demand;                 /* it has INLJOBS(0) */
    int64_t request_timeout, idle_timeout; /* or 0 */
    int64_t trial_from;                    /* if not 0, jobs from this serial on get no request yet */
    Dismissal dismissal;
    /* Of a device. */
    Optional uid;         /* of its new jobs */
    const Value *entries; /* by program, the id of the entry's gate */
} GateSettings;
DECLARE_RECORD(GateSettings, gate_settings)

typedef struct Trim {
    int64_t count; /* of available jobs to retire */
} Trim;
DECLARE_RECORD(Trim, trim)

typedef struct Denial {
    const char *ticket, *reason;
} Denial;
DECLARE_RECORD(Denial, denial)

typedef struct Adoption {
    int64_t stray, serial;
    const char *log;
} Adoption;
DECLARE_RECORD(Adoption, adoption)

typedef struct RunnerGreeting {
    int64_t serial;       /* that its instance's name starts with */
    const char *instance; /* of the template */
} RunnerGreeting;
DECLARE_RECORD(RunnerGreeting, runner_greeting)

/* Asks whether the client of a job's request has been silent for the limit. */
typedef struct Probe {
    int64_t use; /* which of the job's requests */
    int64_t limit;
} Probe;
DECLARE_RECORD(Probe, probe)

typedef struct ToGate {
    enum {
        TO_GATE_UNKNOWN,
        /* From the daemon */
        TO_GATE_SETTINGS, /* its first */
        TO_GATE_ORDER,
        TO_GATE_FORGET, /* a result is on disk, or a stray is not wanted */
        TO_GATE_TRIM,
        TO_GATE_RESET, /* the figures */
        TO_GATE_DENY,
        TO_GATE_STANDBY, /* the order for a stray while the daemon is away. Its log is the start of a name */
        TO_GATE_ADOPT,
        /* From a runner */
        TO_GATE_RUNNER, /* its first */
        TO_GATE_PROCESS,
        TO_GATE_RESULT,
        TO_GATE_STOPPING, /* systemd is stopping its unit */
        TO_GATE_SILENT,   /* the answer to a probe, if it is yes */
    } kind;
    union {
        GateSettings settings;
        JobOrder order;
        RunId id;
        Trim trim;
        Denial denial;
        Adoption adoption;
        RunnerGreeting greeting;
        Probe probe;
        JobProcess process;
        JobResult result;
    };
} ToGate;
DECLARE_RECORD(ToGate, to_gate)

typedef struct WorkerReport {
    int64_t serial;
    JobProcess process;
    Optional state; /* a WorkerState */
    Optional enhanced_type;
    bool has_runner;
    const char *instance;
    bool has_order; /* a stray without one has started no program */
} WorkerReport;
DECLARE_RECORD(WorkerReport, worker_report)

typedef struct GateReport {
    const WorkerReport *workers;
    size_t n_workers;
    int64_t n_waiting;
    Optional spare, least_spare;
    int64_t used_at; /* when it last had a request, on the monotonic clock */
    bool is_stopped;
    bool is_shut_down; /* its listening socket, by a job */
} GateReport;
DECLARE_RECORD(GateReport, gate_report)

/* A request that needs a new job. */
typedef struct Evoke {
    const char *ticket, *program;
    const Value *parameters;
} Evoke;
DECLARE_RECORD(Evoke, evoke)

/* A request that did not get its answer. */
typedef struct Mishap {
    int64_t serial;
    const char *reason;
} Mishap;
DECLARE_RECORD(Mishap, mishap)

typedef struct FromGate {
    enum {
        FROM_GATE_UNKNOWN,
        FROM_GATE_REPORT,
        FROM_GATE_RESULT,  /* repeated until it is to be forgotten */
        FROM_GATE_EVOKE,   /* repeated until it has its job */
        FROM_GATE_REFUSED, /* a request */
        FROM_GATE_FAILED,  /* it has no socket */
        FROM_GATE_MISHAP,
    } kind;
    union {
        GateReport report;
        JobResult result;
        Evoke evoke;
        Refusal refusal;
        Mishap mishap;
    };
} FromGate;
DECLARE_RECORD(FromGate, from_gate)

typedef struct Retirement {
    int64_t grace;
    bool was_asked; /* the program has been told to end, and may do so by itself */
} Retirement;
DECLARE_RECORD(Retirement, retirement)

typedef struct ToRunner {
    enum {
        TO_RUNNER_UNKNOWN,
        TO_RUNNER_ORDER,
        TO_RUNNER_RETIRE,
        TO_RUNNER_PROBE,
        TO_RUNNER_DROP,     /* the client that it found silent */
        TO_RUNNER_TIME_OUT, /* its request has taken too long */
    } kind;
    union {
        JobOrder order;
        Retirement retirement;
        Probe probe;
    };
} ToRunner;
DECLARE_RECORD(ToRunner, to_runner)

char *gate_path(const Instance *instance, const char *id, const char *suffix);
/* With no subsystem if there is no such gate. */
GateDescription gate_read_description(const Instance *instance, const char *id);
/* Whether systemd gives the listening socket to the entry's runners, and starts one for a connection. */
bool gate_is_activated(const GateDescription *description, Mode mode);
/* The ids of all that have a description. */
Value *gate_list(const Instance *instance);
/* As instance_lock_take() and instance_lock_holder(). */
int gate_lock_take(const Instance *instance, const char *id);
int gate_lock_holder(const Instance *instance, const char *id);

/* How a program that ended so in a request failed it, or NULL if it did not. */
char *request_failure_text(const JobResult *result);

/* The name of a PGM value, without its library or folder, in upper case. */
char *prestart_program_name(const char *program);
/* How well what someone typed names a PGM value, in any case: 3 for all of it, 2 for its name, 1 for that less its
 * extension or with a library that the value leaves open, 0 for not at all. */
int prestart_program_rank(const char *program, const char *typed);
/* The index of the best in a list of PGM values: -ENOENT if none is named, -ENOTUNIQ if several are equally. */
int prestart_program_choose(const Value *programs, const char *typed);
