/* The verbs that add and control schedule entries. */
#include "sbsmgr/verbs/schedule.h"

#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/account.h"
#include "common/model/schedule-entry.h"
#include "common/model/shell-line.h"
#include "common/model/submit-options.h"
#include "common/model/tables/types.h"
#include "common/model/zone.h"
#include "sbsmgr/client/lookup.h"
#include "sbsmgr/verbs/job-options.h"
#include "sbsmgr/verbs/verbs.h"

/* An entry is a definition, which is exported and outlives a login. So it keeps no more of the environment unasked. */
#define KEPT_VARIABLES "PATH LANG LC_ALL"

enum {
    OPERAND_NAME,
    OPERAND_WHEN,
    OPERAND_PROGRAM,
};

int schedule_read_owner(const Invocation *invocation, uid_t usual, uid_t *ret) {
    const char *name = value_get_text(invocation->options, "owner");
    *ret = usual;
    return name ? account_lookup(false, name, ret, invocation->report) : 0;
}

Value *schedule_naming(const char *title, uid_t owner) {
    Value *parameters = schedule_entry_naming(title);
    value_set(parameters, "OWNER", value_take_text(account_user_name(owner)));
    return parameters;
}

/* The option's placeholder has its words, and `values` has what each stands for. The first is the default. */
static int read_choice(const Invocation *invocation, const Option *option, const char *keyword, const char *values,
                       Value *parameters) {
    const char *typed = value_get_text(invocation->options, option->name);
    AUTO_FREE char *words = text_substitute(option->placeholder, "|", " "),
                   *list = text_substitute(option->placeholder, "|", ", ");
    char word[NAME_SIZE], value[NAME_SIZE];
    for (const char *cursor = words;
         words_next(&cursor, word, sizeof word) && words_next(&values, value, sizeof value);)
        if (!typed || text_equal(typed, word)) {
            value_set_text(parameters, keyword, value);
            return 0;
        }
    return verb_refuse_option(invocation, option->name, label_format("one of %s", list).text);
}

/* CL takes a queue that is yet to be made. Here that would be a slip that shows only at the first run. */
static int read_queue(const Invocation *invocation, Catalog *catalog, Value *parameters) {
    const char *typed = value_get_text(invocation->options, "queue");
    if (!typed)
        return client_fetch_catalog(invocation->client, catalog, invocation->report);
    AUTO_VALUE Value *name = value_take_text(name_respell(typed)), *checked = NULL;
    const Object *queue;
    int r = attribute_check(&submit_option_find("queue")->value, name, &checked, invocation->report);
    if (r < 0 || (r = lookup_object(invocation->client, &job_queue_type, value_text(checked), catalog, &queue,
                                    invocation->report)) < 0)
        return r;
    value_set_text(parameters, "JOBQ", object_name(queue).text);
    return 0;
}

int schedule_read_options(const Invocation *invocation, Catalog *catalog, Value *parameters, Value *job_options) {
    int r;
    if ((r = read_choice(invocation, &(Option) OVERLAP_OPTION, "OVERLAP", "*SKIP *QUEUE *ALLOW", parameters)) < 0 ||
        (r = read_choice(invocation, &(Option) MISSED_OPTION, "RCYACN", "*SBMRLS *SBMHLD *NOSBM", parameters)) < 0 ||
        (r = job_options_read(invocation, job_options)) < 0)
        return r;
    value_unset(job_options, "queue");
    return read_queue(invocation, catalog, parameters);
}

int schedule_set_job_options(Value *parameters, const Value *job_options, Report *report) {
    CLEANUP(submit_options_clear) SubmitOptions checked = { 0 };
    int r = submit_options_check(job_options, NULL, &checked, report);
    AUTO_VALUE Value *pairs = value_new_list();
    VALUE_FOREACH_MEMBER (option, job_options) {
        const char *text = value_is_text(option.value) ? value_text(option.value) : value_serialize(option.value);
        value_append(pairs, VALUE_LIST(value_new_text(option.key), value_new_text(text)));
    }
    if (value_count(pairs) > 0)
        value_set(parameters, "OPTIONS", TAKE(pairs));
    return r;
}

int schedule_plan_removal(CommandList *plan, const Object *entry, Report *report) {
    return verb_plan_command(plan, "RMVJOBSCDE", schedule_naming(schedule_entry_title(entry), entry->owner), report);
}

static int read_naming(const Invocation *invocation, Value **ret) {
    const char *title = verb_operand(invocation, OPERAND_NAME);
    if (!schedule_entry_label_is_valid(title)) {
        AUTO_FREE char *shown = text_excerpt(title);
        return verb_refuse(invocation, "'%s' is not a name for an entry: " ENTRY_LABEL_FORM ".", shown);
    }
    uid_t owner;
    int r = schedule_read_owner(invocation, geteuid(), &owner);
    if (r >= 0)
        *ret = schedule_naming(title, owner);
    return r;
}

static int read_times(const Invocation *invocation, Value *parameters) {
    const char *when = verb_operand(invocation, OPERAND_WHEN), *zone = value_get_text(invocation->options, "time-zone");
    Cron cron;
    if (cron_parse(when, &cron, invocation->report) < 0)
        return !strchr("*0123456789", *when) || strchr(when, ' ')
                   ? -EINVAL
                   : verb_refuse(invocation, "WHEN is one argument, so it needs quotes, as in '30 2 * * *'.");
    if (zone && !zone_exists(zone))
        return verb_refuse_option(invocation, "time-zone", "a time zone of this host, such as Europe/Oslo");
    value_set_text(parameters, "CRON", when);
    value_set_text(parameters, "TIMZON", zone);
    return 0;
}

static int read_variables(const Invocation *invocation, Value *parameters) {
    AUTO_VALUE Value *variables = value_new_record();
    char kept[NAME_SIZE];
    for (const char *cursor = KEPT_VARIABLES; words_next(&cursor, kept, sizeof kept);)
        if (getenv(kept))
            value_set_text(variables, kept, getenv(kept));
    VALUE_FOREACH (typed, value_get(invocation->options, "env")) {
        const char *text = value_text(typed), *sign = strchr(text, '=');
        AUTO_FREE char *name = text_copy_n(text, strcspn(text, "=")), *shown = text_excerpt(name);
        if (!*name || (!sign && !getenv(name)))
            return verb_refuse(invocation, "--env takes NAME=value or a variable that is set, and '%s' is not.", shown);
        value_set_text(variables, name, sign ? sign + 1 : getenv(name));
    }
    schedule_entry_set_variables(parameters, variables);
    return 0;
}

static int read_program(const Invocation *invocation, Value *parameters, Value *job_options) {
    AUTO_VALUE Value *words = job_options_command(invocation, OPERAND_PROGRAM), *context = NULL;
    bool is_line = value_get_flag(invocation->options, "shell");
    if (value_count(words) > ENTRY_WORDS_LIMIT || strlen(value_serialize(words)) > ENTRY_BYTES_LIMIT)
        return report_error(invocation->report, -E2BIG, "SBS0012",
                            "An entry may have %d arguments, and %d bytes in all. Put its commands in a script.",
                            ENTRY_WORDS_LIMIT, ENTRY_BYTES_LIMIT);
    value_set(parameters, "EXEC", is_line ? shell_line_argv(value_text(value_at(words, 0))) : TAKE(words));
    int r = client_submit_options(invocation->client, &context, invocation->report);
    if (r < 0 || (r = read_variables(invocation, parameters)) < 0)
        return r;
    value_set(parameters, "DIR", value_ref(value_get(context, "directory")));
    value_set(parameters, "UMASK", value_ref(value_get(context, "umask")));

    AUTO_BUFFER Buffer input = { 0 };
    if ((r = job_options_take_input(invocation, job_options, &input)) < 0)
        return r;
    if (input.length > ENTRY_BYTES_LIMIT || strlen(buffer_text(&input)) != input.length ||
        !utf8_is_valid(buffer_text(&input)))
        return verb_refuse(invocation, "An entry stores only a short text as its input. Give --input FILE.");
    if (input.length > 0)
        value_set_text(parameters, "INDATA", buffer_text(&input));
    return 0;
}

static int plan_replacement(const Invocation *invocation, const Catalog *catalog, const Value *parameters,
                            CommandList *plan) {
    uid_t owner;
    int r = schedule_entry_owner(parameters, geteuid(), &owner, invocation->report);
    const Object *namesake = r < 0 ? NULL : schedule_entry_get(catalog, owner, parameters);
    if (!namesake)
        return r;
    if (!value_get_flag(invocation->options, "replace"))
        return report_error(invocation->report, -EEXIST, "CPF2112",
                            "The schedule entry %s exists already. --replace would put this one in its place.",
                            schedule_entry_title(namesake));
    return schedule_plan_removal(plan, namesake, invocation->report);
}

static int run_add(const Invocation *invocation) {
    AUTO_VALUE Value *parameters = NULL, *job_options = value_new_record();
    AUTO_CATALOG Catalog catalog = { 0 };
    AUTO_COMMAND_LIST CommandList plan = { 0 };
    int r;
    if ((r = read_naming(invocation, &parameters)) < 0 || (r = read_times(invocation, parameters)) < 0 ||
        (r = schedule_read_options(invocation, &catalog, parameters, job_options)) < 0 ||
        (r = read_program(invocation, parameters, job_options)) < 0 ||
        (r = schedule_set_job_options(parameters, job_options, invocation->report)) < 0 ||
        (r = plan_replacement(invocation, &catalog, parameters, &plan)) < 0)
        return r;
    value_set_text(parameters, "TEXT", value_get_text(invocation->options, "text"));
    if (!utf8_is_valid(value_serialize(parameters)))
        return verb_refuse(invocation, "An entry's arguments, variables and directory must be UTF-8.");
    r = verb_plan_command(&plan, "ADDJOBSCDE", TAKE(parameters), invocation->report);
    return r < 0 ? r : client_run_commands(invocation->client, &plan, invocation->report);
}

static int run_on_entry(const Invocation *invocation, const char *command) {
    Value *parameters = NULL;
    int r = read_naming(invocation, &parameters);
    return r < 0 ? r : verb_run_command(invocation, command, parameters);
}

static int run_remove(const Invocation *invocation) {
    return run_on_entry(invocation, "RMVJOBSCDE");
}

static int run_hold(const Invocation *invocation) {
    return run_on_entry(invocation, "HLDJOBSCDE");
}

static int run_release(const Invocation *invocation) {
    return run_on_entry(invocation, "RLSJOBSCDE");
}

static int run_now(const Invocation *invocation) {
    AUTO_VALUE Value *parameters = NULL, *results = NULL;
    int r = read_naming(invocation, &parameters);
    if (r >= 0)
        r = client_call(
            invocation->client, "RunScheduleEntry", "ss",
            VALUE_LIST(value_ref(value_get(parameters, "LABEL")), value_ref(value_get(parameters, "OWNER"))), &results,
            invocation->report);
    AUTO_VALUE Value *ids = value_slice(results, 0, 1);
    return r < 0 ? r : announce_jobs(invocation, ids, value_text(value_at(results, 1)));
}

const Verb schedule_add_verb = {
    .name = "schedule add",
    .operands = "NAME WHEN -- PROGRAM [ARGUMENT...]",
    .summary = "Submit a job at set times",
    .details = "WHEN is " CRON_FORM ". The jobs run in this directory with this umask, and with a plain environment "
               "that has your PATH, LANG and LC_ALL. --output appends.",
    .example = "sbsmgr schedule add backup '30 2 * * *' --mail root -- ./backup.sh",
    .options = OPTIONS(OVERLAP_OPTION, MISSED_OPTION,
                       { "time-zone", "ZONE", "The zone of its times, such as Europe/Oslo; by default the host's" },
                       { "env", "NAME[=VALUE]", "Keep or set a variable; may be repeated", 'e', .repeats = true },
                       { "text", "TEXT", "A description" },
                       { "replace", NULL, "Take the place of an entry of that name, if there is one" }, OWNER_OPTION),
    .borrowed =
        "queue class priority hold retries timeout memory cpus on routing-data input output on-end mail mail-on "
        "shell",
    .least = OPERAND_PROGRAM + 1,
    .most = ANY_NUMBER,
    .takes_command = true,
    .n_before_command = OPERAND_PROGRAM,
    .run = run_add,
};

#define ON_ENTRY(function) .operands = "ENTRY", .options = OPTIONS(OWNER_OPTION), .least = 1, .most = 1, .run = function

const Verb schedule_remove_verb = {
    .name = "schedule remove",
    .summary = "Remove a schedule entry",
    .details = "The jobs that it has submitted go on.",
    .example = "sbsmgr schedule remove backup",
    ON_ENTRY(run_remove),
};

const Verb schedule_hold_verb = {
    .name = "schedule hold",
    .summary = "Let an entry's times pass without a run",
    .example = "sbsmgr schedule hold backup",
    ON_ENTRY(run_hold),
};

const Verb schedule_release_verb = {
    .name = "schedule release",
    .summary = "Let a held entry run again, from its next time on",
    .example = "sbsmgr schedule release backup",
    ON_ENTRY(run_release),
};

const Verb schedule_run_verb = {
    .name = "schedule run",
    .summary = "Submit an entry's job now, and print its id",
    .details = "Its times stay as they are, and it may be held. Its --overlap applies.",
    .example = "sbsmgr schedule run backup --wait",
    .borrowed = "wait",
    ON_ENTRY(run_now),
};
