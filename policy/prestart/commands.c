#include "policy/prestart/commands.h"

#include <inttypes.h>

#include "common/model/tables/prestart.h"
#include "policy/core/history.h"
#include "policy/core/module.h"
#include "policy/core/steady-clock.h"
#include "policy/prestart/reload.h"

/* `refusal_id` is the command's message for "not now". */
static int find_definition(Call *call, const Value *parameters, const char *refusal_id, Subsystem **ret_subsystem,
                           const Object **ret) {
    const char *name = value_get_text(parameters, "SBS"), *program = value_get_text(parameters, "PGM");
    Subsystem *subsystem = *ret_subsystem = subsystem_find(call->manager, name);
    if (!subsystem)
        return report_error(&call->report, -EBUSY, refusal_id, "Subsystem %s is not active.", name);
    AUTO_FREE char *shown = text_excerpt(program);
    int r = prestart_entry_choose(&call->manager->catalog, &subsystem->id, program, ret);
    if (r < 0)
        return report_error(&call->report, -ENOENT, "CPF1834",
                            "Subsystem %s has %s for %s. 'sbsmgr prestart' lists them.", name,
                            r == -ENOTUNIQ ? "several prestart job entries" : "no prestart job entry", shown);
    return 0;
}

static int find_running(Call *call, const Value *parameters, const char *refusal_id, Entry **ret) {
    Subsystem *subsystem;
    const Object *definition;
    int r = find_definition(call, parameters, refusal_id, &subsystem, &definition);
    if (r < 0)
        return r;
    *ret = entry_find(call->manager, definition);
    if (!*ret || (*ret)->status == ENTRY_ENDED)
        return report_error(&call->report, -EBUSY, refusal_id, "The prestart job entry for %s is not active.",
                            definition->key);
    return 0;
}

/* What a deferred call keeps of an entry: its subsystem description, its program, and any trial. */
static Value *progress_of(const Entry *entry) {
    return VALUE_LIST(value_new_text(QUALIFIED(&entry->subsystem)), value_new_text(entry->program),
                      value_new_number(entry->reload.trial_from));
}

static int defer(Call *call, const Entry *entry, int (*resume)(Call *call)) {
    call->progress = progress_of(entry);
    return call_defer(call, resume);
}

static const Entry *awaited_entry(const Call *call, const Value *progress) {
    Object wanted = { .id = qualified_name_split(value_text(value_at(progress, 0))),
                      .key = (char *) value_text(value_at(progress, 1)) };
    return entry_find(call->manager, &wanted);
}

static int resume_start(Call *call) {
    const Entry *entry = awaited_entry(call, call->progress);
    if (entry && entry->link.state == GATE_LINK_OPENING)
        return CALL_DEFERRED;
    if (!entry || !entry->link.has_listened)
        return report_error(&call->report, -EIO, "CPF0921", "The prestart jobs did not start. %s",
                            entry && entry->reason ? entry->reason : "The entry was ended first.");
    report_info(&call->report, "SBS6030", "The prestart jobs for %s are starting, and take requests at %s.",
                entry->program, entry->link.description.listen);
    return 0;
}

int prestart_strpj(Call *call, const Value *parameters) {
    Subsystem *subsystem;
    const Object *definition;
    int r = find_definition(call, parameters, "CPF0921", &subsystem, &definition);
    if (r < 0)
        return r;
    const Entry *entry = entry_find(call->manager, definition);
    if (subsystem->status != SUBSYSTEM_ACTIVE)
        return report_error(&call->report, -EBUSY, "CPF0921", "Subsystem %s is %s.", subsystem->id.name,
                            subsystem_status_text(subsystem));
    if (entry && entry->status != ENTRY_ENDED)
        return report_error(&call->report, -EBUSY, "CPF0921", "The prestart job entry for %s is %s.", entry->program,
                            entry->status == ENTRY_ACTIVE ? "active already" : "still ending");
    if ((r = entry_start(subsystem, definition, &call->report)) < 0)
        return report_error(&call->report, r, "CPF0921", "The prestart jobs for %s did not start.", definition->key);
    history_add(call->manager, LOG_INFO, "SBS6030", subsystem->id.name, "The prestart jobs for %s were started by %s.",
                definition->key, call->caller.name);
    return defer(call, entry_find(call->manager, definition), resume_start);
}

/* It waits for all but requests in progress, so that a script can go on to STRPJ or RMVPJE. */
static int resume_end(Call *call) {
    const Entry *entry = awaited_entry(call, call->progress);
    bool is_ending = entry && entry->status == ENTRY_ENDING;
    Figures figures = { 0 };
    if (is_ending)
        entry_figures(entry, &figures);
    bool may_be_serving = is_ending && entry->workers.count > 0 && entry->deadline > steady_now(entry->manager) &&
                          figures.in_use.current > 0;
    if (is_ending && !may_be_serving)
        return CALL_DEFERRED;
    report_info(&call->report, "SBS6022", "The prestart job entry for %s %s.", value_text(value_at(call->progress, 1)),
                is_ending ? "ends when its requests have" : "has ended");
    return 0;
}

int prestart_endpj(Call *call, const Value *parameters) {
    Entry *entry;
    int r = find_running(call, parameters, "CPF0922", &entry);
    if (r < 0)
        return r;
    entry_end(entry, value_is(parameters, "OPTION", "*IMMED") ? 0 : value_get_number(parameters, "DELAY", 0) * SECOND,
              "Its prestart job entry was ended.");
    history_add(call->manager, LOG_INFO, "SBS6031", entry->subsystem.name,
                "The prestart job entry for %s is ending, at the request of %s.", entry->program, call->caller.name);
    return defer(call, entry, resume_end);
}

static int resume_reload(Call *call) {
    VALUE_FOREACH (progress, call->progress) {
        const Entry *entry = awaited_entry(call, progress);
        if (entry && reload_is_running(entry, value_number(value_at(progress, 2), 0)))
            return CALL_DEFERRED;
    }
    int result = 0;
    VALUE_FOREACH (progress, call->progress) {
        const Entry *entry = awaited_entry(call, progress);
        int r = entry ? reload_report(entry, value_number(value_at(progress, 2), 0), &call->report)
                      : report_error(&call->report, -ENOENT, "SBS6061", "The entry for %s was removed.",
                                     value_text(value_at(progress, 1)));
        result = SMALLER(result, r);
    }
    return result;
}

static int find_to_reload(Call *call, const Value *parameters, Vector *ret) {
    const char *name = value_get_text(parameters, "SBS");
    const Subsystem *subsystem = subsystem_find(call->manager, name);
    Entry *named = NULL;
    int r = subsystem && value_is(parameters, "PGM", "*ALL") ? 0 : find_running(call, parameters, "SBS6060", &named);
    if (r < 0)
        return r;
    VECTOR_FOREACH (Entry, entry, &prestart_of(call->manager)->entries)
        if (entry->status == ENTRY_ACTIVE && entry_subsystem(entry) == subsystem && (!named || entry == named))
            vector_append(ret, entry);
    return ret->count > 0 ? 0
                          : report_error(&call->report, -EBUSY, "SBS6060",
                                         "Subsystem %s has no active prestart job entry to reload. 'sbsmgr prestart' "
                                         "lists the entries.",
                                         name);
}

int prestart_rldpj(Call *call, const Value *parameters) {
    AUTO_VECTOR Vector entries = { 0 };
    int r = find_to_reload(call, parameters, &entries);
    if (r < 0)
        return r;
    int64_t room = entry_room(entries.items[0]);
    VECTOR_FOREACH (const Entry, entry, &entries)
        if ((r = reload_check(entry, &room, &call->report)) < 0)
            return r;
    call->progress = value_new_list();
    VECTOR_FOREACH (Entry, entry, &entries) {
        if ((r = reload_begin(entry, &call->report)) < 0)
            return r;
        history_add(call->manager, LOG_INFO, "SBS6064", entry->subsystem.name,
                    "The prestart jobs for %s are being reloaded by %s.", entry->program, call->caller.name);
        value_append(call->progress, progress_of(entry));
    }
    return call_defer(call, resume_reload);
}

static void display_gauge(Report *report, const char *title, const Gauge *gauge, int64_t since, int64_t now) {
    report_info(report, "SBS6032", "%-22s current %" PRId64 ", average %.1f, peak %" PRId64, title, gauge->current,
                gauge_average(gauge, since, now), gauge->peak);
}

static int64_t average_wait(const Figures *figures) {
    return figures->waited > 0 ? figures->wait_time / figures->waited : 0;
}

int prestart_dspactpj(Call *call, const Value *parameters) {
    Report *report = &call->report;
    bool resets = value_is(parameters, "RESET", "*YES");
    Entry *entry;
    int r = resets ? call_require(call, (Request){ PERMIT_OPERATE }) : 0;
    if (r < 0 || (r = find_running(call, parameters, "CPF1833", &entry)) < 0)
        return r;
    Figures figures;
    int64_t now = entry_figures(entry, &figures);
    PrestartRules rules = entry_rules(entry), advice = prestart_recommend(&rules, &figures);
    report_info(report, "SBS6032", "Prestart job entry %s in %s is %s at %s. These figures cover %s.", entry->program,
                entry->subsystem.name, entry_status_text(entry), entry->link.description.listen,
                duration_text(now - figures.since).text);
    display_gauge(report, "Prestart jobs:", &figures.jobs, figures.since, now);
    if (rules.sees_use)
        display_gauge(report, "Prestart jobs in use:", &figures.in_use, figures.since, now);
    display_gauge(report, "Requests waiting:", &figures.waiting, figures.since, now);
    if (rules.sees_use) {
        report_info(report, "SBS6032",
                    "%-22s accepted %" PRId64 ", rejected %" PRId64 ", waited %" PRId64 ", average wait time %s",
                    "Requests:", figures.accepted, figures.rejected, figures.waited,
                    duration_text(average_wait(&figures)).text);
        report_info(report, "SBS6032", "%-22s failed %" PRId64 ", timed out %" PRId64,
                    "Requests cut short:", figures.failed, figures.timed_out);
    } else {
        report_info(report, "SBS6032",
                    "With ACCEPT(*SOCKET) the program accepts by itself, so jobs in use, wait time and the counts of "
                    "requests are unknown.");
    }
    report_info(report, "SBS6033",
                "%-22s INLJOBS(%" PRId64 ") THRESHOLD(%" PRId64 "), where it has INLJOBS(%" PRId64
                ") THRESHOLD(%" PRId64 ")",
                "Recommended:", advice.initial, advice.threshold, rules.initial, rules.threshold);
    if (resets) {
        gate_link_post(&entry->link, &(ToGate){ TO_GATE_RESET });
        report_info(report, "SBS6034", "The figures start again now.");
    }
    return 0;
}

static void describe_gauge(Value *record, const char *name, const Gauge *gauge, int64_t since, int64_t now) {
    value_set_number(record, name, gauge->current);
    value_set_real(record, label_format("average_%s", name).text, gauge_average(gauge, since, now));
    value_set_number(record, label_format("peak_%s", name).text, gauge->peak);
}

static void describe_figures(Value *record, const Entry *entry, const PrestartRules *rules) {
    Figures figures = { 0 };
    int64_t now = entry ? entry_figures(entry, &figures) : 0;
    describe_gauge(record, "jobs", &figures.jobs, figures.since, now);
    describe_gauge(record, "waiting", &figures.waiting, figures.since, now);
    value_set_number(record, "jobs", entry ? (int64_t) entry->workers.count : 0);
    if (rules->sees_use) {
        describe_gauge(record, "in_use", &figures.in_use, figures.since, now);
        value_set_number(record, "available", figures.available);
        value_set_number(record, "accepted", figures.accepted);
        value_set_number(record, "waited", figures.waited);
        value_set_number(record, "rejected", figures.rejected);
        value_set_number(record, "failed", figures.failed);
        value_set_number(record, "timed_out", figures.timed_out);
        value_set_number(record, "average_wait_ms", average_wait(&figures) / MILLISECOND);
    }
    if (now == 0)
        return;
    PrestartRules advice = prestart_recommend(rules, &figures);
    value_set_number(record, "counted_ms", (now - figures.since) / MILLISECOND);
    value_set_number(record, "recommended_initial", advice.initial);
    value_set_number(record, "recommended_threshold", advice.threshold);
}

static Value *describe(const Listing *listing, const Object *definition) {
    const Manager *manager = listing->manager;
    const Entry *entry = entry_find(manager, definition);
    const GateDescription *running = entry && entry->status != ENTRY_ENDED ? &entry->link.description : NULL;
    PrestartRules rules = running ? entry_rules(entry) : prestart_rules(definition);
    Value *record = value_new_record();
    value_set_text(record, "subsystem", definition->id.name);
    value_set_text(record, "library", definition->id.library);
    value_set(record, "program", value_take_text(prestart_program_name(definition->key)));
    value_set_text(record, "definition", definition->key);
    value_set_text(record, "status", entry_status_text(entry));
    value_set_text(record, "accept", running ? running->accept : object_text(definition, "ACCEPT"));
    value_set(record, "listen",
              running ? value_new_text(running->listen) : value_take_text(entry_address(manager, definition)));
    describe_figures(record, entry, &rules);
    if (entry && authority_allows(&manager->catalog, listing->caller, (Request){ PERMIT_OPERATE }))
        value_set_text(record, "reason", entry->reason);
    return record;
}

int prestart_list(Listing *listing) {
    CATALOG_FOREACH (definition, &listing->manager->catalog, &prestart_entry_type, NULL)
        if (listing_shows(listing, definition))
            value_append(listing->records, describe(listing, definition));
    return 0;
}
