#include "sbsmgr/verbs/crontab-entries.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/account.h"
#include "common/model/schedule-entry.h"
#include "common/model/shell-line.h"
#include "common/model/submit-options.h"
#include "sbsmgr/verbs/schedule.h"

#define USUAL_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
/* What a line often starts with before it comes to its work. */
#define PREAMBLES "cd test [ . source export sleep umask set command"
#define SHELL_WORDS PREAMBLES " : if for while until case exec eval time type ulimit trap unset"
#define WORD_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-"
/* With room for a number after it. */
#define STEM_LENGTH (ENTRY_LABEL_LENGTH - 8)

void crontab_entries_clear(Vector *entries) {
    VECTOR_FOREACH (CrontabEntry, entry, entries) {
        free(entry->stem);
        value_unref(entry->parameters);
        free(entry);
    }
    vector_clear(entries);
}

static const char *setting(const CronJob *job, const char *name) {
    return text_is_empty(value_get_text(job->variables, name)) ? NULL : value_get_text(job->variables, name);
}

static bool has_program(const CronJob *job, const char *name) {
    AUTO_FREE char *folders = text_format("%s:" USUAL_PATH, setting(job, "PATH") ? setting(job, "PATH") : "/bin");
    for (char *rest = folders, *folder; (folder = strsep(&rest, ":"));) {
        AUTO_FREE char *path = text_format("%s/%s", folder, name);
        if (access(path, X_OK) == 0)
            return true;
    }
    return false;
}

/* sync, mail, man and backup are accounts on most hosts, and may be programs too. */
bool crontab_seems_to_have_users(const Vector *jobs) {
    VECTOR_FOREACH (const CronJob, job, jobs) {
        const char *rest = job->rest;
        AUTO_FREE char *word = crontab_take_word(&rest);
        id_t uid;
        if (*rest && !strchr("-<>|&;#", *rest) && account_find(false, word, &uid) &&
            !words_contain(SHELL_WORDS, word) && !has_program(job, word))
            return true;
    }
    return false;
}

/* The name is public, so this never goes past anything that only a shell could find the end of. */
static char *stem_for(const char *command) {
    char *program = shell_line_program(command);
    while (program && words_contain(PREAMBLES, program)) {
        command += strcspn(command, ";&|'\"`\\({");
        if (*command != ';' && !text_after(command, "&&") && !text_after(command, "||"))
            break;
        command += strspn(command, ";&|");
        free(program);
        program = shell_line_program(command);
    }
    AUTO_FREE char *found = program;
    size_t length = found ? SMALLER(strspn(found, WORD_CHARACTERS), STEM_LENGTH) : 0;
    return length > 0 && *found != '-' ? text_copy_n(found, length) : text_copy("cron");
}

static int take_user(const CrontabImport *import, const char **rest, uid_t *ret, Report *report) {
    *ret = import->owner;
    if (!import->has_users)
        return 0;
    AUTO_FREE char *name = crontab_take_word(rest), *shown = text_excerpt(name);
    if (!account_find(false, name, ret))
        return report_error(report, -ENOENT, "SBS0080",
                            "There is no user '%s'. If this crontab has no column of users, give --format user.",
                            shown);
    if (*ret != import->owner && !import->can_switch_users)
        return report_error(report, -EACCES, "SBS0080", "It runs as %s, and only the system's instance can do that.",
                            shown);
    return 0;
}

static bool can_send_mail(const CronJob *job) {
    return has_program(job, "sendmail") || access("/usr/lib/sendmail", X_OK) == 0;
}

/* Cron mails all output, to the user unless MAILTO says otherwise, and drops it on a host that cannot send mail. */
static int take_mail(const CronJob *job, uid_t user, bool only_on_failure, Value *options, Report *report) {
    if (value_get(job->variables, "MAILTO") ? !setting(job, "MAILTO") : !can_send_mail(job))
        return 0;
    AUTO_FREE char *addresses = setting(job, "MAILTO") ? text_copy(setting(job, "MAILTO")) : account_user_name(user);
    if (!mail_accept_addresses(&addresses))
        return report_error(report, -EINVAL, "SBS0080", "The MAILTO above it is not " MAIL_FORM ".");
    value_set_text(options, "mail", addresses);
    value_set_text(options, "mail_on", only_on_failure ? "failure" : "output");
    return 0;
}

/* These are as wrong under cron, where nobody was told. */
static void warn_of_slips(const CronJob *job, const char *command, const char *input, Report *report) {
    const char *plus = strrchr(command, '+'), *rest = command;
    if (input && plus && !plus[1 + strspn(plus + 1, "'\"")])
        report_warning(report, "SBS0081", "As in cron, the %% after the + ends the command. \\%% would not.");
    AUTO_FREE char *word = crontab_take_word(&rest);
    if (*word && !word[strspn(word, WORD_CHARACTERS)] && !words_contain(SHELL_WORDS, word) && !has_program(job, word))
        report_warning(report, "SBS0081", "There is no program '%s' in its PATH.", word);
}

static void set_command(const CronJob *job, const char *command, Value *parameters) {
    const char *shell = setting(job, "SHELL") ? setting(job, "SHELL") : "/bin/sh", *home = setting(job, "HOME");
    value_set(parameters, "EXEC", VALUE_LIST(value_new_text(shell), value_new_text("-c"), value_new_text(command)));
    value_set_text(parameters, "DIR", home && *home == '/' ? home : NULL);
    value_set_text(parameters, "CRON", job->when);
    value_set_text(parameters, "TIMZON", setting(job, "CRON_TZ"));
    AUTO_VALUE Value *variables = value_copy(job->variables);
    value_set_text(variables, "SHELL", shell);
    value_unset(variables, "LOGNAME");
    schedule_entry_set_variables(parameters, variables);
}

/* A date such as the 31st of February is how people switch a line off. */
static bool ever_runs(const CronJob *job) {
    Cron cron;
    return cron_parse(job->when, &cron, NULL) >= 0 &&
           (cron.kind == CRON_REBOOT || cron_next(&cron, 0, clock_now(CLOCK_REALTIME)) > 0);
}

static int make_entry(const CrontabImport *import, const CronJob *job, Vector *entries, Report *report) {
    const char *rest = job->rest;
    uid_t user;
    int r = take_user(import, &rest, &user, report);
    if (r < 0)
        return r;
    /* As in cronie and the BSDs. */
    bool mails_only_failure = text_after(rest, "-n ") || text_after(rest, "-n\t");
    if (mails_only_failure)
        free(crontab_take_word(&rest));
    AUTO_FREE char *input = NULL, *command = crontab_split_command(rest, &input);
    if (!*command)
        return report_error(report, -EINVAL, "SBS0080", "It has no command.");
    if (!ever_runs(job)) {
        report_warning(report, "SBS0081", "No month has such a day, so the line is left out.");
        return 0;
    }

    AUTO_VALUE Value *parameters = value_copy(import->parameters), *options = value_copy(import->job_options);
    if ((r = take_mail(job, user, mails_only_failure, options, report)) < 0 ||
        (r = schedule_set_job_options(parameters, options, report)) < 0)
        return r;
    warn_of_slips(job, command, input, report);
    set_command(job, command, parameters);
    value_set_text(parameters, "INDATA", input);
    if (user != import->owner)
        value_set(parameters, "USER", value_take_text(account_user_name(user)));
    CrontabEntry *entry = NEW(CrontabEntry);
    *entry = (CrontabEntry){ job->line, stem_for(command), TAKE(parameters) };
    vector_append(entries, entry);
    return 0;
}

int crontab_make_entries(const CrontabImport *import, const Vector *jobs, Vector *entries, Report *report) {
    int result = 0;
    bool has_warned = false;
    VECTOR_FOREACH (const CronJob, job, jobs) {
        AUTO_REPORT Report said = { 0 };
        int r = make_entry(import, job, entries, &said);
        if (!has_warned && (has_warned = setting(job, "MAILTO") && !can_send_mail(job)))
            report_warning(&said, "SBS0081", "This host has no sendmail, so the mail to MAILTO will fail.");
        crontab_report_at(report, import->name, job->line, &said);
        result = result < 0 ? result : r;
    }
    return result;
}
