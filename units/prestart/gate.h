/* The process that holds a listening socket. common/protocol/prestart.h has what it says and to whom. */
#pragma once

#include "common/base/event.h"
#include "common/protocol/channel-server.h"
#include "common/protocol/channel.h"
#include "common/protocol/prestart-wire.h"
#include "common/protocol/prestart.h"

typedef struct Gate Gate;

/* What differs between the gate of an entry and that of a device. */
typedef struct GateRole {
    mode_t wire_mode;
    int (*open)(Gate *gate);
    void (*on_daemon)(Gate *gate, ToGate *message); /* NULL when it has gone. It may take from it */
    void (*on_greeting)(Gate *gate);                /* a new daemon must be told all */
    /* A runner has connected. Optional. */
    GreetingVerdict (*on_runner)(Gate *gate, Channel *channel, const RunnerGreeting *greeting);
    /* Whether a user other than ours may use the wire socket just now. Optional. */
    bool (*expects)(const Gate *gate, uid_t uid);
    /* The first packet of a connection to it. It may take either descriptor. */
    void (*on_caller)(Gate *gate, int *wire, uid_t uid, Packet *packet);
    /* It has been told to stop, and ends the loop when it is ready. Without this the loop ends at once. */
    void (*on_stop)(Gate *gate);
} GateRole;

extern const GateRole entry_role, device_role;

struct Gate {
    const GateRole *role;
    sd_event *event;
    Instance instance;
    const char *id;
    GateDescription description;
    ChannelServer *control;
    int listener; /* -1 until a runner brings it, if the entry is activated */
    int error;    /* why nothing listens at its address */
    bool is_stopped;
    size_t most_held; /* connections. Any more wait in the socket's backlog */
    Channel *daemon;  /* NULL while it is away */
    GateSettings settings;
    bool has_settings; /* it has been here */
    struct WorkerSet *worker_set;
    struct Device *device;
};

void gate_tell_daemon(const Gate *gate, const FromGate *message);

/* Serves until it is told to stop. With an error, it only tells the daemon of that. */
int gate_run(Gate *gate);
