/* A prestart job entry at work. One that has ended is kept for its last figures and its reason. */
#pragma once

#include "common/protocol/prestart-backoff.h"
#include "policy/core/job.h"
#include "policy/core/subsystem.h"
#include "policy/prestart/gate-link.h"
#include "policy/rules/prestart.h"

typedef enum EntryStatus {
    ENTRY_ENDED,
    ENTRY_ACTIVE,
    ENTRY_ENDING,
} EntryStatus;

/* One of its jobs. */
typedef struct PrestartJob {
    struct Entry *entry;
    int64_t serial;
    int64_t stray_serial; /* if this daemon adopted it */
    char *instance;       /* of its unit, once it has one */
    WorkerState state;
    int64_t ready_at; /* when it was first seen to have started */
    bool has_runner;  /* or one has been asked for */
    bool needs_push;
    int64_t weight; /* of its unit */
    HostCall start;
    char *failure; /* of that */
} PrestartJob;

/* New jobs are on trial beside the old, which go if all of the new start. A trial is known by its first serial. */
typedef struct Reload {
    /* Stored. */
    int64_t trial_from;  /* or 0 */
    Dismissal dismissal; /* of the losers of the last */

    int64_t deadline; /* of the trial, or of the wait for the old jobs after it */
    int64_t draining; /* the trial whose old jobs are waited for */
    int64_t finished; /* the last that is over */
    char *failure;    /* of that */
    int64_t culprit;  /* the job whose log says more, or 0 */
} Reload;

typedef struct Entry {
    Manager *manager;
    /* Stored. */
    QualifiedName subsystem;
    char *program;
    EntryStatus status;
    int64_t deadline; /* on the steady clock: when a controlled end becomes immediate */
    char *reason;     /* the fault that ended it, with what the program said */
    char *end_cause;  /* what its jobs are told as it ends */
    GateLink link;
    Reload reload;

    Vector workers;
    int64_t n_waiting, spare, least_spare;
    int64_t used_at;
    Vector strays; /* a WorkerReport for each, as the gate last had them */
    int64_t made_room_at;
    bool needs_standby;
    bool is_prepared_for_activation;
    Backoff backoff;
    Trimmer trimmer;
    unsigned n_gate_deaths;
    Figures last_figures;
    int64_t ended_at;
} Entry;

Entry *entry_find(const Manager *manager, const Object *definition);
/* Made if it is new. */
Entry *entry_get(Manager *manager, const Object *definition);
Entry *entry_new(Manager *manager, const QualifiedName *subsystem, const char *program, const Value *link_note);
void entry_free(Entry *entry);
/* Either may be NULL for an entry that is not active. */
const Object *entry_definition(const Entry *entry);
Subsystem *entry_subsystem(const Entry *entry);
char *entry_address(const Manager *manager, const Object *definition);
const char *entry_status_text(const Entry *entry);
PrestartRules entry_rules(const Entry *entry);
/* RQSTIMEOUT or IDLTIMEOUT, with 0 for none. */
int64_t entry_timeout(const Object *definition, const char *keyword);
/* Gives the moment that they hold for, on the monotonic clock. */
int64_t entry_figures(const Entry *entry, Figures *ret);

/* A failure changes nothing. */
int entry_start(Subsystem *subsystem, const Object *definition, Report *report);
/* Requests get the delay to finish, which may be 0 or NO_LIMIT. It never lengthens one. */
void entry_end(Entry *entry, int64_t delay, const char *cause);
/* A controlled end for a fault. `is_private` keeps what a program said out of the log that all can read. */
void entry_fail(Entry *entry, const char *reason, bool is_private);
/* For a job that did not get as far as a request: the same, or with RESTART(*YES) a delay before the next. */
void entry_lose_job(Entry *entry, const char *reason, bool is_private);
/* Has it stored. */
void entry_changed(Entry *entry);
Census entry_census(const Entry *entry);
int64_t entry_room(const Entry *entry);

/* Returns how long it can be left alone. */
int64_t entry_reconcile(Entry *entry);
void entry_publish(Entry *entry);

/* Its jobs, in prestart-job.c. */
extern const JobDriver prestart_driver;
/* Whether one could be started. Gives the user. */
int prestart_jobs_check(const Subsystem *subsystem, const Object *definition, uid_t *ret_uid, Report *report);
int prestart_jobs_start(Entry *entry, int64_t count, Report *report);
/* Makes a job of a stray. */
int prestart_jobs_take_stray(Entry *entry, const WorkerReport *stray, Report *report);
/* The order that the gate gives a stray while the daemon is away. */
int prestart_jobs_standby(const Entry *entry, JobOrder *ret);
/* Takes back an active job after a restart. Returns whether it has an entry. */
bool prestart_jobs_adopt(Job *job);
void prestart_jobs_hear(void *entry, const FromGate *message);
void prestart_jobs_reconcile(Entry *entry);
void prestart_jobs_abort(Entry *entry, EndReason reason, const char *why);
void prestart_jobs_publish(Entry *entry);
void prestart_job_free(PrestartJob *worker);
