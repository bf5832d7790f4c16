/* The daemon's side of the monitor protocol: starting monitors, hearing them, and noticing that one has died. */
#pragma once

#include "policy/core/subsystem.h"

/* The token is as it was stored, and may be NULL. */
void link_restore(Subsystem *subsystem, const char *token);
void link_clear(MonitorLink *link);
/* Sends a message, unless the last of its kind was the same. */
void link_tell(Subsystem *subsystem, const ToMonitor *message);
/* Why the subsystem of that name last failed to start. */
const char *links_last_failure(const Manager *manager, const char *name);
/* Takes the results that monitors left when the host went down with no daemon there. */
void links_read_exit_reports(Manager *manager);

/* These are in monitor-reports.c. */
void link_take_message(Subsystem *subsystem, const FromMonitor *message);
/* Compares what a monitor has with what the store says that it should. */
void link_take_hello(Subsystem *subsystem, const Hello *hello);
/* The monitor that had the subsystem's jobs is gone, and they with it. */
void link_lose_jobs(Subsystem *subsystem);
