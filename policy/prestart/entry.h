/* A prestart job entry at work. One that has ended is kept for its last figures and its reason. */
#pragma once

#include "policy/jobs/job.h"
#include "policy/prestart/gateway.h"
#include "policy/rules/prestart.h"
#include "policy/subsystems/subsystem.h"

typedef enum EntryStatus {
    ENTRY_ENDED,
    ENTRY_ACTIVE,
    ENTRY_ENDING,
} EntryStatus;

/* One of its jobs. */
typedef struct Member {
    struct Entry *entry;
    int64_t serial;
    WorkerState state;
    bool has_runner; /* or one has been asked for */
    bool needs_push;
    int64_t weight; /* of its unit */
    HostCall start;
    char *failure; /* of that */
} Member;

typedef struct Entry {
    Manager *manager;
    /* Stored. */
    QualifiedName subsystem;
    char *program;
    EntryStatus status;
    int64_t deadline; /* on the wall clock: when a controlled end becomes immediate */
    char *reason;     /* the fault that ended it, with what the program said */
    Gateway gateway;

    Vector members;
    int64_t n_waiting, spare, least_spare;
    Trimmer trimmer;
    unsigned n_gate_deaths;
    Figures last_figures;
    int64_t ended_at;
} Entry;

Entry *entry_find(const Manager *manager, const Object *definition);
/* Made if it is new. */
Entry *entry_get(Manager *manager, const Object *definition);
Entry *entry_new(Manager *manager, const QualifiedName *subsystem, const char *program, const Value *gateway_note);
void entry_free(Entry *entry);
/* Either may be NULL for an entry that is not active. */
const Object *entry_definition(const Entry *entry);
Subsystem *entry_subsystem(const Entry *entry);
char *entry_address(const Manager *manager, const Object *definition);
const char *entry_status_text(const Entry *entry);
PrestartRules entry_rules(const Entry *entry);
/* Gives the moment that they hold for, on the monotonic clock. */
int64_t entry_figures(const Entry *entry, Figures *ret);

/* A failure changes nothing. */
int entry_start(Subsystem *subsystem, const Object *definition, Report *report);
/* Requests get the delay to finish, which may be 0 or NO_LIMIT. It never lengthens one. */
void entry_end(Entry *entry, int64_t delay);
/* A controlled end for a fault. `is_private` keeps what a program said out of the log that all can read. */
void entry_fail(Entry *entry, const char *reason, bool is_private);

/* Returns how long it can be left alone. */
int64_t entry_reconcile(Entry *entry);
void entry_publish(Entry *entry);

/* Its jobs, in members.c. */
extern const JobDriver prestart_driver;
/* Whether one could be started. Gives the user. */
int members_check(const Subsystem *subsystem, const Object *definition, uid_t *ret_uid, Report *report);
int members_start(Entry *entry, int64_t count, Report *report);
/* Takes back an active job after a restart. Returns whether it has an entry. */
bool members_adopt(Job *job);
void members_hear(void *entry, const Value *record);
void members_reconcile(Entry *entry);
void members_abort(Entry *entry, EndReason reason, const char *why);
void members_publish(Entry *entry);
void member_free(Member *member);
