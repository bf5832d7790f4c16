/* Libraries as folders of programs, and the ASP groups that they may live in. */
#pragma once

#include "common/model/library-list.h"
#include "policy/core/manager.h"

/* It has a folder for each library, or for one in an ASP group a link to that. Only the instance's owner may write in
 * them, since what is there runs as whoever has the library in their list. */
char *libraries_folder(const Manager *manager);

/* Refuses a group that is not Available: varied on, with its file system mounted. */
int asp_group_check(const Manager *manager, const char *name, Report *report);
/* The group in the name space of the subsystem's monitor, or NULL. */
const char *subsystem_asp_group(const Manager *manager, const Object *description);
/* The library that its jobs have ahead of the system part, or NULL. */
const char *subsystem_library(const Subsystem *subsystem);
/* The name space of one of its jobs. It borrows from the context. */
LibraryList subsystem_job_libraries(const Subsystem *subsystem, const JobContext *context);
