/* A berth is an interactive job's cgroup in one pool. Its scope is its own, so it needs nothing of any monitor. */
#pragma once

#include "cgroups/job-cgroup.h"
#include "units/workstation/station.h"

typedef struct Berth {
    char *slice, *label;
    int keeper; /* a socket to sbsmgr-keeper, which kills all in the scope when that closes */
    sd_event_source *source;
    int cgroup; /* -1 until it is ready */
    char *path;
    JobLimits limits;
    /* Called once, with NULL if it is ready. It may free the berth. */
    void (*done)(void *userdata, const char *error);
    void *userdata;
} Berth;

/* Asks for one where a job's order says. Set `done` afterwards. */
int berth_new(const Station *station, const Value *order, Berth **ret);
void berth_free(Berth *berth);
DEFINE_CLEANUP(Berth, berth_free)

/* Moves every process. The memory that they have touched stays charged to the old pool until it is freed. */
void berth_move(const Berth *from, const Berth *to);
bool berth_is_empty(const Berth *berth);
