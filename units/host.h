/* The host: systemd, or the sandbox's stand-in for it. This is all that differs between the modes. */
#pragma once

#include <systemd/sd-bus.h>

#include "common/base/report.h"
#include "common/base/value.h"
#include "common/protocol/instance.h"

typedef struct Host {
    Mode mode;
    sd_event *event;
    char *cgroup_root; /* that of our systemd; NULL in the sandbox, which has no units and touches no cgroup */
    char *unit_folder; /* where systemd looks for runtime units */
    sd_bus *systemd;   /* opened when needed, so a restart of the bus costs only the calls in flight */
} Host;

int host_init(Host *host, Mode mode, sd_event *event, Report *report);
void host_clear(Host *host);

/* A request to systemd in flight. A zeroed one is idle. */
typedef struct HostCall {
    sd_bus_slot *slot;
    void (*done)(void *userdata, const char *error); /* NULL for success */
    void *userdata;
} HostCall;

void host_call_cancel(HostCall *call);

/* Calls a method of systemd's manager, with arguments that it frees. A NULL call asks for no answer. If it returns an
 * error, `done` is not called. */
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
