/* The devices view, of every kind of device. */
#include "common/model/tables/types.h"
#include "policy/definitions/libraries.h"
#include "policy/prestart/communications.h"
#include "policy/workstations/display.h"
#include "units/workstation/terminal.h"

static const char *describe_display(const Listing *listing, const Claims *claims, const Object *device, Value *record) {
    const Display *display = display_find(listing->manager, device->id.name);
    const Subsystem *subsystem = display ? display_subsystem(display) : NULL;
    const char *terminal = display_terminal(device);
    value_set_text(record, "kind", terminal ? "terminal" : "virtual");
    value_set_text(record, "type", object_text(device, "TYPE"));
    value_set_text(record, "terminal", terminal);
    value_set_text(record, "subsystem", subsystem ? subsystem->id.name : NULL);
    if (!display || !display->allocation.is_on)
        value_set_text(record, "claimant", devices_claimant(claims, device));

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

static const char *describe_asp_group(const Manager *manager, const Object *device, Value *record) {
    AUTO_REPORT Report report = { 0 };
    value_set_text(record, "kind", "asp-group");
    if (asp_group_check(manager, device->id.name, &report) >= 0)
        return "available";
    if (value_get_flag(device->state, "varied_on"))
        value_set_text(record, "detail", report.messages->text);
    return "varied-off";
}

static const char *describe_communications(const Manager *manager, const Object *device, Value *record) {
    value_set_text(record, "kind", "communications");
    value_set_text(record, "subsystem", communications_device_subsystem(manager, device->id.name));
    if (!value_get_flag(device->state, "varied_on") || !communications_device_is_down(manager, device->id.name))
        return "available";
    value_set_text(record, "detail", "Its network interface is down.");
    return "varied-off";
}

int list_devices(Listing *listing) {
    const Manager *manager = listing->manager;
    Claims claims = displays_claims(manager);
    VECTOR_FOREACH (const Object, device, &manager->catalog.objects) {
        if (!object_type_is_device(device->type) ||
            !authority_allows(&manager->catalog, listing->caller, (Request){ PERMIT_SEE_DEFINITION, device }))
            continue;
        Value *record = value_new_record();
        value_set_text(record, "name", device->id.name);
        const char *status = device->type == &display_type      ? describe_display(listing, &claims, device, record)
                             : device->type == &asp_device_type ? describe_asp_group(manager, device, record)
                                                                : describe_communications(manager, device, record);
        value_set_text(record, "status", value_get_flag(device->state, "varied_on") ? status : "varied-off");
        value_set_text(record, "text", object_description(device));
        value_append(listing->records, record);
    }
    vector_clear(&claims.subsystems);
    return 0;
}
