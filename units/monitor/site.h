/* A site is where a subsystem's jobs run in one pool: a delegated scope in the pool's slice, held by a keeper. */
#pragma once

#include "units/monitor/monitor.h"

typedef struct Site {
    Monitor *monitor;
    char *slice;
    char *cgroup; /* NULL while there is no keeper, and always in the sandbox */
    char *error;  /* why the last keeper failed */
    bool is_open; /* the daemon has set the slice's limits */
    bool is_wanted;
    int keeper; /* a socket to it */
    sd_event_source *keeper_source, *retry;
    int64_t caretaker_cpu_time;
} Site;

/* Makes the site if it is new. */
Site *sites_find_or_add(Monitor *monitor, const char *slice);
void site_free(Site *site);
bool site_is_ready(const Site *site);
/* Replaces a keeper whose scope has gone. */
void site_lost(Site *site);
Value *site_record(const Site *site);

/* Takes the daemon's list. A site that is no longer wanted goes with its last step. */
void sites_update(Monitor *monitor, const Value *wanted);
void site_free_if_unused(Site *site);
