#include "common/model/catalog.h"

#include <errno.h>

#include "common/base/log.h"
#include "common/base/quantity.h"

Object *object_new(const ObjectType *type, const QualifiedName *id, const char *key, uid_t owner) {
    Object *object = NEW(Object);
    *object = (Object){ .type = type,
                        .id = *id,
                        .key = text_copy(key ? key : ""),
                        .owner = owner,
                        .attributes = value_new_record(),
                        .grants = value_new_record(),
                        .state = value_new_record() };
    ATTRIBUTE_FOREACH (attribute, type->attributes + 1)
        if (attribute->fallback)
            value_set(object->attributes, attribute->keyword, attribute_default(attribute));
    return object;
}

Object *object_copy(const Object *object) {
    Object *copy = NEW(Object);
    *copy = *object;
    copy->key = text_copy(object->key);
    copy->attributes = value_copy(object->attributes);
    copy->grants = value_copy(object->grants);
    copy->state = value_copy(object->state);
    return copy;
}

void object_free(Object *object) {
    if (!object)
        return;
    free(object->key);
    value_unref(object->attributes);
    value_unref(object->grants);
    value_unref(object->state);
    free(object);
}

bool object_has_value(const Object *object, const char *keyword) {
    return value_get(object->attributes, keyword);
}

Value *object_value(const Object *object, const char *keyword) {
    Value *value = value_get(object->attributes, keyword);
    /* A misspelt keyword has no value, so the usual case is spared the search of the table. */
    if (!value && !attribute_find(object->type->attributes, keyword)) {
        log_at(LOG_CRIT, "Bug: type %s has no keyword %s.", object->type->name, keyword);
        abort();
    }
    return value;
}

const char *object_text(const Object *object, const char *keyword) {
    return value_text(object_value(object, keyword));
}

int64_t object_number(const Object *object, const char *keyword) {
    return value_number(object_value(object, keyword), NO_LIMIT);
}

bool object_is(const Object *object, const char *keyword, const char *text) {
    return text_equal(object_text(object, keyword), text);
}

const char *object_description(const Object *object) {
    if (!object_has_value(object, "TEXT") || object_is(object, "TEXT", "*BLANK"))
        return NULL;
    return object_text(object, "TEXT");
}

QualifiedName object_reference(const Object *object, const char *keyword) {
    if (object_is(object, keyword, "*USRPRF"))
        return qualified_name_split(DEFAULT_JOB_DESCRIPTION);
    return object_is(object, keyword, "*SBSD") ? object->id : qualified_name_split(object_text(object, keyword));
}

QualifiedText object_name(const Object *object) {
    const ObjectType *type = object->type->parent ? object->type->parent : object->type;
    QualifiedName name = qualified_name(type->flags & OBJECT_UNQUALIFIED ? NULL : object->id.library, object->id.name);
    return qualified_name_text(&name);
}

char *object_describe(const Object *object) {
    Buffer text = { 0 };
    buffer_append(&text, object->type->noun);
    if (object_has_value(object, "LABEL")) {
        buffer_join(&text, " ", object_text(object, "LABEL"));
        return buffer_take(&text);
    }
    ATTRIBUTE_FOREACH (attribute, object->type->attributes + 1) {
        const Value *value = object_value(object, attribute->keyword);
        if (value && attribute->flags & ATTRIBUTE_KEY)
            buffer_join(&text, " ", value_is_text(value) ? value_text(value) : value_serialize(value));
    }
    buffer_join(&text, object->type->parent ? " in " : " ", object_name(object).text);
    return buffer_take(&text);
}

Value *object_parameters(const Object *object, bool only_keys) {
    Value *parameters = value_new_record();
    value_set_text(parameters, object->type->attributes->keyword, object_name(object).text);
    VALUE_FOREACH_MEMBER (member, object->attributes) {
        const Attribute *attribute = attribute_find(object->type->attributes, member.key);
        if (attribute && (!only_keys || attribute->flags & ATTRIBUTE_KEY))
            value_set(parameters, member.key, value_copy(member.value));
    }
    return parameters;
}

Value *object_to_record(const Object *object) {
    Value *record = value_new_record();
    value_set_text(record, "type", object->type->name);
    value_set_text(record, "library", object->id.library);
    value_set_text(record, "name", object->id.name);
    value_set_text(record, "key", object->key);
    value_set_number(record, "owner", object->owner);
    value_set(record, "attributes", value_ref(object->attributes));
    value_set(record, "grants", value_ref(object->grants));
    value_set(record, "state", value_ref(object->state));
    return record;
}

int object_from_record(const Value *record, Object **ret) {
    const ObjectType *type = object_type_find(value_get_text(record, "type"));
    QualifiedName id = qualified_name(value_get_text(record, "library"), value_get_text(record, "name"));
    if (!type || !*id.library || !*id.name || !value_is_record(value_get(record, "attributes")))
        return -EBADMSG;
    /* Starting from the defaults lets a later version add a keyword without a migration. */
    Object *object = object_new(type, &id, value_get_text(record, "key"), value_get_number(record, "owner", 0));
    value_merge(object->attributes, value_get(record, "attributes"));
    value_merge(object->grants, value_get(record, "grants"));
    value_merge(object->state, value_get(record, "state"));
    if (type->upgrade)
        type->upgrade(object);
    *ret = object;
    return 0;
}

static int compare_types(const void *a, const void *b) {
    const Object *x = a, *y = b;
    return x->type == y->type ? 0 : strcmp(x->type->name, y->type->name);
}

static int compare_parents(const void *a, const void *b) {
    int comparison = compare_types(a, b);
    return comparison != 0 ? comparison : qualified_name_compare(&((const Object *) a)->id, &((const Object *) b)->id);
}

static int compare_objects(const void *a, const void *b) {
    int comparison = compare_parents(a, b);
    return comparison != 0 ? comparison : strcmp(((const Object *) a)->key, ((const Object *) b)->key);
}

static Object *catalog_search(const Catalog *catalog, const Object *like, size_t *ret_index) {
    size_t index = *ret_index = vector_lower_bound(&catalog->objects, like, compare_objects);
    bool found = index < catalog->objects.count && compare_objects(catalog->objects.items[index], like) == 0;
    return found ? catalog->objects.items[index] : NULL;
}

const Object *catalog_get_entry(const Catalog *catalog, const ObjectType *type, const QualifiedName *id,
                                const char *key) {
    size_t index;
    return catalog_search(catalog, &(Object){ .type = type, .id = *id, .key = (char *) key }, &index);
}

const Object *catalog_get(const Catalog *catalog, const ObjectType *type, const QualifiedName *id) {
    return catalog_get_entry(catalog, type, id, "");
}

const Object *catalog_get_named(const Catalog *catalog, const ObjectType *type, const char *name) {
    QualifiedName id = qualified_name("QSYS", name);
    return catalog_get(catalog, type, &id);
}

const Object *catalog_get_device(const Catalog *catalog, const char *name, const ObjectType *except) {
    const Object *device = NULL;
    const ObjectType *type;
    for (size_t i = 0; !device && (type = object_type_at(i)); i++)
        if (type != except && object_type_is_device(type))
            device = catalog_get_named(catalog, type, name);
    return device;
}

Object *catalog_copy_implicit(const Catalog *catalog, const ObjectType *type, const char *name) {
    QualifiedName id = qualified_name("QSYS", name);
    const Object *object = catalog_get(catalog, type, &id);
    return object ? object_copy(object) : object_new(type, &id, NULL, 0);
}

Vector catalog_range(const Catalog *catalog, const ObjectType *type, const QualifiedName *parent) {
    Object like = { .type = type, .id = parent ? *parent : qualified_name(NULL, NULL) };
    Comparison compare = parent ? compare_parents : compare_types;
    size_t first = vector_lower_bound(&catalog->objects, &like, compare);
    size_t end = vector_upper_bound(&catalog->objects, &like, compare);
    return (Vector){ .items = end > first ? catalog->objects.items + first : NULL, .count = end - first };
}

Vector catalog_list(const Catalog *catalog, const ObjectType *type, const QualifiedName *parent) {
    Vector range = catalog_range(catalog, type, parent);
    return vector_copy(&range);
}

/* Puts `object`, which may be NULL, in the place of `like`, and returns what was there. */
static Object *catalog_swap(Catalog *catalog, const Object *like, Object *object) {
    size_t index;
    Object *before = catalog_search(catalog, like, &index);
    if (before && object)
        catalog->objects.items[index] = object;
    else if (before)
        vector_remove_at(&catalog->objects, index);
    else if (object)
        vector_insert(&catalog->objects, index, object);
    return before;
}

static void catalog_change(Catalog *catalog, const Object *like, Object *after) {
    CatalogChange *change = NEW(CatalogChange);
    *change = (CatalogChange){ .before = catalog_swap(catalog, like, after), .after = after };
    vector_append(&catalog->changes, change);
}

void catalog_put(Catalog *catalog, Object *object) {
    catalog_change(catalog, object, object);
}

void catalog_remove(Catalog *catalog, const Object *object) {
    const ObjectType *type;
    for (size_t i = 0; (type = object_type_at(i)); i++) {
        if (type->parent != object->type)
            continue;
        AUTO_VECTOR Vector entries = catalog_list(catalog, type, &object->id);
        VECTOR_FOREACH (const Object, entry, &entries)
            catalog_change(catalog, entry, NULL);
    }
    catalog_change(catalog, object, NULL);
}

void catalog_commit(Catalog *catalog) {
    VECTOR_FOREACH (CatalogChange, change, &catalog->changes) {
        object_free(change->before);
        free(change);
    }
    vector_clear(&catalog->changes);
}

void catalog_rollback(Catalog *catalog, size_t n_kept) {
    while (catalog->changes.count > n_kept) {
        AUTO_FREE CatalogChange *change = catalog->changes.items[--catalog->changes.count];
        object_free(catalog_swap(catalog, changed_object(change), change->before));
    }
}

void catalog_copy(const Catalog *catalog, Catalog *ret) {
    VECTOR_FOREACH (const Object, object, &catalog->objects)
        catalog_put(ret, object_copy(object));
    catalog_commit(ret);
}

const Object *catalog_counterpart(const Catalog *catalog, const Object *object) {
    return catalog_get_entry(catalog, object->type, &object->id, object->key);
}

void catalog_clear(Catalog *catalog) {
    catalog_commit(catalog);
    VECTOR_FOREACH (Object, object, &catalog->objects)
        object_free(object);
    vector_clear(&catalog->objects);
}
