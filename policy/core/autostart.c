/* Autostart jobs: one for each entry at each start of the subsystem, and at boot one for the start-up program. */
#include <unistd.h>

#include "common/model/tables/types.h"
#include "policy/bus/caller.h"
#include "policy/core/dispatch.h"
#include "policy/core/history.h"
#include "policy/core/libraries.h"
#include "policy/core/queue.h"
#include "policy/core/submission.h"

#define STARTUP_JOB "QSTRUPJD"

static void accept_job(Subsystem *subsystem, Submission *submission, const char *name, Buffer *summary) {
    submission->type = JOB_AUTOSTART;
    submission->queue = subsystem->own_queue;
    submission->is_held = false;
    TEXT_SET(submission->name, name);
    AUTO_VALUE Value *ids = submission_accept(subsystem->manager, getuid(), submission);
    buffer_join(summary, ", ", value_text(value_at(ids, 0)));
}

/* It runs as the instance's owner, who may start any subsystem. */
static void start_startup_program(Subsystem *subsystem, Buffer *summary) {
    Buffer request = { 0 };
    buffer_append(&request, "CALL PGM('");
    for (const char *next = subsystem->startup_program; *next; next++)
        buffer_append_n(&request, *next == '\'' ? "''" : next, *next == '\'' ? 2 : 1);
    buffer_append(&request, "')");
    AUTO_SUBMISSION Submission submission = submission_new(getuid(), NULL);
    submission.command.request = buffer_take(&request);
    accept_job(subsystem, &submission, STARTUP_JOB, summary);
}

/* The job description is looked for in the monitor's name space. */
static int start_job(Subsystem *subsystem, const Object *entry, Buffer *summary, Report *report) {
    Manager *manager = subsystem->manager;
    LibraryList libraries = { .asp_group = subsystem_asp_group(manager, subsystem_description(subsystem)) };
    QualifiedName name = object_reference(entry, "JOBD");
    const Object *description;
    uid_t uid;
    int r = object_find(&manager->catalog, &libraries, &job_description_type, QUALIFIED(&name), &description, report);
    if (r < 0 || (r = account_for_start(
                      manager, object_is(description, "USER", "*RQD") ? "QUSER" : object_text(description, "USER"),
                      &uid, report)) < 0)
        return r;

    AUTO_SUBMISSION Submission submission = submission_new(uid, description);
    submission.command.request = text_copy(job_description_request(description));
    accept_job(subsystem, &submission, object_text(entry, "JOB"), summary);
    return 0;
}

static void start(Subsystem *subsystem, StartPhase phase, Buffer *summary) {
    if (phase != START_AUTOSTART)
        return;
    if (subsystem->startup_program)
        start_startup_program(subsystem, summary);
    CATALOG_FOREACH (entry, &subsystem->manager->catalog, &autostart_entry_type, &subsystem->id) {
        AUTO_REPORT Report report = { 0 };
        if (start_job(subsystem, entry, summary, &report) < 0)
            history_add(subsystem->manager, LOG_ERR, "CPF1196", subsystem->id.name,
                        "Autostart job %s of %s did not start. %s", entry->key, subsystem->id.name,
                        report.messages->text);
    }
    /* Now, and not with other jobs after the last phase, so that the log has them in their place. */
    for (Job *job; dispatch_is_open(subsystem) && (job = dispatch_select(subsystem, subsystem->own_queue));)
        dispatch_start(job, subsystem);
}

const Module autostart_module = { .start = start };
