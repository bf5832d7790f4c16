/* CHKOBJ and CRTDUPOBJ. */

#include "common/model/account.h"
#include "common/model/data-area.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/data-areas.h"
#include "sbsmgr/cl/library-program.h"
#include "sbsmgr/cl/local.h"

static bool definition_exists(const LookupContext *lookup, const char *type_name, const char *name) {
    const ObjectType *type;
    const Object *object;
    for (size_t i = 0; (type = object_type_at(i)); i++) {
        /* IBM i has one type for every kind of device. */
        bool matches =
            text_equal(type->name, type_name) || (text_equal(type_name, "*DEVD") && object_type_is_device(type));
        if (matches && !type->parent && object_find(lookup->catalog, &lookup->list, type, name, &object, NULL) >= 0)
            return true;
    }
    return false;
}

static int refuse_missing(const char *name, const char *type, Report *report) {
    return report_error(report, -ENOENT, "CPF9801", "There is no object %s of type %s.", name, type);
}

/* Programs make and delete these to signal each other, so the answer may not be a moment old. */
static int check_data_area(Executor *executor, const char *name, Report *report) {
    AUTO_OBJECT Object *area = NULL;
    AUTO_REPORT Report said = { 0 };
    int r = data_area_fetch(executor, name, &area, &said);
    if (r >= 0)
        return 0;
    if (r == -ENOENT && !text_equal(said.messages->id, library_type.missing_id))
        return refuse_missing(name, data_area_type.name, report);
    return report_error(report, r, said.messages->id, "%s", said.messages->text);
}

LOCAL_HANDLER(local_check_object) {
    const char *name = value_get_text(parameters, "OBJ"), *type = value_get_text(parameters, "OBJTYPE");
    if (text_equal(type, data_area_type.name))
        return check_data_area(frame->executor, name, report);
    QualifiedName id = qualified_name_split(name);
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    const Object *library;
    int r = executor_lookup_context(frame->executor, &lookup, report);
    if (r >= 0 && name_is_valid(id.library) && !text_equal(id.library, "QTEMP"))
        r = library_find(lookup.catalog, &lookup.list, id.library, &library, report);
    if (r < 0)
        return r;

    AUTO_FREE char *path = NULL;
    bool exists;
    if (text_equal(type, "*PGM"))
        exists =
            program_is_among(name, BUILT_IN_PROGRAMS) || executor_find_program(frame->executor, name, &path, NULL) >= 0;
    else if (text_equal(type, "*USRPRF"))
        exists = account_find(false, id.name, &(id_t){ 0 });
    else if (text_equal(type, "*CMD"))
        exists = cl_command_is_known(id.name) || executor_find_program(frame->executor, name, &path, NULL) >= 0;
    else
        exists = definition_exists(&lookup, type, name);
    return exists ? 0 : refuse_missing(name, type, report);
}

static bool can_be_copied(const ObjectType *type) {
    return type && !type->parent && !(type->flags & OBJECT_IMPLICIT) && type != &library_type &&
           command_for_type(type, COMMAND_CREATE);
}

static void add_creation(CommandList *commands, const Object *object, const char *name) {
    Value *parameters = object_parameters(object, false);
    value_set_text(parameters, object->type->attributes->keyword, name);
    command_list_add(commands, command_for_type(object->type, COMMAND_CREATE), parameters);
}

static void add_copy(CommandList *commands, const LookupContext *lookup, const Object *original,
                     const Value *parameters) {
    Object copy = *original;
    const char *library = value_get_text(parameters, "TOLIB"), *name = value_get_text(parameters, "NEWOBJ");
    if (name_is_valid(library) || text_equal(library, "*CURLIB"))
        TEXT_SET(copy.id.library, name_is_valid(library) ? library : library_list_current(&lookup->list));
    if (name_is_valid(name))
        TEXT_SET(copy.id.name, name);

    add_creation(commands, original, object_name(&copy).text);
    const ObjectType *type;
    for (size_t i = 0; (type = object_type_at(i)); i++)
        if (type->parent == original->type)
            CATALOG_FOREACH (entry, lookup->catalog, type, &original->id)
                add_creation(commands, entry, object_name(&copy).text);
}

static int select_originals(const LookupContext *lookup, const ObjectType *type, const Value *parameters,
                            Vector *originals, Report *report) {
    const char *pattern = value_get_text(parameters, "OBJ"), *library = value_get_text(parameters, "FROMLIB");
    if (name_is_valid(pattern)) {
        QualifiedName id = qualified_name(library, pattern);
        const Object *object;
        int r = object_find(lookup->catalog, &lookup->list, type, QUALIFIED(&id), &object, report);
        if (r >= 0)
            vector_append(originals, object);
        return r;
    }
    if (text_equal(library, "*CURLIB"))
        library = library_list_current(&lookup->list);
    CATALOG_FOREACH (object, lookup->catalog, type, NULL)
        if (text_equal(object->id.library, library) && name_matches(pattern, object->id.name))
            vector_append(originals, object);
    return 0;
}

LOCAL_HANDLER(local_duplicate_object) {
    const Value *wanted = value_get(parameters, "OBJTYPE");
    VALUE_FOREACH (name, wanted)
        if (words_contain("*PGM *CMD *FILE", value_text(name)))
            return report_error(
                report, -EOPNOTSUPP, "SBS5035",
                "Objects of type %s cannot be copied here: a program is a file, which QSH can copy, and " NO_DATABASE
                ".",
                value_text(name));
        else if (object_type_is_foreign(value_text(name)))
            report_warning(report, "SBS5030", "Objects of type %s are skipped: there are none on Linux.",
                           value_text(name));
        else if (!can_be_copied(object_type_find(value_text(name))))
            return report_blame(report, "OBJTYPE",
                                report_error(report, -EINVAL, "CPD0084", "Objects of type %s cannot be copied here.",
                                             value_text(name)));
    if (report->count > 0 && report->count == value_count(wanted))
        return 0;

    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    AUTO_VECTOR Vector originals = { 0 };
    /* A data area is copied with what it holds now. */
    if (!value_is_list(wanted) || value_contains_text(wanted, data_area_type.name))
        executor_invalidate_cache(frame->executor);
    int r = executor_lookup_context(frame->executor, &lookup, report);
    const ObjectType *type;
    for (size_t i = 0; r >= 0 && (type = object_type_at(i)); i++)
        if (value_count(wanted) == 1 && value_contains_text(wanted, type->name))
            r = select_originals(&lookup, type, parameters, &originals, report);
        else if (can_be_copied(type) && (!value_is_list(wanted) || value_contains_text(wanted, type->name)))
            select_originals(&lookup, type, parameters, &originals, NULL);
    if (r < 0)
        return r;
    if (originals.count == 0)
        return report_error(report, -ENOENT, "CPF9801", "Nothing in %s matches %s.",
                            value_get_text(parameters, "FROMLIB"), value_get_text(parameters, "OBJ"));

    AUTO_COMMAND_LIST CommandList commands = { 0 };
    VECTOR_FOREACH (const Object, original, &originals)
        add_copy(&commands, &lookup, original, parameters);
    if (!value_is(parameters, "TOLIB", "QTEMP") || value_count(wanted) != 1 ||
        !value_contains_text(wanted, data_area_type.name))
        return executor_define(frame->executor, &commands, report);
    VECTOR_FOREACH (const CommandListItem, item, &commands.items)
        if (r >= 0)
            r = data_area_perform(frame->executor, item->command, item->parameters, report);
    return r;
}
