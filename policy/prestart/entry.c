#include "policy/prestart/entry.h"

#include <unistd.h>

#include "common/base/file.h"
#include "common/model/system-value.h"
#include "common/model/tables/prestart.h"
#include "policy/core/history.h"
#include "policy/core/pool.h"
#include "policy/core/steady-clock.h"
#include "policy/prestart/adoption.h"
#include "policy/prestart/reload.h"
#include "units/prestart/gate-units.h"

#define GATE_DEATHS_LIMIT 3
#define PRIVATE_REASON "A job ended without serving a request: 'sbsmgr prestart' says why."

Entry *entry_find(const Manager *manager, const Object *definition) {
    VECTOR_FOREACH (Entry, entry, &prestart_of(manager)->entries)
        if (qualified_name_compare(&entry->subsystem, &definition->id) == 0 &&
            text_equal(entry->program, definition->key))
            return entry;
    return NULL;
}

Entry *entry_new(Manager *manager, const QualifiedName *subsystem, const char *program, const Value *link_note) {
    Entry *entry = NEW(Entry);
    *entry = (Entry){ manager,
                      *subsystem,
                      text_copy(program),
                      .deadline = NO_LIMIT,
                      .spare = NO_LIMIT,
                      .least_spare = NO_LIMIT,
                      .trimmer = { clock_now(CLOCK_MONOTONIC) } };
    gate_link_init(&entry->link, manager, link_note, prestart_jobs_hear, entry);
    vector_append(&prestart_of(manager)->entries, entry);
    return entry;
}

Entry *entry_get(Manager *manager, const Object *definition) {
    Entry *entry = entry_find(manager, definition);
    return entry ? entry : entry_new(manager, &definition->id, definition->key, NULL);
}

void entry_free(Entry *entry) {
    vector_remove(&prestart_of(entry->manager)->entries, entry);
    while (entry->workers.count > 0)
        prestart_job_free(entry->workers.items[0]);
    vector_clear(&entry->workers);
    gate_link_clear(&entry->link);
    free(entry->program);
    adoption_forget_strays(entry);
    reload_clear(&entry->reload);
    free(entry->reason);
    free(entry->end_cause);
    free(entry);
}

const Object *entry_definition(const Entry *entry) {
    return catalog_get_entry(&entry->manager->catalog, &prestart_entry_type, &entry->subsystem, entry->program);
}

Subsystem *entry_subsystem(const Entry *entry) {
    return subsystem_running_as(entry->manager, &entry->subsystem);
}

char *entry_address(const Manager *manager, const Object *definition) {
    AUTO_FREE char *program = prestart_program_name(definition->key);
    /* The path goes into a socket unit. */
    for (char *character = program; *character; character++)
        *character = strchr("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$#@.-", *character) ? *character : '_';
    AUTO_FREE char *name = text_format("%s-%.32s", definition->id.name, program);
    return gate_link_address(manager, definition, name);
}

const char *entry_status_text(const Entry *entry) {
    static const char *const names[] = { "ended", "active", "ending" };
    return names[entry ? entry->status : ENTRY_ENDED];
}

/* ACCEPT belongs to the socket, so a change of it waits for the next start. */
PrestartRules entry_rules(const Entry *entry) {
    PrestartRules rules = prestart_rules(entry_definition(entry));
    rules.sees_use = !text_equal(entry->link.description.accept, "*SOCKET");
    return rules;
}

int64_t entry_figures(const Entry *entry, Figures *ret) {
    *ret = entry->last_figures;
    if (entry->link.state != GATE_LINK_OPEN)
        return entry->ended_at;
    AUTO_FREE char *path = gate_path(&entry->manager->instance, entry->link.id, "figures");
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd >= 0 && read(fd, ret, sizeof *ret) > 0 ? clock_now(CLOCK_MONOTONIC) : entry->ended_at;
}

void entry_changed(Entry *entry) {
    prestart_of(entry->manager)->is_unsaved = true;
    manager_want_transaction(entry->manager);
}

Census entry_census(const Entry *entry) {
    Census census = { .n_waiting = entry->n_waiting, .least_spare = entry->least_spare };
    VECTOR_FOREACH (const PrestartJob, worker, &entry->workers)
        census.n_jobs[dismissal_covers(&entry->reload.dismissal, worker->serial) ? WORKER_LEAVING : worker->state]++;
    census.is_idle = census.n_jobs[WORKER_IN_USE] == 0 &&
                     clock_now(CLOCK_MONOTONIC) - entry->used_at >= prestart_of(entry->manager)->trim_interval;
    return census;
}

int64_t entry_room(const Entry *entry) {
    const Subsystem *subsystem = entry_subsystem(entry);
    return subsystem->capacity.limit - subsystem->capacity.n_active;
}

/* `is_wanted` tells of a connection that the gate cannot see. */
static void grow(Entry *entry, bool is_wanted) {
    AUTO_REPORT Report report = { 0 };
    PrestartRules rules = entry_rules(entry);
    Census census = entry_census(entry);
    census.n_waiting += is_wanted && census_staying(&census) == 0;
    entry->least_spare = entry->spare;
    if (prestart_jobs_start(entry, prestart_jobs_to_start(&rules, &census, entry_room(entry)), &report) < 0)
        entry_lose_job(entry, report.messages->text, false);
}

static int open_gate(Entry *entry, GateDescription description, Report *report) {
    entry->is_prepared_for_activation = false;
    description.revision = GATE_REVISION;
    description.pool_id = object_number(entry_definition(entry), "POOLID");
    description.slice = pool_slice_for_pool_id(entry_subsystem(entry), description.pool_id)->unit;
    return gate_link_open(&entry->link, &description, report);
}

int entry_start(Subsystem *subsystem, const Object *definition, Report *report) {
    Manager *manager = subsystem->manager;
    AUTO_FREE char *address = entry_address(manager, definition);
    GateDescription description;
    uid_t uid;
    int r = prestart_jobs_check(subsystem, definition, &uid, report);
    if (r < 0 || (r = gate_link_describe(definition, subsystem->id.name, address, &description, report)) < 0)
        return r;
    description.owner = optional_of(uid);
    description.program = definition->key;
    description.accept = object_text(definition, "ACCEPT");

    Entry *entry = entry_get(manager, definition);
    if ((r = open_gate(entry, description, report)) < 0)
        return r;
    entry->status = ENTRY_ACTIVE;
    entry->deadline = entry->spare = entry->least_spare = NO_LIMIT;
    entry->n_waiting = entry->n_gate_deaths = entry->ended_at = 0;
    entry->last_figures = (Figures){ 0 };
    entry->backoff = (Backoff){ 0 };
    free(TAKE(entry->reason));
    grow(entry, false);
    return 0;
}

void entry_end(Entry *entry, int64_t delay, const char *cause) {
    int64_t deadline = delay == NO_LIMIT ? NO_LIMIT : steady_now(entry->manager) + delay;
    if (entry->status == ENTRY_ENDED)
        return;
    if (entry->status == ENTRY_ACTIVE)
        text_replace(&entry->end_cause, cause);
    reload_fail(entry, "The entry was ended.", 0);
    entry->status = ENTRY_ENDING;
    entry->deadline = SMALLER(entry->deadline, deadline);
    prestart_of(entry->manager)->devices_changed = true;
    entry_changed(entry);
}

void entry_fail(Entry *entry, const char *reason, bool is_private) {
    if (entry->status == ENTRY_ENDING)
        return;
    text_replace(&entry->reason, reason);
    history_add(entry->manager, LOG_ERR, "SBS6020", entry->subsystem.name,
                "The prestart job entry for %s in %s %s. %s Once that is repaired, STRPJ starts it.", entry->program,
                entry->subsystem.name, entry->status == ENTRY_ACTIVE ? "is ending" : "did not start",
                is_private ? PRIVATE_REASON : reason);
    entry_end(entry, NO_LIMIT, "Its prestart job entry failed.");
    entry_changed(entry);
}

void entry_lose_job(Entry *entry, const char *reason, bool is_private) {
    if (entry->status != ENTRY_ACTIVE || object_is(entry_definition(entry), "RESTART", "*NO")) {
        entry_fail(entry, reason, is_private);
        return;
    }
    int64_t now = clock_now(CLOCK_MONOTONIC), due_before = entry->backoff.due_at;
    backoff_note_failure(&entry->backoff, now);
    if (entry->backoff.due_at != due_before)
        history_add(entry->manager, LOG_WARNING, "SBS6028", entry->subsystem.name,
                    "The prestart job entry for %s in %s starts no job for %s. %s", entry->program,
                    entry->subsystem.name, duration_text(entry->backoff.delay).text,
                    is_private ? PRIVATE_REASON : reason);
    text_replace(&entry->reason, reason);
    entry_changed(entry);
}

static void follow_stop(Entry *entry) {
    if (entry->status != ENTRY_ACTIVE)
        return;
    text_replace(&entry->reason, "Its socket was stopped.");
    history_add(entry->manager, LOG_NOTICE, "SBS6029", entry->subsystem.name,
                "The prestart job entry for %s in %s is ending, since its socket was stopped. STRPJ starts it.",
                entry->program, entry->subsystem.name);
    entry_end(entry, NO_LIMIT, SOCKET_STOPPED);
}

static void close_gate(Entry *entry) {
    Figures figures;
    entry->ended_at = entry_figures(entry, &figures);
    figures.available = figures.in_use.current = figures.waiting.current = 0;
    entry->last_figures = figures;
    adoption_forget_strays(entry);
    gate_link_close(&entry->link);
}

static void lose_gate(Entry *entry) {
    GateLink *link = &entry->link;
    reload_fail(entry, link->failure, 0);
    if (link->is_stopped)
        prestart_jobs_abort(entry, END_CANCELLED, SOCKET_STOPPED);
    else
        prestart_jobs_abort(entry, link->has_died ? END_LOST : END_NOT_STARTED, link->failure);
    if (link->is_stopped)
        follow_stop(entry);
    else if (link->has_died && ++entry->n_gate_deaths < GATE_DEATHS_LIMIT)
        history_add(entry->manager, LOG_ERR, "SBS6021", entry->subsystem.name,
                    "The gate of the prestart job entry for %s died, and its jobs with it.", entry->program);
    else
        entry_fail(entry, link->failure, false);
    close_gate(entry);
}

static int64_t trim(Entry *entry, int64_t now) {
    PrestartRules rules = entry_rules(entry);
    Census census = entry_census(entry);
    int64_t interval = prestart_of(entry->manager)->trim_interval;
    int64_t count = prestart_jobs_to_trim(&rules, &census, &entry->trimmer, interval, now);
    if (count > 0)
        gate_link_post(&entry->link, &(ToGate){ TO_GATE_TRIM, .trim = { count } });
    return census_total(&census) > rules.initial ? entry->trimmer.checked_at + interval - now : NO_LIMIT;
}

static int64_t keep_active(Entry *entry, const Subsystem *subsystem) {
    AUTO_REPORT Report report = { 0 };
    if (entry->link.state == GATE_LINK_CLOSED && open_gate(entry, entry->link.description, &report) < 0)
        entry_fail(entry, report.messages->text, false);
    if (!entry->link.is_greeted || subsystem->is_frozen)
        return NO_LIMIT;
    int64_t now = clock_now(CLOCK_MONOTONIC), wait = reload_reconcile(entry, now);
    bool may_start = now >= entry->backoff.due_at && entry->reload.trial_from == 0;
    bool has_stray = adoption_reconcile(entry, may_start, now);
    if (may_start && entry->status == ENTRY_ACTIVE)
        grow(entry, has_stray);
    if (entry->reload.trial_from == 0) {
        int64_t until_trimming = trim(entry, now);
        wait = SMALLER(wait, until_trimming);
    }
    if (has_stray)
        wait = SMALLER(wait, ADOPTION_INTERVAL);
    return now < entry->backoff.due_at ? SMALLER(wait, entry->backoff.due_at - now) : wait;
}

static int64_t carry_on_ending(Entry *entry) {
    if (entry->link.state == GATE_LINK_OPENING)
        prestart_jobs_abort(entry, END_CANCELLED, "Its prestart job entry was ended.");
    if (entry->workers.count == 0 && entry->link.state != GATE_LINK_CLOSED) {
        close_gate(entry);
    } else if (entry->workers.count == 0) {
        entry->status = ENTRY_ENDED;
        history_add(entry->manager, LOG_INFO, "SBS6022", entry->subsystem.name,
                    "The prestart job entry for %s in %s has ended.", entry->program, entry->subsystem.name);
        entry_changed(entry);
    }
    if (entry->deadline == NO_LIMIT)
        return NO_LIMIT;
    int64_t left = entry->deadline - steady_now(entry->manager);
    if (left > 0)
        return left;
    VECTOR_FOREACH (const PrestartJob, worker, &entry->workers)
        job_cancel(job_by_serial(entry->manager, worker->serial), immediate_end_grace(&entry->manager->catalog),
                   "Its prestart job entry was ended.");
    return NO_LIMIT;
}

int64_t entry_reconcile(Entry *entry) {
    if (entry->status == ENTRY_ENDED)
        return NO_LIMIT;
    const Subsystem *subsystem = entry_subsystem(entry);
    if (entry->status == ENTRY_ACTIVE && (!subsystem || subsystem->status != SUBSYSTEM_ACTIVE))
        entry_end(entry, NO_LIMIT, "Its subsystem was ended.");
    if (entry->link.is_stopped && entry->link.state == GATE_LINK_OPEN)
        follow_stop(entry);
    entry->needs_standby |= entry->manager->definitions_changed;
    prestart_jobs_reconcile(entry);
    gate_link_reconcile(&entry->link);
    if (entry->link.failure)
        lose_gate(entry);
    return subsystem && entry->status == ENTRY_ACTIVE ? keep_active(entry, subsystem) : carry_on_ending(entry);
}

int64_t entry_timeout(const Object *definition, const char *keyword) {
    int64_t seconds = object_number(definition, keyword);
    return seconds == NO_LIMIT ? 0 : seconds * SECOND;
}

static GateSettings gate_settings(const Entry *entry) {
    const Object *definition = entry_definition(entry);
    GateSettings settings = { .grace = immediate_end_grace(&entry->manager->catalog),
                              .is_closing = entry->status != ENTRY_ACTIVE,
                              .closing_reason = entry->end_cause,
                              .trial_from = entry->reload.trial_from,
                              .dismissal = entry->reload.dismissal };
    if (entry->status == ENTRY_ACTIVE) {
        settings.max_use = optional_of(object_number(definition, "MAXUSE"));
        settings.waits = object_text(definition, "WAIT");
        settings.starts_on_demand = object_number(definition, "INLJOBS") == 0;
        settings.request_timeout = entry_timeout(definition, "RQSTIMEOUT");
        settings.idle_timeout = entry_timeout(definition, "IDLTIMEOUT");
        settings.may_grow = (object_number(definition, "ADLJOBS") > 0 || settings.starts_on_demand) &&
                            (int64_t) entry->workers.count < object_number(definition, "MAXJOBS");
    }
    return settings;
}

/* Only a runner can bring the gate its socket, without which it would not see the first connection come. */
static void prepare_activation(Entry *entry) {
    const GateDescription *description = &entry->link.description;
    if (entry->is_prepared_for_activation || !gate_is_activated(description, entry->manager->instance.mode))
        return;
    PoolSlice *slice = pool_slice_for_pool_id(entry_subsystem(entry), description->pool_id);
    if (!pool_slice_is_open(slice))
        return;
    entry->is_prepared_for_activation = true;
    pool_slice_expect_helper(slice);
    manager_want_transaction(entry->manager);
    if (entry->workers.count == 0)
        runner_start(&entry->manager->host, NULL, entry->link.id, description, description->slice, COURIER_INSTANCE);
}

void entry_publish(Entry *entry) {
    if (entry->status == ENTRY_ENDED)
        return;
    GateSettings settings = gate_settings(entry);
    gate_link_publish(&entry->link, &settings);
    if (!entry->link.is_greeted)
        return;
    prestart_jobs_publish(entry);
    if (settings.starts_on_demand)
        prepare_activation(entry);
    CLEANUP(job_order_clear) JobOrder standby = { 0 };
    if (entry->needs_standby && entry->status == ENTRY_ACTIVE && prestart_jobs_standby(entry, &standby) >= 0)
        channel_send(entry->link.channel, to_gate_encode(&(ToGate){ TO_GATE_STANDBY, .order = standby }));
    entry->needs_standby = false;
}
