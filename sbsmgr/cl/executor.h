/* What commands act on: the instance, or a draft of its definitions. */
#pragma once

#include "common/model/library-list.h"
#include "common/model/switches.h"
#include "sbsmgr/cl/draft.h"
#include "sbsmgr/client/client.h"

/* A lock that ALCOBJ has taken, which lasts while its descriptor is open. */
typedef struct HeldLock {
    char *name; /* the object's type and full name, and the state */
    int fd;
} HeldLock;

void held_lock_free(HeldLock *lock);

/* Start from { .client }. */
typedef struct Executor {
    Client *client;
    Draft *draft;          /* if set, definitions go there, and the daemon is not asked to do anything */
    bool is_lone_command;  /* nothing comes after it that a change of name space could be for */
    bool is_request;       /* the process is a job that has yet to say that it started: see program.h in common */
    unsigned n_calls_open; /* of CL programs */
    size_t n_done;         /* commands that changed something outside the script */

    /* What a job has on IBM i, and lasts here as long as the script. The texts are empty until CHGJOB sets them. */
    Catalog temporary; /* the data areas in QTEMP */
    Vector locks;
    Switches switches; /* outside a job */
    char date_layout[sizeof "YMD"], date_separator[sizeof "/"];

    Catalog cached_catalog; /* the instance's definitions as last seen */
    int64_t cached_until;
} Executor;

void executor_clear(Executor *executor);
#define AUTO_EXECUTOR CLEANUP(executor_clear)

/* Carries out a command of the common tables. */
int executor_perform(Executor *executor, const Command *command, const Value *parameters, Report *report);
/* Carries out checked commands that define, all or none. */
int executor_define(Executor *executor, const CommandList *commands, Report *report);

/* The definitions and the name space of the moment. They hold until the next command. */
typedef struct LookupContext {
    const Catalog *catalog;
    LibraryList list;
    Value *context;
} LookupContext;

void lookup_context_clear(LookupContext *lookup);
#define AUTO_LOOKUP_CONTEXT CLEANUP(lookup_context_clear)

int executor_lookup_context(Executor *executor, LookupContext *ret, Report *report);
/* For after anything that lets others change the definitions. */
void executor_invalidate_cache(Executor *executor);
/* Lets the monitor know that the job runs. */
void executor_report_start(Executor *executor);
