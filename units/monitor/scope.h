/* Where a subsystem's jobs run in one pool: a delegated scope in the pool's slice, held by a keeper. */
#pragma once

#include "units/job/keeper.h"
#include "units/monitor/monitor.h"

typedef struct Scope {
    Monitor *monitor;
    char *slice;
    char *cgroup; /* NULL while there is no keeper, and always in the sandbox */
    char *error;  /* why the last keeper failed */
    bool is_open; /* the daemon has set the slice's limits */
    bool is_wanted;
    Keeper *keeper;
    sd_event_source *retry;
    int64_t offline_cpu_time;
} Scope;

/* Makes the scope if it is new. */
Scope *scopes_find_or_add(Monitor *monitor, const char *slice);
void scope_free(Scope *scope);
bool scope_is_ready(const Scope *scope);
/* Replaces a keeper whose scope has gone. */
void scope_lost(Scope *scope);
/* This borrows from the scope. */
ScopeReport scope_report(const Scope *scope);

/* Takes the daemon's list. A scope that is no longer wanted goes with its last run. */
void scopes_update(Monitor *monitor, const Value *wanted);
void scope_free_if_unused(Scope *scope);
