/* The daemon's side of the monitor protocol: starting monitors, hearing them, and noticing that one has died. */
#pragma once

#include "policy/subsystems/subsystem.h"

void link_clear(MonitorLink *link);
/* Sends a record, which it takes over, unless the last of its kind was the same. */
void link_tell(Subsystem *subsystem, Value *record);
/* Why the subsystem of that name last failed to start. */
const char *links_last_failure(const Manager *manager, const char *name);
/* Takes the results that monitors left when the host went down with no daemon there. */
void links_read_farewells(Manager *manager);

/* For the two files of the module. The userdata is the subsystem. */
void link_on_record(Channel *channel, const Value *record, void *userdata);
/* Compares what a monitor has with what the store says that it should. */
void link_take_hello(Subsystem *subsystem, const Value *hello);
/* The monitor that had the subsystem's jobs is gone, and they with it. */
void link_lose_jobs(Subsystem *subsystem);
