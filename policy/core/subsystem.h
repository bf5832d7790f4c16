/* A subsystem that is starting, active or ending. An inactive one is only its description. */
#pragma once

#include "common/protocol/channel.h"
#include "common/protocol/monitor.h"
#include "policy/core/manager.h"
#include "policy/rules/admission.h"

/* In the state of a description. */
#define STARTS_AT_BOOT "starts_at_boot"

typedef enum SubsystemStatus {
    SUBSYSTEM_INACTIVE, /* only as it is made, and as it is freed */
    SUBSYSTEM_STARTING,
    SUBSYSTEM_ACTIVE,
    SUBSYSTEM_ENDING,
} SubsystemStatus;

typedef struct Route {
    int64_t sequence;
    Capacity capacity;
} Route;

typedef enum LinkState {
    LINK_NONE,      /* there is no monitor */
    LINK_REQUESTED, /* one has been asked for */
    LINK_GREETED,   /* it has said hello, and is welcomed after the commit */
    LINK_SERVING,
    LINK_AWAY,      /* it has the subsystem's jobs, and is not connected: it will come back, or be found dead */
    LINK_DISMISSED, /* it has been told to exit */
    LINK_EXITING,   /* and has hung up */
} LinkState;

/* What the daemon knows of a subsystem's monitor. */
typedef struct MonitorLink {
    LinkState state;
    char *token;      /* of the monitor that has its jobs; NULL before the first, and after one has died */
    Channel *channel; /* NULL while that one is not connected */
    pid_t pid;
    bool steers_runs, keeps_leases, takes_offers; /* as its hello says */
    Value *to_forget;                             /* encoded: the results that this transaction stores */
    Value *told[TO_MONITOR_KIND_COUNT]; /* the last of each kind of message that is sent only when it changes */

    /* While it is not connected. */
    HostCall start;
    sd_event_source *timer;
    unsigned n_requests; /* for a new one */
    unsigned n_probes;   /* of one that is on its way here, or on its way out */
    unsigned n_errors, n_deaths;
    int64_t born_at;
    char *error;
} MonitorLink;

struct Subsystem {
    Manager *manager;
    QualifiedName id;
    SubsystemStatus status;
    Value *started_with;   /* the description's attributes as STRSBS found them */
    bool takes_queues;     /* its start has come that far */
    int64_t end_deadline;  /* on the steady clock: when a controlled end becomes immediate */
    char *startup_program; /* the file that QSTRUPPGM names, in the controlling subsystem as the boot started it */
    bool is_ending_immediately;
    bool is_stopped_by_host; /* the deadline is systemd's */
    bool is_part_of_boot;    /* nobody waits for its start */
    sd_event_source *end_timer;

    Capacity capacity;
    Vector routes;
    char *routing_signature;
    Vector queues;    /* that it has, by sequence number */
    Queue *own_queue; /* for jobs that come from no queue: they wait there for MAXJOBS and their routing entry */
    Vector jobs, slices;

    MonitorLink monitor;
    struct Offering *offering;

    /* What has been done to its slice through systemctl. */
    bool is_frozen;
    int64_t given_weight; /* 0 if the daemon sets it */
    struct SliceWatch *watch;
};

Subsystem *subsystem_find(const Manager *manager, const char *name);
/* The one of that name, if it was started from that description. */
Subsystem *subsystem_running_as(const Manager *manager, const QualifiedName *id);
const Object *subsystem_description(const Subsystem *subsystem);
const char *subsystem_status_text(const Subsystem *subsystem); /* "inactive" for NULL */
/* NULL for no routing entry. */
Capacity *subsystem_route(Subsystem *subsystem, int64_t sequence);

/* Has it stored, and the modules take note. */
void subsystem_changed(Subsystem *subsystem);

/* STRSBS, up to where the monitor is needed. `who` is for the log. */
int subsystem_start(Manager *manager, const Object *description, const char *who, Report *report);
/* A controlled end that becomes immediate after the delay, which may be 0 or NO_LIMIT. It never lengthens one. */
void subsystem_end(Subsystem *subsystem, int64_t delay, const char *who);
/* The same when systemd stops it. */
void subsystem_stop_for_host(Subsystem *subsystem);
/* Whether an ending subsystem has nothing left but its monitor. */
bool subsystem_is_drained(const Subsystem *subsystem);
/* Makes it inactive, and frees it. Any job that it still has is lost for that reason. */
void subsystem_remove(Subsystem *subsystem, const char *why);

/* The description that sbs@NAME.service means: by the library list, else in the one library that has it. */
int subsystem_find_description(const Manager *manager, const char *name, const Object **ret, Report *report);
/* Whether none is starting, and each has its monitor or cannot be expected to. */
bool subsystems_are_settled(const Manager *manager);
