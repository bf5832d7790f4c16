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
#define BYTES_PER_WRITE 65536

typedef struct libscols_table LibraryTable;
DEFINE_CLEANUP(LibraryTable, scols_unref_table)

struct Column {
    const Field *field;
    Vector cells; /* a text for each row, or NULL where it has none */
    size_t width;
    bool is_empty, is_hidden;
};

Layout layout_new(const View *view, const char *columns) {
    Layout layout = { 0 };
    size_t capacity = 0;
    char name[WORD_SIZE];
    while (words_next(&columns, name, sizeof name)) {
        const Field *field = view_field(view, name);
        if (!field)
            continue;
        layout.columns = array_reserve(layout.columns, &capacity, layout.count + 1, sizeof(Column));
        layout.columns[layout.count++] = (Column){ .field = field, .width = strlen(field->heading), .is_empty = true };
    }
    return layout;
}

void layout_insert(Layout *layout, size_t row, const Value *record) {
    for (size_t i = 0; i < layout->count; i++) {
        Column *column = &layout->columns[i];
        char *text = field_text(column->field, record);
        vector_insert(&column->cells, row, text);
        column->width = LARGER(column->width, text ? utf8_length(text) : 1);
        column->is_empty &= !text;
    }
    layout->n_rows++;
}

void layout_append_all(Layout *layout, const Value *records) {
    VALUE_FOREACH (record, records)
        layout_insert(layout, layout->n_rows, record);
}

/* The columns stay as wide as they are. */
static void drop_rows(Layout *layout) {
    for (size_t i = 0; i < layout->count; i++) {
        for (size_t row = 0; row < layout->n_rows; row++)
            free(layout->columns[i].cells.items[row]);
        vector_clear(&layout->columns[i].cells);
    }
    layout->n_rows = 0;
}

void layout_clear(Layout *layout) {
    drop_rows(layout);
    free(layout->columns);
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

/* NULL if it fits as it is. */
static char *cut_cell(const Column *column, const char *text) {
    if (strlen(text) <= column->width || utf8_length(text) <= column->width)
        return NULL;
    return text_format("%.*s" ELLIPSIS, (int) utf8_prefix(text, column->width - strlen(ELLIPSIS)), text);
}

static Vector shown_columns(const Layout *layout) {
    Vector shown = { 0 };
    for (size_t i = 0; i < layout->count; i++)
        if (!layout->columns[i].is_hidden)
            vector_append(&shown, &layout->columns[i]);
    return shown;
}

static void print_short(const Layout *layout, bool with_headings) {
    CLEANUP(scols_unref_tablep) LibraryTable *table = allocated(scols_new_table());
    scols_table_enable_noheadings(table, !with_headings);
    scols_table_enable_noencoding(table, true); /* field_text() has done that */
    scols_table_set_termforce(table, SCOLS_TERMFORCE_NEVER);
    AUTO_VECTOR Vector shown = shown_columns(layout);
    VECTOR_FOREACH (const Column, column, &shown)
        allocated(scols_table_new_column(table, column->field->heading, 0,
                                         field_is_quantity(column->field) ? SCOLS_FL_RIGHT : 0));
    for (size_t row = 0; row < layout->n_rows; row++) {
        struct libscols_line *line = allocated(scols_table_new_line(table, NULL));
        for (size_t i = 0; i < shown.count; i++) {
            const char *text = cell(shown.items[i], row);
            char *cut = cut_cell(shown.items[i], text);
            scols_line_refer_data(line, i, cut ? cut : text_copy(text));
        }
    }
    scols_print_table(table);
}

static void add_blanks(Buffer *lines, size_t count) {
    static const char blanks[] = "                ";
    for (size_t part; (part = SMALLER(count, strlen(blanks))) > 0; count -= part)
        buffer_append_n(lines, blanks, part);
}

static void add_cell(Buffer *lines, const Column *column, const char *text, bool is_last) {
    size_t padding = column->width - SMALLER(column->width, utf8_length(text)),
           before = field_is_quantity(column->field) ? padding : 0;
    add_blanks(lines, before);
    buffer_append(lines, text);
    if (is_last)
        buffer_append(lines, "\n");
    else
        add_blanks(lines, padding - before + 1);
}

/* The library cannot print a table in parts, and takes a kilobyte for each row. */
static void print_long(const Layout *layout, bool with_headings) {
    AUTO_VECTOR Vector shown = shown_columns(layout);
    AUTO_BUFFER Buffer lines = { 0 };
    for (size_t i = 0; with_headings && i < shown.count; i++) {
        const Column *column = shown.items[i];
        add_cell(&lines, column, column->field->heading, i + 1 == shown.count);
    }
    for (size_t row = 0; row < layout->n_rows; row++) {
        for (size_t i = 0; i < shown.count; i++) {
            const char *text = cell(shown.items[i], row);
            AUTO_FREE char *cut = cut_cell(shown.items[i], text);
            add_cell(&lines, shown.items[i], cut ? cut : text, i + 1 == shown.count);
        }
        if (lines.length >= BYTES_PER_WRITE || row + 1 == layout->n_rows) {
            fwrite(lines.data, 1, lines.length, stdout);
            lines.length = 0;
        }
    }
}

static void print_layout(const Layout *layout, bool with_headings) {
    if (layout->count == 0 || layout->n_rows == 0) {
        /* The library prints nothing for an empty table, which looks like a failure. */
        for (size_t i = 0; with_headings && i < layout->count; i++)
            printf("%s%c", layout->columns[i].field->heading, i + 1 < layout->count ? ' ' : '\n');
    } else if (layout->n_rows > SHORT_TABLE_ROWS) {
        print_long(layout, with_headings);
    } else {
        print_short(layout, with_headings);
    }
}

char *layout_print_fitted(const Layout *layout) {
    if (layout->n_rows > 0 && terminal_width() > 0)
        fit_terminal(layout, terminal_width(), LEAST_COMMAND);
    print_layout(layout, true);
    Buffer dropped = { 0 };
    for (size_t i = 0; i < layout->count; i++)
        if (layout->columns[i].is_hidden && !layout->columns[i].is_empty)
            buffer_join(&dropped, " ", layout->columns[i].field->name);
    return buffer_take(&dropped);
}

TableStream table_stream_new(const View *view, const char *columns, bool with_headings) {
    /* Scripts get the same columns every time. So does whoever chose them, and whoever reads a log's messages. */
    bool fits = terminal_width() > 0 && text_equal(columns, view->columns) && !text_equal(view->name, "history");
    return (TableStream){ layout_new(view, columns), with_headings, fits };
}

void table_stream_add(TableStream *stream, const Value *records) {
    layout_append_all(&stream->layout, records);
    if (!stream->has_begun && stream->layout.n_rows <= SHORT_TABLE_ROWS)
        return;
    print_long(&stream->layout, stream->with_headings && !stream->has_begun);
    drop_rows(&stream->layout);
    stream->has_begun = true;
}

void table_stream_finish(const TableStream *stream) {
    if (stream->has_begun)
        return;
    if (stream->fits_terminal && stream->layout.n_rows > 0)
        fit_terminal(&stream->layout, terminal_width(), LEAST_FREE_TEXT);
    print_layout(&stream->layout, stream->with_headings);
}

void table_stream_clear(TableStream *stream) {
    layout_clear(&stream->layout);
}

void table_print(const View *view, const char *columns, const Value *records, bool with_headings) {
    CLEANUP(table_stream_clear) TableStream table = table_stream_new(view, columns, with_headings);
    layout_append_all(&table.layout, records);
    table_stream_finish(&table);
}

/* "cpu_delay_ms" is "cpu delay": the value shows its own unit. */
static char *field_label(const Field *field) {
    bool has_unit = field->type == FIELD_KB || field->type == FIELD_MS;
    const char *unit = has_unit ? strrchr(field->name, '_') : NULL;
    AUTO_FREE char *stem = text_copy_n(field->name, unit ? (size_t) (unit - field->name) : strlen(field->name));
    return text_substitute(stem, "_", " ");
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
