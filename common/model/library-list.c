#include "common/model/library-list.h"

#include <errno.h>

#include "common/model/system-value.h"
#include "common/model/tables/types.h"

#define USER_LIBRARIES_LIMIT 250
/* Among more objects than this, looking for a near miss would slow a script that expects its failures. */
#define SUGGESTION_CANDIDATES 500

static bool is_name(const Value *value) {
    return value_is_text(value) && name_is_valid(value_text(value));
}

int library_list_from_record(const Value *record, LibraryList *ret, Report *report) {
    static const char *const names[] = { "subsystem_library", "current_library", "asp_group" };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (value_get(record, names[i]) && !is_name(value_get(record, names[i])))
            return report_error(report, -EINVAL, "CPD0084", "%s must be " NAME_RULE ", in upper case.", names[i]);

    const Value *user = value_get(record, "library_list");
    bool is_valid = !user || (value_is_list(user) && value_count(user) <= USER_LIBRARIES_LIMIT);
    VALUE_FOREACH (library, user)
        is_valid = is_valid && is_name(library);
    if (!is_valid)
        return report_error(report, -EINVAL, "CPD0084", "A library list is up to %d names, in upper case.",
                            USER_LIBRARIES_LIMIT);
    *ret = (LibraryList){ value_get_text(record, "subsystem_library"), value_get_text(record, "current_library"), user,
                          value_get_text(record, "asp_group") };
    return 0;
}

const char *library_list_current(const LibraryList *list) {
    return list->current ? list->current : "QGPL";
}

Value *library_list_user_part(const LibraryList *list, const Catalog *catalog) {
    return list->user ? value_ref(list->user) : system_value(catalog, "QUSRLIBL");
}

int library_find(const Catalog *catalog, const LibraryList *list, const char *name, const Object **ret,
                 Report *report) {
    const Object *library = catalog_get_named(catalog, &library_type, name);
    if (!library)
        return report_error(report, -ENOENT, "CPF9810", "There is no library %s. CRTLIB %s would create it.", name,
                            name);
    const char *group = object_text(library, "ASPDEV");
    if (*group != '*' && !text_equal(group, list->asp_group))
        return report_error(report, -ENOENT, "CPF9810",
                            "Library %s is in ASP group %s, which is not in this name space.", name, group);
    *ret = library;
    return 0;
}

int asp_device_find(const Catalog *catalog, const char *name, const Object **ret, Report *report) {
    const Object *device = catalog_get_named(catalog, &asp_device_type, name);
    if (!device)
        return report_error(report, -ENOENT, "CPF9814", "There is no ASP device %s. CRTDEVASP would create it.", name);
    *ret = device;
    return 0;
}

static void add_library(Value *names, const Catalog *catalog, const LibraryList *list, const char *name) {
    const Object *library;
    if (name && !value_contains_text(names, name) && library_find(catalog, list, name, &library, NULL) >= 0)
        value_append_text(names, name);
}

Value *library_list_expand(const LibraryList *list, const Catalog *catalog) {
    AUTO_VALUE Value *system = system_value(catalog, "QSYSLIBL");
    AUTO_VALUE Value *user = library_list_user_part(list, catalog);
    Value *names = value_new_list();
    add_library(names, catalog, list, list->subsystem_library);
    VALUE_FOREACH (name, system)
        add_library(names, catalog, list, value_text(name));
    add_library(names, catalog, list, list->current);
    VALUE_FOREACH (name, user)
        add_library(names, catalog, list, value_text(name));
    return names;
}

static int refuse_missing(const Catalog *catalog, const ObjectType *type, const QualifiedName *id, Report *report) {
    if (report) {
        AUTO_BUFFER Buffer names = { 0 };
        AUTO_FREE char *hint = NULL;
        Vector others = catalog_range(catalog, type, NULL);
        others.count = others.count <= SUGGESTION_CANDIDATES ? others.count : 0;
        VECTOR_FOREACH (const Object, object, &others) {
            buffer_join(&names, " ", object->id.name);
            if (!hint && text_equal(object->id.name, id->name))
                hint = text_format(" Did you mean %s?", object_name(object).text);
        }
        if (!hint)
            hint = report_suggestion(buffer_text(&names), id->name);
        report_add(report, MESSAGE_ERROR, type->missing_id ? type->missing_id : "CPF9801", "There is no %s %s.%s",
                   type->noun, QUALIFIED(id), hint);
    }
    return -ENOENT;
}

int object_find(const Catalog *catalog, const LibraryList *list, const ObjectType *type, const char *name,
                const Object **ret, Report *report) {
    QualifiedName id = qualified_name_split(name);
    const Object *found = NULL;
    if (type->flags & OBJECT_UNQUALIFIED) {
        /* Several users may each have a schedule entry of that name. */
        QualifiedName filed = qualified_name("QSYS", id.name);
        Vector namesakes = catalog_range(catalog, type, &filed);
        found = namesakes.count > 0 ? namesakes.items[0] : NULL;
    } else if (!*id.library || text_equal(id.library, "*LIBL")) {
        AUTO_VALUE Value *libraries = library_list_expand(list, catalog);
        for (size_t i = 0; !found && i < value_count(libraries); i++) {
            QualifiedName candidate = qualified_name(value_text(value_at(libraries, i)), id.name);
            found = catalog_get(catalog, type, &candidate);
        }
    } else {
        if (text_equal(id.library, "*CURLIB"))
            TEXT_SET(id.library, library_list_current(list));
        const Object *library;
        int r = library_find(catalog, list, id.library, &library, report);
        if (r < 0)
            return r;
        found = catalog_get(catalog, type, &id);
    }
    if (!found)
        return refuse_missing(catalog, type, &id, report);
    *ret = found;
    return 0;
}
