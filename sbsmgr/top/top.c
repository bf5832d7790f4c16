#include "sbsmgr/top/top.h"

#include <curses.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "sbsmgr/client/job.h"
#include "sbsmgr/top/pager.h"
#include "sbsmgr/top/panels.h"
#include "sbsmgr/top/screen.h"

#define FILTER_LIMIT 40
#define KEYS "h hold  r release  e end  w why  l log  / filter  q quit  s sort: "

typedef struct Top {
    Client *client;
    Snapshot snapshot;
    int64_t interval, refresh_at;
    SortKey sort_key;
    Buffer filter;
    bool is_filtering; /* keys go to the filter */

    Value *rows;
    char *selected; /* a job's id, so that the choice follows it when rows move */
    int place;      /* of that job, among the jobs */
    int first_row, page;
    Report notice; /* its first message is shown until the next key */
    bool is_disconnected;
} Top;

static void top_clear(Top *top) {
    snapshot_clear(&top->snapshot);
    buffer_clear(&top->filter);
    value_unref(top->rows);
    free(top->selected);
    report_clear(&top->notice);
}

static void refresh_snapshot(Top *top) {
    if (top->is_disconnected)
        report_clear(&top->notice);
    top->is_disconnected = snapshot_refresh(&top->snapshot, top->client, &top->notice) < 0;
    top->refresh_at = clock_now(CLOCK_MONOTONIC) + top->interval;
}

/* Sorts the rows anew, and moves the choice as the key asks. If the chosen job is gone, its neighbour takes over. */
static void arrange(Top *top, int key) {
    value_replace(&top->rows, snapshot_rows(&top->snapshot, top->sort_key, buffer_text(&top->filter)));
    AUTO_VECTOR Vector ids = { 0 };
    VALUE_FOREACH (row, top->rows) {
        if (!row_job(row))
            continue;
        if (text_equal(row_job(row), top->selected))
            top->place = ids.count;
        vector_append(&ids, row_job(row));
    }
    top->place = screen_move(key, top->place, (int) ids.count - 1, top->page);
    text_replace(&top->selected, ids.count > 0 ? ids.items[top->place] : NULL);
}

static void draw_rows(Top *top, int line) {
    top->page = LARGER(LINES - 1 - line, 1);
    top->first_row = SMALLER(top->first_row, LARGER((int) value_count(top->rows) - top->page, 0));
    VALUE_FOREACH (row, top->rows)
        if (top->selected && text_equal(row_job(row), top->selected)) {
            int index = row_index;
            top->first_row = LARGER(SMALLER(top->first_row, index - 1), index - top->page + 1);
        }
    for (int i = 0; i < top->page && value_at(top->rows, top->first_row + i); i++) {
        const Value *row = value_at(top->rows, top->first_row + i);
        panel_draw_row(line + i, row, text_equal(row_job(row), top->selected));
    }
}

static void draw_last_line(const Top *top) {
    const Message *notice = top->notice.count > 0 ? top->notice.messages : NULL;
    AUTO_FREE char *typed = text_printable(buffer_text(&top->filter));
    screen_put_line(LINES - 1, STYLE_PLAIN, "");
    if (top->is_filtering)
        screen_put(LINES - 1, 0, STYLE_STRONG, "Filter: %s_", typed);
    else if (notice)
        screen_put_line(LINES - 1, notice->kind == MESSAGE_ERROR ? STYLE_BAD : STYLE_GOOD, notice->text);
    else if (*typed)
        screen_put(LINES - 1, 0, STYLE_WARNING, "Only jobs with '%s'. Esc shows all.", typed);
    else
        screen_put(LINES - 1, 0, STYLE_QUIET, KEYS "%s", sort_key_to_text(top->sort_key));
}

static void draw(Top *top) {
    erase();
    int line = panel_draw_summary(&top->snapshot);
    panel_draw_headings(line);
    draw_rows(top, line + 1);
    draw_last_line(top);
}

static void control_job(Top *top, const char *method, const char *outcome) {
    if (client_call(top->client, method, "s", VALUE_LIST(value_new_text(top->selected)), NULL, &top->notice) >= 0)
        report_info(&top->notice, "SBS0061", "Job %s %s.", top->selected, outcome);
    top->refresh_at = 0;
}

static bool confirm_end(const Top *top) {
    AUTO_FREE char *question = text_format("End job %s? y/n", top->selected);
    screen_put_line(LINES - 1, STYLE_BAD, question);
    return screen_read_key(DAY) == 'y';
}

static void show_reason(Top *top) {
    AUTO_FREE char *text = NULL, *title = text_format("Why %s", top->selected);
    if (job_explain(top->client, top->selected, &text, &top->notice) >= 0)
        pager_show_text(title, text);
}

static void show_log(Top *top) {
    AUTO_FREE char *title = text_format("Log of %s", top->selected);
    AUTO_CLOSE int fd = -1;
    Value *arguments = VALUE_LIST(value_new_text(top->selected));
    if (client_call_for_fd(top->client, "OpenLog", "s", arguments, &fd, &top->notice) >= 0)
        pager_follow_file(title, fd);
}

static void edit_filter(Top *top, int key) {
    Buffer *typed = &top->filter;
    if (key == '\n' || key == KEY_ENTER) {
        top->is_filtering = false;
    } else if (key == KEY_BACKSPACE || key == '\b' || key == '\177') {
        size_t count = utf8_length(buffer_text(typed));
        if (count > 0)
            typed->data[typed->length = utf8_prefix(typed->data, count - 1)] = '\0';
    } else if (key >= ' ' && key <= UINT8_MAX && typed->length < FILTER_LIMIT) {
        buffer_append_n(typed, &(char){ key }, 1);
    }
}

static void handle_key(Top *top, int key) {
    if (key == KEY_ESCAPE || (key == '/' && !top->is_filtering)) {
        buffer_clear(&top->filter);
        top->is_filtering = key == '/';
    } else if (top->is_filtering) {
        edit_filter(top, key);
    } else if (key == 's') {
        top->sort_key = (top->sort_key + 1) % SORT_KEY_COUNT;
    } else if (top->selected && key == 'h') {
        control_job(top, "HoldJob", "is held");
    } else if (top->selected && key == 'r') {
        control_job(top, "ReleaseJob", "is released");
    } else if (top->selected && key == 'e' && confirm_end(top)) {
        control_job(top, "CancelJob", "is cancelled");
    } else if (top->selected && key == 'w') {
        show_reason(top);
    } else if (top->selected && (key == 'l' || key == '\n')) {
        show_log(top);
    }
}

int top_run(Client *client, int64_t interval, Report *report) {
    CLEANUP(top_clear) Top top = { .client = client, .interval = interval };
    int r = snapshot_refresh(&top.snapshot, client, report);
    if (r < 0 || (r = screen_open(report)) < 0)
        return r;

    top.refresh_at = top.snapshot.taken_at + top.interval;
    for (int key = ERR; key != 'q' || (top.is_filtering && isatty(STDIN_FILENO));) {
        if (key != ERR && key != KEY_RESIZE) {
            report_clear(&top.notice);
            handle_key(&top, key);
        }
        if (clock_now(CLOCK_MONOTONIC) >= top.refresh_at)
            refresh_snapshot(&top);
        arrange(&top, top.is_filtering ? ERR : key);
        draw(&top);
        key = screen_read_key(top.refresh_at - clock_now(CLOCK_MONOTONIC) + MILLISECOND);
    }
    screen_close();
    return 0;
}
