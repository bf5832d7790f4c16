/* The operator commands for JOBCLASS and INITDEF, and the settings of $T. */
#include <stdio.h>

#include "common/base/quantity.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "sbsmgr/jes2/execution.h"
#include "sbsmgr/jes2/refusal.h"

int execute_settings(Client *client, const OperatorCommand *command, const ObjectType *type, const Vector *rows,
                     Report *report) {
    AUTO_COMMAND_LIST CommandList changes = { 0 };
    VECTOR_FOREACH (const Row, row, rows) {
        Value *parameters = value_new_record();
        value_set(parameters, type->attributes->keyword,
                  type == &initiator_type ? value_new_number(row->number) : value_new_text(row->name));
        for (const Keyword *keyword = command->subject->keywords; keyword->name; keyword++)
            if (command->settings[keyword->id])
                value_set(parameters, keyword->attribute, value_ref(command->settings[keyword->id]));
        command_list_add(&changes, command_for_type(type, COMMAND_CHANGE), parameters);
    }
    return client_run_commands(client, &changes, report);
}

static void add_class_row(Vector *rows, const Catalog *catalog, const char *name) {
    AUTO_OBJECT Object *class = catalog_copy_implicit(catalog, &job_class_type, name);
    Row *row = row_new(0, name, NULL);
    for (const Keyword *keyword = job_class_subject.keywords; keyword->name; keyword++)
        if (keyword->attribute)
            row_set(row, keyword->id, value_ref(object_value(class, keyword->attribute)));
    vector_append(rows, row);
}

static void list_classes(const Catalog *catalog, Vector *rows) {
    for (const char *letter = ONE_CHARACTER_CLASSES; *letter; letter++)
        add_class_row(rows, catalog, (char[]){ *letter, 0 });
    CATALOG_FOREACH (class, catalog, &job_class_type, NULL)
        if (strlen(class->id.name) > 1)
            add_class_row(rows, catalog, class->id.name);
}

static int select_classes(const Catalog *catalog, const OperatorCommand *command, Vector *rows, Report *report) {
    if (!text_equal(command->verb, "ADD")) {
        list_classes(catalog, rows);
        return rows_select(rows, command, report);
    }
    const char *name = command->subscript.ranges->first_name;
    if (strlen(name) == 1 || catalog_get_named(catalog, &job_class_type, name))
        return report_error(report, -EEXIST, REFUSAL_ID,
                            "ADD JOBCLASS(%s) - the class exists already. $T would change it.", name);
    add_class_row(rows, catalog, name);
    return 0;
}

int execute_on_job_classes(Client *client, const OperatorCommand *command, Report *report) {
    AUTO_CATALOG Catalog catalog = { 0 };
    AUTO_ROWS Vector rows = { 0 };
    int r = client_fetch_catalog(client, &catalog, report);
    if (r < 0 || (r = select_classes(&catalog, command, &rows, report)) < 0)
        return r;
    if (!text_equal(command->verb, "D") && (r = execute_settings(client, command, &job_class_type, &rows, report)) < 0)
        return r;
    VECTOR_FOREACH (Row, row, &rows) {
        row_apply_settings(row, command);
        AUTO_FREE char *line =
            row_format_requested(row, command, FIELDS(KEYWORD_HOLD, KEYWORD_QHELD, KEYWORD_XEQCOUNT));
        printf("$HASP837 %-18s %s\n", label_format("JOBCLASS(%s)", row->name).text, line);
    }
    return 0;
}

int execute_on_initiator_count(Client *client, const OperatorCommand *command, Report *report) {
    AUTO_CATALOG Catalog catalog = { 0 };
    AUTO_ROWS Vector rows = { 0 };
    Row *row = row_new(0, "QPARTNUM", NULL);
    vector_append(&rows, row);
    int r = text_equal(command->verb, "T") ? execute_settings(client, command, &system_value_type, &rows, report) : 0;
    if (r < 0 || (r = client_fetch_catalog(client, &catalog, report)) < 0)
        return r;
    row_set(row, KEYWORD_PARTNUM, system_value(&catalog, row->name));
    AUTO_FREE char *line = row_format(row, command->subject, FIELDS(KEYWORD_PARTNUM));
    printf("$HASP468 INITDEF %s\n", line);
    return 0;
}
