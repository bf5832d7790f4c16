#include "policy/prestart/reload.h"

#include <unistd.h>

#include "common/base/file.h"
#include "policy/core/history.h"

/* Less than systemd gives ExecReload= by default. */
#define TRIAL_PATIENCE (80 * SECOND)
/* Only an *API program says when it has started. Another may just be asleep on its way to a failure. */
#define PROBATION SECOND
/* The old jobs take no more requests, and those that have one are not waited for. */
#define DRAIN_PATIENCE (2 * SECOND)
#define SHOWN_LOG_BYTES 4096

void reload_clear(Reload *reload) {
    dismissal_clear(&reload->dismissal);
    free(reload->failure);
}

Value *reload_note(const Reload *reload) {
    Value *note = dismissal_encode(&reload->dismissal);
    value_set_number(note, "trial_from", reload->trial_from);
    return note;
}

Reload reload_from_note(const Value *note) {
    return (Reload){ value_get_number(note, "trial_from", 0), dismissal_decode(note),
                     .deadline = clock_now(CLOCK_MONOTONIC) + TRIAL_PATIENCE };
}

static int64_t count_to_try(const Entry *entry, int64_t room) {
    PrestartRules rules = entry_rules(entry);
    Census census = entry_census(entry);
    return prestart_jobs_to_try(&rules, &census, room);
}

static const char *find_obstacle(const Entry *entry, int64_t room) {
    if (entry->link.description.revision == 0)
        return "An earlier version of sbsmgr started it, so this once it takes a stop and a start";
    if (entry->reload.trial_from > 0 || entry->reload.draining > 0)
        return "Another reload is under way";
    if (entry_subsystem(entry)->is_frozen)
        return "Its subsystem is frozen";
    return room <= 0 ? "The subsystem's MAXJOBS leaves no room for a new job beside the old" : NULL;
}

int reload_check(const Entry *entry, int64_t *room, Report *report) {
    const char *obstacle = find_obstacle(entry, *room);
    if (obstacle)
        return report_error(report, -EBUSY, "SBS6060", "Cannot reload %s. %s.", entry->program, obstacle);
    *room -= count_to_try(entry, *room);
    uid_t uid;
    return prestart_jobs_check(entry_subsystem(entry), entry_definition(entry), &uid, report);
}

int reload_begin(Entry *entry, Report *report) {
    int64_t first = jobs_last_serial(entry->manager) + 1;
    int r = prestart_jobs_start(entry, count_to_try(entry, entry_room(entry)), report);
    if (r < 0)
        return r;
    entry->reload.trial_from = first;
    entry->reload.deadline = clock_now(CLOCK_MONOTONIC) + TRIAL_PATIENCE;
    entry_changed(entry);
    return 0;
}

static void conclude(Entry *entry, const Dismissal *losers, const char *failure, int64_t culprit) {
    Reload *reload = &entry->reload;
    dismissal_clear(&reload->dismissal);
    reload->dismissal = dismissal_copy(losers);
    reload->finished = reload->trial_from;
    reload->draining = failure ? 0 : reload->trial_from;
    reload->trial_from = 0;
    reload->deadline = clock_now(CLOCK_MONOTONIC) + DRAIN_PATIENCE;
    text_replace(&reload->failure, failure);
    reload->culprit = culprit;
    /* A shortage from before the trial, or a lack of one, says nothing of the jobs that there are now. */
    entry->least_spare = entry->spare = NO_LIMIT;
    entry_changed(entry);
}

void reload_fail(Entry *entry, const char *why, int64_t culprit) {
    entry->reload.draining = 0;
    if (entry->reload.trial_from == 0)
        return;
    history_add(entry->manager, LOG_ERR, "SBS6061", entry->subsystem.name, "The reload of %s in %s failed. %s",
                entry->program, entry->subsystem.name, why);
    conclude(entry,
             &(Dismissal){ entry->reload.trial_from, jobs_last_serial(entry->manager) + 1,
                           "The reload that started it failed." },
             why, culprit);
}

static void pass(Entry *entry) {
    history_add(entry->manager, LOG_INFO, "SBS6063", entry->subsystem.name,
                "The new prestart jobs for %s in %s have taken over.", entry->program, entry->subsystem.name);
    conclude(entry, &(Dismissal){ 1, entry->reload.trial_from, "A reload replaced it." }, NULL, 0);
    entry->backoff = (Backoff){ 0 };
    free(TAKE(entry->reason));
}

static int64_t judge_trial(Entry *entry, int64_t now) {
    int64_t probation = accept_from_text(entry->link.description.accept) == ACCEPT_API ? 0 : PROBATION;
    int64_t proven_at = 0, laggard = 0;
    VECTOR_FOREACH (const PrestartJob, worker, &entry->workers)
        if (reload_is_trying(entry, worker->serial)) {
            proven_at = LARGER(proven_at, worker->ready_at + probation);
            laggard = worker->ready_at == 0 || worker->state == WORKER_LEAVING ? worker->serial : laggard;
        }
    if (laggard == 0 && now >= proven_at)
        pass(entry);
    else if (laggard != 0 && now >= entry->reload.deadline)
        reload_fail(entry, label_format("A new job was not ready after %s.", duration_text(TRIAL_PATIENCE).text).text,
                    laggard);
    else if (laggard == 0)
        return proven_at - now;
    return LARGER(entry->reload.deadline - now, 0);
}

int64_t reload_reconcile(Entry *entry, int64_t now) {
    Reload *reload = &entry->reload;
    if (reload->trial_from > 0)
        return judge_trial(entry, now);
    if (reload->draining == 0)
        return NO_LIMIT;
    VECTOR_FOREACH (const PrestartJob, worker, &entry->workers)
        if (worker->serial < reload->draining && now < reload->deadline)
            return reload->deadline - now;
    reload->draining = 0;
    manager_want_transaction(entry->manager);
    return NO_LIMIT;
}

static void show_end_of_log(const Manager *manager, int64_t serial, Report *report) {
    AUTO_FREE char *path = job_log_path(manager->state_folder, serial);
    AUTO_CLOSE int log = open(path, O_RDONLY | O_CLOEXEC);
    char text[SHOWN_LOG_BYTES + 1] = "", *rest = text;
    off_t start = log < 0 ? 0 : LARGER(lseek(log, 0, SEEK_END) - SHOWN_LOG_BYTES, 0);
    if (log < 0 || pread(log, text, SHOWN_LOG_BYTES, start) <= 0)
        return;
    if (start > 0 && text[strcspn(text, "\n")] && text[strcspn(text, "\n") + 1])
        strsep(&rest, "\n");
    for (const char *line; (line = strsep(&rest, "\r\n"));)
        if (*line)
            report_add(report, MESSAGE_ERROR, "SBS6062", "%s", line);
}

int reload_report(const Entry *entry, int64_t trial, Report *report) {
    const Reload *reload = &entry->reload;
    if (reload->finished != trial)
        return report_error(report, -EIO, "SBS6061",
                            "It is not known how the reload of %s ended. 'sbsmgr history' says.", entry->program);
    if (!reload->failure) {
        report_info(report, "SBS6063", "The new prestart jobs for %s have taken over.", entry->program);
        return 0;
    }
    if (reload->culprit != 0)
        show_end_of_log(entry->manager, reload->culprit, report);
    return report_error(report, -EIO, "SBS6061", "The reload of %s failed. %s%s", entry->program, reload->failure,
                        entry->status == ENTRY_ACTIVE && reload->culprit != 0 ? " The jobs that it had go on." : "");
}
