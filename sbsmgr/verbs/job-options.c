#include "sbsmgr/verbs/job-options.h"

#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/model/calendar.h"
#include "common/model/submit-options.h"

#define SHELL_CHARACTERS " \t\n;|&<>=$*`"

static int read_moment(const Invocation *invocation, const Option *option, int64_t *ret) {
    int64_t now = clock_now(CLOCK_REALTIME);
    if (calendar_parse(value_get_text(invocation->options, option->name), now, ret) < 0)
        return verb_refuse_option(invocation, option->name,
                                  "a time, such as 23:30, +90m, 'tomorrow 02:00' or '2031-03-04 23:30'");
    if (*ret < now - SECOND)
        return report_error(invocation->report, -EINVAL, "SBS0013", "--%s %s is in the past: it is now %s.",
                            option->name, moment_text(*ret).text, moment_text(now).text);
    return 0;
}

static int read_size(const Invocation *invocation, const Option *option, int64_t *ret_kb) {
    int r = verb_size_option(invocation, option->name, ret_kb);
    if (r >= 0 && (*ret_kb < option->value.min || *ret_kb > option->value.max))
        return verb_refuse_option(
            invocation, option->name,
            label_format("a size from %s to %s", size_text(option->value.min).text, size_text(option->value.max).text)
                .text);
    return r;
}

static int read_number(const Invocation *invocation, const Option *option, int64_t *ret) {
    if (option->syntax == OPTION_NUMBER)
        return verb_number_option(invocation, option->name, option->value.min, option->value.max, ret);
    if (option->syntax == OPTION_SIZE)
        return read_size(invocation, option, ret);
    if (option->syntax == OPTION_MOMENT)
        return read_moment(invocation, option, ret);
    int r = verb_duration_option(invocation, option->name, ret);
    if (r >= 0 && *ret < option->value.min)
        return verb_refuse_option(invocation, option->name, "a time that is more than nothing");
    return r;
}

/* A verb may describe --memory in words of its own. */
static bool is_taken(const Verb *verb, const Option *option) {
    return verb->options == submit_options || words_contain(verb->borrowed, option->name) ||
           text_equal(option->name, "memory");
}

int job_options_read(const Invocation *invocation, Value *options) {
    if (value_get(invocation->options, "queue") && value_get(invocation->options, "class"))
        return verb_refuse(invocation, "A job has --queue or --class, not both.");
    OPTION_FOREACH (option, submit_options) {
        const Value *typed = value_get(invocation->options, option->name);
        if (!typed || !is_taken(invocation->verb, option) || !option->value.keyword)
            continue;
        int64_t number = 0;
        int r = option->syntax == OPTION_AS_TYPED ? 0 : read_number(invocation, option, &number);
        if (r < 0)
            return r;
        value_set(options, option->value.keyword,
                  option->syntax == OPTION_AS_TYPED ? value_ref(typed) : value_new_number(number));
    }
    return 0;
}

int job_options_take_input(const Invocation *invocation, Value *options, Buffer *input) {
    if (value_is(options, "output", "-"))
        return verb_refuse_option(invocation, "output", "a file. 'sbsmgr log --follow' prints the output as it comes");
    if (!value_is(options, "input", "-"))
        return false;
    value_unset(options, "input");
    int r = fd_read_all(STDIN_FILENO, STORED_INPUT_LIMIT, input);
    if (r == -EFBIG)
        return report_error(invocation->report, -E2BIG, "SBS0012",
                            "Input that is stored with a job may have %d MB. Put it in a file, and give --input FILE.",
                            STORED_INPUT_LIMIT >> 20);
    if (r < 0)
        return report_error(invocation->report, -EIO, "SBS0010", "Cannot read standard input: %s.", strerror(-r));
    return true;
}

Value *job_options_command(const Invocation *invocation, size_t first) {
    AUTO_VALUE Value *words = value_slice(invocation->operands, first, ANY_NUMBER);
    if (value_get_flag(invocation->options, "shell"))
        return VALUE_LIST(value_take_text(value_join(words, " ")));

    const char *program = verb_operand(invocation, first);
    if (program && strpbrk(program, SHELL_CHARACTERS) && access(program, F_OK) < 0) {
        AUTO_FREE char *shown = text_excerpt(program);
        report_warning(invocation->report, "SBS0016",
                       "'%s' is taken as the name of a program. If it is for a shell, add --shell.", shown);
    }
    return TAKE(words);
}
