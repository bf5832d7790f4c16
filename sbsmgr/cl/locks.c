#include "sbsmgr/cl/locks.h"

#include <unistd.h>

#include "common/base/file.h"
#include "common/base/random.h"
#include "common/model/data-area.h"
#include "common/model/grant.h"
#include "sbsmgr/cl/data-areas.h"
#include "sbsmgr/cl/foreign.h"
#include "sbsmgr/cl/local.h"
#include "sbsmgr/text/bounds.h"

#define RETRY_INTERVAL (50 * MILLISECOND)

/* Locks that are asked for under one number never keep each other out. */
static int64_t own_holder(void) {
    static int64_t holder;
    if (holder == 0)
        holder = 1 + strtol(label_format("%.7s", random_id().text).text, NULL, 16);
    return holder;
}

int lock_take(Executor *executor, LockRequest request, int64_t deadline, int *ret_fd, Report *report) {
    for (;;) {
        AUTO_REPORT Report said = { 0 };
        int r = client_call_for_fd(executor->client, "LockObject", "sssua{sv}",
                                   VALUE_LIST(value_new_text(request.object), value_new_text(request.type),
                                              value_new_text(request.state), value_new_number(own_holder()),
                                              client_context(executor->client)),
                                   ret_fd, &said);
        if (r >= 0) {
            /* A program that the script starts may outlive it, and must not keep the lock alive. */
            fcntl(*ret_fd, F_SETFD, FD_CLOEXEC);
            return 0;
        }
        if (r != -EBUSY || interpreter_is_interrupted || clock_now(CLOCK_MONOTONIC) >= deadline) {
            for (size_t i = 0; i < said.count; i++)
                report_add(report, said.messages[i].kind, said.messages[i].id, "%s", said.messages[i].text);
            return r;
        }
        usleep(RETRY_INTERVAL);
    }
}

static LockRequest request_from(const Value *element) {
    return (LockRequest){ value_text(value_at(element, 0)), value_text(value_at(element, 1)),
                          value_text(value_at(element, 2)) };
}

/* Nobody else can see what is in QTEMP. */
static bool needs_no_lock(const Executor *executor, LockRequest request) {
    return object_type_is_foreign(request.type) ||
           (text_equal(request.type, data_area_type.name) && data_area_is_temporary(executor, request.object));
}

/* The same object may be named in several ways. One that is gone keeps the name that it is given. */
static char *lock_name(Executor *executor, LockRequest request) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    const Object *object;
    if (executor_lookup_context(executor, &lookup, NULL) >= 0 &&
        grant_find_object(lookup.catalog, &lookup.list, request.object, request.type, &object, NULL) >= 0)
        return text_format("%s %s %s", request.type, object_name(object).text, request.state);
    return text_format("%s %s %s", request.type, request.object, request.state);
}

static int hold(Executor *executor, LockRequest request, int64_t deadline, Report *report) {
    if (executor->locks.count == LOCKS_LIMIT)
        return report_error(report, -E2BIG, "SBS5010", "A script may hold %d locks.", LOCKS_LIMIT);
    int fd;
    int r = lock_take(executor, request, deadline, &fd, report);
    if (r < 0)
        return r == -ENOENT ? report_error(report, r, "CPF1085", "Nothing was locked.") : r;
    /* Whoever had the lock may have changed anything. */
    executor_invalidate_cache(executor);
    HeldLock *lock = NEW(HeldLock);
    *lock = (HeldLock){ lock_name(executor, request), fd };
    vector_append(&executor->locks, lock);
    return 0;
}

LOCAL_HANDLER(local_allocate) {
    Executor *executor = frame->executor;
    int64_t deadline = clock_now(CLOCK_MONOTONIC) + value_get_number(parameters, "WAIT", DEFAULT_LOCK_WAIT) * SECOND;
    size_t n_before = executor->locks.count;
    int r = 0;
    VALUE_FOREACH (element, value_get(parameters, "OBJ"))
        if (r >= 0 && !needs_no_lock(executor, request_from(element)))
            r = hold(executor, request_from(element), deadline, report);
    while (r < 0 && executor->locks.count > n_before)
        held_lock_free(executor->locks.items[--executor->locks.count]);
    return r < 0 ? r : local_warn_if_alone(frame, report);
}

LOCAL_HANDLER(local_deallocate) {
    Vector *locks = &frame->executor->locks;
    VALUE_FOREACH (element, value_get(parameters, "OBJ")) {
        AUTO_FREE char *name = lock_name(frame->executor, request_from(element));
        for (size_t i = locks->count; i-- > 0;) {
            HeldLock *lock = locks->items[i];
            if (text_equal(lock->name, name)) {
                vector_remove_at(locks, i);
                held_lock_free(lock);
                break;
            }
        }
    }
    return 0;
}
