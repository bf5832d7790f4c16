/* A subsystem that is starting, active or ending. An inactive one is only its description. */
#pragma once

#include "common/protocol/channel.h"
#include "policy/manager.h"
#include "policy/rules/admission.h"

typedef enum SubsystemStatus {
    SUBSYSTEM_STARTING,
    SUBSYSTEM_ACTIVE,
    SUBSYSTEM_ENDING,
} SubsystemStatus;

typedef struct Route {
    int64_t sequence;
    Gate gate;
} Route;

/* What the daemon knows of a subsystem's monitor. */
typedef struct MonitorLink {
    char *token;      /* of the monitor that has its jobs; NULL before the first, and after one has died */
    Channel *channel; /* NULL while that one is not connected */
    pid_t pid;
    Value *to_forget; /* the results that this turn stores */
    Value *told;      /* the last record of each kind that is sent only when it changes */
    bool is_welcomed, is_dismissed;

    /* While it is not connected. */
    bool is_expected; /* one has been asked for */
    HostCall start;
    sd_event_source *timer;
    unsigned n_waits, n_errors, n_deaths;
    int64_t born_at;
    char *error;
} MonitorLink;

struct Subsystem {
    Manager *manager;
    QualifiedName id;
    SubsystemStatus status;
    Value *started_with;  /* the description's attributes as STRSBS found them */
    bool takes_queues;    /* its start has come that far */
    int64_t end_deadline; /* on the wall clock: when a controlled end becomes immediate */
    bool is_ending_immediately;
    sd_event_source *end_timer;

    Gate gate;
    Vector routes;
    char *routing_signature;
    Vector queues;    /* that it has, by sequence number */
    Queue *own_queue; /* for jobs that come from no queue: they wait there for MAXJOBS and their routing entry */
    Vector jobs, sites;

    MonitorLink monitor;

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
Gate *subsystem_route(Subsystem *subsystem, int64_t sequence);

/* Has it stored, and the modules take note. */
void subsystem_changed(Subsystem *subsystem);

/* STRSBS, up to where the monitor is needed. `who` is for the log. */
int subsystem_start(Manager *manager, const Object *description, const char *who, Report *report);
/* A controlled end that becomes immediate after the delay, which may be 0 or NO_LIMIT. It never lengthens one. */
void subsystem_end(Subsystem *subsystem, int64_t delay, const char *who);
/* Whether an ending subsystem has nothing left but its monitor. */
bool subsystem_is_drained(const Subsystem *subsystem);
/* Makes it inactive, and frees it. Any job that it still has is lost for that reason. */
void subsystem_remove(Subsystem *subsystem, const char *why);

/* The description that sbs@NAME.service means: by the library list, else in the one library that has it. */
int subsystem_find_description(const Manager *manager, const char *name, const Object **ret, Report *report);
/* Whether none is starting, and each has its monitor or cannot be expected to. */
bool subsystems_are_settled(const Manager *manager);
