/* A display in the devices view. */
#include "policy/workstations/display.h"
#include "units/workstation/terminal.h"

const char *display_describe(const Listing *listing, const Object *device, Value *record) {
    if (device->type != &display_type)
        return NULL;
    const Display *display = display_find(listing->manager, device->id.name);
    const Subsystem *subsystem = display ? display_subsystem(display) : NULL;
    const char *terminal = display_terminal(device);
    value_set_text(record, "kind", terminal ? "terminal" : "virtual");
    value_set_text(record, "type", object_text(device, "TYPE"));
    value_set_text(record, "terminal", terminal);
    value_set_text(record, "subsystem", subsystem ? subsystem->id.name : NULL);
    if (!display || !display->allocation.is_on) {
        Claims claims = displays_claims(listing->manager);
        value_set_text(record, "claimant", devices_claimant(&claims, device));
        vector_clear(&claims.subsystems);
    }

    AUTO_REPORT Report report = { 0 };
    if (!value_get_flag(device->state, "varied_on") && terminal && terminal_check(terminal, &report) < 0)
        value_set_text(record, "detail", report.messages->text);
    else if (!value_get_flag(device->state, "varied_on"))
        value_set_text(record, "detail", value_get_text(device->state, "failure"));
    if (!display || display->jobs.count == 0)
        return subsystem ? "sign-on" : "available";
    Value *jobs = value_new_list();
    VECTOR_FOREACH (const Job, job, &display->jobs)
        value_append_text(jobs, job_id(&job->row).text);
    value_set(record, "jobs", jobs);
    return "in-use";
}
