/* The operator commands for JOBCLASS and INITDEF. */
#include <stdio.h>

#include "common/base/quantity.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "sbsmgr/jes2/execution.h"
#include "sbsmgr/jes2/refusal.h"

static Value *class_entry(const Catalog *catalog, const char *name) {
    AUTO_OBJECT Object *class = catalog_copy_implicit(catalog, &job_class_type, name);
    Value *entry = value_new_record();
    value_set_text(entry, "name", name);
    for (const Keyword *keyword = job_class_subject.keywords; keyword->name; keyword++)
        if (keyword->attribute)
            value_set(entry, keyword->name, value_ref(value_get(class->attributes, keyword->attribute)));
    return entry;
}

static Value *class_entries(const Catalog *catalog) {
    Value *entries = value_new_list();
    for (const char *letter = ONE_CHARACTER_CLASSES; *letter; letter++)
        value_append(entries, class_entry(catalog, (char[]){ *letter, 0 }));
    CATALOG_FOREACH (class, catalog, &job_class_type, NULL)
        if (strlen(class->id.name) > 1)
            value_append(entries, class_entry(catalog, class->id.name));
    return entries;
}

static int select_classes(const Catalog *catalog, const Order *order, Value **ret, Report *report) {
    if (!text_equal(order->verb, "ADD")) {
        AUTO_VALUE Value *entries = class_entries(catalog);
        return order_select(order, entries, ret, report);
    }
    const char *name = order->subscript.ranges->first_name;
    if (strlen(name) == 1 || catalog_get_named(catalog, &job_class_type, name))
        return report_error(report, -EEXIST, REFUSAL_ID,
                            "ADD JOBCLASS(%s) - the class exists already. $T would change it.", name);
    *ret = VALUE_LIST(class_entry(catalog, name));
    return 0;
}

int execute_on_job_classes(Client *client, const Order *order, Report *report) {
    AUTO_CATALOG Catalog catalog = { 0 };
    AUTO_VALUE Value *selected = NULL;
    int r = client_fetch_catalog(client, &catalog, report);
    if (r < 0 || (r = select_classes(&catalog, order, &selected, report)) < 0)
        return r;
    if (!text_equal(order->verb, "D") &&
        (r = execute_settings(client, order, "CHGJOBCLS", selected, "name", report)) < 0)
        return r;
    AUTO_FREE char *fields = order_fields(order, "HOLD QHELD XEQCOUNT");
    VALUE_FOREACH (entry, selected) {
        value_merge(entry, order->settings);
        AUTO_FREE char *line = order_format_fields(order, entry, fields);
        printf("$HASP837 %-18s %s\n", label_format("JOBCLASS(%s)", value_get_text(entry, "name")).text, line);
    }
    return 0;
}

int execute_on_initiator_count(Client *client, const Order *order, Report *report) {
    AUTO_CATALOG Catalog catalog = { 0 };
    AUTO_VALUE Value *entries = VALUE_LIST(value_new_record());
    Value *entry = value_at(entries, 0);
    value_set_text(entry, "name", "QPARTNUM");
    int r = text_equal(order->verb, "T") ? execute_settings(client, order, "CHGSYSVAL", entries, "name", report) : 0;
    if (r < 0 || (r = client_fetch_catalog(client, &catalog, report)) < 0)
        return r;
    value_set(entry, "PARTNUM", system_value(&catalog, "QPARTNUM"));
    AUTO_FREE char *line = order_format_fields(order, entry, "PARTNUM");
    printf("$HASP468 INITDEF %s\n", line);
    return 0;
}
