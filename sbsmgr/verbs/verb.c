#include "sbsmgr/verbs/verb.h"

#include <getopt.h>
#include <inttypes.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/account.h"
#include "common/model/calendar.h"
#include "common/model/submit-options.h"
#include "sbsmgr/display/paragraph.h"
#include "sbsmgr/verbs/abbreviations.h"
#include "sbsmgr/verbs/job-filter.h"

/* getopt_long() gives this plus the index for an option that has no letter. */
#define FIRST_LONG_OPTION 256
/* And this for an operand, where it is told to keep the order. */
#define OPERAND_CODE 1
#define SUMMARY_COLUMN 26
/* No such job, queue, schedule entry or subsystem. */
#define NOT_FOUND_IDS "CPF1321 CPF3307 CPF1630 CPF9801 CPF1054"

static const Option common_options[] = { { "help", .letter = 'h' }, { "user" }, { "system" }, { 0 } };

int verb_skip_mode(Client *client, char **argv) {
    int index = argv[0] != NULL;
    for (; text_equal(argv[index], "--user") || text_equal(argv[index], "--system"); index++)
        client->mode = mode_from_text(argv[index] + 2);
    return index;
}

bool verb_asks_for_help(const char *argument) {
    return text_equal(argument, "--help") || text_equal(argument, "-h");
}

int verb_refuse(const Invocation *invocation, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *cause = text_formatv(format, arguments);
    va_end(arguments);
    return report_error(invocation->report, -EINVAL, "SBS0006", "%s See 'sbsmgr %s --help'.", cause,
                        invocation->verb->name);
}

int verb_refuse_option(const Invocation *invocation, const char *name, const char *allowed) {
    AUTO_FREE char *shown = text_excerpt(value_get_text(invocation->options, name));
    return report_error(invocation->report, -EINVAL, "SBS0007", "'%s' is not valid for --%s, which takes %s.", shown,
                        name, allowed);
}

int verb_number_option(const Invocation *invocation, const char *name, int64_t least, int64_t most, int64_t *ret) {
    const char *text = value_get_text(invocation->options, name);
    int64_t number;
    if (!text)
        return 0;
    if (text_to_number(text, &number) < 0 || number < least || number > most)
        return verb_refuse_option(invocation, name, label_format("%" PRId64 "-%" PRId64, least, most).text);
    *ret = number;
    return 0;
}

int verb_duration_option(const Invocation *invocation, const char *name, int64_t *ret) {
    const char *text = value_get_text(invocation->options, name);
    if (text && duration_from_text(text, ret) < 0)
        return verb_refuse_option(invocation, name, "a length of time, such as 90s, 5m, 1h30m or 2d");
    return 0;
}

int verb_size_option(const Invocation *invocation, const char *name, int64_t *ret_kb) {
    const char *text = value_get_text(invocation->options, name);
    if (text && size_from_text(text, ret_kb) < 0)
        return verb_refuse_option(invocation, name, "a size with its unit, such as 512M or 2G");
    return 0;
}

int verb_past_moment_option(const Invocation *invocation, const char *name, int64_t *ret) {
    const char *text = value_get_text(invocation->options, name);
    if (text && calendar_parse_past(text, clock_now(CLOCK_REALTIME), ret) < 0)
        return verb_refuse_option(invocation, name, "a time, such as 2h, 08:00, yesterday or '2031-03-04 23:30'");
    return 0;
}

Value *verb_list_option(const Invocation *invocation, const char *name) {
    Value *values = value_new_list();
    VALUE_FOREACH (item, value_get(invocation->options, name)) {
        AUTO_FREE char *copy = text_copy(value_text(item));
        for (char *rest = copy, *value; (value = strsep(&rest, ","));)
            value_append_text(values, value);
    }
    return values;
}

Value *verb_names_option(const Invocation *invocation, const char *name) {
    AUTO_VALUE Value *typed = verb_list_option(invocation, name);
    if (!words_contain("queue subsystem", name))
        return TAKE(typed);
    Value *names = value_new_list();
    VALUE_FOREACH (value, typed)
        value_append(names, value_take_text(name_respell(value_text(value))));
    return names;
}

int verb_plan_command(CommandList *plan, const char *name, Value *parameters, Report *report) {
    AUTO_VALUE Value *given = parameters;
    Value *checked;
    int r = command_check(command_find(name), given, &checked, report);
    if (r >= 0)
        command_list_add(plan, command_find(name), checked);
    return r;
}

Value *parameters_with(const char *keyword, const char *text) {
    Value *parameters = value_new_record();
    value_set_text(parameters, keyword, text);
    return parameters;
}

int verb_run_command(const Invocation *invocation, const char *name, Value *parameters) {
    const Command *command = command_find(name);
    AUTO_VALUE Value *given = parameters, *checked = NULL;
    int r = command_check(command, given, &checked, invocation->report);
    return r < 0 ? r : client_run_command(invocation->client, command, checked, invocation->report);
}

Vector verb_options(const Verb *verb) {
    Vector options = { 0 };
    OPTION_FOREACH (option, verb->options)
        vector_append(&options, option);
    OPTION_FOREACH (option, submit_options)
        if (words_contain(verb->borrowed, option->name))
            vector_append(&options, option);
    OPTION_FOREACH (option, verb->takes_filter ? job_filter_options : NULL)
        vector_append(&options, option);
    return options;
}

/* The verb's options, and then the common ones whose names it has not taken. */
static Vector list_options(const Verb *verb) {
    Vector options = verb_options(verb);
    AUTO_BUFFER Buffer names = { 0 };
    VECTOR_FOREACH (const Option, option, &options)
        buffer_join(&names, " ", option->name);
    OPTION_FOREACH (option, common_options)
        if (!words_contain(buffer_text(&names), option->name))
            vector_append(&options, option);
    return options;
}

static const Option *option_for_code(const Vector *options, int code) {
    int long_code = FIRST_LONG_OPTION;
    VECTOR_FOREACH (const Option, option, options)
        if (code == long_code++ || (code != 0 && code == option->letter))
            return option;
    return NULL;
}

static int refuse_unknown_option(const Invocation *invocation, const Vector *options, const char *argument) {
    const Option *known = option_for_code(options, optopt);
    if (known)
        return verb_refuse(invocation, "--%s takes no value.", known->name);
    if (optopt)
        return verb_refuse(invocation, "%s has no option -%c.", invocation->verb->name, optopt);

    AUTO_BUFFER Buffer names = { 0 };
    AUTO_VECTOR Vector whole = list_options(invocation->verb);
    VECTOR_FOREACH (const Option, option, &whole)
        buffer_printf(&names, "--%s ", option->name);
    AUTO_FREE char *typed = text_copy_n(argument, strcspn(argument, "=")), *shown = text_excerpt(typed);
    AUTO_FREE char *hint = report_suggestion(buffer_text(&names), typed);
    return verb_refuse(invocation, "%s has no option %s.%s", invocation->verb->name, shown, hint);
}

static int take_option(const Invocation *invocation, const Option *option, const char *argument) {
    if (!option->placeholder && mode_from_text(option->name) != MODE_AUTOMATIC) {
        invocation->client->mode = mode_from_text(option->name);
        return 0;
    }
    Value *before = value_get(invocation->options, option->name);
    if (option->repeats && before)
        value_append_text(before, argument);
    else if (option->repeats)
        value_set(invocation->options, option->name, VALUE_LIST(value_new_text(argument)));
    else if (option->placeholder && before)
        return verb_refuse(invocation, "--%s is given twice.", option->name);
    else
        value_set(invocation->options, option->name,
                  option->placeholder ? value_new_text(argument) : value_new_flag(true));
    return 0;
}

/* To a verb that takes both jobs and a filter, "--user WORD" may be the caller's own instance and a job in it. It is
 * the filter only where it cannot be that. Gives how many arguments are left. */
static int take_instance_option(Client *client, int argc, char **argv) {
    for (int i = 1; i < argc && !text_equal(argv[i], "--"); i++) {
        if (!text_equal(argv[i], "--user"))
            continue;
        AUTO_FREE char *first = i + 1 < argc ? text_copy_n(argv[i + 1], strcspn(argv[i + 1], ",")) : NULL;
        int64_t number;
        id_t uid;
        if (first && text_to_number(first, &number) < 0 && account_find(false, first, &uid) &&
            (client->mode != MODE_AUTOMATIC || !instance_user_has_one()))
            continue;
        client->mode = MODE_USER;
        memmove(argv + i, argv + i + 1, (argc - i) * sizeof *argv);
        return argc - 1;
    }
    return argc;
}

/* Working out the abbreviations would be a third of all that a submit does. */
static bool may_abbreviate(const Vector *options, int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        const char *name = text_after(argv[i], "--");
        size_t length = name ? strcspn(name, "=") : 0;
        bool is_whole = length == 0;
        VECTOR_FOREACH (const Option, option, options)
            is_whole = is_whole || (strncmp(option->name, name, length) == 0 && !option->name[length]);
        if (!is_whole)
            return true;
    }
    return false;
}

static int read_arguments(const Invocation *invocation, int argc, char **argv) {
    const Verb *verb = invocation->verb;
    if (verb->takes_filter && verb->most > 0)
        argc = take_instance_option(invocation->client, argc, argv);
    AUTO_VECTOR Vector options = list_options(verb);
    /* Each is given to getopt_long() as a whole name, which wins over any other that it begins. */
    Abbreviation abbreviations[ABBREVIATIONS_LIMIT];
    size_t n_whole = options.count, n_short = 0;
    if (may_abbreviate(&options, argc, argv))
        n_short = abbreviations_list(verb->name, &options, common_options, abbreviations);
    for (size_t i = 0; i < n_short; i++)
        vector_append(&options, abbreviations[i].option);
    AUTO_FREE struct option *table = NEW_ARRAY(struct option, options.count + 1);
    AUTO_BUFFER Buffer letters = { 0 };
    buffer_append(&letters, verb->takes_command ? "-:" : ":");
    for (size_t i = 0; i < options.count; i++) {
        const Option *option = options.items[i];
        table[i] = (struct option){ i < n_whole ? option->name : abbreviations[i - n_whole].text,
                                    option->placeholder != NULL, NULL, FIRST_LONG_OPTION + i };
        if (option->letter && i < n_whole)
            buffer_printf(&letters, "%c%s", option->letter, option->placeholder ? ":" : "");
    }

    optind = 0;
    for (int code; (code = getopt_long(argc, argv, buffer_text(&letters), table, NULL)) != -1;) {
        if (code == OPERAND_CODE && value_count(invocation->operands) == verb->n_before_command) {
            optind--;
            break;
        }
        if (code == OPERAND_CODE) {
            value_append_text(invocation->operands, optarg);
            continue;
        }
        const Option *option = option_for_code(&options, code == ':' ? optopt : code);
        if (!option)
            return refuse_unknown_option(invocation, &options, argv[optind - 1]);
        if (code == ':')
            return verb_refuse(invocation, "--%s needs its %s.", option->name, option->placeholder);
        int r = take_option(invocation, option, optarg);
        if (r < 0)
            return r;
    }
    /* "submit --user bob make" must not run a program called bob. */
    if (verb->takes_command && optind < argc && text_equal(argv[optind - 1], "--user"))
        return verb_refuse(invocation, "--user chooses your own instance, and takes no name. Put -- before a program.");
    for (int i = optind; i < argc; i++)
        value_append_text(invocation->operands, argv[i]);
    return 0;
}

static int parse_and_run(const Invocation *invocation, int argc, char **argv) {
    const Verb *verb = invocation->verb;
    int r = read_arguments(invocation, argc, argv);
    if (r < 0)
        return r;
    if (value_get_flag(invocation->options, "help")) {
        verb_print_help(verb);
        return 0;
    }
    if (value_count(invocation->operands) < verb->least)
        return verb_refuse(invocation, "%s needs %s.", verb->name, verb->operands);
    if (value_count(invocation->operands) > verb->most) {
        AUTO_FREE char *shown = text_excerpt(verb_operand(invocation, verb->most));
        return verb_refuse(invocation, "%s does not expect '%s'.", verb->name, shown);
    }
    return verb->run(invocation);
}

int verb_hand_over(const char *program, char **argv) {
    AUTO_FREE char *path = program_path(program);
    execv(path, argv);
    AUTO_REPORT Report report = { 0 };
    report_add(&report, MESSAGE_ERROR, "SBS0008", "Cannot run %s, which is a part of sbsmgr: %m.", path);
    report_print(&report, NULL);
    return EXIT_REFUSED;
}

/* The runtime folder in the environment belongs to the mode beside it, and to no other. */
static void export_mode(Mode mode) {
    if (mode == MODE_AUTOMATIC || mode == mode_from_text(getenv(ENV_MODE)))
        return;
    setenv(ENV_MODE, mode_to_text(mode), true);
    unsetenv(ENV_RUNTIME);
}

/* A job or a queue that seems to be gone is often in the other instance. */
static void name_instance(const Client *client, Report *report) {
    static const char *const places[] = {
        [MODE_SYSTEM] = "This is the system's instance; 'sbsmgr --user' asks your own.",
        [MODE_USER] = "This is your own instance; 'sbsmgr --system' asks the system's.",
        [MODE_SANDBOX] = "This is the sandbox's instance, which has its own jobs and queues.",
    };
    for (size_t i = 0; client->instance.mode != MODE_AUTOMATIC && i < report->count; i++) {
        Message *message = &report->messages[i];
        AUTO_FREE char *text = words_contain(NOT_FOUND_IDS, message->id) ? TAKE(message->text) : NULL;
        if (text)
            message->text = text_format("%s %s", text, places[client->instance.mode]);
    }
}

int verb_invoke(const Verb *verb, Client *client, int argc, char **argv) {
    AUTO_REPORT Report report = { 0 };
    AUTO_VALUE Value *options = value_new_record(), *operands = value_new_list();
    int r = 0;
    if (verb->run) {
        r = parse_and_run(&(Invocation){ verb, client, options, operands, &report }, argc, argv);
        name_instance(client, &report);
    } else if (verb_asks_for_help(argv[1])) {
        verb_print_help(verb);
    } else if (verb->program) {
        export_mode(client->mode);
        argv[0] = (char *) verb->program;
        r = verb_hand_over(verb->program, argv);
    } else {
        r = verb->run_unparsed(client, argc, argv);
    }
    report_print(&report, NULL);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        report_add(&report, MESSAGE_ERROR, "SBS0009", "Cannot write the output: %m.");
        report_print(&report, NULL);
        return EXIT_REFUSED;
    }
    return r < 0 ? exit_status_of(r) : r;
}

char *verb_usage(const Verb *verb) {
    AUTO_VECTOR Vector options = verb_options(verb);
    return text_format("sbsmgr %s%s%s%s", verb->name, options.count > 0 ? " [OPTION...]" : "",
                       verb->operands ? " " : "", verb->operands ? verb->operands : "");
}

char *verb_about(const Verb *verb) {
    return text_format("%s.%s%s", verb->summary, verb->details ? " " : "", verb->details ? verb->details : "");
}

char *option_usage(const Option *option) {
    Buffer usage = { 0 };
    if (option->letter)
        buffer_printf(&usage, "-%c, ", option->letter);
    buffer_printf(&usage, "--%s", option->name);
    if (option->placeholder)
        buffer_join(&usage, " ", option->placeholder);
    return buffer_take(&usage);
}

void verb_print_help(const Verb *verb) {
    AUTO_FREE char *usage = verb_usage(verb), *about = verb_about(verb);
    printf("Usage: %s\n\n", usage);
    paragraph_print(stdout, "", 0, about);
    AUTO_VECTOR Vector options = verb_options(verb);
    if (options.count > 0)
        puts("\nOptions:");
    VECTOR_FOREACH (const Option, option, &options) {
        AUTO_FREE char *words = option_usage(option), *lead = text_format("  %s", words);
        paragraph_print(stdout, lead, SUMMARY_COLUMN, option->summary);
    }
    printf("\nExample:\n  %s\n", verb->example);
}
