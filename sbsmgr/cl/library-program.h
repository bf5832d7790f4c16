/* The programs in libraries, as a script sees them. */
#pragma once

#include "sbsmgr/cl/executor.h"

/* Where programs are looked for. */
typedef struct ProgramPath {
    char *folder;
    char *libraries; /* a word list */
    char *current;   /* or NULL */
} ProgramPath;

void program_path_clear(ProgramPath *path);
#define AUTO_PROGRAM_PATH CLEANUP(program_path_clear)

/* A job that has not changed its name space has this in its environment, and needs no daemon. */
int executor_program_path(Executor *executor, ProgramPath *ret, Report *report);
/* Finds the file of a checked [LIBRARY/]NAME or absolute path. */
int executor_find_program(Executor *executor, const char *program, char **ret_path, Report *report);
/* The same for a site's command. A draft that is not of a live instance has no libraries to look in. */
int executor_find_command(Executor *executor, const char *name, char **ret_path);

/* Whether a name stands for one of IBM's programs in a word list, which have no file. */
bool program_is_among(const char *program, const char *names);
#define BUILT_IN_PROGRAMS "QCMD QCMDEXC QP2SHELL QP2SHELL2"
