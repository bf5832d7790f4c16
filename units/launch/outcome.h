/* How a launched process came out, as the members of a "result" in common/protocol/monitor.h. */
#pragma once

#include <sys/resource.h>

#include "common/base/value.h"
#include "common/protocol/monitor.h"

/* What it wrote to its start report, or NULL if it did start. */
char *outcome_start_failure(int start_report);
/* `asked` is why we were ending it, if we were. */
EndReason outcome_reason(int status, EndReason asked, bool was_killed_for_memory);
void outcome_set_status(Value *result, int status);
/* A cgroup's figures are better, and replace these where there is one. */
void outcome_set_usage(Value *result, const struct rusage *usage);
