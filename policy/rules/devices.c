#include "policy/rules/devices.h"

#include "common/model/tables/workstations.h"

/* How closely an entry fits a device. A generic name adds its length. */
enum {
    FIT_NONE,
    FIT_ALL,
    FIT_GROUP,
    FIT_TYPE,
    FIT_CONSOLE,
    FIT_GENERIC,
    FIT_NAME = FIT_GENERIC + NAME_SIZE,
};

static int fit_type(const char *wanted, const char *type) {
    if (text_equal(wanted, type))
        return FIT_TYPE;
    if (text_equal(wanted, "*ALL"))
        return FIT_ALL;
    const char *group = words_contain(ASCII_DISPLAY_TYPES, type) ? "*ASCII" : "*NONASCII";
    return *type != '*' && text_equal(wanted, group) ? FIT_GROUP : FIT_NONE;
}

static const char *wanted_type(const Object *entry) {
    return object_is(entry, "WRKSTNTYPE", "CONS") ? "*CONS" : object_text(entry, "WRKSTNTYPE");
}

static int fit(const Object *entry, const Object *device) {
    const char *name = object_text(entry, "WRKSTN");
    if (name && !name_matches(name, device->id.name))
        return FIT_NONE;
    if (name)
        return name_is_generic(name) ? FIT_GENERIC + (int) strlen(name) : FIT_NAME;
    if (text_equal(wanted_type(entry), "*CONS"))
        return object_is(device, "TERMINAL", "/dev/console") ? FIT_CONSOLE : FIT_NONE;
    return fit_type(wanted_type(entry), object_text(device, "TYPE"));
}

const Object *devices_entry(const Catalog *catalog, const QualifiedName *subsystem, const Object *device) {
    const Object *best = NULL;
    CATALOG_FOREACH (entry, catalog, &workstation_entry_type, subsystem)
        if (fit(entry, device) > (best ? fit(best, device) : FIT_NONE))
            best = entry;
    return best;
}

static int claim_strength(const Catalog *catalog, const QualifiedName *subsystem, const Object *device) {
    const Object *entry = devices_entry(catalog, subsystem, device);
    return entry && object_is(entry, "AT", "*SIGNON") ? fit(entry, device) : FIT_NONE;
}

const char *devices_claimant(const Claims *claims, const Object *device) {
    const char *winner = NULL;
    int best = FIT_ALL;
    VECTOR_FOREACH (const QualifiedName, subsystem, &claims->subsystems) {
        int strength = claim_strength(claims->catalog, subsystem, device);
        if (strength >= best) {
            best = strength;
            winner = subsystem->name;
        }
    }
    return winner;
}

static bool is_still_wanted(const Claims *claims, const Object *device, const char *holder) {
    VECTOR_FOREACH (const QualifiedName, subsystem, &claims->subsystems)
        if (text_equal(subsystem->name, holder))
            return claim_strength(claims->catalog, subsystem, device) > FIT_NONE;
    return false;
}

void devices_settle(const Claims *claims, const Object *device, Allocation *allocation) {
    if (allocation->is_in_use)
        return;
    if (!allocation->is_on || allocation->has_entered || !is_still_wanted(claims, device, allocation->holder)) {
        const char *claimant = allocation->is_on ? devices_claimant(claims, device) : NULL;
        TEXT_SET(allocation->holder, claimant ? claimant : "");
    }
    allocation->has_entered = false;
}

bool devices_take(const Catalog *catalog, const QualifiedName *subsystem, const Object *device,
                  Allocation *allocation) {
    if (!allocation->is_on || allocation->is_in_use || claim_strength(catalog, subsystem, device) == FIT_NONE)
        return false;
    TEXT_SET(allocation->holder, subsystem->name);
    allocation->has_entered = false;
    return true;
}

void devices_transfer(const Object *entry, Allocation *allocation) {
    allocation->has_entered = object_is(entry, "AT", "*ENTER");
}

/* Whether every device that `narrow` can want is one that `wide` wants. */
static bool covers(const Object *wide, const Object *narrow) {
    const char *pattern = object_text(wide, "WRKSTN"), *name = object_text(narrow, "WRKSTN");
    if (pattern && name)
        return name_matches(pattern, name);
    return object_is(wide, "WRKSTNTYPE", "*ALL") ||
           (!pattern && !name && fit_type(wanted_type(wide), wanted_type(narrow)) > FIT_NONE);
}

bool devices_entries_overlap(const Catalog *catalog, const Object *a, const Object *b) {
    if (!object_is(a, "AT", "*SIGNON") || !object_is(b, "AT", "*SIGNON"))
        return false;
    CATALOG_FOREACH (device, catalog, &display_type, NULL)
        if (fit(a, device) > FIT_NONE && fit(b, device) > FIT_NONE)
            return true;
    return covers(a, b) || covers(b, a);
}
