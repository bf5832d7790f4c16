/* What the bus serves. It finds who calls, hands the call to a method and sends the answer, and knows nothing of what
 * the methods do. */
#pragma once

#include <systemd/sd-event.h>

#include "common/protocol/instance.h"
#include "policy/rules/authority.h"

/* Only handed on, to methods and views. */
typedef struct Manager Manager;
typedef struct Call Call;

/* The handler reads call_argument() and gives call_reply(). */
typedef struct Method {
    const char *name;
    const char *in, *out; /* signatures */
    const char *names;    /* a word list: the arguments' names and then the results' */
    Permission needs;     /* the least; the handler asks for more where it must */
    bool changes;
    int (*run)(Call *call);
} Method;

typedef struct BusSignal {
    const char *name, *signature;
    const char *names; /* a word list */
} BusSignal;

/* What List() asks of a view. Records are matched against the filter afterwards, unless `is_filtered` is set. */
typedef struct Listing {
    Manager *manager;
    const Catalog *catalog;
    const Caller *caller;
    const Value *filter;
    Value *records;
    Report *report;
    char *const *fields; /* those that are wanted, up to a NULL; or NULL for all */

    /* A long view gives at most PAGE_SIZE_RECORDS at a time, those after `after`, and sets `next` if there are more. */
    int64_t after, next;
    bool is_filtered;
    bool is_packed; /* see value_unpack(). Such records must be filtered, and have only the wanted fields */
} Listing;

#define PAGE_SIZE_RECORDS 1000
/* A filter with more values than this comes as a record, whose keys they are, in lower case. */
#define LONGEST_FILTER_LIST 256
/* What one call may read from the state. A page of very large jobs ends at a quarter of it. */
#define EFFORT_PER_CALL (16 << 20)

typedef struct ViewSource {
    const char *view;
    int (*list)(Listing *listing);
} ViewSource;

typedef struct Service {
    Manager *manager;
    sd_event *event;
    const Instance *instance;
    const Catalog *catalog; /* for who may do what */
    Vector methods, signals, views;

    /* Before a method that changes something: why the state cannot be written, or NULL. It may close the server. */
    const char *(*check_store)(Manager *manager);
    /* Before any handler. */
    void (*before_call)(Manager *manager, bool changes);
    /* How much has been read from the state so far: see store_effort(). */
    int64_t (*effort)(const Manager *manager);
    void (*audit_refusal)(const Manager *manager, const char *user, const char *what, const char *why);
} Service;
