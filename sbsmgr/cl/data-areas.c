#include "sbsmgr/cl/data-areas.h"

#include <unistd.h>

#include "common/base/file.h"
#include "common/model/data-area.h"
#include "common/model/definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/local.h"
#include "sbsmgr/cl/locks.h"
#include "sbsmgr/display/object.h"

#define ENV_LOCAL_DATA "SBSMGR_LDA"

const char *local_data_text(void) {
    const char *text = getenv(ENV_LOCAL_DATA);
    return text ? text : "";
}

void local_data_set(const char *text) {
    setenv(ENV_LOCAL_DATA, text, true);
}

static Object *local_data_area(void) {
    QualifiedName id = qualified_name(NULL, LOCAL_DATA_AREA);
    Object *area = object_new(&data_area_type, &id, NULL, geteuid());
    value_set_text(area->attributes, "TYPE", "*CHAR");
    value_set(area->attributes, "LEN", VALUE_LIST(value_new_number(LOCAL_DATA_LENGTH), value_new_number(0)));
    value_set_text(area->attributes, "VALUE", local_data_text());
    value_set_text(area->attributes, "AUT", "*EXCLUDE");
    return area;
}

static int change_local_data(const Value *parameters, Report *report) {
    AUTO_OBJECT Object *area = local_data_area();
    int r = data_area_merge(area, parameters, report);
    if (r >= 0 && (r = data_area_check(NULL, area, report)) >= 0)
        local_data_set(object_text(area, "VALUE"));
    return r;
}

static QualifiedName temporary_id(const char *name) {
    return qualified_name(TEMPORARY_LIBRARY, qualified_name_split(name).name);
}

bool data_area_is_temporary(const Executor *executor, const char *name) {
    QualifiedName given = qualified_name_split(name), id = temporary_id(name);
    bool is_searched = !*given.library || text_equal(given.library, "*LIBL");
    return is_searched ? catalog_get(&executor->temporary, &data_area_type, &id) != NULL
                       : text_equal(given.library, TEMPORARY_LIBRARY);
}

static Catalog *temporary_catalog(Executor *executor) {
    QualifiedName id = qualified_name("QSYS", TEMPORARY_LIBRARY);
    if (!catalog_get(&executor->temporary, &library_type, &id))
        catalog_put(&executor->temporary, object_new(&library_type, &id, NULL, geteuid()));
    catalog_commit(&executor->temporary);
    return &executor->temporary;
}

static int copy_from(const Catalog *catalog, const LibraryList *list, const char *name, Object **ret, Report *report) {
    const Object *area;
    int r = object_find(catalog, list, &data_area_type, name, &area, report);
    if (r >= 0)
        *ret = object_copy(area);
    return r;
}

int data_area_fetch(Executor *executor, const char *name, Object **ret, Report *report) {
    if (text_equal(name, LOCAL_DATA_AREA)) {
        *ret = local_data_area();
        return 0;
    }
    QualifiedName id = temporary_id(name);
    if (data_area_is_temporary(executor, name))
        return copy_from(temporary_catalog(executor), &(LibraryList){ 0 }, QUALIFIED(&id), ret, report);
    if (executor->draft) {
        AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
        int r = executor_lookup_context(executor, &lookup, report);
        return r < 0 ? r : copy_from(lookup.catalog, &lookup.list, name, ret, report);
    }
    AUTO_VALUE Value *results = NULL;
    int r = client_call(executor->client, "GetDataArea", "sa{sv}",
                        VALUE_LIST(value_new_text(name), client_context(executor->client)), &results, report);
    if (r >= 0 && object_from_record(value_at(results, 0), ret) < 0)
        return report_error(report, -EIO, "SBS0001", "The answer of sbsmgrd makes no sense.");
    return r;
}

/* Waits for whoever has locked it. Any other failure is left for the command itself to find and to word. */
static int wait_for_turn(Executor *executor, const char *name, const char *state, int *ret_fd, Report *report) {
    if (executor->draft || text_equal(name, LOCAL_DATA_AREA) || data_area_is_temporary(executor, name))
        return 0;
    AUTO_REPORT Report said = { 0 };
    int64_t deadline = clock_now(CLOCK_MONOTONIC) + DEFAULT_LOCK_WAIT * SECOND;
    if (lock_take(executor, (LockRequest){ name, data_area_type.name, state }, deadline, ret_fd, &said) != -EBUSY)
        return 0;
    return report_error(report, -EBUSY, "CPF1063", "%s", said.messages->text);
}

static int change_temporary(Executor *executor, const Command *command, const Value *parameters, Report *report) {
    QualifiedName id = temporary_id(value_get_text(parameters, "DTAARA"));
    AUTO_VALUE Value *qualified = value_copy(parameters);
    value_set_text(qualified, "DTAARA", QUALIFIED(&id));
    return definition_apply(temporary_catalog(executor), &(LibraryList){ 0 }, geteuid(), command, qualified, report);
}

int data_area_perform(Executor *executor, const Command *command, const Value *parameters, Report *report) {
    const char *name = value_get_text(parameters, "DTAARA");
    if (command->kind == COMMAND_DISPLAY) {
        AUTO_OBJECT Object *area = NULL;
        int r = data_area_fetch(executor, name, &area, report);
        if (r >= 0)
            object_print(&executor->temporary, area);
        return r;
    }
    if (text_equal(name, LOCAL_DATA_AREA))
        return change_local_data(parameters, report);
    bool creates = command->kind == COMMAND_CREATE;
    if (creates ? text_after(name, TEMPORARY_LIBRARY "/") != NULL : data_area_is_temporary(executor, name))
        return change_temporary(executor, command, parameters, report);
    AUTO_CLOSE int lock = -1;
    int r = creates
                ? 0
                : wait_for_turn(executor, name, command->kind == COMMAND_DELETE ? "*EXCL" : "*EXCLRD", &lock, report);
    return r < 0 ? r : executor_perform(executor, command, parameters, report);
}

LOCAL_HANDLER(local_clear_library) {
    catalog_clear(&frame->executor->temporary);
    return 0;
}

LOCAL_HANDLER(local_retrieve_data_area) {
    const char *name = value_get_text(parameters, "DTAARA");
    AUTO_CLOSE int lock = -1;
    AUTO_OBJECT Object *area = NULL;
    AUTO_FREE char *text = NULL;
    int r = wait_for_turn(frame->executor, name, "*SHRRD", &lock, report);
    if (r < 0 || (r = data_area_fetch(frame->executor, name, &area, report)) < 0 ||
        (r = data_area_read(area, value_get(parameters, "PART"), &text, report)) < 0)
        return r;
    Variable *variable = local_result(frame, parameters, "RTNVAR", report);
    if (!variable)
        return -EOPNOTSUPP;
    if (object_is(area, "TYPE", "*DEC"))
        return variable_set_digits(variable, text, report);
    if (variable->type == VARIABLE_CHARACTER && utf8_length(text_trim_end(text)) > variable->length)
        return report_error(report, -ERANGE, "CPF0811", "%s holds %u characters, which is too few for data area %s.",
                            variable->name, variable->length, area->id.name);
    return variable_set_text(variable, text, report);
}
