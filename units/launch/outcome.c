#include "units/launch/outcome.h"

#include <sys/wait.h>
#include <unistd.h>

#include "common/base/quantity.h"

#define BLOCKS_PER_KB 2

char *outcome_start_failure(int start_report) {
    char failure[4096];
    ssize_t length = read(start_report, failure, sizeof failure);
    return length > 0 ? text_copy_n(failure, length) : NULL;
}

EndReason outcome_reason(int status, EndReason asked, bool was_killed_for_memory) {
    return asked != END_NONE       ? asked
           : was_killed_for_memory ? END_OUT_OF_MEMORY
           : WIFEXITED(status)     ? END_EXITED
                                   : END_SIGNALED;
}

void outcome_set_status(Value *result, int status) {
    if (WIFEXITED(status))
        value_set_number(result, "exit_code", WEXITSTATUS(status));
    else
        value_set_number(result, "signal", WTERMSIG(status));
}

void outcome_set_usage(Value *result, const struct rusage *usage) {
    int64_t cpu_time =
        (usage->ru_utime.tv_sec + usage->ru_stime.tv_sec) * SECOND + usage->ru_utime.tv_usec + usage->ru_stime.tv_usec;
    value_set_number(result, "cpu_ms", cpu_time / MILLISECOND);
    value_set_number(result, "peak_kb", usage->ru_maxrss);
    value_set_number(result, "read_kb", usage->ru_inblock / BLOCKS_PER_KB);
    value_set_number(result, "written_kb", usage->ru_oublock / BLOCKS_PER_KB);
}
