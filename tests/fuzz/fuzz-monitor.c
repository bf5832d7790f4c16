/* A monitor, hearing anything from its daemon. Cues: d, the daemon; t, systemd's SIGTERM. */
#include <sys/socket.h>

#include "common/protocol/socket.h"
#include "tests/fuzz/rig/rig.h"
#include "units/monitor/monitor.h"

static void play(const Script *start, int listener) {
    AUTO_CLOSE int daemon = -1;
    CLEANUP(monitor_clear) Monitor monitor = { .subsystem = text_copy("BAKER") };
    assert(instance_locate(MODE_SANDBOX, &monitor.instance) == 0 && monitor_start(&monitor) >= 0);
    for (Script script = *start; sd_event_get_state(monitor.event) != SD_EVENT_FINISHED && script_next(&script);) {
        rig_follow_cue(&script);
        if (script.cue == 'd') {
            monitor_connect(&monitor);
            daemon = daemon >= 0 ? daemon : accept(listener, NULL, NULL);
            rig_say(&daemon, &script);
        } else if (script.cue == 't') {
            monitor_stop(&monitor);
        }
        rig_settle(monitor.event);
    }
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    AUTO_FREE char *path = instance_path(rig_instance(), MONITOR_SOCKET_NAME);
    AUTO_CLOSE int listener = socket_listen(path, 0600);
    size_t n_descriptors = rig_count_descriptors();
    rig_empty_folder("state/" EXIT_REPORTS_FOLDER_NAME);
    play(&(Script){ bytes, bytes + length }, listener);
    rig_reset();
    assert(rig_count_descriptors() == n_descriptors);
    return 0;
}
