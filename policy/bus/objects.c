#include "policy/bus/objects.h"

#include "common/base/event.h"
#include "policy/bus/listing.h"
#include "policy/bus/server.h"

#define SIGNAL_DELAY (250 * MILLISECOND)
/* Looking for changes may take so small a part of our time. The bus spends as much again on the signals. */
#define DELAY_PER_COST 200
/* One request asks for many properties. */
#define SNAPSHOT_LIFE (50 * MILLISECOND)

typedef struct Kind {
    BusObjects *objects;
    const View *view;
    char *prefix, *interface;
    Vector fields, property_names; /* in step with each other */
    sd_bus_vtable *vtable;
    Value *current, *signalled; /* records by object path */
    int64_t current_until;
} Kind;

struct BusObjects {
    Server *server;
    Vector kinds;
    sd_event_source *timer;
    int64_t delay;
};

static const char *property_type(const Field *field) {
    static const char *const types[] = {
        [FIELD_TEXT] = "s", [FIELD_TEXTS] = "as", [FIELD_NUMBER] = "x", [FIELD_REAL] = "d",
        [FIELD_FLAG] = "b", [FIELD_KB] = "x",     [FIELD_MS] = "x",     [FIELD_MOMENT] = "s",
    };
    return types[field->type];
}

/* used_kb is UsedKb. */
static char *property_name(const Field *field) {
    Buffer name = { 0 };
    for (const char *p = field->name; *p; p++)
        if (*p != '_')
            buffer_append(&name,
                          p == field->name || p[-1] == '_' ? text_upper((char[]){ *p, '\0' }) : (char[]){ *p, '\0' });
    return buffer_take(&name);
}

static char *object_path(const Kind *kind, const Value *record) {
    AUTO_VALUE Value *parts = value_new_list();
    char field[32], *path = NULL;
    for (const char *cursor = kind->view->key; words_next(&cursor, field, sizeof field);)
        value_append(parts, value_ref(value_get(record, field)));
    AUTO_FREE char *key = value_join(parts, "/");
    sd_bus_path_encode(kind->prefix, key, &path);
    return allocated(path);
}

static const Value *snapshot(Kind *kind) {
    static const Caller anyone = { .uid = (uid_t) -1, .rank = RANK_SERVICE };
    if (clock_now(CLOCK_MONOTONIC) < kind->current_until)
        return kind->current;
    value_replace(&kind->current, value_new_record());
    const Service *service = kind->objects->server->service;
    Listing listing = { .next = 0 };
    do {
        listing = (Listing){ service->manager, service->catalog, &anyone, .after = listing.next };
        listing_read(service, kind->view, &listing);
        VALUE_FOREACH (record, listing.records) {
            AUTO_FREE char *path = object_path(kind, record);
            value_set(kind->current, path, value_ref(record));
        }
        value_unref(listing.records);
    } while (listing.next > 0);
    kind->current_until = clock_now(CLOCK_MONOTONIC) + SNAPSHOT_LIFE;
    return kind->current;
}

static int get_property(sd_bus *bus, const char *path, const char *interface, const char *property,
                        sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const Kind *kind = userdata;
    size_t index = 0;
    while (!text_equal(kind->property_names.items[index], property))
        index++;
    const Field *field = kind->fields.items[index];
    const Value *value = value_get(value_get(kind->current, path), field->name);
    AUTO_VALUE Value *none = value || !strchr("xd", *property_type(field)) ? NULL : value_new_number(-1);
    return bus_append_value(reply, property_type(field), value ? value : none);
}

static int find_object(sd_bus *bus, const char *path, const char *interface, void *kind, void **ret,
                       sd_bus_error *error) {
    *ret = kind;
    return value_get(snapshot(kind), path) != NULL;
}

static int enumerate(sd_bus *bus, const char *prefix, void *kind, char ***ret, sd_bus_error *error) {
    Vector paths = { 0 };
    VALUE_FOREACH_MEMBER (member, snapshot(kind))
        vector_append(&paths, text_copy(member.key));
    vector_append(&paths, NULL);
    *ret = (char **) paths.items;
    return 0;
}

static void signal_changes(Kind *kind, sd_bus *bus, const char *path, const Value *before, const Value *after) {
    AUTO_VECTOR Vector changed = { 0 };
    for (size_t i = 0; i < kind->fields.count; i++) {
        const Field *field = kind->fields.items[i];
        if (!(field->flags & FIELD_IS_MEASURED) &&
            !value_equal(value_get(before, field->name), value_get(after, field->name)))
            vector_append(&changed, kind->property_names.items[i]);
    }
    vector_append(&changed, NULL);
    if (changed.count > 1)
        sd_bus_emit_properties_changed_strv(bus, path, kind->interface, (char **) changed.items);
}

static void signal_kind(Kind *kind, sd_bus *bus) {
    kind->current_until = 0;
    AUTO_VALUE Value *before = TAKE(kind->signalled);
    kind->signalled = value_ref(snapshot(kind));
    /* sd-bus reads each property back as it signals, and must see the same snapshot throughout. */
    kind->current_until = NO_LIMIT;
    VALUE_FOREACH_MEMBER (object, before)
        if (!value_get(kind->signalled, object.key))
            sd_bus_emit_interfaces_removed(bus, object.key, kind->interface, NULL);
    VALUE_FOREACH_MEMBER (object, kind->signalled)
        if (value_get(before, object.key))
            signal_changes(kind, bus, object.key, value_get(before, object.key), object.value);
        else
            sd_bus_emit_interfaces_added(bus, object.key, kind->interface, NULL);
    kind->current_until = 0;
}

void bus_objects_end_transaction(BusObjects *objects) {
    VECTOR_FOREACH (Kind, kind, &objects->kinds) {
        value_replace(&kind->current, NULL);
        kind->current_until = 0;
    }
    if (!objects->timer) {
        timer_after(objects->server->service->event, &objects->timer, objects->delay, timer_only_wakes, NULL);
        return;
    }
    if (timer_is_armed(objects->timer))
        return;
    /* No new timer: this transaction is the timer's own, and an idle daemon must stay asleep. */
    source_drop(&objects->timer);
    int64_t start = clock_now(CLOCK_THREAD_CPUTIME_ID);
    if (objects->server->broker)
        VECTOR_FOREACH (Kind, kind, &objects->kinds)
            signal_kind(kind, objects->server->broker);
    objects->delay = SIGNAL_DELAY + DELAY_PER_COST * (clock_now(CLOCK_THREAD_CPUTIME_ID) - start);
    objects->delay = SMALLER(objects->delay, 5 * SECOND);
}

int bus_objects_serve(BusObjects *objects, sd_bus *bus) {
    int r = sd_bus_add_object_manager(bus, NULL, BUS_PATH);
    VECTOR_FOREACH (Kind, kind, &objects->kinds) {
        if (r >= 0)
            r = sd_bus_add_fallback_vtable(bus, NULL, kind->prefix, kind->interface, kind->vtable, find_object, kind);
        if (r >= 0)
            r = sd_bus_add_node_enumerator(bus, NULL, kind->prefix, enumerate, kind);
    }
    return r;
}

static Kind *kind_new(BusObjects *objects, const View *view) {
    Kind *kind = NEW(Kind);
    *kind = (Kind){ objects, view, text_format(BUS_PATH "/%.*s", (int) strlen(view->interface) - 1, view->interface),
                    text_format("org.sbsmgr.%s", view->interface) };
    text_lower(kind->prefix + strlen(BUS_PATH));
    for (const Field *field = view->fields; field->name; field++)
        if (!(field->flags & FIELD_IS_PRIVATE)) {
            vector_append(&kind->fields, field);
            vector_append(&kind->property_names, property_name(field));
        }

    kind->vtable = NEW_ARRAY(sd_bus_vtable, kind->fields.count + 2);
    kind->vtable[0] = (sd_bus_vtable) SD_BUS_VTABLE_START(0);
    for (size_t i = 0; i < kind->fields.count; i++) {
        const Field *field = kind->fields.items[i];
        uint64_t flags = field->flags & FIELD_IS_MEASURED ? 0 : SD_BUS_VTABLE_PROPERTY_EMITS_CHANGE;
        kind->vtable[i + 1] = (sd_bus_vtable) SD_BUS_PROPERTY(kind->property_names.items[i], property_type(field),
                                                              get_property, 0, flags);
    }
    kind->vtable[kind->fields.count + 1] = (sd_bus_vtable) SD_BUS_VTABLE_END;
    return kind;
}

BusObjects *bus_objects_new(Server *server) {
    BusObjects *objects = NEW(BusObjects);
    *objects = (BusObjects){ server, .delay = SIGNAL_DELAY };
    for (const View *const *view = views; *view; view++)
        if ((*view)->interface)
            vector_append(&objects->kinds, kind_new(objects, *view));
    return objects;
}

void bus_objects_free(BusObjects *objects) {
    if (!objects)
        return;
    VECTOR_FOREACH (Kind, kind, &objects->kinds) {
        VECTOR_FOREACH (char, name, &kind->property_names)
            free(name);
        vector_clear(&kind->property_names);
        vector_clear(&kind->fields);
        value_unref(kind->current);
        value_unref(kind->signalled);
        free(kind->vtable);
        free(kind->prefix);
        free(kind->interface);
        free(kind);
    }
    vector_clear(&objects->kinds);
    source_drop(&objects->timer);
    free(objects);
}
