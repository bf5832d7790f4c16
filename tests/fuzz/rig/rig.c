#include "tests/fuzz/rig/rig.h"

#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/protocol/prestart.h"
#include "common/protocol/socket.h"

/* A loop that is still busy after so many events is spinning. */
#define EVENTS_LIMIT 10000

static Instance instance;

bool script_next(Script *script) {
    while (script->rest < script->end && *script->rest == '\n')
        script->rest++;
    if (script->rest == script->end)
        return false;
    const char *newline = memchr(script->rest, '\n', script->end - script->rest);
    script->cue = *script->rest;
    script->speech = script->rest + 1;
    script->rest = newline ? newline : script->end;
    script->length = script->rest - script->speech;
    return true;
}

static void remove_folder(void) {
    folder_remove(instance.runtime_folder);
}

const Instance *rig_instance(void) {
    if (instance.runtime_folder)
        return &instance;
    /* In memory, so that a commit costs nothing. */
    char folder[] = "/dev/shm/sbsmgr-fuzz.XXXXXX";
    assert(mkdtemp(folder) && chdir(folder) == 0 && folder_make(GATES_FOLDER_NAME, 0700) == 0);
    setenv(ENV_MODE, "sandbox", true);
    setenv(ENV_RUNTIME, folder, true);
    unsetenv("DBUS_SESSION_BUS_ADDRESS");
    unsetenv("NOTIFY_SOCKET");
    signal(SIGPIPE, SIG_IGN);
    assert(instance_locate(MODE_SANDBOX, &instance) == 0);
    atexit(remove_folder);
    return &instance;
}

void rig_empty_folder(const char *path) {
    assert(folder_remove(path) == 0 && folder_make(path, 0700) == 0);
}

void rig_settle(sd_event *event) {
    for (int i = 0; sd_event_get_state(event) != SD_EVENT_FINISHED && sd_event_run(event, 0) > 0; i++)
        assert(i < EVENTS_LIMIT);
}

static bool names_path_outside(const Value *value) {
    bool does = text_after(value_text(value), "/") || (value_is_text(value) && strstr(value_text(value), ".."));
    VALUE_FOREACH (item, value)
        does = does || names_path_outside(item);
    VALUE_FOREACH_MEMBER (member, value)
        does = does || names_path_outside(member.value);
    return does;
}

static void exchange(int *socket, const char *bytes, size_t length, int fd) {
    char ignored[16384];
    while (recv(*socket, ignored, sizeof ignored, MSG_DONTWAIT) > 0)
        continue;
    if (length == 0 || socket_send(*socket, bytes, length, &fd, 1, MSG_DONTWAIT) < 0)
        fd_close(socket);
}

void rig_say(int *socket, const Script *script) {
    AUTO_VALUE Value *record = NULL;
    if (value_parse(script->speech, script->length, &record) >= 0 && names_path_outside(record))
        return;
    AUTO_BUFFER Buffer line = { 0 };
    buffer_append_n(&line, script->speech, script->length);
    buffer_append(&line, script->length > 0 ? "\n" : "");
    exchange(socket, line.data, line.length, -1);
}

void rig_send_packet(int *socket, const Script *script, int fd) {
    exchange(socket, script->speech, script->length, fd);
}

void rig_follow_cue(const Script *script) {
    AUTO_FREE char *status = text_copy_n(script->speech, script->length);
    if (script->cue == CUE_TIME)
        rig_skip_time();
    else if (script->cue == CUE_EXIT)
        rig_end_children((int) (strtoul(status, NULL, 10) & 0xFF3F));
}

size_t rig_count_descriptors(void) {
    CLEANUP(closedirp) DIR *folder = opendir("/proc/self/fd");
    size_t count = 0;
    while (folder_next(folder))
        count++;
    return count;
}
