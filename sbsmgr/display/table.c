#include "sbsmgr/display/table.h"

#include <libsmartcols.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/base/vector.h"
#include "sbsmgr/display/field.h"

/* The library would fit a terminal by cutting any column, but an id that is cut is of no use. So these columns go,
 * in this order, and free text in the last one is cut down to the least. */
#define EXPENDABLE_FIELDS "pool subsystem type run_priority faults last_job pid owner elapsed_ms queue"
#define FREE_TEXT_FIELDS "command text"
/* Those that are cut to this wherever they stand. */
#define WORDY_FIELDS "label problem"
#define MOST_WORDY_TEXT 24
#define LEAST_FREE_TEXT 14
#define LEAST_COMMAND 24
#define ELLIPSIS "..."
#define WORD_SIZE 64
#define SHORT_TABLE_ROWS 999

typedef struct libscols_table Table;
DEFINE_CLEANUP(Table, scols_unref_table)

typedef struct Column {
    const Field *field;
    Vector cells; /* a text for each record, or NULL where it has none */
    size_t width;
    bool is_empty, is_hidden;
} Column;

typedef struct Layout {
    Column *columns;
    size_t count;
} Layout;

static void layout_clear(Layout *layout) {
    for (Column *column = layout->columns; column < layout->columns + layout->count; column++) {
        for (size_t row = 0; row < column->cells.count; row++)
            free(column->cells.items[row]);
        vector_clear(&column->cells);
    }
    free(layout->columns);
}

static Layout lay_out(const View *view, const char *names, const Value *records) {
    Layout layout = { 0 };
    size_t capacity = 0;
    char name[WORD_SIZE];
    while (words_next(&names, name, sizeof name)) {
        const Field *field = view_field(view, name);
        if (!field)
            continue;
        layout.columns = array_reserve(layout.columns, &capacity, layout.count + 1, sizeof(Column));
        layout.columns[layout.count++] = (Column){ .field = field, .width = strlen(field->heading), .is_empty = true };
    }
    VALUE_FOREACH (record, records)
        for (size_t i = 0; i < layout.count; i++) {
            Column *column = &layout.columns[i];
            char *text = field_text(column->field, record);
            vector_append(&column->cells, text);
            column->width = LARGER(column->width, text ? utf8_length(text) : 1);
            column->is_empty &= !text;
        }
    return layout;
}

static const char *cell(const Column *column, size_t row) {
    return column->cells.items[row] ? column->cells.items[row] : "-";
}

static size_t terminal_width(void) {
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

static size_t width_before_last(const Layout *layout) {
    size_t width = 0;
    for (size_t i = 0; i + 1 < layout->count; i++)
        width += layout->columns[i].is_hidden ? 0 : layout->columns[i].width + 1;
    return width;
}

static void fit_terminal(const Layout *layout, size_t width, size_t least_free_text) {
    if (layout->count == 0 || !layout->columns)
        return;
    for (Column *column = layout->columns; column < layout->columns + layout->count; column++) {
        column->is_hidden = column->is_empty;
        if (words_contain(WORDY_FIELDS, column->field->name))
            column->width = SMALLER(column->width, MOST_WORDY_TEXT);
    }
    Column *last = &layout->columns[layout->count - 1];
    bool may_cut = words_contain(FREE_TEXT_FIELDS, last->field->name);
    size_t least = may_cut ? SMALLER(last->width, least_free_text) : last->width;
    if (last->is_hidden)
        least = 0;

    char name[WORD_SIZE];
    for (const char *cursor = EXPENDABLE_FIELDS; words_next(&cursor, name, sizeof name);)
        for (size_t i = 1; i + 1 < layout->count; i++)
            if (text_equal(layout->columns[i].field->name, name) && width_before_last(layout) + least > width)
                layout->columns[i].is_hidden = true;
    size_t taken = width_before_last(layout);
    last->width = width > taken + least ? width - taken : least;
}

static char *cut_cell(const Column *column, size_t row) {
    const char *text = cell(column, row);
    if (utf8_length(text) <= column->width)
        return text_copy(text);
    return text_format("%.*s" ELLIPSIS, (int) utf8_prefix(text, column->width - strlen(ELLIPSIS)), text);
}

static void print_layout(const Layout *layout, size_t n_rows, bool with_headings) {
    CLEANUP(scols_unref_tablep) Table *table = allocated(scols_new_table());
    scols_table_enable_noheadings(table, !with_headings);
    scols_table_enable_noencoding(table, true); /* field_text() has done that */
    scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER);
    AUTO_VECTOR Vector shown = { 0 };
    for (const Column *column = layout->columns; column < layout->columns + layout->count; column++) {
        if (column->is_hidden)
            continue;
        int flags = field_is_quantity(column->field) ? SCOLS_FL_RIGHT : 0;
        allocated(scols_table_new_column(table, column->field->heading, 0, flags));
        vector_append(&shown, column);
    }
    for (size_t row = 0; row < n_rows; row++) {
        struct libscols_line *line = allocated(scols_table_new_line(table, NULL));
        for (size_t i = 0; i < shown.count; i++)
            scols_line_refer_data(line, i, cut_cell(shown.items[i], row));
    }
    scols_print_table(table);
}

void table_print(const View *view, const char *columns, const Value *records, bool with_headings) {
    CLEANUP(layout_clear) Layout layout = lay_out(view, columns, records);
    if (layout.count == 0 || value_count(records) == 0) {
        /* The library prints nothing for an empty table, which looks like a failure. */
        for (size_t i = 0; with_headings && i < layout.count; i++)
            printf("%s%c", layout.columns[i].field->heading, i + 1 < layout.count ? ' ' : '\n');
        return;
    }
    /* Scripts get the same columns every time. So does whoever chose them, and whoever reads a log's messages. */
    if (terminal_width() > 0 && text_equal(columns, view->columns) && !text_equal(view->name, "history"))
        fit_terminal(&layout, terminal_width(), LEAST_FREE_TEXT);
    print_layout(&layout, value_count(records), with_headings);
}

static void add_blanks(Buffer *line, size_t count) {
    static const char blanks[] = "                ";
    for (size_t part; (part = SMALLER(count, strlen(blanks))) > 0; count -= part)
        buffer_append_n(line, blanks, part);
}

static void add_cell(Buffer *line, const Column *column, const char *text, bool is_last) {
    size_t padding = column->width - utf8_length(text), before = field_is_quantity(column->field) ? padding : 0;
    add_blanks(line, before);
    buffer_append(line, text);
    if (is_last)
        buffer_append(line, "\n");
    else
        add_blanks(line, padding - before + 1);
}

/* The library cannot print a table in parts, and takes a kilobyte for each row. */
static void print_part(TableStream *stream, const Value *records) {
    CLEANUP(layout_clear) Layout layout = lay_out(stream->view, stream->columns, records);
    AUTO_BUFFER Buffer text = { 0 };
    bool is_first = !stream->widths;
    if (is_first)
        stream->widths = NEW_ARRAY(size_t, layout.count);
    for (size_t i = 0; i < layout.count; i++) {
        Column *column = &layout.columns[i];
        column->width = stream->widths[i] = LARGER(stream->widths[i], column->width);
        if (is_first && stream->with_headings)
            add_cell(&text, column, column->field->heading, i + 1 == layout.count);
    }
    for (size_t row = 0; row < value_count(records); row++)
        for (size_t i = 0; i < layout.count; i++)
            add_cell(&text, &layout.columns[i], cell(&layout.columns[i], row), i + 1 == layout.count);
    fputs(buffer_text(&text), stdout);
}

void table_stream_add(TableStream *stream, const Value *records) {
    if (stream->widths) {
        print_part(stream, records);
        return;
    }
    if (!stream->first)
        stream->first = value_new_list();
    value_append_all(stream->first, records);
    if (value_count(stream->first) > SHORT_TABLE_ROWS)
        print_part(stream, stream->first);
}

void table_stream_finish(const TableStream *stream) {
    if (!stream->widths)
        table_print(stream->view, stream->columns, stream->first, stream->with_headings);
}

void table_stream_clear(TableStream *stream) {
    value_unref(stream->first);
    free(stream->widths);
}

char *table_print_fitted(const View *view, const char *columns, const Value *records) {
    Buffer dropped = { 0 };
    if (value_count(records) == 0 || terminal_width() == 0) {
        table_print(view, columns, records, true);
        return buffer_take(&dropped);
    }
    CLEANUP(layout_clear) Layout layout = lay_out(view, columns, records);
    fit_terminal(&layout, terminal_width(), LEAST_COMMAND);
    print_layout(&layout, value_count(records), true);
    for (const Column *column = layout.columns; column < layout.columns + layout.count; column++)
        if (column->is_hidden && !column->is_empty)
            buffer_join(&dropped, " ", column->field->name);
    return buffer_take(&dropped);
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
