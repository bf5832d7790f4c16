#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/base64.h"
#include "common/model/shell-line.h"
#include "common/model/submit-options.h"
#include "sbsmgr/verbs/job-options.h"
#include "sbsmgr/verbs/lines.h"
#include "sbsmgr/verbs/verbs.h"

/* The arguments of SubmitJobs. With no `argv`, the items are shell lines. */
typedef struct Order {
    Value *argv, *items, *options;
} Order;

static void order_clear(Order *order) {
    value_unref(order->argv);
    value_unref(order->items);
    value_unref(order->options);
}

static int count_readers(const Invocation *invocation) {
    return value_is(invocation->options, "each", "-") + value_is(invocation->options, "each-line", "-") +
           value_is(invocation->options, "input", "-");
}

static int check_usage(const Invocation *invocation) {
    const Value *given = invocation->options;
    bool has_lines = value_get(given, "each-line");
    if (has_lines == (value_count(invocation->operands) > 0))
        return verb_refuse(invocation, "submit needs a program or --each-line%s.", has_lines ? ", not both" : "");
    if (has_lines && value_get(given, "each"))
        return verb_refuse(invocation, "--each does not go with --each-line.");
    if (value_get(given, "null") && !value_get(given, "each"))
        return verb_refuse(invocation, "--null goes with --each.");
    if (count_readers(invocation) > 1)
        return verb_refuse(invocation, "Only one option can read standard input.");
    return 0;
}

/* It is never read unasked, since a `while read` loop has it too. Such a loop is past the start of its file. */
static void warn_of_unread_input(const Invocation *invocation) {
    struct stat input;
    if (count_readers(invocation) > 0 || value_get(invocation->options, "input") || fstat(STDIN_FILENO, &input) < 0)
        return;
    struct pollfd pipe = { STDIN_FILENO, POLLIN };
    bool is_file = S_ISREG(input.st_mode) && input.st_size > 0 && lseek(STDIN_FILENO, 0, SEEK_CUR) == 0;
    bool is_pipe = S_ISFIFO(input.st_mode) && value_get_flag(invocation->options, "wait") && poll(&pipe, 1, 0) >= 0 &&
                   pipe.revents != POLLHUP;
    if (is_file || is_pipe)
        report_warning(invocation->report, "SBS0017",
                       "The job does not get this standard input. --input - would pass it on.");
}

static bool has_mark(const char *text) {
    return text && strstr(text, ITEM_MARK);
}

/* An item is data: a shell gets it as $1, never as a part of its line. */
static void place_item(const Invocation *invocation, Order *order) {
    bool is_placed = has_mark(value_get_text(order->options, "input"));
    VALUE_FOREACH (word, order->argv)
        is_placed |= has_mark(value_text(word));
    if (!value_get_flag(invocation->options, "shell")) {
        if (!is_placed)
            value_append_text(order->argv, ITEM_MARK);
        return;
    }
    const char *typed = value_text(value_at(order->argv, 0));
    is_placed |= strstr(typed, "$1") || strstr(typed, "${1");
    AUTO_FREE char *marked = text_format("%s%s", typed, is_placed ? "" : " " ITEM_MARK),
                   *program = shell_line_program(typed);
    AUTO_FREE char *line = shell_line_refer_to_argument(marked, ITEM_MARK);
    if (!value_get(order->options, "name") && program && !has_mark(program) && utf8_is_valid(program))
        value_set_text(order->options, "name", program);
    value_replace(&order->argv, shell_line_argv(line));
    value_append_text(order->argv, "sh");
    value_append_text(order->argv, ITEM_MARK);
}

/* Gives whether there is any job to submit. */
static int read_commands(const Invocation *invocation, Order *order) {
    const char *lines = value_get_text(invocation->options, "each-line"),
               *items = value_get_text(invocation->options, "each");
    order->argv = lines ? value_new_list() : job_options_command(invocation, 0);
    if (!lines && !items) {
        bool is_line = value_get_flag(invocation->options, "shell");
        order->items = is_line ? order->argv : value_new_list();
        order->argv = is_line ? value_new_list() : order->argv;
        return true;
    }
    LinesKind kind = LINES_OF_COMMANDS;
    if (items) {
        kind = value_get_flag(invocation->options, "null") ? LINES_ENDED_BY_NUL : LINES_OF_ITEMS;
        place_item(invocation, order);
    }
    int r = lines_read(lines ? lines : items, kind, &order->items, invocation->report);
    if (r >= 0 && value_count(order->items) == 0)
        report_warning(invocation->report, "SBS0014", "The input has no %s, so nothing was submitted.",
                       lines ? "commands" : "items");
    return r < 0 ? r : value_count(order->items) > 0;
}

int announce_jobs(const Invocation *invocation, const Value *ids, const char *warning) {
    VALUE_FOREACH (id, ids)
        puts(value_text(id));
    if (!text_is_empty(warning))
        report_warning(invocation->report, "SBS0015", "%s", warning);
    if (!value_get_flag(invocation->options, "wait") || value_count(ids) == 0)
        return 0;
    report_print(invocation->report, NULL);
    fflush(stdout);
    return wait_for_jobs(invocation->client, ids, invocation->report);
}

/* In the released version --each was short for --each-line, and with no program it still is. */
static void lengthen_each(const Invocation *invocation) {
    Value *given = invocation->options;
    if (!value_get(given, "each") || value_count(invocation->operands) > 0 || value_get(given, "each-line") ||
        value_get(given, "null") || value_get(given, "shell"))
        return;
    value_set(given, "each-line", value_ref(value_get(given, "each")));
    value_unset(given, "each");
}

/* With what the first release had, which leaves out items, limits and niceness. */
static int submit_to_older_daemon(const Invocation *invocation, const Order *order, Value **ret) {
    bool has_lines = value_count(order->argv) == 0;
    AUTO_VALUE Value *results = NULL;
    value_unset(order->options, "soft_limits");
    value_unset(order->options, "nice");
    int r = client_call(invocation->client, has_lines ? "SubmitLines" : "SubmitJob", "aaya{sv}",
                        VALUE_LIST(value_ref(has_lines ? order->items : order->argv), value_ref(order->options)),
                        &results, invocation->report);
    if (r >= 0)
        *ret = has_lines ? TAKE(results) : VALUE_LIST(TAKE(results));
    return r;
}

static int run_submit(const Invocation *invocation) {
    lengthen_each(invocation);
    CLEANUP(order_clear) Order order = { 0 };
    AUTO_BUFFER Buffer input = { 0 };
    int r;
    if ((r = check_usage(invocation)) < 0 ||
        (r = client_submit_options(invocation->client, &order.options, invocation->report)) < 0 ||
        (r = job_options_read(invocation, order.options)) < 0 ||
        (r = job_options_take_input(invocation, order.options, &input)) < 0)
        return r;
    if (r > 0)
        value_set(order.options, "input_base64", value_take_text(base64_encode(input.data, input.length)));
    if ((r = read_commands(invocation, &order)) <= 0)
        return r;

    AUTO_VALUE Value *results = NULL;
    r = client_call(invocation->client, "SubmitJobs", "aayaaya{sv}",
                    VALUE_LIST(value_ref(order.argv), value_ref(order.items), value_ref(order.options)), &results,
                    invocation->report);
    if (!value_get(invocation->options, "each") && client_may_fall_back(r, invocation->report))
        r = submit_to_older_daemon(invocation, &order, &results);
    if (r < 0)
        return r;
    warn_of_unread_input(invocation);
    return announce_jobs(invocation, value_at(results, 0), value_text(value_at(results, 1)));
}

const Verb submit_verb = {
    "submit",
    "(-- PROGRAM [ARGUMENT...] | --each-line FILE|-)",
    "Put a job on a queue",
    "The job runs as you, in this directory, with this environment, umask, ulimits and niceness. Its id is printed "
    "once it is on disk.",
    "sbsmgr submit --queue QBATCH --timeout 1h -- gzip -k big.csv",
    submit_options,
    .most = ANY_NUMBER,
    .takes_command = true,
    .run = run_submit,
};
