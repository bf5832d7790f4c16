#include "common/model/submit-options.h"

#include <errno.h>
#include <limits.h>

#include "common/base/quantity.h"
#include "common/model/routing.h"
#include "common/model/tables/rows.h"
#include "common/protocol/spool.h"

#define MAIL_LENGTH_LIMIT 512
#define AFFINITY_LIMIT 64
#define ADDRESS_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789@._+-=%'"

bool mail_accept_addresses(char **text) {
    AUTO_BUFFER Buffer list = { 0 };
    AUTO_FREE char *copy = text_copy(*text);
    for (char *rest = copy, *address; (address = strsep(&rest, ", "));) {
        if (*address == '-' || address[strspn(address, ADDRESS_CHARACTERS)])
            return false;
        if (*address)
            buffer_join(&list, ",", address);
    }
    text_replace(text, buffer_text(&list));
    return list.length > 0 && list.length <= MAIL_LENGTH_LIMIT;
}

static bool accept_mail_occasion(char **text) {
    return words_contain("failure output end", *text);
}

Value *submit_options_members(const char *on) {
    Value *names = value_new_list();
    AUTO_FREE char *copy = strcasecmp(on, "any") == 0 ? NULL : text_copy(on);
    for (char *rest = copy, *name; (name = strsep(&rest, ","));)
        value_append_text(names, name);
    return names;
}

static bool accept_members(char **text) {
    AUTO_VALUE Value *names = submit_options_members(*text);
    VALUE_FOREACH (name, names)
        if (!member_name_is_valid(value_text(name)))
            return false;
    return value_count(names) <= AFFINITY_LIMIT;
}

/* A file's name may hold any byte. It is opened in the job's directory. */
static bool accept_path(char **text) {
    return **text && strlen(*text) < PATH_MAX;
}

#define PATH_VALUE(key) \
    { key, "", ATTRIBUTE_TEXT, .accepts = accept_path, .form = "a file's path" }

/* clang-format off */
const Option submit_options[] = {
    { "queue", "QUEUE", "Job queue; by default QBATCH", 'q',
      .value = { "queue", "", ATTRIBUTE_QUALIFIED } },
    { "class", "CLASS", "JES2 job class, in place of a queue",
      .value = { "class", "", ATTRIBUTE_TEXT, .min = 1, .max = 8 } },
    { "name", "NAME", "Job name, kept as you type it; by default the program's", 'n',
      .value = { "name", "", ATTRIBUTE_TEXT, .min = 1, .max = 256 } },
    { "priority", "1-9", "Priority on the queue, 1 being best; by default 5", 'p',
      .syntax = OPTION_NUMBER, .value = { "priority", "", NUMBER(1, 9) } },
    { "hold", NULL, "Do not start it until it is released",
      .value = { "hold" } },
    { "after", "JOB", "Start it only once that job has succeeded; may be repeated", .repeats = true,
      .value = { "after" } },
    { "after-any", "JOB", "Start it only once that job has ended, however; may be repeated", .repeats = true,
      .value = { "after_any" } },
    { "after-failure", "JOB", "Start it only if that job fails; may be repeated", .repeats = true,
      .value = { "after_failure" } },
    { "at", "TIME", "Start it no sooner than 23:30, +90m, 'tomorrow 02:00' or '2031-03-04 23:30'",
      .syntax = OPTION_MOMENT, .value = { "at", "", NUMBER(1, INT64_C(1) << 57) } },
    { "retries", "N", "After a failure, try again up to N times, with a growing delay",
      .syntax = OPTION_NUMBER, .value = { "retries", "", NUMBER(0, 1000) } },
    { "timeout", "DURATION", "End an attempt that takes longer than 90s, 5m or 1h30m",
      .syntax = OPTION_DURATION, .value = { "timeout", "", NUMBER(MILLISECOND, 3650 * DAY) } },
    { "memory", "SIZE", "Start it when this much is free, such as 512M, and hold it to that; by default its size is learned",
      .syntax = OPTION_SIZE, .value = { "memory_kb", "", NUMBER(1024, INT64_C(1) << 40) } },
    { "cpus", "N", "Let it take the places of N jobs, and hold it to N CPUs",
      .syntax = OPTION_NUMBER, .value = { "cpus", "", NUMBER(1, 8192) } },
    { "on", "MEMBER,...", "On a shared queue, the members that may run it; by default any",
      .value = { "on", "", ATTRIBUTE_TEXT, .accepts = accept_members, .form = "up to 64 members with commas between them, or any" } },
    { "routing-data", "TEXT", "What the subsystem's routing entries compare; by default QCMDB",
      .value = { "routing_data", "", ATTRIBUTE_TEXT, .max = ROUTING_DATA_LENGTH } },
    { "input", "FILE|-", "Its standard input. - is read now, and stored with the job", 'i',
      .value = PATH_VALUE("input") },
    { "output", "FILE", "Copy its output to this file too", 'o',
      .value = PATH_VALUE("output") },
    { "on-end", "LINE", "A shell line to run as a job after the last attempt, with SBSMGR_ENDED_JOB, "
      "SBSMGR_END_REASON and SBSMGR_EXIT_CODE",
      .value = { "on_end", "", ATTRIBUTE_TEXT, .min = 1, .max = HOOK_LINE_LIMIT } },
    { "mail", "ADDRESS", "Mail the end of its log there, through sendmail, if it fails",
      .value = { "mail", "", ATTRIBUTE_TEXT, .accepts = mail_accept_addresses, .form = MAIL_FORM } },
    { "mail-on", "failure|output|end", "When to mail; output is for a job that fails or prints anything",
      .value = { "mail_on", "", ATTRIBUTE_TEXT, .accepts = accept_mail_occasion, .form = "failure, output or end" } },
    { "shell", NULL, "The operands are a line for /bin/sh" },
    { "wait", NULL, "Wait for the end, and exit as 'sbsmgr wait' does", 'w' },
    { "each", "FILE|-", "Submit a job for each line, all or none. The line takes the place of {} in the arguments, "
      "--input and --output, or else is one more argument. With no program, it is short for --each-line" },
    { "null", NULL, "The items of --each end with NUL, as from find -print0", '0' },
    { "each-line", "FILE",
      "Submit each line as a shell command, all or none. Blank lines and # comments are left out" },
    { 0 },
};

DEFINE_RECORD(SubmitOptions, submit_options,
    MEMBER(SubmitOptions, queue, "queue"),
    MEMBER(SubmitOptions, class, "class"),
    MEMBER(SubmitOptions, name, "name"),
    MEMBER(SubmitOptions, routing_data, "routing_data"),
    MEMBER(SubmitOptions, on, "on"),
    MEMBER(SubmitOptions, priority, "priority"),
    MEMBER(SubmitOptions, at, "at"),
    MEMBER(SubmitOptions, timeout, "timeout"),
    MEMBER(SubmitOptions, memory_kb, "memory_kb"),
    MEMBER(SubmitOptions, cpus, "cpus"),
    MEMBER(SubmitOptions, retries, "retries"),
    MEMBER(SubmitOptions, holds, "hold"),
    MEMBER(SubmitOptions, after_any, "after_any"),
    MEMBER(SubmitOptions, after_failure, "after_failure"),
    MEMBER(SubmitOptions, input, "input"),
    MEMBER(SubmitOptions, output, "output"),
    MEMBER(SubmitOptions, on_end, "on_end"),
    MEMBER(SubmitOptions, mail, "mail"),
    MEMBER(SubmitOptions, mail_on, "mail_on"),
    MEMBER(SubmitOptions, after, "after"));
/* clang-format on */

const Option *submit_option_find(const char *key) {
    OPTION_FOREACH (option, submit_options)
        if (text_equal(option->value.keyword, key))
            return option;
    return NULL;
}

static int check_value(const Option *option, const Value *given, Value **ret, Report *report) {
    if (!option->placeholder && !json_object_is_type(given, json_type_boolean))
        return report_error(report, -EINVAL, "CPD0084", "The option '%s' must be true or false.",
                            option->value.keyword);
    bool is_name = option->value.type == ATTRIBUTE_QUALIFIED && value_is_text(given);
    AUTO_VALUE Value *respelled = is_name ? value_take_text(name_respell(value_text(given))) : NULL;
    if (option->placeholder && !option->repeats)
        return attribute_check(&option->value, respelled ? respelled : given, ret, report);
    *ret = option->repeats && !value_is_list(given) ? VALUE_LIST(value_ref(given)) : value_ref(given);
    return 0;
}

int submit_options_check(const Value *given, const char *other_keys, SubmitOptions *ret, Report *report) {
    AUTO_VALUE Value *checked = value_new_record();
    VALUE_FOREACH_MEMBER (member, given) {
        const Option *option = submit_option_find(member.key);
        if (!option && !words_contain(other_keys, member.key)) {
            AUTO_FREE char *shown = text_excerpt(member.key);
            return report_error(report, -EINVAL, "CPD0043", "A submission has no option '%s'.", shown);
        }
        Value *value = NULL;
        int r = option ? check_value(option, member.value, &value, report) : 0;
        if (r < 0)
            return r;
        if (value)
            value_set(checked, member.key, value);
    }
    CLEANUP(submit_options_clear) SubmitOptions options = submit_options_decode(checked);
    if (options.queue && options.class)
        return report_error(report, -EINVAL, "CPD0084", "A job goes on a queue or in a class, not both.");
    if (options.mail_on && !options.mail)
        return report_error(report, -EINVAL, "CPD0084", "It says when to mail, but not to whom.");
    *ret = TAKE_RECORD(options);
    return 0;
}
