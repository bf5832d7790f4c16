#include "sbsmgr/cl/needs.h"

#include "common/model/account.h"
#include "common/model/grant.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/data-areas.h"
#include "sbsmgr/cl/foreign.h"
#include "sbsmgr/cl/local.h"

static int find_locked(const Executor *executor, const LookupContext *lookup, const Value *locks, Report *report) {
    int r = 0;
    VALUE_FOREACH (lock, locks) {
        const char *name = value_text(value_at(lock, 0)), *type = value_text(value_at(lock, 1));
        const Object *object;
        if (r >= 0 && !object_type_is_foreign(type) && !data_area_is_temporary(executor, name))
            r = grant_find_object(lookup->catalog, &lookup->list, name, type, &object, report);
    }
    return r;
}

static bool has_device(const Catalog *catalog, const char *pattern) {
    if (name_is_valid(pattern))
        return catalog_get_device(catalog, pattern, NULL);
    VECTOR_FOREACH (const Object, object, &catalog->objects)
        if (object_type_is_device(object->type) && name_matches(pattern, object->id.name))
            return true;
    return false;
}

static int find_devices(const Catalog *catalog, const Value *patterns, Report *report) {
    VALUE_FOREACH (pattern, patterns)
        if (!has_device(catalog, value_text(pattern)))
            return report_error(report, -ENOENT, "CPF9814", "There is no device %s.", value_text(pattern));
    return 0;
}

static int find_schedule_entries(const Catalog *catalog, const char *pattern, Report *report) {
    CATALOG_FOREACH (entry, catalog, &schedule_entry_type, NULL)
        if (name_matches(pattern, entry->id.name))
            return 0;
    return report_error(report, -ENOENT, "CPF1630", "There is no schedule entry %s.", pattern);
}

static int find_description_user(const LookupContext *lookup, const char *name, Report *report) {
    const Object *description;
    if (!name || object_find(lookup->catalog, &lookup->list, &job_description_type, name, &description, NULL) < 0)
        return 0;
    const char *user = object_text(description, "USER");
    if (!user || *user == '*' || account_find(false, user, &(id_t){ 0 }))
        return 0;
    return report_error(report, -ENOENT, "CPF2204", "There is no account %s, which job description %s names.", user,
                        description->id.name);
}

/* Only the daemon knows where programs are, and a test for any other foreign type has a warning of its own. */
static bool can_test(const char *type) {
    return type && (!object_type_is_foreign(type) || text_equal(type, "*USRPRF"));
}

int statement_find_needs(CallFrame *frame, const Statement *statement, const Value *parameters, Report *report) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    AUTO_OBJECT Object *area = NULL;
    if (executor_lookup_context(frame->executor, &lookup, NULL) < 0)
        return 0;
    if (value_get(parameters, "DTAARA") && words_contain("RTVDTAARA DSPDTAARA", statement->name))
        return data_area_fetch(frame->executor, value_get_text(parameters, "DTAARA"), &area, report);
    if (statement_is(statement, "ALCOBJ"))
        return find_locked(frame->executor, &lookup, value_get(parameters, "OBJ"), report);
    if (statement_is(statement, "CHKOBJ") && value_get(parameters, "OBJ") &&
        can_test(value_get_text(parameters, "OBJTYPE")))
        return local_check_object(frame, parameters, report);
    if (statement_is(statement, "VRYCFG") && value_get(parameters, "CFGTYPE"))
        return find_devices(lookup.catalog, value_get(parameters, "CFGOBJ"), report);
    if (value_get(parameters, "JOB") && words_contain("HLDJOBSCDE RLSJOBSCDE", statement->name))
        return find_schedule_entries(lookup.catalog, value_get_text(parameters, "JOB"), report);
    if (statement_is(statement, "SBMJOB") && value_is(parameters, "USER", "*JOBD"))
        return find_description_user(&lookup, value_get_text(parameters, "JOBD"), report);
    return 0;
}
