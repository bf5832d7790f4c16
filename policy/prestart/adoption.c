#include "policy/prestart/adoption.h"

#include "policy/core/pool.h"

void adoption_forget_strays(Entry *entry) {
    VECTOR_FOREACH (WorkerReport, stray, &entry->strays)
        worker_report_free(stray);
    vector_clear(&entry->strays);
}

/* The gate has yet to hear that we adopted it, or that we asked for it. */
static bool is_ours(const Entry *entry, const WorkerReport *stray) {
    VECTOR_FOREACH (const PrestartJob, worker, &entry->workers)
        if (worker->stray_serial == stray->serial ||
            (!stray->has_order && worker->state == WORKER_STARTING && worker->instance &&
             text_equal(worker->instance, stray->instance)))
            return true;
    return false;
}

void adoption_hear(Entry *entry, const GateReport *report) {
    adoption_forget_strays(entry);
    for (size_t i = 0; i < report->n_workers; i++)
        if (report->workers[i].serial < 0 && !is_ours(entry, &report->workers[i]))
            vector_append(&entry->strays, worker_report_clone(&report->workers[i]));
}

static StrayVerdict judge(const Entry *entry, const WorkerReport *stray, bool may_start) {
    /* Its program runs already, or has run. If that makes too many, they are trimmed. */
    if (stray->has_order)
        return STRAY_ADOPTED;
    /* The socket goes on starting the template that it was written with. */
    const PoolSlice *slice =
        pool_slice_for_pool_id(entry_subsystem(entry), object_number(entry_definition(entry), "POOLID"));
    StrayCase facts = { .is_for_connection = text_equal(stray->instance, ACTIVATED_INSTANCE) };
    facts.may_start = may_start && pool_slice_is_open(slice) &&
                      (!facts.is_for_connection || text_equal(slice->unit, entry->link.description.slice));
    VECTOR_FOREACH (const PrestartJob, worker, &entry->workers)
        facts.has_other_runner |= worker->has_runner && worker->state != WORKER_LEAVING;
    PrestartRules rules = entry_rules(entry);
    Census census = entry_census(entry);
    return prestart_judge_stray(&rules, &census, facts, entry_room(entry));
}

/* Returns whether it has been dealt with. */
static bool settle(Entry *entry, const WorkerReport *stray, bool may_start, int64_t now) {
    AUTO_REPORT Report report = { 0 };
    StrayVerdict verdict = judge(entry, stray, may_start);
    if (verdict == STRAY_ADOPTED && prestart_jobs_take_stray(entry, stray, &report) < 0) {
        if (may_start)
            entry_lose_job(entry, report.messages->text, false);
        return false;
    }
    if (verdict == STRAY_DISMISSED) {
        gate_link_post(&entry->link, &(ToGate){ TO_GATE_FORGET, .id.serial = stray->serial });
    } else if (verdict == STRAY_NEEDS_ROOM && now >= entry->made_room_at + ADOPTION_INTERVAL) {
        gate_link_post(&entry->link, &(ToGate){ TO_GATE_TRIM, .trim = { 1 } });
        entry->made_room_at = now;
    }
    return verdict == STRAY_ADOPTED || verdict == STRAY_DISMISSED;
}

bool adoption_reconcile(Entry *entry, bool may_start, int64_t now) {
    AUTO_VECTOR Vector strays = vector_copy(&entry->strays);
    VECTOR_FOREACH (WorkerReport, stray, &strays)
        if (entry->status == ENTRY_ACTIVE && settle(entry, stray, may_start, now)) {
            vector_remove(&entry->strays, stray);
            worker_report_free(stray);
        }
    return entry->strays.count > 0;
}
