#include "sbsmgr/display/table.h"

#include <libsmartcols.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/base/vector.h"
#include "sbsmgr/display/field.h"

/* On a terminal the last column gives way if it is free text, but keeps this much. */
#define FREE_TEXT_FIELDS "command text"
#define LEAST_FREE_TEXT 16
#define ELLIPSIS "..."

typedef struct libscols_table Table;
DEFINE_CLEANUP(Table, scols_unref_table)

static size_t terminal_width(void) {
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

static bool any_has(const Value *records, const Field *field) {
    VALUE_FOREACH (record, records)
        if (value_get(record, field->name))
            return true;
    return false;
}

/* Scripts get the same columns every time. People get only those with something in them, so that more fits. */
static Vector choose_fields(const View *view, const char *columns, const Value *records, bool for_people) {
    Vector fields = { 0 };
    char name[64];
    while (words_next(&columns, name, sizeof name)) {
        const Field *field = view_field(view, name);
        if (field && (!for_people || value_count(records) == 0 || any_has(records, field)))
            vector_append(&fields, field);
    }
    return fields;
}

static const char *cell_text(Table *table, size_t line, size_t column) {
    return scols_cell_get_data(scols_line_get_cell(scols_table_get_line(table, line), column));
}

/* The library would rather hide or wrap columns than let a line be too long. An id that is cut is of no use, so
 * only the last column is cut, here. */
static void fit_last_column(Table *table, const Vector *fields, size_t width) {
    size_t last = fields->count - 1, taken = 0, n_lines = scols_table_get_nlines(table);
    for (size_t column = 0; column < last; column++) {
        size_t widest = strlen(((const Field *) fields->items[column])->heading);
        for (size_t line = 0; line < n_lines; line++)
            widest = LARGER(widest, utf8_length(cell_text(table, line, column)));
        taken += widest + 1;
    }
    size_t room = width > taken + LEAST_FREE_TEXT ? width - taken : LEAST_FREE_TEXT;
    for (size_t line = 0; line < n_lines; line++) {
        const char *text = cell_text(table, line, last);
        if (utf8_length(text) > room)
            scols_line_refer_data(scols_table_get_line(table, line), last,
                                  text_format("%.*s" ELLIPSIS, (int) utf8_prefix(text, room - strlen(ELLIPSIS)), text));
    }
}

void table_print(const View *view, const char *columns, const Value *records, bool with_headings) {
    size_t width = terminal_width();
    AUTO_VECTOR Vector fields = choose_fields(view, columns, records, width > 0 && text_equal(columns, view->columns));
    if (fields.count == 0)
        return;
    if (value_count(records) == 0) {
        /* The library prints nothing for an empty table, which looks like a failure. */
        for (size_t i = 0; with_headings && i < fields.count; i++)
            printf("%s%c", ((const Field *) fields.items[i])->heading, i + 1 < fields.count ? ' ' : '\n');
        return;
    }

    CLEANUP(scols_unref_tablep) Table *table = allocated(scols_new_table());
    scols_table_enable_noheadings(table, !with_headings);
    scols_table_enable_noencoding(table, true); /* field_text() has done that */
    scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER);
    VECTOR_FOREACH (const Field, field, &fields)
        allocated(scols_table_new_column(table, field->heading, 0, field_is_quantity(field) ? SCOLS_FL_RIGHT : 0));
    VALUE_FOREACH (record, records) {
        struct libscols_line *line = allocated(scols_table_new_line(table, NULL));
        for (size_t i = 0; i < fields.count; i++) {
            char *text = field_text(fields.items[i], record);
            scols_line_refer_data(line, i, text ? text : text_copy("-"));
        }
    }
    /* A log's messages are what one came for, so they are never cut. */
    const Field *last = fields.items[fields.count - 1];
    if (width > 0 && words_contain(FREE_TEXT_FIELDS, last->name) && !text_equal(view->name, "history"))
        fit_last_column(table, &fields, width);
    scols_print_table(table);
}

/* "cpu_delay_ms" is "cpu delay": the value shows its own unit. */
static char *field_label(const Field *field) {
    bool has_unit = field->type == FIELD_KB || field->type == FIELD_MS;
    const char *unit = has_unit ? strrchr(field->name, '_') : NULL;
    char *label = text_copy_n(field->name, unit ? (size_t) (unit - field->name) : strlen(field->name));
    for (char *joint = label; (joint = strchr(joint, '_'));)
        *joint = ' ';
    return label;
}

void table_print_record(const Field *fields, const Value *record) {
    size_t width = 0;
    for (const Field *field = fields; field->name; field++)
        width = LARGER(width, strlen(field->name));
    for (const Field *field = fields; field->name; field++) {
        AUTO_FREE char *label = field_label(field), *text = field_text(field, record);
        if (text)
            printf("%*s: %s\n", (int) width, label, text);
    }
}
