/* $S I, $P I, $Z I, $D I and $T I. */
#include <inttypes.h>
#include <stdio.h>

#include "common/base/quantity.h"
#include "common/model/tables/types.h"
#include "sbsmgr/jes2/execution.h"

#define USUAL_FIELDS "STATUS CLASS NAME ASID STC JOBID"

static Value *entry_of(const Value *record) {
    static const char *const copied[][2] = {
        { "number", "number" }, { "name", "name" }, { "NAME", "name" }, { "STATUS", "status" },
        { "CLASS", "classes" }, { "ASID", "asid" }, { "STC", "stc" },   { "job", "job" },
    };
    Value *entry = value_new_record();
    for (size_t i = 0; i < COUNT_OF(copied); i++)
        value_set(entry, copied[i][0], value_ref(value_get(record, copied[i][1])));
    const char *job = value_get_text(record, "job");
    if (job && strchr(job, '/')) {
        value_set_number(entry, "JOBID", strtoll(job, NULL, 10));
        value_set_text(entry, "JOBNAME", strrchr(job, '/') + 1);
    }
    return entry;
}

static Value *entries_of(const Value *records) {
    Value *entries = value_new_list();
    VALUE_FOREACH (record, records)
        value_append(entries, entry_of(record));
    return entries;
}

static bool needs(const Order *order, const char *keyword) {
    AUTO_FREE char *fields = order_fields(order, "");
    VECTOR_FOREACH (const Filter, filter, &order->filters)
        if (text_equal(filter->keyword->name, keyword))
            return true;
    return words_contain(fields, keyword);
}

static void add_active_class(Client *client, Value *entry) {
    AUTO_VALUE Value *results = NULL;
    if (value_get(entry, "job") &&
        client_call(client, "GetJob", "s", VALUE_LIST(value_ref(value_get(entry, "job"))), &results, NULL) >= 0)
        value_set(entry, "ACTCLASS", value_ref(value_get(value_at(results, 0), "job_class")));
}

static void add_ineligible_classes(const Catalog *catalog, Value *entry) {
    AUTO_BUFFER Buffer held = { 0 };
    VALUE_FOREACH (name, value_get(entry, "CLASS")) {
        const Object *class = catalog_get_named(catalog, &job_class_type, value_text(name));
        if (class && object_is(class, "QHELD", "*YES"))
            buffer_printf(&held, "%s%s-HELD", held.length > 0 ? "," : "", value_text(name));
    }
    value_set(entry, "INELIGIBLE_CLASS", value_take_text(text_format("(%s)", buffer_text(&held))));
}

static int list_entries(Client *client, const Order *order, Value **ret, Report *report) {
    AUTO_VALUE Value *records = NULL;
    AUTO_CATALOG Catalog catalog = { 0 };
    bool needs_ineligible = needs(order, "INELIGIBLE_CLASS"), needs_active = needs(order, "ACTCLASS");
    int r = client_list(client, "initiators", NULL, &records, report);
    if (r < 0 || (needs_ineligible && (r = client_fetch_catalog(client, &catalog, report)) < 0))
        return r;
    *ret = entries_of(records);
    VALUE_FOREACH (entry, *ret) {
        if (needs_active)
            add_active_class(client, entry);
        if (needs_ineligible)
            add_ineligible_classes(&catalog, entry);
    }
    return 0;
}

static void answer(const Order *order, const Value *entries) {
    AUTO_FREE char *fields = order_fields(order, USUAL_FIELDS);
    VALUE_FOREACH (entry, entries) {
        /* The command that starts an initiator answers before it has an address space. */
        bool is_new = text_equal(order->verb, "S") && value_is(entry, "STATUS", "STARTING");
        AUTO_FREE char *line = order_format_fields(order, entry, is_new ? "STATUS CLASS NAME" : fields);
        Label title = label_format("INIT(%" PRId64 ")", value_get_number(entry, "number", 0));
        printf("$HASP892 %-*s%s\n", *line ? 11 : 0, title.text, line);
    }
}

/* With no entries, this is the bare form. */
static int control(Client *client, const Order *order, const Value *entries, Report *report) {
    const char *action = text_equal(order->verb, "S") ? "start" : text_equal(order->verb, "P") ? "drain" : "halt";
    Value *numbers = value_new_list();
    VALUE_FOREACH (entry, entries)
        value_append(numbers, value_ref(value_get(entry, "number")));
    AUTO_VALUE Value *results = NULL;
    int r =
        client_call(client, "ControlInitiators", "sau", VALUE_LIST(value_new_text(action), numbers), &results, report);
    if (r < 0)
        return r;
    AUTO_VALUE Value *after = entries_of(value_at(results, 0));
    if (entries)
        answer(order, after);
    else
        puts("$HASP000 OK");
    return 0;
}

static int change(Client *client, const Order *order, const Value *entries, Report *report) {
    int r = execute_settings(client, order, "CHGINIT", entries, "number", report);
    if (r < 0)
        return r;
    VALUE_FOREACH (entry, entries)
        value_merge(entry, order->settings);
    answer(order, entries);
    return 0;
}

int execute_on_initiators(Client *client, const Order *order, Report *report) {
    bool controls = words_contain("S P Z", order->verb);
    if (controls && order->subscript.count == 0 && order->filters.count == 0)
        return control(client, order, NULL, report);
    AUTO_VALUE Value *entries = NULL, *selected = NULL;
    int r = list_entries(client, order, &entries, report);
    if (r < 0 || (r = order_select(order, entries, &selected, report)) < 0)
        return r;
    if (controls)
        return control(client, order, selected, report);
    if (text_equal(order->verb, "T"))
        return change(client, order, selected, report);
    answer(order, selected);
    return 0;
}
