/* The protocol between the daemon and a subsystem's monitor, over a channel. Times are microseconds.
 *
 * A monitor outlives daemons, so a daemon must work with monitors of every earlier version: add members and kinds,
 * and never change the meaning of one. */
#pragma once

#include "common/protocol/instance.h"
#include "common/protocol/job.h"

#define MONITOR_PROTOCOL_VERSION 1

/* In the state folder. A monitor that must exit while the daemon is away leaves its last hello there. */
#define EXIT_REPORTS_FOLDER_NAME "farewells"

/* Whether the monitor has a delegated scope in a slice. */
typedef struct ScopeReport {
    const char *slice;
    bool is_up;
    const char *error;
} ScopeReport;
DECLARE_RECORD(ScopeReport, scope_report)

typedef struct RunReport {
    RunId id;
    JobProcess process;
    bool is_ineligible;
} RunReport;
DECLARE_RECORD(RunReport, run_report)

/* All that a monitor has. */
typedef struct Hello {
    int64_t version, pid;
    const char *subsystem;
    const char *token;    /* new for each monitor process */
    const char *state_id; /* of the state that it has served, if any */
    const ScopeReport *scopes;
    const RunReport *runs;
    const JobResult *results;
    size_t n_scopes, n_runs, n_results;
    bool is_stopping;
    bool steers_runs; /* it heeds TO_MONITOR_SIGNAL, and a timeout that is adjusted */
    bool keeps_leases, takes_offers;
} Hello;
DECLARE_RECORD(Hello, hello)

typedef struct FromMonitor {
    enum {
        FROM_MONITOR_UNKNOWN,
        FROM_MONITOR_HELLO,
        FROM_MONITOR_SCOPE,
        FROM_MONITOR_RUN,      /* it has a process now, or a fault has come or gone */
        FROM_MONITOR_RESULT,   /* it is kept, and sent in every hello, until the daemon says to forget it */
        FROM_MONITOR_STOPPING, /* systemd wants the subsystem to end */
    } kind;
    union {
        Hello hello;
        ScopeReport scope;
        RunReport run;
        JobResult result;
    };
} FromMonitor;
DECLARE_RECORD(FromMonitor, from_monitor)

typedef struct Welcome {
    const char *state_id, *state_folder;
} Welcome;
DECLARE_RECORD(Welcome, welcome)

typedef struct MonitorSettings {
    Optional stop_delay, grace;
} MonitorSettings;
DECLARE_RECORD(MonitorSettings, monitor_settings)

typedef struct WantedScopes {
    const Value *slices; /* by name, whether jobs may start there. Any other scope is let go */
} WantedScopes;
DECLARE_RECORD(WantedScopes, wanted_scopes)

/* For systemctl. */
typedef struct UnitStatus {
    const char *text;
    bool is_ready;
} UnitStatus;
DECLARE_RECORD(UnitStatus, unit_status)

typedef struct RunSignal {
    RunId id;
    int64_t number;
} RunSignal;
DECLARE_RECORD(RunSignal, run_signal)

typedef struct Offer {
    JobOrder order;
    bool is_sibling; /* of the one before it in the list, so its order has only what order_make_like() keeps */
} Offer;
DECLARE_RECORD(Offer, offer)

/* The jobs of one submission differ in their id, label, timeout, command and some variables. This gives an order that
 * has those all the rest. */
void order_make_like(JobOrder *order, const JobOrder *sibling);

/* Runs that may start in the place of one that ends, if the monitor can take their numbers: see offer-counter.h. It
 * forgets them when the daemon goes. */
typedef struct OfferList {
    bool replaces; /* all that earlier messages have said */
    int64_t first; /* the number of the first */
    const Offer *offers;
    const RunId *after; /* more runs whose places they may take, beside those that came as offers themselves */
    size_t n_offers, n_after;
} OfferList;
DECLARE_RECORD(OfferList, offer_list)

typedef struct ToMonitor {
    enum {
        TO_MONITOR_UNKNOWN,
        TO_MONITOR_WELCOME,
        TO_MONITOR_REFUSE, /* finish any runs, and exit with an error */
        TO_MONITOR_SETTINGS,
        TO_MONITOR_SCOPES,
        TO_MONITOR_START, /* a run that the monitor has, even as a result, is not started again */
        TO_MONITOR_ADJUST,
        TO_MONITOR_FORGET, /* a result is on disk */
        TO_MONITOR_STATUS,
        TO_MONITOR_EXIT, /* the subsystem has ended */
        TO_MONITOR_SIGNAL,
        TO_MONITOR_OFFERS,
        TO_MONITOR_KIND_COUNT,
    } kind;
    union {
        Welcome welcome;
        Refusal refusal;
        MonitorSettings settings;
        WantedScopes scopes;
        JobOrder order;
        RunId forget;
        UnitStatus status;
        RunSignal signal;
        OfferList offers;
    };
} ToMonitor;
DECLARE_RECORD(ToMonitor, to_monitor)
