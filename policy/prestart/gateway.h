/* The daemon's side of one gate (common/protocol/prestart.h): starting it, hearing it, and clearing up after it. */
#pragma once

#include "common/protocol/channel.h"
#include "common/protocol/prestart.h"
#include "policy/manager.h"

typedef enum GatewayPhase {
    GATEWAY_CLOSED,
    GATEWAY_OPENING,
    GATEWAY_OPEN,
    GATEWAY_CLOSING,
} GatewayPhase;

typedef struct Gateway {
    Manager *manager;
    void (*hear)(void *owner, const Value *record);
    void *owner;

    /* Stored. */
    GatewayPhase phase;
    char id[16];
    Value *description;
    bool has_listened;

    Channel *channel;
    bool is_greeted; /* it has told this daemon its state */
    Value *settings; /* the last that it was sent */
    Value *outbox;
    char *failure; /* why it cannot go on. Its owner then closes it */
    bool has_died;

    HostCall call;
    bool is_asked; /* to start, or to stop */
    bool is_removed;
    int64_t since;
    sd_event_source *timer;
} Gateway;

/* The module's state, which the files of this folder share. */
struct Prestart {
    Vector entries, devices;
    Vector gateways; /* of both */
    bool is_unsaved;
    bool is_swept; /* of what other states and earlier boots left */
    Vector leftovers;
    int64_t trim_interval;
    sd_event_source *timer;
    struct LinkWatch *links;
    bool devices_changed;
};

/* The note may be NULL. One from before the boot is only cleared up after. */
void gateway_init(Gateway *gateway, Manager *manager, const Value *note, void (*hear)(void *, const Value *),
                  void *owner);
void gateway_clear(Gateway *gateway);
Value *gateway_note(const Gateway *gateway);

/* Where an object with LISTEN listens. `default_name` is for the runtime folder. */
char *gateway_address(const Manager *manager, const Object *object, const char *default_name);
/* The start of a gate's description. */
int gateway_describe(const Object *object, const char *subsystem, const char *address, Value **ret, Report *report);
/* Refuses an address that is in use, or holds something that is not ours. */
int gateway_check_address(const Manager *manager, const char *address, Report *report);

int gateway_open(Gateway *gateway, const Value *description, Report *report);
void gateway_close(Gateway *gateway);
/* Takes over a record, and sends it after the commit if the gate is there. */
void gateway_post(Gateway *gateway, Value *record);

void gateway_reconcile(Gateway *gateway);
/* Takes over the settings, which are sent if they are new. */
void gateway_publish(Gateway *gateway, Value *settings);

/* Ends the gates that this state knows nothing of. */
void gateways_sweep(Manager *manager);
void gateways_clear_leftovers(Manager *manager);
