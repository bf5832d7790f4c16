/* What may be done to display devices and workstation entries. */
#include "common/model/tables/types.h"
#include "policy/workstations/display.h"
#include "units/workstation/terminal.h"

void workstations_warn_of_overlap(const Manager *manager, const Object *entry, bool of_any, Report *report) {
    CATALOG_FOREACH (other, &manager->catalog, &workstation_entry_type, NULL) {
        bool is_active = subsystem_running_as(manager, &other->id);
        /* QINTER ships wanting every device, which is no news until it is started. */
        bool matters = is_active || (of_any && !text_equal(other->id.library, "QSYS"));
        if (matters && qualified_name_compare(&other->id, &entry->id) != 0 &&
            devices_entries_overlap(&manager->catalog, entry, other))
            report_warning(
                report, "SBS7003",
                "The entry for %s in %s overlaps that for %s in %s. A subsystem takes the devices at sign-on "
                "when it starts; a free one goes to the closer entry, then to the last started.",
                entry->key, entry->id.name, other->key, other->id.name);
    }
}

static int judge_device(Call *call, const CatalogChange *change) {
    const Object *device = change->before;
    const Display *display = display_find(call->manager, device->id.name);
    bool is_replaced = !change->after || !object_is(change->after, "TERMINAL", object_text(device, "TERMINAL"));
    if (is_replaced && (value_get_flag(device->state, "varied_on") || (display && display->jobs.count > 0)))
        return report_error(&call->report, -EBUSY, "CPF2615", "Device %s must be varied off first.", device->id.name);
    if (is_replaced && change->after)
        value_unset(change->after->state, "failure");
    return 0;
}

int workstations_judge(Call *call, const CatalogChange *change) {
    const Object *object = changed_object(change);
    if (object->type == &display_type && change->before)
        return judge_device(call, change);
    if (!change->after)
        return 0;
    if (object->type == &workstation_entry_type)
        workstations_warn_of_overlap(call->manager, object, true, &call->report);
    if (object->type == &subsystem_type &&
        !(change->before && object_is(change->before, "SGNDSPF", object_text(object, "SGNDSPF"))))
        return signon_file_judge(call, object);
    return 0;
}

int workstations_judge_vary(Call *call, const Object *device, bool on) {
    if (device->type != &display_type)
        return 0;
    const Display *display = display_find(call->manager, device->id.name);
    if (!on && display && display->jobs.count > 0)
        return report_error(&call->report, -EBUSY, "SBS7004", "Device %s is in use by job %s, which must end first.",
                            device->id.name, job_id(&((const Job *) display->jobs.items[0])->row).text);
    return on && display_terminal(device) ? terminal_check(display_terminal(device), &call->report) : 0;
}
