/* The history log: what happened, for DSPLOG and DSPJOBLOG, and once it is on disk for the journal too. */
#pragma once

#include <syslog.h>

#include "policy/core/manager.h"

/* The subsystem may be NULL. */
void history_add(Manager *manager, int level, const char *id, const char *subsystem, const char *format, ...)
    PRINTF_LIKE(5);
/* Only the job's owner and operators can read these. */
void history_add_job(const Job *job, int level, const char *id, const char *format, ...) PRINTF_LIKE(4);
/* Logs a report's warnings, from the given message on. */
void history_add_warnings(Manager *manager, const char *subsystem, const Report *report, size_t first);

/* For the journal alone, at once: who was refused what. Anyone can cause these, so they do not go in the state. */
void history_audit_refusal(const Manager *manager, const char *user, const char *what, const char *why);
