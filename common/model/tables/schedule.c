/* Job schedule entries. */
#include <errno.h>

#include "common/model/library-list.h"
#include "common/model/schedule-entry.h"
#include "common/model/submit-options.h"
#include "common/model/tables/job-rows.h"
#include "common/model/zone.h"

#define SPELLING_BYTES 10
#define DESCRIPTION_LENGTH 50
/* An entry has its own keywords for these, or cannot know what they would mean when it runs. */
#define FOREIGN_OPTIONS "name queue at after after_any after_failure"

/* Nobody's name space is current when the entry runs, so it keeps that of whoever defined it. */
static void bind_name_space(Value *attributes, const LibraryList *list) {
    if (value_is(attributes, "CURLIB", "*CURRENT"))
        value_set_text(attributes, "CURLIB", list->current ? list->current : "*CRTDFT");
    if (value_is(attributes, "INLASPGRP", "*CURRENT"))
        value_set_text(attributes, "INLASPGRP", list->asp_group ? list->asp_group : "*JOBD");
    if (value_is(attributes, "INLLIBL", "*CURRENT"))
        value_set(attributes, "INLLIBL",
                  value_count(list->user) > 0 ? value_copy(list->user)
                                              : value_new_text(list->user ? "*NONE" : "*JOBD"));
}

static void upgrade_schedule_entry(Object *entry) {
    /* It has no key on the bus, or if it was stored when all users shared the names and any description would do. */
    if (!*entry->key) {
        free(entry->key);
        entry->key = schedule_entry_key(entry->owner, schedule_entry_title(entry));
        AUTO_FREE char *text = text_printable(object_text(entry, "TEXT") ? object_text(entry, "TEXT") : "*BLANK");
        value_set(entry->attributes, "TEXT", value_take_text(text_copy_n(text, utf8_prefix(text, DESCRIPTION_LENGTH))));
    }
    /* One that was stored without these keywords has its name space in its state. */
    LibraryList list = { 0 };
    library_list_from_record(value_get(entry->state, "context"), &list, NULL);
    bind_name_space(entry->attributes, &list);
    value_unset(entry->state, "context");
}

static bool accept_cron(char **text) {
    Cron cron;
    return strlen(*text) <= ENTRY_BYTES_LIMIT && cron_parse(*text, &cron, NULL) >= 0;
}

static bool accept_zone(char **text) {
    return zone_exists(*text);
}

static bool accept_label(char **text) {
    return schedule_entry_label_is_valid(*text);
}

static bool accept_variable(char **text) {
    return **text != '=' && strchr(*text, '=') && utf8_is_valid(*text);
}

/* An export spells control characters out, but has no way to spell those that reorder text. */
static bool reorders_text(const char *text) {
    for (uint32_t character; *text; text++)
        if (utf8_decode(text, &character) > 0 && character_reorders_text(character))
            return true;
    return false;
}

static int check_program(const Object *entry, Report *report) {
    bool has_program = object_value(entry, "EXEC");
    if (has_program == (object_value(entry, "CMD") != NULL))
        return report_error(report, -EINVAL, "CPD0072", "A schedule entry needs CMD or EXEC, and not both.");
    if (has_program && !*value_text(value_at(object_value(entry, "EXEC"), 0)))
        return report_error(report, -EINVAL, "SBS4013", "A job needs a program to run.");
    AUTO_VALUE Value *given = schedule_entry_options(entry);
    VALUE_FOREACH_MEMBER (option, given)
        if (words_contain(FOREIGN_OPTIONS, option.key))
            return report_error(report, -EINVAL, "SBS1020", "A schedule entry has no option '%s'.", option.key);
    CLEANUP(submit_options_clear) SubmitOptions options = { 0 };
    int r = submit_options_check(given, NULL, &options, report);
    if (r >= 0 && !has_program && (options.input || options.output || object_value(entry, "INDATA")))
        return report_error(report, -EINVAL, "SBS1020", "Input and output go with EXEC, not with CMD.");
    return r;
}

static int check_form(const Object *entry, Report *report) {
    char name[NAME_SIZE];
    name_from_text(schedule_entry_title(entry), "JOB", name);
    if (!text_equal(name, entry->id.name))
        return report_error(report, -EINVAL, "SBS1020", "That LABEL goes with JOB(%s).", name);
    const char *text = value_serialize(entry->attributes);
    /* Spelled out, a control character takes many. */
    size_t size = strlen(text);
    for (const char *next = text; *next; next++)
        if ((*next == '\\' && next[1] != '/') || strchr("\x7f\xc2", *next))
            size += SPELLING_BYTES;
    if (size > ENTRY_BYTES_LIMIT)
        return report_error(report, -E2BIG, "SBS4010",
                            "A schedule entry may have %d bytes in all. Put its commands in a script.",
                            ENTRY_BYTES_LIMIT);
    if (reorders_text(text))
        return report_error(report, -EINVAL, "SBS1020",
                            "A schedule entry may have no character that changes the direction of text.");
    return 0;
}

static int check_days(Object *entry, Report *report) {
    bool has_days = !object_is(entry, "SCDDAY", "*NONE"), is_monthly = object_is(entry, "FRQ", "*MONTHLY");
    if (has_days && object_is(entry, "SCDDATE", "*CURRENT"))
        value_set_text(entry->attributes, "SCDDATE", "*NONE");
    if (has_days != object_is(entry, "SCDDATE", "*NONE"))
        return report_error(report, -EINVAL, "SBS1020", "Exactly one of SCDDATE and SCDDAY must be *NONE.");
    if ((has_days && is_monthly) != !object_is(entry, "RELDAYMON", "*NONE"))
        return report_error(report, -EINVAL, "SBS1020", "RELDAYMON goes with FRQ(*MONTHLY) and SCDDAY, which need it.");
    if (object_is(entry, "FRQ", "*WEEKLY") && text_after(object_text(entry, "SCDDATE"), "*MONTH"))
        return report_error(report, -EINVAL, "SBS1020", "SCDDATE(%s) does not come weekly.",
                            object_text(entry, "SCDDATE"));
    return 0;
}

static int check_schedule_entry(const Catalog *catalog, Object *entry, Report *report) {
    int r = check_form(entry, report);
    if (r < 0 || (r = check_program(entry, report)) < 0)
        return r;
    if (object_has_value(entry, "CRON") == object_has_value(entry, "FRQ"))
        return report_error(report, -EINVAL, "CPD0072", "A schedule entry needs FRQ or CRON, and not both.");
    if (object_has_value(entry, "FRQ"))
        return check_days(entry, report);
    if (!object_is(entry, "SCDDATE", "*CURRENT") || !object_is(entry, "SCDTIME", "*CURRENT") ||
        !object_is(entry, "SCDDAY", "*NONE") || !object_is(entry, "RELDAYMON", "*NONE") ||
        !object_is(entry, "OMITDATE", "*NONE"))
        return report_error(report, -EINVAL, "SBS1020",
                            "SCDDATE, SCDDAY, SCDTIME, RELDAYMON and OMITDATE go with FRQ, not with CRON.");
    return 0;
}

/* clang-format off */
#define LABEL_ROW \
    { "LABEL", "Its name as 'sbsmgr schedule' has it, from which JOB is made", ATTRIBUTE_TEXT, ATTRIBUTE_KEY | ATTRIBUTE_OURS, \
      .accepts = accept_label, .form = ENTRY_LABEL_FORM }
#define OWNER_ROW \
    { "OWNER", "Whose entry it is; only an administrator names another", ATTRIBUTE_ACCOUNT, ATTRIBUTE_OURS, \
      .specials = "*CURRENT", .fallback = "*CURRENT" }
#define ENTRYNBR_ROW NO_EFFECT_ROW("ENTRYNBR", "One user's names are unique, so entries need no number")
#define SOME_ENTRIES_ROWS \
    ROWS({ "JOB", "Entries", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED | ATTRIBUTE_GENERIC, .specials = "*ALL" }, ENTRYNBR_ROW, \
         LABEL_ROW, OWNER_ROW)
/* clang-format on */

const ObjectType schedule_entry_type = {
    "*JOBSCDE",
    "schedule entry",
    OBJECT_UNQUALIFIED,
    ROWS({ "JOB", "Name of the entry and of its jobs", ATTRIBUTE_NAME, .flags = IDENTIFIES },
         { "CMD", "Command to run", ATTRIBUTE_COMMAND, .min = 1, .max = 512 },
         { "FRQ", "How often", CHOICE("*ONCE *WEEKLY *MONTHLY", NULL) },
         SCDDATE_ROW("*CURRENT *MONTHSTR *MONTHEND *NONE", "*CURRENT"),
         { "SCDDAY", "Days of the week", CHOICE(WEEKDAYS, "*NONE"), .repeat = 7, .singles = "*NONE *ALL" },
         SCDTIME_ROW("*CURRENT"),
         { "RELDAYMON", "Which of those days in the month", NUMBER(1, 5), .specials = "*LAST", .repeat = 5,
           .singles = "*NONE", .fallback = "*NONE" },
         { "SAVE", "Whether an entry that ran *ONCE is kept", CHOICE("*NO *YES", "*NO") },
         { "OMITDATE", "Days to leave out", ATTRIBUTE_TEXT, .accepts = calendar_accept_date, .form = CALENDAR_DATE_FORM,
           .repeat = 20, .singles = "*NONE", .fallback = "*NONE" },
         { "RCYACN", "After a missed run: submit one job, submit it held, or do not",
           CHOICE("*SBMRLS *SBMHLD *NOSBM", "*SBMRLS") },
         SUBMITTED_JOBD_ROW, SUBMITTED_JOBQ_ROW, SUBMITTED_USER_ROW, NAME_SPACE_ROWS(ATTRIBUTE_OURS), TEXT_ROW,
         LABEL_ROW,
         { "CRON", "When to run, in place of FRQ", ATTRIBUTE_TEXT, ATTRIBUTE_OURS, .accepts = accept_cron,
           .form = CRON_FORM },
         { "TIMZON", "Time zone of its times; by default the host's", ATTRIBUTE_TEXT, ATTRIBUTE_OURS,
           .accepts = accept_zone, .form = "a time zone, such as 'Europe/Oslo'" },
         { "OVERLAP", "While its last job is unfinished: submit another, skip the run, or have it wait",
           CHOICE("*ALLOW *SKIP *QUEUE", "*ALLOW"), .flags = ATTRIBUTE_OURS },
         { "EXEC", "A program and its arguments, in place of CMD", ATTRIBUTE_TEXT, ATTRIBUTE_OURS,
           .max = ENTRY_BYTES_LIMIT, .repeat = ENTRY_WORDS_LIMIT },
         { "DIR", "Working directory; by default the user's home", ATTRIBUTE_PATH, .flags = ATTRIBUTE_OURS },
         { "UMASK", "File mode mask, in decimal", NUMBER(0, 0777), .flags = ATTRIBUTE_OURS },
         { "ENV", "Variables to add to a plain environment", ATTRIBUTE_TEXT, ATTRIBUTE_OURS, .accepts = accept_variable,
           .form = "'NAME=value'", .repeat = ENTRY_WORDS_LIMIT },
         { "INDATA", "Standard input", ATTRIBUTE_TEXT, ATTRIBUTE_OURS, .max = ENTRY_BYTES_LIMIT },
         { "OPTIONS", "Options of its jobs, as the method SubmitJob takes them", ATTRIBUTE_ELEMENTS, ATTRIBUTE_OURS,
           .repeat = 30,
           .elements = ROWS({ "key", "Such as 'retries'", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .min = 1, .max = 30 },
                            { "value", "Its value", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .max = ENTRY_BYTES_LIMIT }) },
         { "SOURCE", "The crontab that it was imported from", ATTRIBUTE_TEXT, ATTRIBUTE_OURS, .max = 4096 },
         NO_EFFECT_ROW("MSGQ", "Message queue")),
    .missing_id = "CPF1630",
    .bind = bind_name_space,
    .check = check_schedule_entry,
    .upgrade = upgrade_schedule_entry,
};

const CommandGroup schedule_commands = {
    "Schedules",
    (const ObjectType *const[]){ &schedule_entry_type, NULL },
    (const Command[]){
        { "ADDJOBSCDE", "Submit a job at set times", COMMAND_CREATE, &schedule_entry_type, .positions = "JOB CMD FRQ",
          .attributes = ROWS(OWNER_ROW) },
        { "CHGJOBSCDE", "Change a schedule entry", COMMAND_CHANGE, &schedule_entry_type, "JOB",
          .attributes = ROWS(ENTRYNBR_ROW, OWNER_ROW) },
        { "RMVJOBSCDE", "Remove a schedule entry", COMMAND_DELETE, &schedule_entry_type, "JOB",
          .attributes = ROWS(ENTRYNBR_ROW, OWNER_ROW) },
        { "HLDJOBSCDE", "Hold schedule entries: their times pass, and nothing runs", COMMAND_ACTION,
          .positions = "JOB ENTRYNBR", .attributes = SOME_ENTRIES_ROWS },
        { "RLSJOBSCDE", "Release schedule entries", COMMAND_ACTION, .positions = "JOB ENTRYNBR",
          .attributes = SOME_ENTRIES_ROWS },
        { "DSPJOBSCDE", "Display a schedule entry", COMMAND_DISPLAY, &schedule_entry_type, "JOB OUTPUT",
          .attributes = ROWS(OUTPUT_ROW, OWNER_ROW) },
        { "WRKJOBSCDE", "List the schedule entries", COMMAND_VIEW, .view = "schedule", .positions = "JOB OUTPUT",
          .attributes =
              ROWS({ "JOB", "Entries", ATTRIBUTE_NAME, ATTRIBUTE_GENERIC, .specials = "*ALL", .fallback = "*ALL" },
                   OUTPUT_ROW) },
        { 0 },
    },
};
