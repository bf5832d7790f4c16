#include "policy/core/libraries.h"

#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/program.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/core/job.h"
#include "policy/core/library-folders.h"
#include "policy/core/module.h"
#include "policy/core/subsystem.h"

char *libraries_folder(const Manager *manager) {
    return text_format("%s/libraries", manager->state_folder);
}

static int check_mounted(const Manager *manager, const Object *device, Report *report) {
    const char *path = object_text(device, "MOUNTPOINT");
    struct statx status;
    if (statx(AT_FDCWD, path, AT_STATX_DONT_SYNC, 0, &status) < 0 || !(status.stx_attributes & STATX_ATTR_MOUNT_ROOT))
        return report_error(report, -EBUSY, "CPFB8ED", "ASP group %s is not Available: nothing is mounted on %s.",
                            device->id.name, path);
    AUTO_FREE char *open = folder_find_opening(manager, path);
    if (open)
        return report_error(report, -EBUSY, "CPFB8ED",
                            "ASP group %s is not Available: others can write to %s, and so could replace its programs.",
                            device->id.name, open);
    return 0;
}

int asp_group_check(const Manager *manager, const char *name, Report *report) {
    const Object *device;
    int r = asp_device_find(&manager->catalog, name, &device, report);
    if (r < 0)
        return r;
    if (!value_get_flag(device->state, "varied_on"))
        return report_error(report, -EBUSY, "CPFB8ED",
                            "ASP group %s is varied off. VRYCFG %s *DEV *ON would vary it on.", name, name);
    return check_mounted(manager, device, report);
}

const char *subsystem_asp_group(const Manager *manager, const Object *description) {
    bool has_none = object_is(description, "ASPGRP", "*NONE") || text_equal(description->id.name, "QSYSWRK") ||
                    subsystem_is_controlling(&manager->catalog, &description->id);
    return has_none ? NULL : object_text(description, "ASPGRP");
}

const char *subsystem_library(const Subsystem *subsystem) {
    const Object *description = subsystem_description(subsystem), *library;
    const Catalog *catalog = &subsystem->manager->catalog;
    if (object_is(description, "SYSLIBLE", "*NONE") || system_library_list_is_full(catalog))
        return NULL;
    LibraryList monitors = { .asp_group = subsystem_asp_group(subsystem->manager, description) };
    int r = library_find(catalog, &monitors, object_text(description, "SYSLIBLE"), &library, NULL);
    return r < 0 ? NULL : library->id.name;
}

LibraryList subsystem_job_libraries(const Subsystem *subsystem, const JobContext *context) {
    return (LibraryList){ .subsystem_library = subsystem_library(subsystem),
                          .current = context->current_library,
                          .user = context->library_list,
                          .asp_group = context->asp_group };
}

static bool has_changed(const CatalogChange *change, const char *keyword) {
    const char *value = object_text(change->after, keyword);
    return (*value != '*' || strchr(value, '/')) && !(change->before && object_is(change->before, keyword, value));
}

/* The name is kept with its library, so a file that cannot be found must be given one. */
static int bind_signon_file(Call *call, Object *description) {
    QualifiedName id = qualified_name_split(object_text(description, "SGNDSPF"));
    AUTO_VALUE Value *libraries = library_list_expand(&call->libraries, &call->manager->catalog);
    AUTO_FREE char *folder = libraries_folder(call->manager);
    if (text_equal(id.library, "*CURLIB"))
        TEXT_SET(id.library, library_list_current(&call->libraries));
    for (size_t i = 0; !name_is_valid(id.library) && i < value_count(libraries); i++) {
        AUTO_FREE char *path = NULL;
        if (program_find(folder, value_text(value_at(libraries, i)), NULL, id.name, &path) >= 0)
            TEXT_SET(id.library, value_text(value_at(libraries, i)));
    }
    if (!*id.library) {
        report_add(&call->report, MESSAGE_ERROR, "CPD1403",
                   "No library in the list has the sign-on display file %s, so SGNDSPF must name its library.",
                   id.name);
        return report_blame(&call->report, "SGNDSPF", -ENOENT);
    }
    value_set_text(description->attributes, "SGNDSPF", QUALIFIED(&id));
    return 0;
}

static int judge_description(Call *call, const CatalogChange *change) {
    const char *group = object_text(change->after, "ASPGRP");
    if (has_changed(change, "ASPGRP")) {
        const Object *device = catalog_get_named(&call->manager->catalog, &asp_device_type, group);
        int r = call_require(call,
                             device ? (Request){ PERMIT_USE, device } : (Request){ PERMIT_ADMINISTER, change->after });
        if (r < 0)
            return r;
    }
    return has_changed(change, "SGNDSPF") ? bind_signon_file(call, change->after) : 0;
}

static int judge_asp_device(Call *call, const CatalogChange *change) {
    const Object *device = change->before;
    if (value_get_flag(device->state, "varied_on") &&
        (!change->after || !object_is(change->after, "MOUNTPOINT", object_text(device, "MOUNTPOINT"))))
        return report_error(&call->report, -EBUSY, "CPF2615", "ASP group %s must be varied off first.",
                            device->id.name);
    CATALOG_FOREACH (library, &call->manager->catalog, &library_type, NULL)
        if (!change->after && object_is(library, "ASPDEV", device->id.name))
            return report_error(&call->report, -EBUSY, "CPF2615", "Library %s is in ASP group %s.", library->id.name,
                                device->id.name);
    return 0;
}

static int judge_library_in_group(Call *call, const Object *library) {
    const Object *device;
    int r = call_find_object(call, &asp_device_type, object_text(library, "ASPDEV"), PERMIT_USE, &device);
    if (r < 0 || (r = asp_group_check(call->manager, device->id.name, &call->report)) < 0)
        return r;
    AUTO_FREE char *path = text_format("%s/%s", object_text(device, "MOUNTPOINT"), library->id.name),
                   *open = folder_find_opening(call->manager, path);
    return open ? report_error(&call->report, -EBUSY, "SBS2041",
                               "Others can write to %s, and so could replace the programs of library %s.", open,
                               library->id.name)
                : 0;
}

static int judge_library(Call *call, const CatalogChange *change) {
    if (!change->before && *object_text(change->after, "ASPDEV") != '*')
        return judge_library_in_group(call, change->after);
    AUTO_FREE char *folder = libraries_folder(call->manager),
                   *path = change->after ? NULL : text_format("%s/%s", folder, change->before->id.name);
    CLEANUP(closedirp) DIR *files = path ? opendir(path) : NULL;
    if (files && folder_next(files))
        report_warning(&call->report, "SBS2040", "The files in %s have been left where they are.", path);
    return 0;
}

static int judge(Call *call, const CatalogChange *change) {
    const ObjectType *type = changed_object(change)->type;
    if (type == &subsystem_type && change->after)
        return judge_description(call, change);
    if (type == &asp_device_type && change->before)
        return judge_asp_device(call, change);
    return type == &library_type ? judge_library(call, change) : 0;
}

static int judge_vary(Call *call, const Object *device, bool on) {
    if (device->type != &asp_device_type)
        return 0;
    VECTOR_FOREACH (const Subsystem, subsystem, &call->manager->subsystems)
        if (!on && text_equal(subsystem_asp_group(call->manager, subsystem_description(subsystem)), device->id.name))
            return report_error(&call->report, -EBUSY, "CPD26F2",
                                "Subsystem %s uses ASP group %s, and must be ended first.", subsystem->id.name,
                                device->id.name);
    return on ? check_mounted(call->manager, device, &call->report) : 0;
}

static const char *describe_device(const Listing *listing, const Object *device, Value *record) {
    if (device->type != &asp_device_type)
        return NULL;
    AUTO_REPORT Report report = { 0 };
    value_set_text(record, "kind", "asp-group");
    if (asp_group_check(listing->manager, device->id.name, &report) >= 0)
        return "available";
    if (value_get_flag(device->state, "varied_on"))
        value_set_text(record, "detail", report.messages->text);
    return "varied-off";
}

/* A group's file system may be mounted after the boot, and no definition changes then. */
static bool may_need_asp_group(const Manager *manager) {
    if (catalog_range(&manager->catalog, &asp_device_type, NULL).count == 0)
        return false;
    VECTOR_FOREACH (const Job, job, jobs_changed(manager))
        if (job->activity && !job->activity->is_started && job_details(job)->request.asp_group)
            return true;
    return manager->subsystems_changed;
}

static void publish(Manager *manager) {
    if (manager->definitions_changed || may_need_asp_group(manager))
        library_folders_update(manager);
}

const Module libraries_module = {
    .publish = publish, .judge = judge, .judge_vary = judge_vary, .describe_device = describe_device
};
