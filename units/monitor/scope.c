#include "units/monitor/scope.h"

#include "units/monitor/run.h"

static void start_keeper(Scope *scope);

static bool is_sandbox(const Scope *scope) {
    return scope->monitor->instance.mode == MODE_SANDBOX;
}

bool scope_is_ready(const Scope *scope) {
    return is_sandbox(scope) || (scope->cgroup && scope->is_open);
}

ScopeReport scope_report(const Scope *scope) {
    return (ScopeReport){ .slice = scope->slice, .is_up = is_sandbox(scope) || scope->cgroup, .error = scope->error };
}

static void announce(const Scope *scope) {
    channel_send(scope->monitor->daemon,
                 from_monitor_encode(&(FromMonitor){ FROM_MONITOR_SCOPE, .scope = scope_report(scope) }));
}

static void drop_keeper(Scope *scope) {
    keeper_free(TAKE(scope->keeper));
    free(TAKE(scope->cgroup));
}

static int on_retry(sd_event_source *source, uint64_t now, void *scope) {
    start_keeper(scope);
    return 0;
}

/* The runs in the old scope hold it up for as long as they need it. */
void scope_lost(Scope *scope) {
    drop_keeper(scope);
    announce(scope);
    timer_after(scope->monitor->event, &scope->retry, scope->error ? SECOND : 100 * MILLISECOND, on_retry, scope);
}

static void on_keeper(void *userdata, const char *cgroup, const char *error) {
    Scope *scope = userdata;
    text_replace(&scope->error, error);
    if (!cgroup) {
        scope_lost(scope);
        return;
    }
    text_replace(&scope->cgroup, cgroup);
    announce(scope);
    runs_start_waiting(scope->monitor);
}

static void start_keeper(Scope *scope) {
    const Monitor *monitor = scope->monitor;
    int r = keeper_start(monitor->event, monitor->instance.mode, monitor->subsystem, scope->slice, on_keeper, scope,
                         &scope->keeper);
    if (r < 0)
        on_keeper(scope, NULL, strerror(-r));
}

Scope *scopes_find_or_add(Monitor *monitor, const char *slice) {
    VECTOR_FOREACH (Scope, scope, &monitor->scopes)
        if (text_equal(scope->slice, slice))
            return scope;
    Scope *scope = NEW(Scope);
    *scope = (Scope){ .monitor = monitor, .slice = text_copy(slice), .is_wanted = true };
    vector_append(&monitor->scopes, scope);
    if (is_sandbox(scope))
        announce(scope);
    else
        start_keeper(scope);
    return scope;
}

void scope_free(Scope *scope) {
    vector_remove(&scope->monitor->scopes, scope);
    drop_keeper(scope);
    source_drop(&scope->retry);
    free(scope->slice);
    free(scope->error);
    free(scope);
}

void scope_free_if_unused(Scope *scope) {
    if (scope->is_wanted)
        return;
    VECTOR_FOREACH (const Run, run, &scope->monitor->runs)
        if (run->scope == scope)
            return;
    scope_free(scope);
}

void scopes_update(Monitor *monitor, const Value *wanted) {
    VALUE_FOREACH_MEMBER (member, wanted)
        scopes_find_or_add(monitor, member.key)->is_open |= value_get_flag(wanted, member.key);
    AUTO_VECTOR Vector scopes = vector_copy(&monitor->scopes);
    VECTOR_FOREACH (Scope, scope, &scopes) {
        scope->is_wanted = value_get(wanted, scope->slice);
        scope_free_if_unused(scope);
    }
    runs_start_waiting(monitor);
}
