/* The daemon's side of one gate (common/protocol/prestart.h): starting it, hearing it, and clearing up after it. */
#pragma once

#include "common/protocol/channel.h"
#include "common/protocol/prestart.h"
#include "policy/core/manager.h"
#include "policy/core/module.h"

typedef enum GateLinkState {
    GATE_LINK_CLOSED,
    GATE_LINK_OPENING,
    GATE_LINK_OPEN,
    GATE_LINK_CLOSING,
} GateLinkState;

typedef struct GateLink {
    Manager *manager;
    void (*hear)(void *owner, const FromGate *message);
    void *owner;

    /* Stored. */
    GateLinkState state;
    char id[16];
    GateDescription description;
    bool has_listened;

    Channel *channel;
    bool is_greeted; /* it has told this daemon its state */
    Value *settings; /* the last that it was sent */
    Value *outbox;
    char *failure; /* why it cannot go on. Its owner then closes it */
    bool has_died;
    bool is_stopped; /* from outside, as systemctl does with its socket */

    HostCall call;
    bool is_asked; /* to start, or to stop */
    bool is_removed;
    int64_t since;
    sd_event_source *timer;
} GateLink;

/* The module's state, which the files of this folder share. */
typedef struct Prestart {
    Vector entries, devices;
    Vector gate_links; /* of both */
    bool is_unsaved;
    bool is_swept; /* of what other states and earlier boots left */
    Vector leftovers;
    int64_t trim_interval;
    sd_event_source *timer;
    struct InterfaceWatch *interfaces;
    bool devices_changed;
} Prestart;

extern const Module prestart_module;

static inline Prestart *prestart_of(const Manager *manager) {
    return manager_state(manager, &prestart_module);
}

/* The note may be NULL. One from before the boot is only cleared up after. */
void gate_link_init(GateLink *link, Manager *manager, const Value *note, void (*hear)(void *, const FromGate *),
                    void *owner);
void gate_link_clear(GateLink *link);
Value *gate_link_note(const GateLink *link);

/* Where an object with LISTEN listens. `default_name` is for the runtime folder. */
char *gate_link_address(const Manager *manager, const Object *object, const char *default_name);
/* The start of a gate's description, which borrows the two texts. */
int gate_link_describe(const Object *object, const char *subsystem, const char *address, GateDescription *ret,
                       Report *report);
/* The logs of its strays have names that start so. */
char *gate_link_stray_logs(const GateLink *link);
/* Refuses an address that is in use, or holds something that is not ours. */
int gate_link_check_address(const Manager *manager, const char *address, Report *report);

int gate_link_open(GateLink *link, const GateDescription *description, Report *report);
void gate_link_close(GateLink *link);
/* Sends it after the commit, if the gate is there. */
void gate_link_post(GateLink *link, const ToGate *message);

void gate_link_reconcile(GateLink *link);
/* The settings are sent if they are new. */
void gate_link_publish(GateLink *link, const GateSettings *settings);

/* Ends the gates that this state knows nothing of. */
void gate_links_sweep(Manager *manager);
void gate_links_clear_leftovers(Manager *manager);
