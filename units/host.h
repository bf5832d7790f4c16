/* The host: systemd, or the sandbox's stand-in for it. This is all that differs between the modes. */
#pragma once

#include <systemd/sd-bus.h>

#include "common/base/report.h"
#include "common/base/value.h"
#include "common/base/vector.h"
#include "common/protocol/instance.h"

typedef struct Host {
    Mode mode;
    sd_event *event;
    char *cgroup_root; /* that of our systemd; NULL in the sandbox, which has no units and touches no cgroup */
    char *unit_folder; /* where systemd looks for runtime units */
    sd_bus *systemd;   /* opened when needed */
    Vector slots;      /* the calls that have no answer yet, oldest first */
    sd_event_source *retry;
} Host;

int host_init(Host *host, Mode mode, sd_event *event, Report *report);
void host_clear(Host *host);

/* What systemd says that it is, or NULL if it does not. This waits for the answer, so it is for start-up. */
char *host_systemd_version(Mode mode);
/* Sends the calls that still wait, and waits for no answer. */
void host_disconnect(Host *host);

typedef struct HostSlot HostSlot;

/* A request to systemd. A zeroed one is idle. */
typedef struct HostCall {
    HostSlot *slot;                                  /* until it is answered */
    void (*done)(void *userdata, const char *error); /* NULL for success */
    void *userdata;
} HostCall;

/* A call that has not been sent yet never will be. */
void host_call_cancel(HostCall *call);

/* Calls a method of systemd's manager, with arguments that it frees. The two texts must last. Calls may have to wait
 * their turn, and one whose answer is lost is made again, so it must be safe to repeat. `call` may be NULL. If this
 * returns an error, `done` is not called. */
int host_call(Host *host, HostCall *call, const char *method, const char *signature, Value *arguments);

/* Sets runtime properties: texts, and numbers, of which NO_LIMIT is infinity. */
int host_set_properties(Host *host, HostCall *call, const char *unit, const Value *properties);
/* Removes the drop-ins that runtime properties leave behind, and any file from host_write_unit(). */
void host_forget_unit(Host *host, const char *unit);
/* A unit that is not loaded yet needs no reload to find its file. Keep users' text out of it. */
int host_write_unit(Host *host, const char *unit, const char *text);

/* Asks for a subsystem's monitor. The sandbox does it at once, and does not call `done`. */
int host_start_monitor(Host *host, HostCall *call, const char *subsystem);
/* Runs a program that is not our child and outlives us. For the sandbox, which reaps it and ends it at its own end. */
int host_spawn_detached(char *const *argv, const int *fds, size_t count);
