/* Finding the executable that a program name stands for, and telling the monitor when there is none. */
#pragma once

#include "common/base/value.h"

/* A job's environment carries its identity and its name space in these. */
#define ENV_JOB "SBSMGR_JOB"
#define ENV_LIBRARIES "SBSMGR_LIBRARIES" /* the folder that holds a folder for each library */
#define ENV_SEARCH_LIST "SBSMGR_LIBL"    /* the whole library list, with blanks between */
#define ENV_USER_LIST "SBSMGR_USRLIBL"
#define ENV_CURRENT_LIBRARY "SBSMGR_CURLIB"
#define ENV_SUBSYSTEM_LIBRARY "SBSMGR_SYSLIBLE"
#define ENV_ASP_GROUP "SBSMGR_ASPGRP"
/* Of a shared job. */
#define ENV_MEMBER "SBSMGR_MEMBER"
#define ENV_ATTEMPT "SBSMGR_ATTEMPT"

/* The request processor inherits the descriptor on which a job says why it could not start. Anything written to it
 * makes the job end as not-started, with that text as the reason; closing it unwritten says that the job runs. */
#define START_REPORT_FD 3

/* Finds a file, in any letter case, for a checked [LIBRARY/]NAME; an absolute path is taken as it is. `search_list`
 * is a word list, and `current` may be NULL. An exact match of upper or lower case wins over a mixed one. */
int program_find(const char *libraries_folder, const char *search_list, const char *current, const char *program,
                 char **ret_path);
/* A PATH with the folders of those libraries in front. Any that the inherited one starts with give way to them. */
char *program_search_path(const char *libraries_folder, const char *search_list, const char *inherited);
/* Why execvp() could not run a program, from its errno. */
char *program_describe_failure(const char *program, int error);
