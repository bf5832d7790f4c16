/* A module is one area of the daemon's work. All of its hooks and tables are optional. */
#pragma once

#include "policy/bus/call.h"
#include "policy/core/manager.h"

/* A command of the kind COMMAND_ACTION, which gets its parameters checked. */
typedef struct Action {
    const char *command;
    Permission needs;
    int (*run)(Call *call, const Value *parameters);
    bool only_edits_catalog; /* and leaves the change uncommitted, so it can be one of a batch */
} Action;

/* What holds a job back. */
typedef struct Obstacle {
    const char *reason; /* one word, for programs */
    char *text;
    char *remedy;  /* a line of shell that would clear it, or NULL */
    Request needs; /* of whoever runs that. Nobody else is offered it */
} Obstacle;

/* Only a name outside the usual libraries needs its own. */
static inline Label shell_word_for_name(const QualifiedName *id) {
    Label name = label_format("%s", words_contain("QSYS QGPL", id->library) ? id->name : QUALIFIED(id));
    return strpbrk(name.text, "$#") ? label_format("'%s'", name.text) : name;
}

/* The line of shell that runs a CL or JES2 command, which it frees. */
static inline char *shell_line_for(char *command) {
    AUTO_FREE char *owned = command;
    return text_format("sbsmgr cl '%s'", owned);
}

typedef enum StartPhase {
    START_REQUEST = 1,
    START_POOLS,
    START_PRESTART,
    START_AUTOSTART,
    START_DISPLAYS,
    START_QUEUES,
    START_COMMUNICATIONS,
    START_READY,
} StartPhase;

struct Module {
    /* The size of its own state, which manager_state() gives. It is zeroed before each load. */
    size_t state_size;

    /* Modules load in order and unload in reverse. Unloading leaves all that runs as it is, and must cope with a load
     * that failed or never came. */
    int (*load)(Manager *manager);
    void (*unload)(Manager *manager);
    /* At the end of every transaction, so they should look at the manager's flags, or their own, before doing much.
     * `reconcile` may change the state but not the world outside, and may be called several times. `save` then writes
     * the module's notes. `publish` comes after the commit, and may change the world but not the state. */
    void (*reconcile)(Manager *manager);
    void (*save)(Manager *manager);
    void (*publish)(Manager *manager);

    /* Before the handler of any call, which may be one that changes the state. */
    void (*before_call)(Manager *manager, bool changes);

    /* May refuse a change of a definition that the caller has authority for, or complete change->after. It may be
     * undone afterwards, so it must have no other effect. */
    int (*judge)(Call *call, const CatalogChange *change);
    /* Does its part of a phase of STRSBS, and adds what it started or allocated to a list with commas. */
    void (*start)(Subsystem *subsystem, StartPhase phase, Buffer *summary);
    /* Whether an active subsystem still lacks something that STRSBS should not return without. */
    bool (*holds_start)(const Subsystem *subsystem);
    /* Adds to STRSBS's report a warning for each part that did not start. It may only look. */
    void (*report_start)(const Subsystem *subsystem, Report *report);
    /* Whether it has something left, beside active jobs, that an ending subsystem must wait for. */
    bool (*holds_open)(const Subsystem *subsystem);
    /* VRYCFG of a device, which is an object whose type's name starts with *DEV and whose state has "varied_on". It
     * may refuse; otherwise the state is changed, and the module acts on that when it reconciles. */
    int (*judge_vary)(Call *call, const Object *device, bool on);

    /* Fills in its part of a record of the devices view, and gives the status that the device has while it is varied
     * on. NULL for a device that is not its own. */
    const char *(*describe_device)(const Listing *listing, const Object *device, Value *record);
    /* Whether it may act on an unfinished job's end, and so must hear of that before another job has the place. */
    bool (*follows_up)(const Job *job);
    /* An ended job is about to be removed, by a purge or by age. */
    void (*before_removal)(Manager *manager, const JobRow *row);
    /* A shared job of a schedule entry has come, whichever member's copy of the entry made it. */
    void (*after_firing)(const Job *job, const char *entry);
    /* For a job that nothing in the core holds back: whether this module does. */
    bool (*explain_wait)(const Job *job, Obstacle *ret);

    /* Each ends with a zeroed row. */
    const Method *methods;
    const BusSignal *signals;
    const Action *actions;
    const ViewSource *views;
};

#define MODULES_FOREACH(module, manager) \
    for (const Module *const *module##_slot = (manager)->modules, *module; (module = *module##_slot); module##_slot++)
