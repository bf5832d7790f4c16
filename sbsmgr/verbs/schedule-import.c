/* `schedule import`: makes a user's entries match a crontab, in one batch. */
#include <sys/stat.h>
#include <unistd.h>

#include "common/model/account.h"
#include "common/model/definition.h"
#include "common/model/schedule-entry.h"
#include "common/model/tables/types.h"
#include "sbsmgr/text/findings.h"
#include "sbsmgr/verbs/crontab-entries.h"
#include "sbsmgr/verbs/lines.h"
#include "sbsmgr/verbs/schedule.h"
#include "sbsmgr/verbs/verbs.h"

/* The SOURCE of what came through a pipe. Two of those need not be versions of one crontab. */
#define NO_FILE "-"
#define COMMAND_KEYWORDS "EXEC USER"
#define ALL_KEYWORDS COMMAND_KEYWORDS " CRON TIMZON DIR ENV INDATA OPTIONS JOBQ OVERLAP RCYACN"

typedef struct Import {
    const Invocation *invocation;
    CrontabImport crontab;
    char *source;
    Catalog catalog;
    Vector entries;       /* of CrontabEntry */
    const Object **twins; /* for each, the stored entry that it is a version of, or NULL */
    Vector unclaimed;     /* the owner's imported entries that are no line's twin */
    CommandList plan;
    Buffer summary;
    size_t n_added, n_changed, n_removed;
} Import;

static void import_clear(Import *import) {
    free(import->source);
    catalog_clear(&import->catalog);
    crontab_entries_clear(&import->entries);
    free(import->twins);
    vector_clear(&import->unclaimed);
    command_list_clear(&import->plan);
    buffer_clear(&import->summary);
}

/* A link is not followed, since it may lead to another version of the file each time. */
static char *source_of(const char *path) {
    struct stat status;
    if (text_equal(path, "-") || text_after(path, "/dev/") || stat(path, &status) < 0 || !S_ISREG(status.st_mode))
        return text_copy(NO_FILE);
    AUTO_FREE char *typed = text_format("%.*s.", (int) (basename(path) - path), path), *folder = realpath(typed, NULL);
    AUTO_FREE char *whole = text_format("%s/%s", folder && folder[1] ? folder : "", basename(path));
    return text_printable(whole);
}

/* Cron runs a file in its spool as the user that it is named after. Root must not come to run it by an oversight. */
static int choose_owner(Import *import) {
    bool is_spooled =
        text_after(import->source, "/var/spool/cron/") && !value_get(import->invocation->options, "owner");
    if (is_spooled)
        return account_lookup(false, basename(import->source), &import->crontab.owner, import->invocation->report);
    return schedule_read_owner(import->invocation, geteuid(), &import->crontab.owner);
}

static int choose_format(Import *import, const Vector *jobs) {
    const char *format = value_get_text(import->invocation->options, "format"), *source = import->source;
    if (format && !words_contain("user system", format))
        return verb_refuse_option(import->invocation, "format", "user or system");
    if (format)
        import->crontab.has_users = text_equal(format, "system");
    else if (!text_after(source, "/var/spool/cron/"))
        import->crontab.has_users =
            text_equal(source, "/etc/crontab") || strstr(source, "/cron.d/") || crontab_seems_to_have_users(jobs);
    return 0;
}

static int read_crontab(Import *import, const char *path) {
    const Invocation *invocation = import->invocation;
    AUTO_VALUE Value *lines = NULL, *parameters = value_new_record(), *job_options = value_new_record();
    AUTO_CRON_JOBS Vector jobs = { 0 };
    int r;
    if ((r = lines_read(path, LINES_ALL, &lines, invocation->report)) < 0 ||
        (r = crontab_parse(lines, import->crontab.name, &jobs, invocation->report)) < 0 ||
        (r = choose_owner(import)) < 0 || (r = choose_format(import, &jobs)) < 0 ||
        (r = schedule_read_options(invocation, &import->catalog, parameters, job_options)) < 0)
        return r;
    if (jobs.count == 0)
        report_warning(invocation->report, "SBS0014", "The crontab has no jobs.");
    value_set_text(parameters, "SOURCE", import->source);
    CrontabImport crontab = import->crontab;
    crontab.can_switch_users = invocation->client->instance.mode == MODE_SYSTEM;
    crontab.parameters = parameters;
    crontab.job_options = job_options;
    return crontab_make_entries(&crontab, &jobs, &import->entries, invocation->report);
}

/* Adds it to an empty catalog as the daemon would, so that a refusal names its line and it can be compared. */
static int bring_to_stored_form(const Import *import, CrontabEntry *entry) {
    AUTO_VALUE Value *given = schedule_entry_naming(entry->stem), *checked = NULL;
    AUTO_CATALOG Catalog scratch = { 0 };
    AUTO_REPORT Report said = { 0 };
    value_merge(given, entry->parameters);
    const Command *add = command_find("ADDJOBSCDE");
    int r = command_check(add, given, &checked, &said);
    if (r >= 0 && (r = definition_apply(&scratch, &(LibraryList){ 0 }, geteuid(), add, checked, &said)) >= 0) {
        VALUE_FOREACH_MEMBER (member, given)
            if (value_get(entry->parameters, member.key))
                value_set(entry->parameters, member.key, value_ref(value_get(checked, member.key)));
    }
    report_keep_errors(&said);
    crontab_report_at(import->invocation->report, import->crontab.name, entry->line, &said);
    return r;
}

static bool agree_in(const char *keywords, const CrontabEntry *entry, const Object *stored) {
    char keyword[NAME_SIZE];
    while (words_next(&keywords, keyword, sizeof keyword)) {
        const Value *given = value_get(entry->parameters, keyword);
        AUTO_VALUE Value *usual = given ? NULL : attribute_default(attribute_find(stored->type->attributes, keyword));
        if (!value_equal(given ? given : usual, object_value(stored, keyword)))
            return false;
    }
    return true;
}

static void claim_twins(Import *import, const char *keywords, bool needs_same_source) {
    for (size_t i = 0; i < import->entries.count; i++)
        for (size_t k = 0; !import->twins[i] && k < import->unclaimed.count; k++) {
            const Object *stored = import->unclaimed.items[k];
            if ((!needs_same_source || object_is(stored, "SOURCE", import->source)) &&
                agree_in(keywords, import->entries.items[i], stored)) {
                import->twins[i] = stored;
                vector_remove(&import->unclaimed, stored);
            }
        }
}

/* The surest likeness first. A line that came from another file before is that entry only if all of it is the same. */
static void find_twins(Import *import) {
    CATALOG_FOREACH (stored, &import->catalog, &schedule_entry_type, NULL)
        if (stored->owner == import->crontab.owner && object_has_value(stored, "SOURCE"))
            vector_append(&import->unclaimed, stored);
    import->twins = NEW_ARRAY(const Object *, import->entries.count + 1);
    claim_twins(import, ALL_KEYWORDS, true);
    claim_twins(import, COMMAND_KEYWORDS " CRON", true);
    claim_twins(import, COMMAND_KEYWORDS, true);
    claim_twins(import, ALL_KEYWORDS, false);
}

static void summarize(Import *import, const char *what, const char *title, const Value *attributes) {
    const Value *argv = value_get(attributes, "EXEC");
    const char *when = value_get_text(attributes, "CRON"), *user = value_get_text(attributes, "USER"),
               *command = value_text(value_at(argv, value_count(argv) - 1));
    bool has_user = user && *user != '*';
    AUTO_FREE char *line = text_format("%-9s  %-20s  %-14s  %s%s%s", what, title, when ? when : "",
                                       has_user ? user : "", has_user ? "  " : "", command ? command : ""),
                   *shown = text_printable(line);
    buffer_printf(&import->summary, "%s\n", shown);
}

/* `taken` has the key of every entry that there is to be. */
static char *choose_title(const Import *import, const char *stem, Value *taken) {
    for (size_t number = 1;; number++) {
        AUTO_FREE char *title = number == 1 ? text_copy(stem) : text_format("%s-%zu", stem, number),
                       *key = schedule_entry_key(import->crontab.owner, title);
        if (!value_get(taken, key)) {
            value_set_flag(taken, key, true);
            return TAKE(title);
        }
    }
}

static int plan_entry(Import *import, const CrontabEntry *entry, const Object *twin, Value *taken) {
    Report *report = import->invocation->report;
    if (twin && agree_in(ALL_KEYWORDS, entry, twin)) {
        summarize(import, "unchanged", schedule_entry_title(twin), entry->parameters);
        return 0;
    }
    int r = twin ? schedule_plan_removal(&import->plan, twin, report) : 0;
    if (r < 0)
        return r;
    AUTO_FREE char *title = twin ? text_copy(schedule_entry_title(twin)) : choose_title(import, entry->stem, taken);
    summarize(import, twin ? "changed" : "added", title, entry->parameters);
    *(twin ? &import->n_changed : &import->n_added) += 1;
    Value *parameters = schedule_naming(title, import->crontab.owner);
    value_merge(parameters, entry->parameters);
    return verb_plan_command(&import->plan, "ADDJOBSCDE", parameters, report);
}

static int plan_removals(Import *import, Value *taken) {
    size_t n_left = 0;
    VECTOR_FOREACH (const Object, stored, &import->unclaimed) {
        if (!object_is(stored, "SOURCE", import->source))
            continue;
        if (text_equal(import->source, NO_FILE)) {
            n_left++;
            continue;
        }
        int r = schedule_plan_removal(&import->plan, stored, import->invocation->report);
        if (r < 0)
            return r;
        summarize(import, "removed", schedule_entry_title(stored), stored->attributes);
        value_unset(taken, stored->key);
        import->n_removed++;
    }
    if (n_left > 0)
        report_warning(import->invocation->report, "SBS0081",
                       "%s that came through a pipe before, and that this crontab lacks, will go on running.",
                       COUNTED(n_left, "entry", "entries"));
    return 0;
}

static int plan(Import *import) {
    int r = 0;
    VECTOR_FOREACH (CrontabEntry, entry, &import->entries) {
        int result = bring_to_stored_form(import, entry);
        r = r < 0 ? r : result;
    }
    if (r < 0)
        return r;
    find_twins(import);
    AUTO_VALUE Value *taken = value_new_record();
    CATALOG_FOREACH (stored, &import->catalog, &schedule_entry_type, NULL)
        value_set_flag(taken, stored->key, true);
    r = plan_removals(import, taken);
    for (size_t i = 0; r >= 0 && i < import->entries.count; i++)
        r = plan_entry(import, import->entries.items[i], import->twins[i], taken);
    return r;
}

static int run_import(const Invocation *invocation) {
    const char *path = verb_operand(invocation, 0);
    Report *report = invocation->report;
    bool is_dry_run = value_get_flag(invocation->options, "dry-run");
    CLEANUP(import_clear)
    Import import = { invocation, { text_equal(path, "-") ? "stdin" : path }, source_of(path) };
    int r = read_crontab(&import, path);
    if (r >= 0 && (r = plan(&import)) >= 0 && !is_dry_run && import.plan.items.count > 0)
        r = client_run_commands(invocation->client, &import.plan, report);
    if (r < 0) {
        report_keep_errors(report);
        return r == -ENOTCONN ? r : report_error(report, r, "SBS0082", "Nothing was imported.");
    }
    report_drop_information(report);
    fputs(buffer_text(&import.summary), stdout);
    report_info(report, "SBS0083", "%s %s added, %zu changed and %zu removed.%s",
                COUNTED(import.n_added, "entry", "entries"),
                is_dry_run            ? "would be"
                : import.n_added == 1 ? "was"
                                      : "were",
                import.n_changed, import.n_removed,
                import.n_added > 0 && !is_dry_run ? " Take the lines away from cron, or both will run them." : "");
    if (import.n_added > 0 && !value_get(invocation->options, "overlap"))
        report_info(report, "SBS0084", "A run is skipped while the last is unfinished. --overlap allow is cron's way.");
    return 0;
}

const Verb schedule_import_verb = {
    .name = "schedule import",
    .operands = "CRONTAB|-",
    .summary = "Make schedule entries of a crontab's lines, all or none",
    .details =
        "It heeds variables, MAILTO, SHELL, HOME, CRON_TZ, % and @reboot. Each entry is named after its "
        "program. Importing a file again changes and removes its entries to match it, and leaves the rest alone.",
    .example = "crontab -l | sbsmgr schedule import --dry-run -",
    .options = OPTIONS({ "dry-run", NULL, "Print the changes, and make none" },
                       { "format", "user|system",
                         "A system crontab has a user before each command; by default its path and its lines tell" },
                       OVERLAP_OPTION, MISSED_OPTION, OWNER_OPTION),
    .borrowed = "queue priority retries timeout on-end",
    .least = 1,
    .most = 1,
    .run = run_import,
};
