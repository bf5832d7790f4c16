/* VRYCFG and the devices view, for every kind of device. What being varied on means is up to the device's own module.
 */
#include "policy/core/module.h"

static int vary(Call *call, const Object *device, bool on) {
    int r = call_require(call, (Request){ PERMIT_USE, device });
    MODULES_FOREACH (module, call->manager)
        if (r >= 0 && module->judge_vary)
            r = module->judge_vary(call, device, on);
    if (r < 0)
        return r;
    Object *changed = object_copy(device);
    value_set_flag(changed->state, "varied_on", on);
    report_info(&call->report, on ? "CPC2609" : "CPC2605", "Varied %s %s %s.", on ? "on" : "off", device->type->noun,
                device->id.name);
    catalog_put(&call->manager->catalog, changed);
    return 0;
}

static int vrycfg(Call *call, const Value *parameters) {
    VALUE_FOREACH (pattern, value_get(parameters, "CFGOBJ")) {
        AUTO_VECTOR Vector devices = { 0 };
        VECTOR_FOREACH (const Object, object, &call->manager->catalog.objects)
            if (object_type_is_device(object->type) && name_matches(value_text(pattern), object->id.name))
                vector_append(&devices, object);
        if (devices.count == 0)
            return report_error(&call->report, -ENOENT, "CPF9814", "There is no device %s.", value_text(pattern));
        VECTOR_FOREACH (const Object, device, &devices) {
            int r = vary(call, device, value_is(parameters, "STATUS", "*ON"));
            if (r < 0)
                return r;
        }
    }
    return 0;
}

static int judge(Call *call, const CatalogChange *change) {
    if (change->before || !object_type_is_device(change->after->type))
        return 0;
    const Object *other = catalog_get_device(&call->manager->catalog, change->after->id.name, change->after->type);
    if (other)
        return report_error(&call->report, -EEXIST, "CPF261A", "The %s %s has that name.", other->type->noun,
                            other->id.name);
    return 0;
}

static Value *device_record(const Listing *listing, const Object *device) {
    Value *record = value_new_record();
    const char *status = NULL;
    value_set_text(record, "name", device->id.name);
    MODULES_FOREACH (module, listing->manager)
        if (!status && module->describe_device)
            status = module->describe_device(listing, device, record);
    value_set_text(record, "status", value_get_flag(device->state, "varied_on") ? status : "varied-off");
    value_set_text(record, "text", object_description(device));
    return record;
}

static int list_devices(Listing *listing) {
    const Catalog *catalog = &listing->manager->catalog;
    VECTOR_FOREACH (const Object, device, &catalog->objects)
        if (object_type_is_device(device->type) &&
            authority_allows(catalog, listing->caller, (Request){ PERMIT_SEE_DEFINITION, device }))
            value_append(listing->records, device_record(listing, device));
    return 0;
}

const Module devices_module = {
    .judge = judge,
    .actions = (const Action[]){ { "VRYCFG", PERMIT_OPERATE, vrycfg, true }, { 0 } },
    .views = (const ViewSource[]){ { "devices", list_devices }, { 0 } },
};
