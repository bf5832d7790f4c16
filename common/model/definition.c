#include "common/model/definition.h"

#include <errno.h>
#include <inttypes.h>

#include "common/model/grant.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"

typedef struct Edit {
    Catalog *catalog;
    const LibraryList *list;
    uid_t owner;
    const Command *command;
    const ObjectType *type;
    Value *parameters;
    const char *name; /* of the object, or of the entry's parent */
    Report *report;
} Edit;

char *definition_entry_key(const ObjectType *type, const Value *parameters) {
    Buffer key = { 0 };
    ATTRIBUTE_FOREACH (attribute, type->attributes + 1) {
        const Value *value = value_get(parameters, attribute->keyword);
        if (!value || !(attribute->flags & ATTRIBUTE_KEY))
            continue;
        if (type->flags & OBJECT_ONE_KEY)
            buffer_join(&key, " ", attribute->keyword);
        buffer_join(&key, " ", value_is_text(value) ? value_text(value) : "");
        if (value_is_number(value))
            buffer_printf(&key, "%06" PRId64, value_number(value, 0));
    }
    return buffer_take(&key);
}

/* A definition outlives the library list it was made under, so a name in it is stored with its library. One that
 * does not exist yet is taken to be where an unqualified CRT command would put it. */
static Value *bind_reference(const Edit *edit, const Attribute *attribute, const Value *value) {
    if (value_is_list(value)) {
        Value *list = value_new_list();
        bool is_elements = attribute->type == ATTRIBUTE_ELEMENTS && !value_is_list(value_at(value, 0));
        VALUE_FOREACH (item, value)
            value_append(list, bind_reference(edit, is_elements ? &attribute->elements[item_index] : attribute, item));
        return list;
    }
    const char *text = value_text(value);
    if (!attribute->refers || !text || (*text == '*' && !strchr(text, '/')))
        return value_ref(value);

    const Object *found;
    if (object_find(edit->catalog, edit->list, attribute->refers, text, &found, NULL) >= 0)
        return value_new_text(object_name(found).text);
    QualifiedName id = qualified_name_split(text);
    if (!name_is_valid(id.library) && !(attribute->refers->flags & OBJECT_UNQUALIFIED))
        TEXT_SET(id.library, library_list_current(edit->list));
    if (edit->command->kind != COMMAND_DELETE)
        report_warning(edit->report, "SBS1001", "There is no %s %s yet.", attribute->refers->noun, QUALIFIED(&id));
    return value_new_text(QUALIFIED(&id));
}

/* Gives a new object its public authority, which later changes to the library or to QCRTAUT leave alone. */
static int settle_authority(const Edit *edit, Object *object) {
    if (object_is(object, "AUT", "*LIBCRTAUT")) {
        const Object *library = catalog_get_named(edit->catalog, &library_type, object->id.library);
        bool is_inherited = !library || object_is(library, "CRTAUT", "*SYSVAL");
        value_set(object->attributes, "AUT",
                  is_inherited ? system_value(edit->catalog, "QCRTAUT")
                               : value_new_text(object_text(library, "CRTAUT")));
    }
    const char *authority = object_text(object, "AUT");
    if (authority && *authority != '*' && !catalog_get_named(edit->catalog, &authorization_list_type, authority)) {
        report_add(edit->report, MESSAGE_ERROR, "CPF2283",
                   "There is no authorization list %s. AUT takes one that "
                   "exists, or *LIBCRTAUT, *CHANGE, *ALL, *USE or *EXCLUDE.",
                   authority);
        return report_blame(edit->report, "AUT", -ENOENT);
    }
    return 0;
}

static int store_object(const Edit *edit, Object *taken) {
    AUTO_OBJECT Object *object = taken;
    bool is_new = edit->command->kind == COMMAND_CREATE;
    int r = 0;
    if (!is_new && edit->type->merge)
        r = edit->type->merge(object, edit->parameters, edit->report);
    else
        value_merge(object->attributes, edit->parameters);
    if (r >= 0 && is_new)
        r = settle_authority(edit, object);
    if (r >= 0 && edit->type->check)
        r = edit->type->check(edit->catalog, object, edit->report);
    if (r < 0)
        return r;

    AUTO_FREE char *what = object_describe(object);
    const char *verb = !is_new ? "Changed" : edit->type->parent ? "Added" : "Created";
    report_info(edit->report, is_new ? "CPC2130" : "CPC2103", "%s %s.", verb, what);
    catalog_put(edit->catalog, TAKE(object));
    return 0;
}

static int refuse_existing(const Edit *edit, const Object *object) {
    AUTO_FREE char *what = object_describe(object);
    const Command *change = command_for_type(edit->type, COMMAND_CHANGE);
    return report_error(edit->report, -EEXIST, edit->type->exists_id ? edit->type->exists_id : "CPF2112",
                        "The %s exists already.%s%s%s", what, change ? " " : "", change ? change->name : "",
                        change ? " would change it." : "");
}

static int create_object(const Edit *edit) {
    QualifiedName id = qualified_name_split(edit->name);
    if (edit->type->flags & OBJECT_UNQUALIFIED) {
        TEXT_SET(id.library, "QSYS");
    } else if (text_equal(id.library, "*LIBL")) {
        report_add(edit->report, MESSAGE_ERROR, "CPD0084",
                   "'*LIBL' is not valid for the library of %s, which takes a name or *CURLIB.",
                   edit->type->attributes->keyword);
        return report_blame(edit->report, edit->type->attributes->keyword, -EINVAL);
    } else {
        if (!name_is_valid(id.library))
            TEXT_SET(id.library, library_list_current(edit->list));
        const Object *library;
        int r = library_find(edit->catalog, edit->list, id.library, &library, edit->report);
        if (r < 0)
            return r;
    }
    const Object *existing = catalog_get(edit->catalog, edit->type, &id);
    return existing ? refuse_existing(edit, existing)
                    : store_object(edit, object_new(edit->type, &id, NULL, edit->owner));
}

/* The machine and base pools have one setting each, and it is a system value. */
static int change_system_pool(const Edit *edit) {
    bool is_machine = text_equal(edit->name, "*MACHINE");
    const char *keyword = is_machine ? "SIZE" : "ACTLVL", *other = is_machine ? "ACTLVL" : "SIZE";
    if (value_get(edit->parameters, other))
        return report_blame(
            edit->report, other,
            report_error(edit->report, -EINVAL, "SBS1013", "%s takes no %s.%s", edit->name, other,
                         is_machine ? "" : " It is what the other pools leave, and at least QBASPOOL."));
    VALUE_FOREACH_MEMBER (member, edit->parameters)
        if (!text_equal(member.key, keyword) &&
            !(command_attribute(edit->command, member.key)->flags & ATTRIBUTE_NO_EFFECT))
            report_warning(edit->report, "SBS1013", "%s is not kept for %s, which has only %s.", member.key, edit->name,
                           keyword);

    AUTO_VALUE Value *parameters = value_new_record();
    value_set_text(parameters, "SYSVAL", is_machine ? "QMCHPOOL" : "QBASACTLVL");
    value_set(parameters, "VALUE", value_ref(value_get(edit->parameters, keyword)));
    if (!value_get(parameters, "VALUE"))
        return 0;
    return definition_apply(edit->catalog, edit->list, edit->owner,
                            command_for_type(&system_value_type, COMMAND_CHANGE), parameters, edit->report);
}

static int change_object(const Edit *edit) {
    if (edit->type == &shared_pool_type && words_contain("*MACHINE *BASE", edit->name))
        return change_system_pool(edit);
    if (edit->type->flags & OBJECT_IMPLICIT)
        return store_object(edit, catalog_copy_implicit(edit->catalog, edit->type, edit->name));
    const Object *object;
    int r = object_find(edit->catalog, edit->list, edit->type, edit->name, &object, edit->report);
    return r < 0 ? r : store_object(edit, object_copy(object));
}

static void remove_object(const Edit *edit, const Object *object) {
    AUTO_FREE char *what = object_describe(object);
    report_info(edit->report, "CPC2191", "%s %s.", object->type->parent ? "Removed" : "Deleted", what);
    catalog_remove(edit->catalog, object);
}

static bool library_is_selected(const Edit *edit, const char *selector, const Value *library_list, const char *name) {
    const Object *library;
    if (library_find(edit->catalog, edit->list, name, &library, NULL) < 0)
        return false;
    if (!*selector || text_equal(selector, "*LIBL"))
        return value_contains_text(library_list, name);
    if (text_equal(selector, "*USRLIBL")) {
        AUTO_VALUE Value *system = system_value(edit->catalog, "QSYSLIBL");
        return value_contains_text(library_list, name) && !value_contains_text(system, name);
    }
    if (text_equal(selector, "*ALLUSR"))
        return *name != 'Q' || text_equal(name, "QGPL");
    return name_matches(text_equal(selector, "*CURLIB") ? library_list_current(edit->list) : selector, name);
}

static int select_for_deletion(const Edit *edit, Vector *selected) {
    QualifiedName pattern = qualified_name_split(edit->name);
    if (!name_is_generic(pattern.name) && !words_contain("*USRLIBL *ALL *ALLUSR", pattern.library)) {
        const Object *object;
        int r = object_find(edit->catalog, edit->list, edit->type, edit->name, &object, edit->report);
        if (r >= 0)
            vector_append(selected, object);
        return r;
    }
    AUTO_VALUE Value *library_list = library_list_expand(edit->list, edit->catalog);
    CATALOG_FOREACH (object, edit->catalog, edit->type, NULL)
        if (name_matches(pattern.name, object->id.name) &&
            library_is_selected(edit, pattern.library, library_list, object->id.library))
            vector_append(selected, object);
    return selected->count > 0 ? 0 : -ENOENT;
}

static int delete_objects(const Edit *edit) {
    AUTO_VECTOR Vector selected = { 0 };
    int r = select_for_deletion(edit, &selected);
    if (r < 0)
        return report_error(edit->report, r, edit->type == &library_type ? "CPF2110" : "CPF2105",
                            "Found no %s %s to delete.", edit->type->noun, edit->name);

    VECTOR_FOREACH (const Object, object, &selected) {
        AUTO_VECTOR Vector contents = { 0 };
        if (object->type == &library_type) {
            if (words_contain("QSYS QGPL " JES2_NAME, object->id.name))
                return report_error(edit->report, -EBUSY, "CPF2129", "Library %s is part of the system.",
                                    object->id.name);
            VECTOR_FOREACH (const Object, member, &edit->catalog->objects)
                if (!member->type->parent && text_equal(member->id.library, object->id.name))
                    vector_append(&contents, member);
        }
        VECTOR_FOREACH (const Object, member, &contents)
            remove_object(edit, member);
        remove_object(edit, object);
    }
    return 0;
}

static int edit_entry(const Edit *edit) {
    const Object *parent;
    int r = object_find(edit->catalog, edit->list, edit->type->parent, edit->name, &parent, edit->report);
    if (r < 0)
        return r;
    AUTO_FREE char *key = definition_entry_key(edit->type, edit->parameters);
    const Object *entry = catalog_get_entry(edit->catalog, edit->type, &parent->id, key);
    if (edit->command->kind == COMMAND_CREATE)
        return entry ? refuse_existing(edit, entry)
                     : store_object(edit, object_new(edit->type, &parent->id, key, edit->owner));

    if (!entry && edit->type->find_entry)
        entry = edit->type->find_entry(edit->catalog, &parent->id, key);
    if (!entry) {
        Object wanted = { .type = edit->type, .id = parent->id, .attributes = edit->parameters };
        AUTO_FREE char *what = object_describe(&wanted);
        return report_error(edit->report, -ENOENT, edit->type->missing_id ? edit->type->missing_id : "SBS1002",
                            "There is no %s.", what);
    }
    if (edit->command->kind == COMMAND_CHANGE)
        return store_object(edit, object_copy(entry));
    remove_object(edit, entry);
    return 0;
}

static bool deletes_any_device(const Command *command) {
    return text_equal(command->name, "DLTDEVD");
}

bool definition_takes(const Command *command) {
    return command_defines(command) || grant_takes(command) || deletes_any_device(command);
}

int definition_apply(Catalog *catalog, const LibraryList *list, uid_t owner, const Command *command,
                     const Value *parameters, Report *report) {
    if (grant_takes(command))
        return grant_apply(catalog, list, command, parameters, report);
    if (deletes_any_device(command)) {
        const Object *device = catalog_get_device(catalog, value_get_text(parameters, "DEVD"), NULL);
        if (!device)
            return report_error(report, -ENOENT, "CPF9814", "There is no device %s.",
                                value_get_text(parameters, "DEVD"));
        command = command_for_type(device->type, COMMAND_DELETE);
    }

    const ObjectType *type = command->type;
    const Value *name = value_get(parameters, type->attributes->keyword);
    AUTO_VALUE Value *bound = value_new_record();
    Edit edit = {
        catalog, list, owner, command, type, bound, value_is_text(name) ? value_text(name) : value_serialize(name),
        report
    };
    VALUE_FOREACH_MEMBER (member, parameters)
        if (member.value != name && attribute_find(type->attributes, member.key))
            value_set(bound, member.key, bind_reference(&edit, command_attribute(command, member.key), member.value));

    if (type->bind)
        type->bind(bound, list);

    size_t n_changes = catalog->changes.count;
    int r = type->parent                      ? edit_entry(&edit)
            : command->kind == COMMAND_CREATE ? create_object(&edit)
            : command->kind == COMMAND_CHANGE ? change_object(&edit)
                                              : delete_objects(&edit);
    if (r < 0)
        catalog_rollback(catalog, n_changes);
    return r;
}
