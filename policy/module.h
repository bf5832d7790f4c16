/* A module is one area of the daemon's work. All of its hooks and tables are optional. */
#pragma once

#include "policy/manager.h"
#include "policy/rules/authority.h"

/* A method of the bus interface. The handler reads call_argument() and gives call_reply(). */
typedef struct Method {
    const char *name;
    const char *in, *out; /* signatures */
    const char *names;    /* a word list: the arguments' names and then the results' */
    Permission needs;     /* the least; the handler asks for more where it must */
    bool changes;
    int (*run)(Call *call);
} Method;

/* A command of the kind COMMAND_ACTION, which gets its parameters checked. */
typedef struct Action {
    const char *command;
    Permission needs;
    int (*run)(Call *call, const Value *parameters);
    bool only_edits_catalog; /* and leaves the change uncommitted, so it can be one of a batch */
} Action;

/* What List() asks of a view. Records are matched against the filter afterwards, unless `is_filtered` is set. */
typedef struct Listing {
    Manager *manager;
    const Caller *caller;
    const Value *filter;
    Value *records;
    Report *report;
    /* A long view gives at most PAGE_SIZE_RECORDS at a time, those after `after`, and sets `next` if there are more. */
    int64_t after, next;
    bool is_filtered;
} Listing;

#define PAGE_SIZE_RECORDS 1000

typedef struct ViewSource {
    const char *view;
    int (*list)(Listing *listing);
} ViewSource;

typedef enum StartStep {
    STEP_REQUEST = 1,
    STEP_POOLS,
    STEP_PRESTART,
    STEP_AUTOSTART,
    STEP_DISPLAYS,
    STEP_QUEUES,
    STEP_COMMUNICATIONS,
    STEP_READY,
} StartStep;

typedef struct Module {
    /* Modules load in order and unload in reverse. Unloading leaves all that runs as it is, and must cope with a load
     * that failed or never came. */
    int (*load)(Manager *manager);
    void (*unload)(Manager *manager);
    /* At the end of every turn, so they should look at the manager's flags, or their own, before doing much.
     * `reconcile` may change the state but not the world outside, and may be called several times. `save` then writes
     * the module's notes. `publish` comes after the commit, and may change the world but not the state. */
    void (*reconcile)(Manager *manager);
    void (*save)(Manager *manager);
    void (*publish)(Manager *manager);

    /* May refuse a change of a definition that the caller has authority for, or complete change->after. It may be
     * undone afterwards, so it must have no other effect. */
    int (*judge)(Call *call, const CatalogChange *change);
    /* Does its part of a step of STRSBS, and adds what it started or allocated to a list with commas. */
    void (*start)(Subsystem *subsystem, StartStep step, Buffer *summary);
    /* Whether an active subsystem still lacks something that STRSBS should not return without. */
    bool (*holds_start)(const Subsystem *subsystem);
    /* Adds to STRSBS's report a warning for each part that did not start. It may only look. */
    void (*report_start)(const Subsystem *subsystem, Report *report);
    /* Whether it has something left, beside active jobs, that an ending subsystem must wait for. */
    bool (*holds_open)(const Subsystem *subsystem);
    /* VRYCFG of a device, which is an object whose type's name starts with *DEV and whose state has "varied_on". It
     * may refuse; otherwise the state is changed, and the module acts on that when it reconciles. */
    int (*judge_vary)(Call *call, const Object *device, bool on);

    /* Each ends with a zeroed row. */
    const Method *methods;
    const Action *actions;
    const ViewSource *views;
} Module;

/* Ends with NULL. */
extern const Module *const modules[];

#define MODULES_FOREACH(module) \
    for (const Module *const *module##_slot = modules, *module; (module = *module##_slot); module##_slot++)
