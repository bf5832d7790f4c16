#include "sbsmgr/top/panels.h"

#include <curses.h>
#include <inttypes.h>

#include "common/base/quantity.h"
#include "sbsmgr/display/field.h"
#include "sbsmgr/top/screen.h"

#define POOL_NAME_WIDTH 14
#define POOL_FIGURES_WIDTH 53
#define LONGEST_BAR 60
#define NOTABLE_PRESSURE 1
#define BAD_PRESSURE 10
#define WIDE_SCREEN 100
#define PRESTART_LINES 3

#define POOL_FIGURES "%6s %7s %6s %6s %6s %5s %9s"

/* A width below 0 aligns to the left, and one of 0 takes the rest of the line. */
typedef struct Column {
    Field field;
    int width;
    bool needs_wide_screen;
} Column;

static const Column job_columns[] = {
    { { "number", FIELD_NUMBER, "JOB" }, 7 },
    { { "name", FIELD_TEXT, "NAME" }, -10 },
    { { "user", FIELD_TEXT, "USER" }, -8 },
    { { "status", FIELD_TEXT, "STATUS" }, -10 },
    { { "priority", FIELD_NUMBER, "PTY" }, 3 },
    { { "pool", FIELD_TEXT, "POOL" }, -13, .needs_wide_screen = true },
    { { "pid", FIELD_NUMBER, "PID" }, 7, .needs_wide_screen = true },
    { { "cpu_percent", FIELD_REAL, "CPU%" }, 5 },
    { { "expected_kb", FIELD_KB, "EXPECT" }, 6, .needs_wide_screen = true },
    { { "granted_kb", FIELD_KB, "GRANT" }, 6, .needs_wide_screen = true },
    { { "memory_kb", FIELD_KB, "MEMORY" }, 6 },
    { { "elapsed_ms", FIELD_MS, "ELAPSED" }, 7 },
    { { "command", FIELD_TEXTS, "COMMAND" } },
};

static Label cell(const Value *record, const char *name, FieldType type) {
    AUTO_FREE char *text = field_text(&(Field){ name, type }, record);
    return label_format("%s", text ? text : "-");
}
#define CELL(record, name) (cell(record, name, FIELD_TEXT).text)

static void draw_title(const Value *status) {
    int column = screen_put(0, 0, STYLE_STRONG, "sbsmgr %s", CELL(status, "mode"));
    column = screen_put(0, column, STYLE_PLAIN, "   subsystems %s   active %s   waiting %s", CELL(status, "subsystems"),
                        CELL(status, "active_jobs"), CELL(status, "waiting_jobs"));
    Label now = moment_text(clock_now(CLOCK_REALTIME));
    const char *time_of_day = strchr(now.text, ' ');
    screen_put(0, LARGER(column, COLS - (int) strlen(time_of_day)), STYLE_PLAIN, "%s", time_of_day);
}

static int bar_width(void) {
    return SMALLER(LARGER(COLS - POOL_NAME_WIDTH - POOL_FIGURES_WIDTH - 2, 4), LONGEST_BAR);
}

/* A pool that is full of page cache is well. It is pressure that shows when one is too small. */
static void draw_pool(int line, const Value *pool) {
    double pressure = value_real(value_get(pool, "pressure"));
    Style style = STYLE_GOOD;
    if (pressure >= BAD_PRESSURE)
        style = STYLE_BAD;
    else if (pressure >= NOTABLE_PRESSURE)
        style = STYLE_WARNING;
    int64_t size = value_get_number(pool, "allocated_kb", 0), used = value_get_number(pool, "used_kb", 0);
    char bar[LONGEST_BAR + 1] = "";
    if (size > 0 && used > 0)
        memset(bar, '|', SMALLER((used * bar_width() + size - 1) / size, bar_width()));

    int column = screen_put(line, 0, STYLE_PLAIN, "%-*s[", POOL_NAME_WIDTH, CELL(pool, "name"));
    column = screen_put(line, column, style, "%-*s", bar_width(), bar);
    screen_put(line, column, STYLE_PLAIN, "] " POOL_FIGURES, cell(pool, "used_kb", FIELD_KB).text,
               cell(pool, "granted_kb", FIELD_KB).text, cell(pool, "allocated_kb", FIELD_KB).text,
               CELL(pool, "activity_level"), CELL(pool, "active"), CELL(pool, "ineligible"),
               cell(pool, "pressure", FIELD_REAL).text);
}

static void draw_prestart(int line, const Value *entry) {
    int column = screen_put(line, 0, STYLE_STRONG, "%s %s ", CELL(entry, "subsystem"), CELL(entry, "program"));
    screen_put(line, column, value_is(entry, "status", "active") ? STYLE_PLAIN : STYLE_WARNING,
               "%s: %s jobs, %s free; accepted %s, waited %s, rejected %s", CELL(entry, "status"), CELL(entry, "jobs"),
               CELL(entry, "available"), CELL(entry, "accepted"), CELL(entry, "waited"), CELL(entry, "rejected"));
}

/* Draws as many records as there is room for, and says how many more the verb would list. */
static int draw_list(int line, int room, const Value *records, void (*draw)(int, const Value *), const char *verb) {
    int count = value_count(records), shown = count <= room ? count : room - 1;
    for (int i = 0; i < shown; i++)
        draw(line++, value_at(records, i));
    if (shown < count && room > 0)
        screen_put(line++, 0, STYLE_QUIET, "and %d more: sbsmgr %s", count - shown, verb);
    return line;
}

static void draw_queues(int line, const Value *queues) {
    int start = screen_put(line, 0, STYLE_STRONG, "Queues"), column = start;
    VALUE_FOREACH (queue, queues) {
        bool is_held = value_get_flag(queue, "held"), is_served = value_get(queue, "subsystem");
        const char *trouble = "";
        if (is_held)
            trouble = " (held)";
        else if (!is_served)
            trouble = " (no subsystem)";
        if (is_held || value_get_number(queue, "waiting", 0) > 0)
            column = screen_put(line, column, *trouble ? STYLE_WARNING : STYLE_PLAIN, "  %s %s%s", CELL(queue, "name"),
                                CELL(queue, "waiting"), trouble);
    }
    if (column == start)
        screen_put(line, column, STYLE_PLAIN, "  all empty");
}

int panel_draw_summary(const Snapshot *snapshot) {
    draw_title(snapshot->status);
    int line = 1, end = LINES / 2 - 1;
    int prestart_room = SMALLER((int) value_count(snapshot->prestart), LARGER(PRESTART_LINES, end / 3));
    if (end - prestart_room - line >= 2) {
        AUTO_FREE char *headings = text_format("%-*s" POOL_FIGURES, POOL_NAME_WIDTH + bar_width() + 3, "POOL", "USED",
                                               "GRANTED", "SIZE", "LEVEL", "ACTIVE", "INEL", "PRESSURE");
        screen_put_line(line++, STYLE_HEADING, headings);
        line = draw_list(line, end - prestart_room - line, snapshot->pools, draw_pool, "pools");
    }
    line = draw_list(line, SMALLER(prestart_room, end - line), snapshot->prestart, draw_prestart, "prestart");
    draw_queues(line++, snapshot->queues);
    return line;
}

static char *job_cell(const Field *field, const Value *job) {
    if (text_equal(field->name, "name") && value_get(job, "label"))
        return field_text(&(Field){ "label", FIELD_TEXT }, job);
    if (text_equal(field->name, "status") && value_get(job, "place"))
        return text_format("queued %" PRId64, value_get_number(job, "place", 0));
    return field_text(field, job);
}

/* With no job, the headings. */
static char *format_columns(const Value *job) {
    Buffer line = { 0 };
    for (const Column *column = job_columns; column < job_columns + COUNT_OF(job_columns); column++) {
        if (column->needs_wide_screen && COLS < WIDE_SCREEN)
            continue;
        AUTO_FREE char *text = job ? job_cell(&column->field, job) : text_copy(column->field.heading);
        const char *shown = text ? text : "";
        int room = column->width < 0 ? -column->width : COLS;
        buffer_printf(&line, " %*.*s", column->width, (int) utf8_prefix(shown, room), shown);
    }
    return buffer_take(&line);
}

void panel_draw_headings(int line) {
    AUTO_FREE char *headings = format_columns(NULL);
    screen_put_line(line, STYLE_HEADING, headings);
}

static void draw_subsystem(int line, const Value *subsystem) {
    if (value_get(subsystem, "member")) {
        screen_put(line, 0, STYLE_STRONG, "On member %s", CELL(subsystem, "member"));
        return;
    }
    if (!value_get(subsystem, "name")) {
        screen_put(line, 0, STYLE_WARNING, "On queues that no active subsystem has");
        return;
    }
    int column = screen_put(line, 0, STYLE_STRONG, "%s", CELL(subsystem, "name"));
    bool is_frozen = value_get_flag(subsystem, "frozen");
    if (is_frozen || !value_is(subsystem, "status", "active"))
        column = screen_put(line, column, STYLE_WARNING, "  %s", is_frozen ? "frozen" : CELL(subsystem, "status"));
    int64_t active = value_get_number(subsystem, "active_jobs", 0);
    int64_t waiting = value_get_number(subsystem, "waiting_jobs", 0);
    if (active + waiting > 0)
        screen_put(line, column, STYLE_PLAIN, "  %" PRId64 " active, %" PRId64 " waiting", active, waiting);
}

void panel_draw_row(int line, const Value *row, bool is_selected) {
    if (!row_job(row)) {
        draw_subsystem(line, row);
        return;
    }
    AUTO_FREE char *text = format_columns(row);
    Style style = STYLE_QUIET;
    if (value_is(row, "status", "running"))
        style = STYLE_PLAIN;
    else if (value_is(row, "status", "held") || value_is(row, "status", "ineligible"))
        style = STYLE_WARNING;
    /* The mark shows the choice on a terminal that has no reverse video, and in a copy of the screen. */
    if (is_selected)
        text[0] = '>';
    screen_put_line(line, is_selected ? STYLE_SELECTED : style, text);
}
