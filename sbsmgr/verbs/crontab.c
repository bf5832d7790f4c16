#include "sbsmgr/verbs/crontab.h"

#include <errno.h>

#include "common/model/cron.h"
#include "common/model/zone.h"

#define BLANKS " \t"
#define FIELD_COUNT 5
#define ERRORS_NAMED 20

void cron_jobs_clear(Vector *jobs) {
    VECTOR_FOREACH (CronJob, job, jobs) {
        free(job->when);
        free(job->rest);
        value_unref(job->variables);
        free(job);
    }
    vector_clear(jobs);
}

void crontab_report_at(Report *report, const char *name, size_t line, Report *said) {
    for (size_t i = 0; i < said->count; i++)
        report_add(report, said->messages[i].kind, said->messages[i].id, "%s:%zu: %s", name, line,
                   said->messages[i].text);
    report_clear(said);
}

char *crontab_take_word(const char **text) {
    char *word = text_copy_n(*text, strcspn(*text, BLANKS));
    *text += strlen(word);
    *text += strspn(*text, BLANKS);
    return word;
}

char *crontab_split_command(const char *text, char **ret_input) {
    Buffer command = { 0 }, input = { 0 }, *part = &command;
    for (; *text; text++) {
        if (*text == '\\' && text[1]) {
            buffer_append_n(part, text[1] == '%' ? "%" : text, text[1] == '%' ? 1 : 2);
            text++;
        } else if (*text != '%') {
            buffer_append_n(part, text, 1);
        } else if (part == &input) {
            buffer_append(part, "\n");
        } else {
            part = &input;
        }
    }
    if (input.length > 0 && input.data[input.length - 1] != '\n')
        buffer_append(&input, "\n");
    *ret_input = input.length > 0 ? buffer_take(&input) : NULL;
    return buffer_take(&command);
}

/* Without the blanks around it, and then without a pair of quotes. */
static char *unquote(const char *text, size_t length) {
    size_t start = SMALLER(strspn(text, BLANKS), length);
    while (length > start && strchr(BLANKS, text[length - 1]))
        length--;
    bool is_quoted = length - start >= 2 && strchr("'\"", text[start]) && text[length - 1] == text[start];
    return text_copy_n(text + start + is_quoted, length - start - (is_quoted ? 2 : 0));
}

/* Where the sign is in NAME = value, or NULL if the line sets no variable. */
static const char *find_assignment(const char *line) {
    const char *closing = strchr("'\"", *line) ? strchr(line + 1, *line) : NULL;
    const char *end = closing ? closing + 1 : line + strcspn(line, BLANKS "=");
    end += strspn(end, BLANKS);
    return *end == '=' ? end : NULL;
}

/* The jobs above keep the record as it was. */
static int take_variable(const char *line, const char *sign, Value **variables, Report *report) {
    AUTO_FREE char *name = unquote(line, sign - line), *value = unquote(sign + 1, strlen(sign + 1));
    if (!*name || strchr(name, '='))
        return report_error(report, -EINVAL, "SBS0080", "A variable needs a name.");
    if (text_equal(name, "CRON_TZ") && *value && !zone_exists(value)) {
        AUTO_FREE char *shown = text_excerpt(value);
        return report_error(report, -EINVAL, "SBS0080", "This host has no time zone '%s'.", shown);
    }
    if (!value_get(*variables, name) && json_object_object_length(*variables) >= CRONTAB_VARIABLES_LIMIT)
        return report_error(report, -E2BIG, "SBS0012", "A crontab may set %d variables.", CRONTAB_VARIABLES_LIMIT);
    if (words_contain("MAILFROM CONTENT_TYPE CONTENT_TRANSFER_ENCODING RANDOM_DELAY", name))
        report_warning(report, "SBS0081", "%s is passed on to the jobs, but has no other effect here.", name);
    Value *changed = value_new_record();
    value_merge(changed, *variables);
    value_set_text(changed, name, value);
    value_replace(variables, changed);
    return 0;
}

static int take_job(const char *line, size_t number, const Value *variables, Vector *jobs, Report *report) {
    /* To cronie, a hyphen in front means that the runs are not logged. */
    line += *line == '-';
    if (!*line || !strchr("@*~0123456789", *line))
        return report_error(report, -EINVAL, "SBS0080", "This is neither a job, nor NAME=value, nor a comment.");
    AUTO_BUFFER Buffer when = { 0 };
    for (int n_left = *line == '@' ? 1 : FIELD_COUNT; n_left > 0 && *line; n_left--) {
        AUTO_FREE char *field = crontab_take_word(&line);
        buffer_join(&when, " ", field);
    }
    Cron cron;
    if (cron_parse(buffer_text(&when), &cron, report) < 0)
        return -EINVAL;
    if (!*line)
        return report_error(report, -EINVAL, "SBS0080", "It has a time, but no command.");
    if (jobs->count >= CRONTAB_JOBS_LIMIT)
        return report_error(report, -E2BIG, "SBS0012", "A crontab may have %d jobs.", CRONTAB_JOBS_LIMIT);
    CronJob *job = NEW(CronJob);
    *job = (CronJob){ number, buffer_take(&when), text_copy(line), value_ref(variables) };
    vector_append(jobs, job);
    return 0;
}

static int take_line(const char *line, size_t number, Value **variables, Vector *jobs, Report *report) {
    line += strspn(line, BLANKS);
    if (!*line || *line == '#')
        return 0;
    if (!utf8_is_valid(line))
        return report_error(report, -EINVAL, "SBS0080", "It is not UTF-8. Convert the file, or put this in a script.");
    const char *sign = find_assignment(line);
    return sign ? take_variable(line, sign, variables, report) : take_job(line, number, *variables, jobs, report);
}

int crontab_parse(const Value *lines, const char *name, Vector *jobs, Report *report) {
    AUTO_VALUE Value *variables = value_new_record();
    int n_errors = 0;
    VALUE_FOREACH (line, lines) {
        AUTO_REPORT Report said = { 0 };
        int r = take_line(value_text(line), line_index + 1, &variables, jobs, &said);
        crontab_report_at(report, name, line_index + 1, &said);
        if (r == -E2BIG || (r < 0 && ++n_errors == ERRORS_NAMED))
            return r;
    }
    return n_errors > 0 ? -EINVAL : 0;
}
