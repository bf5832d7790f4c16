/* The programs in libraries, as a script sees them. */
#pragma once

#include "sbsmgr/cl/session.h"

/* Where programs are looked for. */
typedef struct ProgramPath {
    char *folder;
    char *libraries; /* a word list */
    char *current;   /* or NULL */
} ProgramPath;

void program_path_clear(ProgramPath *path);
#define AUTO_PROGRAM_PATH CLEANUP(program_path_clear)

/* A job that has not changed its name space has this in its environment, and needs no daemon. */
int session_program_path(Session *session, ProgramPath *ret, Report *report);
/* Finds the file of a checked [LIBRARY/]NAME or absolute path. */
int session_find_program(Session *session, const char *program, char **ret_path, Report *report);

/* Whether a name stands for one of IBM's programs in a word list, which have no file. */
bool program_is_among(const char *program, const char *names);
#define BUILT_IN_PROGRAMS "QCMD QCMDEXC QP2SHELL QP2SHELL2"
