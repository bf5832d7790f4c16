/* Starting and removing gates and runners: as units under systemd, and as plain processes in the sandbox.
 *
 * A gate is sbs-SUBSYSTEM-gate-ID.service, beside a socket of that name, and a prestart job is an instance of the
 * template SLICE-pj-ID@.service. The ids are new each time, so systemd never has a stale file to reload.
 *
 * A device's socket activates its gate. An entry's activates the template: every instance has it in Sockets=, and
 * systemd starts ACTIVATED_INSTANCE for a connection only while none of them runs. That is why an entry's gate must not
 * have it too, and gets it from a runner. */
#pragma once

#include <sys/types.h>

#include "common/protocol/prestart.h"
#include "units/host.h"

/* Writes the description, and asks for the socket and the process. The sandbox does not call `done`. */
int gate_units_start(Host *host, HostCall *call, const Instance *instance, const char *id,
                     const GateDescription *description);
/* Asks systemd to let go of the socket. The sandbox does not call `done`. */
void gate_units_stop_socket(Host *host, HostCall *call, const char *id, const GateDescription *description);
/* Removes all that a gate that is gone has left, its Unix socket too. */
void gate_units_remove(Host *host, const Instance *instance, const char *id, const GateDescription *description);
/* If the address is that of a Unix socket that nothing listens on. */
void gate_remove_dead_socket(const char *listen);

/* Files and folders, by a pattern of glob(3). */
void remove_matches(const char *pattern);

char *runner_unit(const char *slice, const char *id, const char *instance);
int runner_start(Host *host, HostCall *call, const char *id, const GateDescription *description, const char *slice,
                 const char *instance);
