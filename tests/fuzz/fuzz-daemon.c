/* The daemon, hearing anything from the monitor of BAKER and from the gates of its prestart job entry and its
 * communications device. Whatever they say, the state must go on being written, and must load again.
 *
 * Cues: m and n, two monitors; e, the entry's gate; d, the device's; o, an operator, who makes the call of that letter
 * in `later`; r, a restart of the daemon. */
#include <sys/socket.h>

#include "common/protocol/bus.h"
#include "common/protocol/prestart.h"
#include "common/protocol/socket.h"
#include "policy/core/manager.h"
#include "policy/modules.h"
#include "tests/fuzz/rig/rig.h"

typedef struct BusCall {
    const char *method, *signature;
    const char *arguments; /* JSON, with apostrophes for quotation marks */
} BusCall;

/* clang-format off */
#define COMMAND(name, parameters) { "RunCommand", "sa{sv}a{sv}", "['" name "',{" parameters "},{}]" }
#define SUBMIT(options) { "SubmitJob", "aaya{sv}", "[['true'],{'queue':'BAKER'," options "}]" }
/* clang-format on */

static const BusCall beforehand[] = {
    COMMAND("CRTSBSD", "'SBSD':'BAKER','POOLS':[[1,'*BASE']]"),
    COMMAND("CRTJOBQ", "'JOBQ':'BAKER'"),
    COMMAND("ADDJOBQE", "'SBSD':'BAKER','JOBQ':'BAKER','MAXACT':2"),
    COMMAND("ADDRTGE", "'SBSD':'BAKER','SEQNBR':1,'CMPVAL':'*ANY','PGM':'QCMD','CLS':'QBATCH'"),
    COMMAND("ADDPJE", "'SBSD':'BAKER','PGM':'/bin/cat','INLJOBS':2,'THRESHOLD':1"),
    COMMAND("CRTDEVCMN", "'DEVD':'LINE'"),
    COMMAND("VRYCFG", "'CFGOBJ':'LINE','CFGTYPE':'*DEV','STATUS':'*ON'"),
    COMMAND("ADDCMNE", "'SBSD':'BAKER','DEV':'LINE','DFTUSR':'*SYS','ALWPGM':['/bin/echo']"),
    SUBMIT("'retries':1"),
    SUBMIT("'timeout':5000000"),
    SUBMIT("'after':['1']"),
};

static const BusCall later[] = {
    { "List", "sa{sv}", "['jobs',{}]" },
    { "List", "sa{sv}", "['prestart',{}]" },
    { "List", "sa{sv}", "['history',{}]" },
    { "ExplainJob", "s", "['1']" },
    { "HoldJob", "s", "['1']" },
    { "CancelJob", "s", "['2']" },
    { "EndSubsystem", "ssu", "['BAKER','controlled',30]" },
    { "StartSubsystem", "s", "['BAKER']" },
};

typedef struct Stage {
    Manager *manager;
    sd_bus *operator;
    int peers[4];
} Stage;

static void run_daemon(Stage *stage) {
    assert(manager_run(stage->manager) == -EWOULDBLOCK);
    assert(!stage->manager->store_failure);
}

static void start_daemon(Stage *stage) {
    AUTO_FREE char *state = instance_path(rig_instance(), "state");
    *stage = (Stage){ .peers = { -1, -1, -1, -1 } };
    assert(manager_new(daemon_modules, MODE_SANDBOX, state, -1, &stage->manager, NULL) == 0);
    run_daemon(stage);
}

static void stop_daemon(Stage *stage) {
    manager_free(stage->manager);
    sd_bus_close_unref(stage->operator);
    for (size_t i = 0; i < COUNT_OF(stage->peers); i++)
        fd_close(&stage->peers[i]);
}

static int on_answer(sd_bus_message *answer, void *has_succeeded, sd_bus_error *unused) {
    *(bool *) has_succeeded = !sd_bus_message_is_method_error(answer, NULL);
    return 0;
}

/* Returns whether it succeeded at once. */
static bool call(Stage *stage, const BusCall *request) {
    if (!stage->operator) {
        int fd = socket_connect(BUS_SOCKET_NAME, false);
        assert(sd_bus_new(&stage->operator) >= 0 && sd_bus_set_fd(stage->operator, fd, fd) >= 0 &&
               sd_bus_start(stage->operator) >= 0);
    }
    AUTO_FREE char *json = text_copy(request->arguments);
    for (char *apostrophe = json; (apostrophe = strchr(apostrophe, '\''));)
        *apostrophe = '"';
    AUTO_VALUE Value *arguments = NULL;
    AUTO_BUS_MESSAGE sd_bus_message *message = NULL;
    CLEANUP(sd_bus_slot_unrefp) sd_bus_slot *slot = NULL;
    bool has_succeeded = false;
    assert(value_parse(json, strlen(json), &arguments) == 0);
    assert(sd_bus_message_new_method_call(stage->operator, & message, NULL, BUS_PATH, BUS_INTERFACE, request->method) >=
           0);
    assert(bus_append_values(message, request->signature, arguments) >= 0);
    assert(sd_bus_call_async(stage->operator, & slot, message, on_answer, &has_succeeded, 0) >= 0);
    do
        run_daemon(stage);
    while (sd_bus_process(stage->operator, NULL) > 0);
    return has_succeeded;
}

/* The daemon looks for a gate whenever its timer goes off. */
static int connect_gate(Stage *stage, bool of_device) {
    AUTO_VALUE Value *ids = gate_list(rig_instance());
    VALUE_FOREACH (id, ids) {
        CLEANUP(gate_description_clear)
        GateDescription description = gate_read_description(rig_instance(), value_text(id));
        AUTO_FREE char *path = gate_path(rig_instance(), value_text(id), "control");
        if (!(of_device ? description.device : description.program))
            continue;
        AUTO_CLOSE int listener = socket_listen(path, 0600);
        rig_skip_time();
        run_daemon(stage);
        return accept(listener, NULL, NULL);
    }
    return -1;
}

static void play_line(Stage *stage, const Script *script) {
    static const char speakers[] = { 'm', 'n', 'e', 'd' };
    const char *speaker = memchr(speakers, script->cue, sizeof speakers);
    if (speaker) {
        int *peer = &stage->peers[speaker - speakers];
        if (*peer < 0)
            *peer = strchr("mn", *speaker) ? socket_connect(MONITOR_SOCKET_NAME, false)
                                           : connect_gate(stage, *speaker == 'd');
        rig_say(peer, script);
    } else if (script->cue == 'o' && script->length > 0) {
        call(stage, &later[(unsigned char) (*script->speech - 'a') % COUNT_OF(later)]);
    } else if (script->cue == 'r') {
        stop_daemon(stage);
        start_daemon(stage);
    } else if (script->cue == CUE_TIME) {
        rig_skip_time();
    }
    run_daemon(stage);
}

static void make_first_state(Buffer *database) {
    Stage stage;
    start_daemon(&stage);
    rig_skip_time();
    for (size_t i = 0; i < COUNT_OF(beforehand); i++)
        assert(call(&stage, &beforehand[i]));
    stop_daemon(&stage);
    rig_reset();
    AUTO_CLOSE int fd = open("state/state.db", O_RDONLY);
    assert(fd_read_all(fd, SIZE_MAX, database) == 0);
}

static void restore_state(const Buffer *database) {
    rig_empty_folder(GATES_FOLDER_NAME);
    rig_empty_folder("state");
    AUTO_CLOSE int fd = open("state/state.db", O_WRONLY | O_CREAT, 0600);
    assert(fd_write_all(fd, database->data, database->length) == 0);
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    static Buffer database;
    if (database.length == 0)
        make_first_state(&database);
    size_t n_descriptors = rig_count_descriptors();
    restore_state(&database);

    Stage stage;
    start_daemon(&stage);
    for (Script script = { bytes, bytes + length }; script_next(&script);)
        play_line(&stage, &script);
    stop_daemon(&stage);
    start_daemon(&stage);
    stop_daemon(&stage);
    rig_reset();
    assert(rig_count_descriptors() == n_descriptors);
    return 0;
}
