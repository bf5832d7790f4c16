/* The oldest systemd and SQLite that the daemon runs with. docs/limits.md says what needs them. The kernel is judged by
 * what it has, in cgroups/hierarchy.c, because distributions carry features back to old versions. */
#pragma once

#include "common/base/report.h"

#define OLDEST_SYSTEMD "249"
#define OLDEST_SQLITE "3.34"

/* Compares the first numbers with dots between them, so "v252.3-1~deb12" is 252.3. A text without a number, or NULL,
 * is not older than anything. */
bool version_is_older(const char *version, const char *other);

/* -ENOSYS, with a message for each that is too old. One that is not known is given the benefit of the doubt. */
int versions_check(const char *systemd, const char *sqlite, Report *report);
