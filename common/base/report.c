#include "common/base/report.h"

#include "common/base/enum.h"

static const char *const kind_names[] = {
    [MESSAGE_INFO] = "info",
    [MESSAGE_WARNING] = "warning",
    [MESSAGE_ERROR] = "error",
};

const char *message_kind_to_text(MessageKind kind) {
    return kind_names[kind];
}

MessageKind message_kind_from_text(const char *text) {
    return ENUM_FROM_TEXT(kind_names, text, MESSAGE_INFO);
}

void report_clear(Report *report) {
    for (size_t i = 0; i < report->count; i++)
        free(report->messages[i].text);
    free(report->messages);
    *report = (Report){ 0 };
}

void report_add(Report *report, MessageKind kind, const char *id, const char *format, ...) {
    if (!report)
        return;
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments);
    va_end(arguments);

    report->messages = array_reserve(report->messages, &report->capacity, report->count + 1, sizeof(Message));
    Message *message = &report->messages[report->count++];
    *message = (Message){ .kind = kind, .text = text_printable(text) };
    TEXT_SET(message->id, id);
}

int report_blame(Report *report, const char *keyword, int error) {
    if (report && report->count > 0)
        TEXT_SET(report->messages[report->count - 1].keyword, keyword);
    return error;
}

static void keep_from(Report *report, MessageKind least) {
    if (!report)
        return;
    size_t kept = 0;
    for (size_t i = 0; i < report->count; i++)
        if (report->messages[i].kind >= least)
            report->messages[kept++] = report->messages[i];
        else
            free(report->messages[i].text);
    report->count = kept;
}

void report_keep_errors(Report *report) {
    keep_from(report, MESSAGE_ERROR);
}

void report_drop_last(Report *report) {
    if (report && report->count > 0)
        free(report->messages[--report->count].text);
}

void report_drop_information(Report *report) {
    keep_from(report, MESSAGE_WARNING);
}

char *report_to_lines(const Report *report) {
    Buffer lines = { 0 };
    for (size_t i = 0; i < report->count; i++)
        buffer_printf(&lines, "%s%s: %s", i > 0 ? "\n" : "", report->messages[i].id, report->messages[i].text);
    return buffer_take(&lines);
}

void report_from_lines(Report *report, const char *lines) {
    AUTO_FREE char *copy = text_copy(lines);
    for (char *rest = copy, *line; (line = strsep(&rest, "\n"));) {
        size_t id_length = strspn(line, "$ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789");
        if (id_length >= 7 && text_after(line + id_length, ": ")) {
            line[id_length] = '\0';
            report_add(report, MESSAGE_ERROR, line, "%s", line + id_length + 2);
        } else if (*line) {
            report_add(report, MESSAGE_ERROR, "SBS0001", "%s", line);
        }
    }
}

char *report_suggestion(const char *words, const char *typed) {
    AUTO_FREE char *nearest = words_nearest(words, typed);
    return nearest ? text_format(" Did you mean %s?", nearest) : text_copy("");
}
