/* sbsmgr-runner MODE GATE SERIAL */
#include <unistd.h>

#include "common/base/log.h"
#include "units/prestart/runner.h"

int main(int argc, char **argv) {
    static Runner runner = { .wire = -1,
                             .listener = -1,
                             .cgroup = -1,
                             .log_pipe = -1,
                             .start_report = -1,
                             .output = { .pipe = -1, .file = -1 } };
    Mode mode = argc == 4 ? mode_from_text(argv[1]) : MODE_AUTOMATIC;
    if (mode == MODE_AUTOMATIC || instance_locate(mode, &runner.instance) < 0)
        return log_error(2, "Usage: sbsmgr-runner system|user|sandbox GATE SERIAL. The daemon runs it.");
    runner.gate_id = argv[2];
    runner.serial = argv[3];
    runner.limits = JOB_LIMITS_OF_NEW_CGROUP;

    /* With no description, the entry was ended before this job began. */
    AUTO_VALUE Value *description = gate_read_description(&runner.instance, runner.gate_id);
    runner.accept = accept_from_text(value_get_text(description, "accept"));
    int r = description ? runner_run(&runner) : 0;
    _exit(r < 0 ? log_error(1, "Cannot reach the gate %s: %s.", runner.gate_id, strerror(-r)) : 0);
}
