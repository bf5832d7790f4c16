/* The names of our units, and where their cgroups are. */
#pragma once

#include "common/base/text.h"

#define TOP_SLICE "sbs.slice"

/* A name with $, # and @ written as systemd wants them. */
char *unit_escape(const char *name);
char *unit_unescape(const char *escaped);

char *unit_monitor_service(const char *subsystem); /* sbs@BAKER.service */
/* sbs-OUTER.slice or sbs-OUTER-INNER.slice. Subsystems are upper case and pools lower, so they cannot meet. */
char *unit_slice(const char *outer, const char *inner);
/* The slice's cgroup, given that of the systemd that runs it. */
char *unit_slice_cgroup(const char *root, const char *slice);
