/* A display at work: a device that is varied on, or whose station has not gone yet. */
#pragma once

#include "common/model/tables/workstations.h"
#include "common/protocol/channel-server.h"
#include "common/protocol/station.h"
#include "policy/core/job.h"
#include "policy/core/module.h"
#include "policy/core/subsystem.h"
#include "policy/rules/devices.h"

/* Who has connected to a virtual device. */
typedef struct Connection {
    int64_t uid;
    bool bypasses;            /* sign-on */
    const Value *environment; /* variables for its jobs, by name */
} Connection;
DECLARE_RECORD(Connection, connection)

typedef struct Display {
    Manager *manager;
    char name[NAME_SIZE];
    Allocation allocation;
    Connection *connection; /* NULL for a terminal of the host's */
    Vector jobs;            /* one, or two after TFRSECJOB */

    /* What is the present station's. */
    char *token; /* NULL until one has reported */
    int64_t n_answered, n_switches;
    char *refusal;
    Channel *channel;
    sd_event_source *timer;
    unsigned n_starts; /* in a row, with no station to show for it */
    bool needs_orders, awaits_line;
} Display;

typedef struct Workstations {
    Vector displays;
    Value *signon_records; /* by subsystem, as its start found them */
    Value *saved;
    bool has_changed, needs_boot;

    ChannelServer *server;
} Workstations;

extern const Module workstations_module;

static inline Workstations *workstations_of(const Manager *manager) {
    return manager_state(manager, &workstations_module);
}

/* display.c */
Display *display_find(const Manager *manager, const char *name);
/* Makes it if it is new. */
Display *display_get(Manager *manager, const char *name);
void display_free(Display *display);
/* NULL if it has been deleted since it was varied off. */
const Object *display_device(const Display *display);
/* The subsystem that its job is in, or else that shows sign-on; NULL for none. */
Subsystem *display_subsystem(const Display *display);
/* Has it settled, stored, and told to its station. */
void display_changed(Display *display);
/* `failure` may be NULL. Pointers into the catalog are stale after it. */
void display_vary(Manager *manager, const Object *device, bool on, const char *failure);
/* Clear the result's vector. */
Claims displays_claims(const Manager *manager);

/* stations.c */
int stations_listen(Manager *manager);

/* Notices that a display's station has gone, or will not come. It may free the display. */
void station_look_after(Display *display);
void station_publish(Display *display);

/* interactive.c */
int interactive_sign_on(Display *display, const SignonRequest *request, Report *report);
/* Clear the result. */
SessionOrder interactive_order(const Job *job);
/* Counts the keeper of an active job's scope in (1) or out (-1) of what its pool's task limit leaves room for. */
void interactive_count_keeper(const Job *job, int change);

/* connect.c */
int connect_display(Call *call);

/* definitions.c */
int workstations_judge(Call *call, const CatalogChange *change);
int workstations_judge_vary(Call *call, const Object *device, bool on);
/* Warns of other subsystems that want an entry's devices: active ones, or with `of_any` inactive ones too. */
void workstations_warn_of_overlap(const Manager *manager, const Object *entry, bool of_any, Report *report);

/* signon-file.c */
int signon_file_judge(Call *call, const Object *description);
/* The SIGNON record for a subsystem that starts. If its file is of no use, the report says why and it is the shipped.
 */
char *signon_file_read(const Subsystem *subsystem, Report *report);
void signon_file_ship(const Manager *manager);

/* view.c */
const char *display_describe(const Listing *listing, const Object *device, Value *record);
