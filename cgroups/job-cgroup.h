/* The cgroup of one job, below a cgroup that systemd has delegated to us. It is held as a descriptor. */
#pragma once

#include <sys/types.h>

#include "common/base/quantity.h"

typedef struct JobLimits {
    int64_t weight;
    int64_t memory_kb, tasks; /* or NO_LIMIT */
} JobLimits;

#define JOB_LIMITS_OF_NEW_CGROUP ((JobLimits){ 100, NO_LIMIT, NO_LIMIT })

/* Moves this process to a leaf of the delegated cgroup, and gives the cgroup's children their controllers. */
int job_cgroup_prepare_parent(const char *parent);

/* Makes a cgroup named after the label, and returns its descriptor. */
int job_cgroup_create(const char *parent, const char *label, char **ret_path);
/* Writes the limits that differ from those it has. */
int job_cgroup_set_limits(int cgroup, const JobLimits *has, const JobLimits *wanted);

int job_cgroup_freeze(int cgroup, bool frozen);
/* Signals every process, those in cgroups that the job made too. */
void job_cgroup_signal(int cgroup, int signal);
/* A descriptor that polls EPOLLPRI when job_cgroup_is_empty() may have changed. */
int job_cgroup_open_events(int cgroup);
bool job_cgroup_is_empty(int events);
int job_cgroup_remove(const char *path);
