/* Autostart jobs: one for each entry, at each start of the subsystem. */
#include <unistd.h>

#include "common/model/tables/types.h"
#include "policy/accounts.h"
#include "policy/definitions/libraries.h"
#include "policy/history.h"
#include "policy/jobs/submission.h"
#include "policy/subsystems/queue.h"

/* The job description is looked for in the monitor's name space. */
static int start_job(Subsystem *subsystem, const Object *entry, Buffer *summary, Report *report) {
    Manager *manager = subsystem->manager;
    LibraryList libraries = { .asp_group = subsystem_asp_group(manager, subsystem_description(subsystem)) };
    QualifiedName name = object_reference(entry, "JOBD");
    const Object *description;
    uid_t uid;
    int r = object_find(&manager->catalog, &libraries, &job_description_type, QUALIFIED(&name), &description, report);
    if (r < 0 || (r = account_for_job(
                      manager, object_is(description, "USER", "*RQD") ? "QUSER" : object_text(description, "USER"),
                      &uid, report)) < 0)
        return r;

    AUTO_SUBMISSION Submission submission = submission_new(uid, description);
    AUTO_VALUE Value *command = command_from_request(job_description_request(description));
    submission.type = JOB_AUTOSTART;
    submission.queue = subsystem->own_queue;
    submission.command = command;
    submission.is_held = false;
    TEXT_SET(submission.name, object_text(entry, "JOB"));
    AUTO_VALUE Value *ids = submission_accept(manager, getuid(), &submission);
    buffer_join(summary, ", ", value_text(value_at(ids, 0)));
    return 0;
}

static void start(Subsystem *subsystem, StartStep step, Buffer *summary) {
    if (step != STEP_AUTOSTART)
        return;
    CATALOG_FOREACH (entry, &subsystem->manager->catalog, &autostart_entry_type, &subsystem->id) {
        AUTO_REPORT Report report = { 0 };
        if (start_job(subsystem, entry, summary, &report) < 0)
            history_add(subsystem->manager, LOG_ERR, "CPF1196", subsystem->id.name,
                        "Autostart job %s of %s did not start. %s", entry->key, subsystem->id.name,
                        report.messages->text);
    }
}

const Module autostart_module = { .start = start };
