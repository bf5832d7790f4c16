/* $S I, $P I, $Z I, $D I and $T I. */
#include <inttypes.h>
#include <stdio.h>

#include "common/base/quantity.h"
#include "common/model/tables/types.h"
#include "sbsmgr/client/job.h"
#include "sbsmgr/jes2/execution.h"

#define USUAL_FIELDS FIELDS(KEYWORD_STATUS, KEYWORD_CLASS, KEYWORD_NAME, KEYWORD_ASID, KEYWORD_STC, KEYWORD_JOBID)
#define STARTING_FIELDS FIELDS(KEYWORD_STATUS, KEYWORD_CLASS, KEYWORD_NAME)

static Row *initiator_row(const Value *record) {
    Row *row = row_new(value_get_number(record, "number", 0), value_get_text(record, "name"), record);
    row_set(row, KEYWORD_NAME, value_new_text(row->name));
    row_set(row, KEYWORD_STATUS, value_ref(value_get(record, "status")));
    row_set(row, KEYWORD_CLASS, value_ref(value_get(record, "classes")));
    row_set(row, KEYWORD_ASID, value_ref(value_get(record, "asid")));
    row_set(row, KEYWORD_STC, value_ref(value_get(record, "stc")));
    const char *job = value_get_text(record, "job");
    if (job && strchr(job, '/')) {
        row_set(row, KEYWORD_JOBID, value_new_number(strtoll(job, NULL, 10)));
        row_set(row, KEYWORD_JOBNAME, value_new_text(strrchr(job, '/') + 1));
    }
    return row;
}

static void add_rows(Vector *rows, const Value *records) {
    VALUE_FOREACH (record, records)
        vector_append(rows, initiator_row(record));
}

static bool needs_field(const OperatorCommand *command, KeywordId id) {
    VECTOR_FOREACH (const Filter, filter, &command->filters)
        if (filter->keyword->id == id)
            return true;
    return operator_command_has_flag(command, id) || operator_command_has_flag(command, KEYWORD_LONG);
}

static void add_active_class(Client *client, Row *row) {
    AUTO_VALUE Value *job = NULL;
    const char *id = value_get_text(row->record, "job");
    if (id && job_fetch(client, id, &job, NULL) >= 0)
        row_set(row, KEYWORD_ACTCLASS, value_ref(value_get(job, "job_class")));
}

static void add_ineligible_classes(const Catalog *catalog, Row *row) {
    AUTO_BUFFER Buffer held = { 0 };
    VALUE_FOREACH (name, row->fields[KEYWORD_CLASS]) {
        const Object *class = catalog_get_named(catalog, &job_class_type, value_text(name));
        if (class && object_is(class, "QHELD", "*YES"))
            buffer_printf(&held, "%s%s-HELD", held.length > 0 ? "," : "", value_text(name));
    }
    row_set(row, KEYWORD_INELIGIBLE_CLASS, value_take_text(text_format("(%s)", buffer_text(&held))));
}

static int list_rows(Client *client, const OperatorCommand *command, Vector *rows, Report *report) {
    AUTO_VALUE Value *records = NULL;
    AUTO_CATALOG Catalog catalog = { 0 };
    bool needs_ineligible = needs_field(command, KEYWORD_INELIGIBLE_CLASS);
    bool needs_active = needs_field(command, KEYWORD_ACTCLASS);
    int r = client_list(client, "initiators", NULL, &records, report);
    if (r < 0 || (needs_ineligible && (r = client_fetch_catalog(client, &catalog, report)) < 0))
        return r;
    add_rows(rows, records);
    VECTOR_FOREACH (Row, row, rows) {
        if (needs_active)
            add_active_class(client, row);
        if (needs_ineligible)
            add_ineligible_classes(&catalog, row);
    }
    return 0;
}

static void print_response(const OperatorCommand *command, const Vector *rows) {
    VECTOR_FOREACH (const Row, row, rows) {
        /* The command that starts an initiator answers before it has an address space. */
        bool is_new = text_equal(command->verb, "S") && text_equal(value_text(row->fields[KEYWORD_STATUS]), "STARTING");
        AUTO_FREE char *line = row_format_requested(row, command, is_new ? STARTING_FIELDS : USUAL_FIELDS);
        Label title = label_format("INIT(%" PRId64 ")", row->number);
        printf("$HASP892 %-*s%s\n", *line ? 11 : 0, title.text, line);
    }
}

static const char *action_of(const OperatorCommand *command) {
    if (text_equal(command->verb, "S"))
        return "start";
    return text_equal(command->verb, "P") ? "drain" : "halt";
}

/* With no rows, this is the bare form. */
static int control(Client *client, const OperatorCommand *command, const Vector *rows, Report *report) {
    Value *numbers = value_new_list();
    VECTOR_FOREACH (const Row, row, rows)
        value_append(numbers, value_new_number(row->number));
    AUTO_VALUE Value *results = NULL;
    int r = client_call(client, "ControlInitiators", "sau", VALUE_LIST(value_new_text(action_of(command)), numbers),
                        &results, report);
    if (r < 0)
        return r;
    AUTO_ROWS Vector after = { 0 };
    add_rows(&after, value_at(results, 0));
    if (rows->count > 0)
        print_response(command, &after);
    else
        puts("$HASP000 OK");
    return 0;
}

static int change(Client *client, const OperatorCommand *command, const Vector *rows, Report *report) {
    int r = execute_settings(client, command, &initiator_type, rows, report);
    if (r < 0)
        return r;
    VECTOR_FOREACH (Row, row, rows)
        row_apply_settings(row, command);
    print_response(command, rows);
    return 0;
}

int execute_on_initiators(Client *client, const OperatorCommand *command, Report *report) {
    AUTO_ROWS Vector rows = { 0 };
    bool controls = words_contain("S P Z", command->verb);
    if (controls && command->subscript.count == 0 && command->filters.count == 0)
        return control(client, command, &rows, report);

    int r = list_rows(client, command, &rows, report);
    if (r < 0 || (r = rows_select(&rows, command, report)) < 0)
        return r;
    if (controls)
        return control(client, command, &rows, report);
    if (text_equal(command->verb, "T"))
        return change(client, command, &rows, report);
    print_response(command, &rows);
    return 0;
}
