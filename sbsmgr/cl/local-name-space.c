/* The local commands that change what the rest of a script sees: its environment and its library list. */
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/local.h"

/* Every job on IBM i has these in its list. Here they hold nothing, unless someone creates them. */
#define PLACEHOLDER_LIBRARIES "QTEMP QSYS2 QHLPSYS QUSRSYS"

static NameSpaceChanges *name_space_of(const CallFrame *frame) {
    return &frame->executor->client->name_space;
}

int local_warn_if_alone(const CallFrame *frame, Report *report) {
    if (frame->executor->is_lone_command)
        report_warning(report, "SBS5033",
                       "This lasts only for the rest of a script or of the prompt, so on its own it changes nothing.");
    return 0;
}

static int set_environment(const CallFrame *frame, const Value *parameters, Report *report) {
    const char *name = value_get_text(parameters, "ENVVAR"), *text = value_get_text(parameters, "VALUE");
    if ((text ? setenv(name, text_equal(text, "*NULL") ? "" : text, true) : unsetenv(name)) < 0)
        return report_error(report, -EIO, "CPFA982", "Cannot change %s: %m.", name);
    if (value_is(parameters, "LEVEL", "*SYS") && !frame->executor->is_lone_command)
        report_warning(report, "SBS5033", "LEVEL(*SYS) reaches only this script and the jobs that it submits.");
    return local_warn_if_alone(frame, report);
}

LOCAL_HANDLER(local_add_environment) {
    const char *name = value_get_text(parameters, "ENVVAR");
    if (getenv(name) && value_is(parameters, "REPLACE", "*NO"))
        return report_error(report, -EEXIST, "CPFA980", "%s is set already. REPLACE(*YES) would change it.", name);
    return set_environment(frame, parameters, report);
}

LOCAL_HANDLER(local_change_environment) {
    const char *name = value_get_text(parameters, "ENVVAR");
    if (!getenv(name))
        return report_error(report, -ENOENT, "CPFA981", "%s is not set.", name);
    return set_environment(frame, parameters, report);
}

static int require_library(const LookupContext *lookup, const char *name, Report *report) {
    const Object *library;
    if (words_contain(PLACEHOLDER_LIBRARIES, name) ||
        library_find(lookup->catalog, &lookup->list, name, &library, report) >= 0)
        return 0;
    return report_error(report, -ENOENT, "CPF2110", "The library list is not changed.");
}

LOCAL_HANDLER(local_add_library) {
    const char *name = value_get_text(parameters, "LIB");
    const Value *position = value_get(parameters, "POSITION");
    const char *place = value_text(value_at(position, 0)), *neighbour = value_text(value_at(position, 1));
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    int r = executor_lookup_context(frame->executor, &lookup, report);
    if (r < 0 || (r = require_library(&lookup, name, report)) < 0)
        return r;
    AUTO_VALUE Value *old = library_list_user_part(&lookup.list, lookup.catalog),
                     *system = system_value(lookup.catalog, "QSYSLIBL");
    if (value_contains_text(old, name) || value_contains_text(system, name))
        return report_error(report, -EEXIST, "CPF2103", "Library %s is in the library list already.", name);
    if (words_contain(PLACEHOLDER_LIBRARIES, neighbour) && !value_contains_text(old, neighbour))
        place = "*LAST";
    bool is_at_end = words_contain("*FIRST *LAST", place);
    if (!is_at_end && !value_contains_text(old, neighbour))
        return report_error(report, -ENOENT, "CPF2149", "POSITION(%s) needs a library that is in the list.", place);

    Value *list = value_new_list();
    if (text_equal(place, "*FIRST"))
        value_append_text(list, name);
    VALUE_FOREACH (library, old) {
        bool is_here = !is_at_end && text_equal(value_text(library), neighbour);
        if (is_here && !text_equal(place, "*AFTER"))
            value_append_text(list, name);
        if (!is_here || !text_equal(place, "*REPLACE"))
            value_append(list, value_ref(library));
        if (is_here && text_equal(place, "*AFTER"))
            value_append_text(list, name);
    }
    if (text_equal(place, "*LAST"))
        value_append_text(list, name);
    value_replace(&name_space_of(frame)->library_list, list);
    return local_warn_if_alone(frame, report);
}

LOCAL_HANDLER(local_remove_library) {
    const char *name = value_get_text(parameters, "LIB");
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    int r = executor_lookup_context(frame->executor, &lookup, report);
    if (r < 0)
        return r;
    AUTO_VALUE Value *old = library_list_user_part(&lookup.list, lookup.catalog);
    if (!value_contains_text(old, name) && !words_contain(PLACEHOLDER_LIBRARIES, name))
        return report_error(report, -ENOENT, "CPF2104", "Library %s is not in the user part of the library list.",
                            name);
    Value *list = value_new_list();
    VALUE_FOREACH (library, old)
        if (!text_equal(value_text(library), name))
            value_append(list, value_ref(library));
    value_replace(&name_space_of(frame)->library_list, list);
    return local_warn_if_alone(frame, report);
}

LOCAL_HANDLER(local_change_libraries) {
    const Value *list = value_get(parameters, "LIBL");
    const char *current = value_get_text(parameters, "CURLIB");
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    int r = executor_lookup_context(frame->executor, &lookup, report);
    VALUE_FOREACH (library, list)
        if (r >= 0)
            r = require_library(&lookup, value_text(library), report);
    if (r >= 0 && current && name_is_valid(current))
        r = require_library(&lookup, current, report);
    if (r < 0)
        return r;
    if (list && !text_equal(value_text(list), "*SAME"))
        value_replace(&name_space_of(frame)->library_list, value_is_list(list) ? value_ref(list) : value_new_list());
    if (current && !text_equal(current, "*SAME"))
        text_replace(&name_space_of(frame)->current_library, name_is_valid(current) ? current : "");
    return local_warn_if_alone(frame, report);
}

LOCAL_HANDLER(local_set_asp_group) {
    const char *group = value_get_text(parameters, "ASPGRP");
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    int r = executor_lookup_context(frame->executor, &lookup, report);
    if (r < 0)
        return r;
    const Object *device;
    if (name_is_valid(group) && (r = asp_device_find(lookup.catalog, group, &device, report)) < 0)
        return r;
    text_replace(&name_space_of(frame)->asp_group, name_is_valid(group) ? group : "");
    return local_warn_if_alone(frame, report);
}

LOCAL_HANDLER(local_display_libraries) {
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    int r = executor_lookup_context(frame->executor, &lookup, report);
    if (r < 0)
        return r;
    AUTO_VALUE Value *names = library_list_expand(&lookup.list, lookup.catalog);
    AUTO_VALUE Value *system = system_value(lookup.catalog, "QSYSLIBL");
    printf("%-*s  TYPE  TEXT\n", NAME_LENGTH, "LIBRARY");
    VALUE_FOREACH (item, names) {
        const char *name = value_text(item);
        bool is_system = value_contains_text(system, name) || text_equal(name, lookup.list.subsystem_library);
        const char *part = text_equal(name, lookup.list.current) ? "CUR" : "USR";
        const Object *library = catalog_get_named(lookup.catalog, &library_type, name);
        AUTO_FREE char *text = text_printable(object_description(library) ? object_description(library) : "");
        printf("%-*s  %s%s%s\n", NAME_LENGTH, name, is_system ? "SYS" : part, *text ? "   " : "", text);
    }
    return 0;
}
