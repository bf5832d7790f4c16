/* The cgroup of one job, below a cgroup that systemd has delegated to us. */
#pragma once

#include "common/base/quantity.h"

typedef struct JobLimits {
    int64_t weight;
    /* Each of these may be NO_LIMIT. At `high_kb` the kernel slows the job, and at `memory_kb` it kills. */
    int64_t memory_kb, tasks, cpus, high_kb, swap_kb;
} JobLimits;

#define JOB_LIMITS_OF_NEW_CGROUP ((JobLimits){ 100, NO_LIMIT, NO_LIMIT, NO_LIMIT, NO_LIMIT, NO_LIMIT })

/* A zeroed one is none. */
typedef struct JobCgroup {
    char *path;
    int fd;
    JobLimits limits; /* those that the kernel has taken */
} JobCgroup;

static inline int job_cgroup_fd(const JobCgroup *cgroup) {
    return cgroup->path ? cgroup->fd : -1;
}

/* Moves this process to a leaf of the delegated cgroup, and gives the cgroup's children their controllers. */
int job_cgroup_prepare_parent(const char *parent);

/* Makes a cgroup named after the label. With `dies_whole`, a kill for memory takes all of its processes. */
int job_cgroup_create(const char *parent, const char *label, const JobLimits *limits, bool dies_whole, JobCgroup *ret);
/* Removes it too, if it is empty. */
void job_cgroup_clear(JobCgroup *cgroup);

/* Writes the limits that differ from those it has. One that fails does not keep the others from being tried. */
int job_cgroup_set_limits(JobCgroup *cgroup, const JobLimits *wanted);
int job_cgroup_freeze(const JobCgroup *cgroup, bool frozen);
/* Signals every process, those in cgroups that the job made too. */
int job_cgroup_signal(const JobCgroup *cgroup, int signal);
/* Moves every process. The memory that they have touched stays charged where it was until it is freed. */
void job_cgroup_move(const JobCgroup *from, const JobCgroup *to);

/* A descriptor that polls EPOLLPRI when job_cgroup_is_empty() may have changed. */
int job_cgroup_open_events(const JobCgroup *cgroup);
bool job_cgroup_is_empty(int events);
/* One that does so when the job has reached a limit of memory, until it is read. */
int job_cgroup_open_memory_events(const JobCgroup *cgroup);
