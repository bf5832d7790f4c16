#include "sbsmgr/cl/executor.h"

#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/definition.h"

#include "common/model/program.h"
#include "sbsmgr/display/display.h"

/* Fetching every definition for each CHKOBJ would make a long script's time grow with its square. */
#define CACHE_LIFETIME SECOND

void held_lock_free(HeldLock *lock) {
    close(lock->fd);
    free(lock->name);
    free(lock);
}

void executor_clear(Executor *executor) {
    VECTOR_FOREACH (HeldLock, lock, &executor->locks)
        held_lock_free(lock);
    vector_clear(&executor->locks);
    catalog_clear(&executor->temporary);
    catalog_clear(&executor->cached_catalog);
}

void lookup_context_clear(LookupContext *lookup) {
    value_unref(lookup->context);
}

void executor_invalidate_cache(Executor *executor) {
    executor->cached_until = 0;
}

static bool cache_is_valid(const Executor *executor) {
    return executor->cached_until > 0 && clock_now(CLOCK_MONOTONIC) < executor->cached_until;
}

int executor_lookup_context(Executor *executor, LookupContext *ret, Report *report) {
    if (!executor->draft && !cache_is_valid(executor)) {
        catalog_clear(&executor->cached_catalog);
        int r = client_fetch_catalog(executor->client, &executor->cached_catalog, report);
        if (r < 0)
            return r;
        executor->cached_until = clock_now(CLOCK_MONOTONIC) + CACHE_LIFETIME;
    }
    ret->catalog = executor->draft ? &executor->draft->catalog : &executor->cached_catalog;
    ret->context = client_context(executor->client);
    return library_list_from_record(ret->context, &ret->list, report);
}

/* Updates the cached catalog after a command that the daemon has carried out. */
static void update_cache(Executor *executor, const Command *command, const Value *parameters) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    if (!definition_takes(command))
        return;
    if (!cache_is_valid(executor) || executor_lookup_context(executor, &lookup, NULL) < 0 ||
        definition_apply(&executor->cached_catalog, &lookup.list, getuid(), command, parameters, NULL) < 0)
        executor_invalidate_cache(executor);
    catalog_commit(&executor->cached_catalog);
}

int executor_perform(Executor *executor, const Command *command, const Value *parameters, Report *report) {
    if (executor->draft) {
        AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
        int r = executor_lookup_context(executor, &lookup, report);
        return r < 0 ? r : draft_apply(executor->draft, &lookup.list, command, parameters, report);
    }
    if (command->kind == COMMAND_DISPLAY || command->kind == COMMAND_VIEW)
        return display_command(executor->client, command, parameters, report);
    int r = client_run_command(executor->client, command, parameters, report);
    if (r < 0)
        return r;
    executor->n_done++;
    update_cache(executor, command, parameters);
    return 0;
}

int executor_define(Executor *executor, const CommandList *commands, Report *report) {
    if (!executor->draft) {
        int r = client_run_commands(executor->client, commands, report);
        if (r < 0)
            return r;
        executor->n_done++;
        VECTOR_FOREACH (const CommandListItem, item, &commands->items)
            update_cache(executor, item->command, item->parameters);
        return 0;
    }
    size_t n_changes = executor->draft->catalog.changes.count;
    VECTOR_FOREACH (const CommandListItem, item, &commands->items) {
        int r = executor_perform(executor, item->command, item->parameters, report);
        if (r < 0) {
            catalog_rollback(&executor->draft->catalog, n_changes);
            return r;
        }
    }
    return 0;
}

void executor_report_start(Executor *executor) {
    if (executor->is_request)
        close(START_REPORT_FD);
    executor->is_request = false;
}
