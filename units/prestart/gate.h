/* The process that holds a listening socket. common/protocol/prestart.h has what it says and to whom. */
#pragma once

#include "common/base/event.h"
#include "common/protocol/channel.h"
#include "common/protocol/prestart-wire.h"
#include "common/protocol/prestart.h"

typedef struct GateProcess GateProcess;

/* What differs between the gate of an entry and that of a device. */
typedef struct GateRole {
    mode_t wire_mode;
    int (*open)(GateProcess *gate);
    void (*on_daemon)(GateProcess *gate, const Value *record); /* NULL when it has gone */
    void (*on_greeting)(GateProcess *gate);                    /* a new daemon must be told all */
    /* The first record of a channel that is not the daemon's. Takes over the channel. Optional. */
    void (*on_runner)(GateProcess *gate, Channel *channel, const Value *record);
    /* Whether a user other than ours may use the wire socket just now. Optional. */
    bool (*expects)(const GateProcess *gate, uid_t uid);
    /* The first packet of a connection to it. It may take either descriptor. */
    void (*on_caller)(GateProcess *gate, int *wire, uid_t uid, Packet *packet);
} GateRole;

extern const GateRole entry_role, device_role;

struct GateProcess {
    const GateRole *role;
    sd_event *event;
    Instance instance;
    const char *id;
    Value *description;
    int listener;
    size_t most_held; /* connections. Any more wait in the socket's backlog */
    Channel *daemon;  /* NULL while it is away */
    Value *settings;  /* NULL until it has first been here */
    struct Roster *roster;
    struct Device *device;
};

/* Serves until it is told to stop. Without a listener, it only tells the daemon why there is none. */
int gate_run(GateProcess *gate);
