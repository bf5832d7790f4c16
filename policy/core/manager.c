#include "policy/core/manager.h"

#include <assert.h>
#include <errno.h>
#include <malloc.h>
#include <unistd.h>

#include "cgroups/hierarchy.h"
#include "common/base/file.h"
#include "common/base/log.h"
#include "common/model/definition.h"
#include "policy/bus/server.h"
#include "policy/core/history.h"
#include "policy/core/job.h"
#include "policy/core/module.h"
#include "policy/core/steady-clock.h"
#include "policy/core/subsystem.h"

/* So that a flood of events cannot keep a transaction from ending. */
#define EVENTS_PER_TRANSACTION 64
#define TIME_PER_TRANSACTION (20 * MILLISECOND)
#define PROBE_INTERVAL SECOND

void manager_want_transaction(Manager *manager) {
    manager->wants_transaction = true;
}

void manager_save_definitions(Manager *manager) {
    VECTOR_FOREACH (const CatalogChange, change, &manager->catalog.changes) {
        store_save_change(manager->store, change);
        manager->definitions_changed = manager->wants_transaction = true;
    }
    catalog_commit(&manager->catalog);
}

void manager_set_object_state(Manager *manager, const Object *object, const char *key, Value *value) {
    Object *changed = object_copy(object);
    value_set(changed->state, key, value);
    catalog_put(&manager->catalog, changed);
    manager_save_definitions(manager);
}

static void create_state(Manager *manager, const Value *identity) {
    store_put_note(manager->store, IDENTITY_NOTE, identity);
    definition_add_shipped(&manager->catalog, getuid());
    VECTOR_FOREACH (Object, object, &manager->catalog.objects)
        store_save_change(manager->store, &(CatalogChange){ .after = object });
}

/* The runtime folder goes with the boot, and this file in it says which state has been started since. */
static char *boot_mark_path(const Manager *manager) {
    return instance_path(&manager->instance, "started");
}

static size_t count_modules(const Manager *manager) {
    size_t count = 0;
    while (manager->modules[count])
        count++;
    return count;
}

void *manager_state(const Manager *manager, const Module *module) {
    size_t index = 0;
    for (; manager->modules[index] != module; index++)
        assert(manager->modules[index]);
    return manager->states[index];
}

static int load(Manager *manager) {
    manager->states = NEW_ARRAY(void *, count_modules(manager));
    for (size_t i = 0; manager->modules[i]; i++)
        manager->states[i] = NEW_ARRAY(char, manager->modules[i]->state_size);

    int r = store_load_catalog(manager->store, &manager->catalog);
    AUTO_VALUE Value *identity = r >= 0 ? store_get_note(manager->store, IDENTITY_NOTE) : NULL;
    if (r >= 0 && !identity && manager->catalog.objects.count == 0)
        create_state(manager, identity = store_new_identity());
    if ((r = store_commit(manager->store)) < 0)
        return r;
    manager->state_id = text_copy(value_get_text(identity, "id"));
    if (!manager->state_id)
        return -EUCLEAN;

    AUTO_FREE char *path = boot_mark_path(manager), *started = NULL;
    manager->is_new_boot = file_read(AT_FDCWD, path, &started) < 0 || !text_equal(started, manager->state_id);
    manager->has_booted = manager->has_tried_jes2 = false;
    manager->definitions_changed = manager->subsystems_changed = manager->wants_transaction = true;
    MODULES_FOREACH (module, manager)
        if (module->load && (r = module->load(manager)) < 0)
            return r;
    return 0;
}

static void unload(Manager *manager) {
    size_t count = manager->states ? count_modules(manager) : 0;
    for (size_t i = count; i-- > 0;)
        if (manager->modules[i]->unload)
            manager->modules[i]->unload(manager);
    for (size_t i = 0; i < count; i++)
        free(manager->states[i]);
    free(TAKE(manager->states));
    catalog_clear(&manager->catalog);
    free(TAKE(manager->state_id));
}

static void reload(Manager *manager) {
    store_rollback(manager->store);
    unload(manager);
    int r = load(manager);
    /* What is half loaded cannot even answer questions. Whoever started us starts us again. */
    if (r < 0)
        _exit(log_error(EXIT_FAILURE, "Cannot load the state again: %s.",
                        store_failure(manager->store) ? store_failure(manager->store) : strerror(-r)));
}

static void try_recovery(Manager *manager);

static int on_probe(sd_event_source *source, uint64_t now, void *manager) {
    try_recovery(manager);
    return 0;
}

/* Looks whether the state can be written again, and if so goes back to work. */
static void try_recovery(Manager *manager) {
    if (store_probe(manager->store) < 0) {
        timer_after(manager->event, &manager->probe_timer, PROBE_INTERVAL, on_probe, manager);
        return;
    }
    log_at(LOG_NOTICE, "The state can be written again.");
    source_drop(&manager->probe_timer);
    free(TAKE(manager->store_failure));
    reload(manager);
    server_close(manager->server);
}

static const char *check_store(Manager *manager) {
    if (manager->store_failure)
        try_recovery(manager);
    return manager->store_failure;
}

static void before_call(Manager *manager, bool changes) {
    MODULES_FOREACH (module, manager)
        if (module->before_call && !manager->store_failure)
            module->before_call(manager, changes);
}

static int64_t effort(const Manager *manager) {
    return store_effort(manager->store);
}

static void fail_transaction(Manager *manager) {
    manager->store_failure = text_copy(store_failure(manager->store));
    log_at(LOG_ERR, "Cannot write the state. %s. Running jobs go on, and nothing else changes until it can be written.",
           manager->store_failure);
    server_fail_transaction(manager->server, manager->store_failure);
    reload(manager);
    timer_after(manager->event, &manager->probe_timer, PROBE_INTERVAL, on_probe, manager);
}

static void reconcile(Manager *manager) {
    /* What one module changes may be another's concern, even an earlier one's. */
    do {
        manager->wants_transaction = false;
        MODULES_FOREACH (module, manager)
            if (module->reconcile)
                module->reconcile(manager);
    } while (manager->wants_transaction);
    MODULES_FOREACH (module, manager)
        if (module->save)
            module->save(manager);
}

static void publish(Manager *manager) {
    server_answer_first(manager->server);
    if (manager->is_new_boot) {
        AUTO_FREE char *path = boot_mark_path(manager);
        file_replace(path, manager->state_id, 0644);
        manager->is_new_boot = false;
    }
    MODULES_FOREACH (module, manager)
        if (module->publish)
            module->publish(manager);
    manager->definitions_changed = manager->subsystems_changed = false;
}

static void end_transaction(Manager *manager) {
    manager->wants_transaction = false;
    if (!manager->store_failure) {
        reconcile(manager);
        jobs_flush(manager);
        if (store_commit(manager->store) >= 0)
            publish(manager);
        else
            fail_transaction(manager);
    }
    bool has_more = server_end_transaction(manager->server);
    if (jobs_end_transaction(manager) >= PAGE_SIZE_RECORDS)
        malloc_trim(0);
    if (manager->store_failure) {
        store_rollback(manager->store);
        manager->wants_transaction = false;
    }
    manager->wants_transaction |= has_more;
    if (manager->is_leaving || (manager->is_closing && (manager->subsystems.count == 0 || manager->store_failure)))
        sd_event_exit(manager->event, 0);
    if (!server_is_open(manager->server) &&
        (manager->store_failure || subsystems_are_settled(manager) || server_is_overdue(manager->server))) {
        server_open(manager->server);
        manager_want_transaction(manager);
    }
}

static bool is_finished(const Manager *manager) {
    return sd_event_get_state(manager->event) == SD_EVENT_FINISHED;
}

/* Returns 0 if it has left none pending. */
static int handle_events(Manager *manager) {
    int r = sd_event_run(manager->event, manager->wants_transaction ? 0 : UINT64_MAX);
    uint64_t woken_at = 0;
    sd_event_now(manager->event, CLOCK_MONOTONIC, &woken_at);
    for (int i = 1; r > 0 && i < EVENTS_PER_TRANSACTION && !is_finished(manager) &&
                    clock_now(CLOCK_MONOTONIC) - (int64_t) woken_at < TIME_PER_TRANSACTION;
         i++)
        r = sd_event_run(manager->event, server_commit_delay(manager->server));
    return r;
}

int manager_run(Manager *manager) {
    /* What a boot has left is settled before any monitor or client is heard. */
    end_transaction(manager);
    while (!is_finished(manager)) {
        int r = handle_events(manager);
        if (r < 0)
            return r;
        if (is_finished(manager))
            break;
        server_run_waiting(manager->server, r == 0);
        end_transaction(manager);
    }
    return 0;
}

void manager_free(Manager *manager) {
    server_free(manager->server);
    unload(manager);
    store_close(manager->store);
    vector_clear(&manager->service.methods);
    vector_clear(&manager->service.signals);
    vector_clear(&manager->service.views);
    source_drop(&manager->probe_timer);
    host_clear(&manager->host);
    instance_clear(&manager->instance);
    sd_event_unref(manager->event);
    free(manager->state_folder);
    free(manager->store_failure);
    free(manager);
}

static void describe_service(Manager *manager) {
    Service *service = &manager->service;
    *service = (Service){ manager,
                          manager->event,
                          &manager->instance,
                          &manager->catalog,
                          .check_store = check_store,
                          .before_call = before_call,
                          .effort = effort,
                          .audit_refusal = history_audit_refusal };
    MODULES_FOREACH (module, manager) {
        for (const Method *method = module->methods; method && method->name; method++)
            vector_append(&service->methods, method);
        for (const BusSignal *signal = module->signals; signal && signal->name; signal++)
            vector_append(&service->signals, signal);
        for (const ViewSource *source = module->views; source && source->view; source++)
            vector_append(&service->views, source);
    }
}

int manager_new(const Module *const *modules, Mode mode, const char *state_folder, int listener, Manager **ret,
                Report *report) {
    CLEANUP(manager_freep) Manager *manager = NEW(Manager);
    manager->modules = modules;
    manager->state_folder = text_copy(state_folder);
    manager->n_cpus = hierarchy_cpu_count();
    int r = sd_event_new(&manager->event);
    if (r < 0 || (r = instance_locate(mode, &manager->instance)) < 0)
        return report_error(report, r, "SBS2000", "Cannot start: %s.", strerror(-r));
    if ((r = host_init(&manager->host, mode, manager->event, report)) < 0)
        return r;
    describe_service(manager);

    const char *folders[] = { state_folder, manager->instance.runtime_folder };
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        if ((r = folder_make(folders[i], mode == MODE_SYSTEM ? 0755 : 0700)) < 0)
            return report_error(report, r, "SBS2000", "Cannot make %s: %s.", folders[i], strerror(-r));
    steady_clock_open(manager);
    if ((r = store_open(state_folder, &manager->store, report)) < 0)
        return r;
    if ((r = load(manager)) < 0)
        return report_error(report, r, "SBS2003", "Cannot load the state in %s, which has been left as it is. %s.",
                            state_folder, store_failure(manager->store) ? store_failure(manager->store) : strerror(-r));
    if ((r = server_new(&manager->service, listener, &manager->server)) < 0)
        return report_error(report, r, "SBS2000", "Cannot listen in %s: %s.", manager->instance.runtime_folder,
                            strerror(-r));
    *ret = TAKE(manager);
    return 0;
}
