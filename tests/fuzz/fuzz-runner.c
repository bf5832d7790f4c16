/* A runner, hearing anything from its gate. The first byte chooses the kind of program.
 *
 * Cues: g, the gate's channel; w, its wire; f, a packet with a connection; l, one with the listening socket; c, a
 * client of that socket. */
#include <sys/socket.h>

#include "common/protocol/prestart-address.h"
#include "tests/fuzz/rig/rig.h"
#include "units/prestart/runner.h"

static int listen_as_gate(const char *suffix, int type) {
    AUTO_FREE char *path = gate_path(rig_instance(), "gate", suffix);
    return address_listen(path, type | SOCK_NONBLOCK, -1);
}

/* A runner leaves all this to its exit. */
static void runner_clear(Runner *runner) {
    sd_event_source **sources[] = { &runner->wire_source, &runner->listen_source, &runner->poll_timer };
    int *descriptors[] = { &runner->wire, &runner->listener, &runner->log_pipe, &runner->stall.connection };
    for (size_t i = 0; i < COUNT_OF(sources); i++)
        source_drop(sources[i]);
    for (size_t i = 0; i < COUNT_OF(descriptors); i++)
        fd_close(descriptors[i]);
    channel_free(runner->gate);
    stdio_relay_close(&runner->relay);
    output_close(&runner->output);
    rig_skip_time();
    rig_settle(runner->event);
    supervisor_clear(&runner->supervisor);
    reaper_clear(&runner->reaper);
    sd_event_unref(runner->event);
    free(runner->output.path);
    launch_clear(&runner->launch);
}

static void play(Runner *runner, Script script) {
    AUTO_CLOSE int control = listen_as_gate("control", SOCK_STREAM), wires = listen_as_gate("wire", SOCK_SEQPACKET),
                   listener = listen_as_gate("socket", SOCK_STREAM);
    AUTO_FREE char *address = gate_path(rig_instance(), "gate", "socket");
    assert(runner_run(runner) == 0);
    AUTO_CLOSE int channel = accept(control, NULL, NULL), wire = -1, client = -1;
    /* Its loop would end with the channel, and could then not be run until its clients have been let go. */
    while (script_next(&script)) {
        int ends[2] = { -1, -1 };
        assert(script.cue != 'f' || socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
        AUTO_CLOSE int near_end = ends[0], far_end = ends[1];
        AUTO_VALUE Value *record = NULL;
        wire = wire >= 0 ? wire : accept(wires, NULL, NULL);
        rig_follow_cue(&script);
        if (script.cue == 'g' && value_parse(script.speech, script.length, &record) >= 0 &&
            value_get_text(record, "is")) {
            rig_say(&channel, &script);
        } else if (script.cue == 'w' || script.cue == 'f' || script.cue == 'l') {
            rig_send_packet(&wire, &script, script.cue == 'l' ? listener : far_end);
        } else if (script.cue == 'c') {
            client = client >= 0 ? client : address_connect(address, SOCK_STREAM | SOCK_NONBLOCK);
            rig_say(&client, &script);
        }
        rig_settle(runner->event);
    }
    runner_clear(runner);
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    Runner runner = runner_new("gate", "1");
    runner.instance = *rig_instance();
    runner.description = (GateDescription){ .listen = "/nowhere", .revision = GATE_REVISION };
    runner.accept = length > 0 ? (unsigned char) *bytes % (ACCEPT_SOCKET + 1) : ACCEPT_STDIO;
    size_t n_descriptors = rig_count_descriptors();
    rig_empty_folder(GATES_FOLDER_NAME);
    play(&runner, (Script){ bytes, bytes + length });
    rig_reset();
    assert(rig_count_descriptors() == n_descriptors);
    return 0;
}
