/* Starting processes with nothing of ours left in them, and finding their descendants without cgroups. */
#pragma once

#include <sys/resource.h>
#include <sys/types.h>

#include "common/base/text.h"

#define PROCESS_FDS_LIMIT 16

/* In a new child: makes fds[i] descriptor i (-1 means /dev/null), closes all others, and resets every signal. */
int process_clean_slate(const int *fds, size_t count);

/* Runs a program with such descriptors and our environment. If it cannot be run, the child exits with 127. */
int process_spawn(char *const *argv, const int *fds, size_t count, pid_t *ret);

/* Lets us open as many files as the hard limit allows. */
int process_raise_file_limit(struct rlimit *ret_before);

typedef struct Pids {
    pid_t *items;
    size_t count, capacity;
} Pids;

void pids_clear(Pids *pids);
#define AUTO_PIDS CLEANUP(pids_clear)
void pids_add(Pids *pids, pid_t pid);
/* Adds the numbers in a text such as cgroup.procs. */
void pids_add_text(Pids *pids, const char *text);

void process_children(pid_t parent, Pids *pids);
/* The same for a caller that has one thread, at a third of the system calls. */
void process_own_children(Pids *pids);
/* Signals a process and everything below it, parents first. */
void process_signal_tree(pid_t root, int signal);
/* Everything below the caller, which must have one thread. */
void process_signal_descendants(int signal);

/* The letter for a thread's state in /proc, or 0 if it is gone. */
char process_state(pid_t pid);
