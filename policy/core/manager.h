/* The manager joins the rules, the store, the bus and the host.
 *
 * It works in transactions. Handlers change what is in memory and write to the store, but tell nobody.
 * When the event loop has nothing more to hand over, the transaction ends: each module reconciles, all is committed at
 * once, and only then do modules publish and calls get their answers. So nothing outside ever sees a state that a crash
 * could take back. If the commit fails, memory is thrown away and loaded from disk again, as after a restart. */
#pragma once

#include "common/base/event.h"
#include "common/base/heap.h"
#include "policy/bus/service.h"
#include "policy/store/store.h"
#include "units/host.h"

typedef struct Module Module;
typedef struct Job Job;
typedef struct Pool Pool;
typedef struct Queue Queue;
typedef struct Sharing Sharing;
typedef struct Subsystem Subsystem;

struct Manager {
    const Module *const *modules; /* ends with NULL */
    sd_event *event;
    Instance instance;
    Host host;
    char *state_folder;
    Store *store;
    Service service;
    struct Server *server;
    int n_cpus;
    int64_t clock_offset; /* see steady-clock.h */
    char *store_failure;  /* set while the state cannot be written; the manager then only answers questions */
    sd_event_source *probe_timer;
    bool wants_transaction;
    bool is_closing; /* the sandbox is ending: exit once every subsystem has */
    bool is_leaving; /* exit after this transaction, and leave all that runs to the next daemon */

    /* The rest is loaded from the store, and is each module's own. */
    Catalog catalog;
    char *state_id;
    bool is_new_boot;         /* nothing has run since the host, or the sandbox, started */
    bool has_booted;          /* and what the last one left has been dealt with */
    bool has_tried_jes2;      /* if it is inactive now, someone wants it so, or it cannot start */
    bool definitions_changed; /* in this transaction, or it is the first */
    bool subsystems_changed;  /* one changed its status, or lost or found its monitor */
    Vector queues, subsystems;
    struct Jobs *jobs;
    struct Pools *pools;
    const Sharing *sharing;
    void **states; /* in step with the modules */
};

/* `listener` is the socket for direct connections, or -1 to make one. */
int manager_new(const Module *const *modules, Mode mode, const char *state_folder, int listener, Manager **ret,
                Report *report);
void manager_free(Manager *manager);
DEFINE_CLEANUP(Manager, manager_free)
int manager_run(Manager *manager);
void *manager_state(const Manager *manager, const Module *module);

/* A transaction ends after every event. Called while reconciling, this has every module reconcile once more before the
 * commit; called later, it brings another transaction. */
void manager_want_transaction(Manager *manager);
/* Writes the catalog's changes to the store, and has the modules take note. */
void manager_save_definitions(Manager *manager);
/* Changes one member of an object's state, taking over the value. Pointers into the catalog are stale after it. */
void manager_set_object_state(Manager *manager, const Object *object, const char *key, Value *value);
