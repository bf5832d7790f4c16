#include "common/model/definition.h"

#include <errno.h>
#include <inttypes.h>

#include "common/model/grant.h"
#include "common/model/schedule-entry.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"

typedef struct DefinitionRequest {
    Catalog *catalog;
    const LibraryList *list;
    uid_t owner;
    const Command *command;
    const ObjectType *type;
    Value *parameters;
    const char *name; /* of the object, or of the entry's parent */
    Report *report;
} DefinitionRequest;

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
static Value *bind_reference(const DefinitionRequest *request, const Attribute *attribute, const Value *value) {
    if (value_is_list(value)) {
        Value *list = value_new_list();
        bool is_elements = attribute->type == ATTRIBUTE_ELEMENTS && !value_is_list(value_at(value, 0));
        VALUE_FOREACH (item, value)
            value_append(list,
                         bind_reference(request, is_elements ? &attribute->elements[item_index] : attribute, item));
        return list;
    }
    const char *text = value_text(value);
    if (!attribute->refers || !text || (*text == '*' && !strchr(text, '/')))
        return value_ref(value);

    const Object *found;
    if (object_find(request->catalog, request->list, attribute->refers, text, &found, NULL) >= 0)
        return value_new_text(object_name(found).text);
    QualifiedName id = qualified_name_split(text);
    if (!name_is_valid(id.library) && !(attribute->refers->flags & OBJECT_UNQUALIFIED))
        TEXT_SET(id.library, library_list_current(request->list));
    if (request->command->kind != COMMAND_DELETE)
        report_warning(request->report, "SBS1001", "There is no %s %s yet.", attribute->refers->noun, QUALIFIED(&id));
    return value_new_text(QUALIFIED(&id));
}

Value *definition_inherited_authority(const Catalog *catalog, const Object *object) {
    const Object *library = catalog_get_named(catalog, &library_type, object->id.library);
    bool is_systems = !library || object_is(library, "CRTAUT", "*SYSVAL");
    return is_systems ? system_value(catalog, "QCRTAUT") : value_new_text(object_text(library, "CRTAUT"));
}

static void inherit_authority(const Catalog *catalog, Object *object) {
    value_set(object->attributes, "AUT", definition_inherited_authority(catalog, object));
}

Object *definition_class_queue(const Catalog *catalog, const QualifiedName *id, uid_t owner) {
    Object *queue = object_new(&job_queue_type, id, NULL, owner);
    inherit_authority(catalog, queue);
    return queue;
}

/* Gives a new object its public authority, which later changes to the library or to QCRTAUT leave alone. */
static int settle_authority(const DefinitionRequest *request, Object *object) {
    if (object_is(object, "AUT", "*LIBCRTAUT"))
        inherit_authority(request->catalog, object);
    const char *authority = object_text(object, "AUT");
    if (*authority != '*' && !catalog_get_named(request->catalog, &authorization_list_type, authority)) {
        report_add(request->report, MESSAGE_ERROR, "CPF2283",
                   "There is no authorization list %s. AUT takes one that "
                   "exists, or *LIBCRTAUT, *CHANGE, *ALL, *USE or *EXCLUDE.",
                   authority);
        return report_blame(request->report, "AUT", -ENOENT);
    }
    return 0;
}

static int store_object(const DefinitionRequest *request, Object *taken) {
    AUTO_OBJECT Object *object = taken;
    bool is_new = request->command->kind == COMMAND_CREATE;
    int r = 0;
    if (!is_new && request->type->merge)
        r = request->type->merge(object, request->parameters, request->report);
    else
        value_merge(object->attributes, request->parameters);
    if (r >= 0 && is_new && object_has_value(object, "AUT"))
        r = settle_authority(request, object);
    if (r >= 0 && request->type->check)
        r = request->type->check(request->catalog, object, request->report);
    if (r < 0)
        return r;

    AUTO_FREE char *what = object_describe(object);
    const char *verb = !is_new ? "Changed" : request->type->parent ? "Added" : "Created";
    report_info(request->report, is_new ? "CPC2130" : "CPC2103", "%s %s.", verb, what);
    catalog_put(request->catalog, TAKE(object));
    return 0;
}

static int refuse_existing(const DefinitionRequest *request, const Object *object) {
    AUTO_FREE char *what = object_describe(object);
    const Command *change = command_for_type(request->type, COMMAND_CHANGE);
    return report_error(request->report, -EEXIST, request->type->exists_id ? request->type->exists_id : "CPF2112",
                        "The %s exists already.%s%s%s", what, change ? " " : "", change ? change->name : "",
                        change ? " would change it." : "");
}

static int create_object(const DefinitionRequest *request) {
    QualifiedName id = qualified_name_split(request->name);
    if (request->type->flags & OBJECT_UNQUALIFIED) {
        TEXT_SET(id.library, "QSYS");
    } else if (text_equal(id.library, "*LIBL")) {
        report_add(request->report, MESSAGE_ERROR, "CPD0084",
                   "'*LIBL' is not valid for the library of %s, which takes a name or *CURLIB.",
                   request->type->attributes->keyword);
        return report_blame(request->report, request->type->attributes->keyword, -EINVAL);
    } else {
        if (!name_is_valid(id.library))
            TEXT_SET(id.library, library_list_current(request->list));
        const Object *library;
        int r = library_find(request->catalog, request->list, id.library, &library, request->report);
        if (r < 0)
            return r;
    }
    const Object *existing = catalog_get(request->catalog, request->type, &id);
    return existing ? refuse_existing(request, existing)
                    : store_object(request, object_new(request->type, &id, NULL, request->owner));
}

/* The machine and base pools have one setting each, and it is a system value. */
static int change_system_pool(const DefinitionRequest *request) {
    bool is_machine = text_equal(request->name, "*MACHINE");
    const char *keyword = is_machine ? "SIZE" : "ACTLVL", *other = is_machine ? "ACTLVL" : "SIZE";
    if (value_get(request->parameters, other))
        return report_blame(
            request->report, other,
            report_error(request->report, -EINVAL, "SBS1013", "%s takes no %s.%s", request->name, other,
                         is_machine ? "" : " It is what the other pools leave, and at least QBASPOOL."));
    VALUE_FOREACH_MEMBER (member, request->parameters)
        if (!text_equal(member.key, keyword) &&
            !(command_attribute(request->command, member.key)->flags & ATTRIBUTE_NO_EFFECT))
            report_warning(request->report, "SBS1013", "%s is not kept for %s, which has only %s.", member.key,
                           request->name, keyword);

    AUTO_VALUE Value *parameters = value_new_record();
    value_set_text(parameters, "SYSVAL", is_machine ? "QMCHPOOL" : "QBASACTLVL");
    value_set(parameters, "VALUE", value_ref(value_get(request->parameters, keyword)));
    if (!value_get(parameters, "VALUE"))
        return 0;
    return definition_apply(request->catalog, request->list, request->owner,
                            command_for_type(&system_value_type, COMMAND_CHANGE), parameters, request->report);
}

static int change_object(const DefinitionRequest *request) {
    if (request->type == &shared_pool_type && words_contain("*MACHINE *BASE", request->name))
        return change_system_pool(request);
    if (request->type->flags & OBJECT_IMPLICIT)
        return store_object(request, catalog_copy_implicit(request->catalog, request->type, request->name));
    const Object *object;
    int r = object_find(request->catalog, request->list, request->type, request->name, &object, request->report);
    return r < 0 ? r : store_object(request, object_copy(object));
}

static void remove_object(const DefinitionRequest *request, const Object *object) {
    AUTO_FREE char *what = object_describe(object);
    report_info(request->report, "CPC2191", "%s %s.", object->type->parent ? "Removed" : "Deleted", what);
    catalog_remove(request->catalog, object);
}

static bool library_is_selected(const DefinitionRequest *request, const char *selector, const Value *library_list,
                                const char *name) {
    const Object *library;
    if (library_find(request->catalog, request->list, name, &library, NULL) < 0)
        return false;
    if (!*selector || text_equal(selector, "*LIBL"))
        return value_contains_text(library_list, name);
    if (text_equal(selector, "*USRLIBL")) {
        AUTO_VALUE Value *system = system_value(request->catalog, "QSYSLIBL");
        return value_contains_text(library_list, name) && !value_contains_text(system, name);
    }
    if (text_equal(selector, "*ALLUSR"))
        return *name != 'Q' || text_equal(name, "QGPL");
    return name_matches(text_equal(selector, "*CURLIB") ? library_list_current(request->list) : selector, name);
}

static int select_for_deletion(const DefinitionRequest *request, Vector *selected) {
    QualifiedName pattern = qualified_name_split(request->name);
    if (!name_is_generic(pattern.name) && !words_contain("*USRLIBL *ALL *ALLUSR", pattern.library)) {
        const Object *object;
        int r = object_find(request->catalog, request->list, request->type, request->name, &object, request->report);
        if (r >= 0)
            vector_append(selected, object);
        return r;
    }
    AUTO_VALUE Value *library_list = library_list_expand(request->list, request->catalog);
    CATALOG_FOREACH (object, request->catalog, request->type, NULL)
        if (name_matches(pattern.name, object->id.name) &&
            library_is_selected(request, pattern.library, library_list, object->id.library))
            vector_append(selected, object);
    return selected->count > 0 ? 0 : -ENOENT;
}

static int delete_objects(const DefinitionRequest *request) {
    AUTO_VECTOR Vector selected = { 0 };
    int r = select_for_deletion(request, &selected);
    if (r < 0)
        return report_error(request->report, r, request->type == &library_type ? "CPF2110" : "CPF2105",
                            "Found no %s %s to delete.", request->type->noun, request->name);

    VECTOR_FOREACH (const Object, object, &selected) {
        AUTO_VECTOR Vector contents = { 0 };
        if (object->type == &library_type) {
            if (words_contain("QSYS QGPL " JES2_NAME, object->id.name))
                return report_error(request->report, -EBUSY, "CPF2129", "Library %s is part of the system.",
                                    object->id.name);
            VECTOR_FOREACH (const Object, member, &request->catalog->objects)
                if (!member->type->parent && text_equal(member->id.library, object->id.name))
                    vector_append(&contents, member);
        }
        VECTOR_FOREACH (const Object, member, &contents)
            remove_object(request, member);
        remove_object(request, object);
    }
    return 0;
}

static int edit_entry(const DefinitionRequest *request) {
    const Object *parent;
    int r =
        object_find(request->catalog, request->list, request->type->parent, request->name, &parent, request->report);
    if (r < 0)
        return r;
    AUTO_FREE char *key = definition_entry_key(request->type, request->parameters);
    const Object *entry = catalog_get_entry(request->catalog, request->type, &parent->id, key);
    if (request->command->kind == COMMAND_CREATE)
        return entry ? refuse_existing(request, entry)
                     : store_object(request, object_new(request->type, &parent->id, key, request->owner));

    if (!entry && request->type->find_entry)
        entry = request->type->find_entry(request->catalog, &parent->id, key);
    if (!entry) {
        Object wanted = { .type = request->type, .id = parent->id, .attributes = request->parameters };
        AUTO_FREE char *what = object_describe(&wanted);
        return report_error(request->report, -ENOENT, request->type->missing_id ? request->type->missing_id : "SBS1002",
                            "There is no %s.", what);
    }
    if (request->command->kind == COMMAND_CHANGE)
        return store_object(request, object_copy(entry));
    remove_object(request, entry);
    return 0;
}

static int edit_schedule_entry(const DefinitionRequest *request, const Value *parameters) {
    const Object *entry;
    if (request->command->kind != COMMAND_CREATE) {
        int r = schedule_entry_find(request->catalog, request->owner, parameters, &entry, request->report);
        if (r >= 0 && request->command->kind == COMMAND_CHANGE)
            return store_object(request, object_copy(entry));
        if (r >= 0)
            remove_object(request, entry);
        else if (r == -ENOENT && request->command->kind == COMMAND_DELETE)
            report_add(request->report, MESSAGE_ERROR, "CPF2105", "Nothing was deleted.");
        return r;
    }
    uid_t owner;
    int r = schedule_entry_owner(parameters, request->owner, &owner, request->report);
    if (r < 0)
        return r;
    if ((entry = schedule_entry_get(request->catalog, owner, parameters)))
        return refuse_existing(request, entry);
    const char *label = value_get_text(parameters, "LABEL");
    AUTO_FREE char *key = schedule_entry_key(owner, label ? label : request->name);
    QualifiedName id = qualified_name("QSYS", request->name);
    return store_object(request, object_new(request->type, &id, key, owner));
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
    DefinitionRequest request = {
        catalog, list, owner, command, type, bound, value_is_text(name) ? value_text(name) : value_serialize(name),
        report
    };
    VALUE_FOREACH_MEMBER (member, parameters)
        if (member.value != name && (type->merge || attribute_find(type->attributes, member.key)))
            value_set(bound, member.key,
                      bind_reference(&request, command_attribute(command, member.key), member.value));

    if (type->bind)
        type->bind(bound, list);

    size_t n_changes = catalog->changes.count;
    int r = type->parent                      ? edit_entry(&request)
            : type == &schedule_entry_type    ? edit_schedule_entry(&request, parameters)
            : command->kind == COMMAND_CREATE ? create_object(&request)
            : command->kind == COMMAND_CHANGE ? change_object(&request)
                                              : delete_objects(&request);
    if (r < 0)
        catalog_rollback(catalog, n_changes);
    return r;
}
