/* Job schedule entries. */
#include <errno.h>

#include "common/model/library-list.h"
#include "common/model/tables/job-rows.h"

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

/* An entry that was stored without those keywords has its name space in its state. */
static void upgrade_schedule_entry(Object *entry) {
    LibraryList list = { 0 };
    library_list_from_record(value_get(entry->state, "context"), &list, NULL);
    bind_name_space(entry->attributes, &list);
    value_unset(entry->state, "context");
}

static int check_schedule_entry(const Catalog *catalog, Object *entry, Report *report) {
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

const ObjectType schedule_entry_type = {
    "*JOBSCDE",
    "schedule entry",
    OBJECT_UNQUALIFIED,
    ROWS({ "JOB", "Name of the entry and of its jobs", ATTRIBUTE_NAME, .flags = IDENTIFIES },
         { "CMD", "Command to run", ATTRIBUTE_COMMAND, ATTRIBUTE_REQUIRED, .min = 1, .max = 512 },
         { "FRQ", "How often", CHOICE("*ONCE *WEEKLY *MONTHLY", NULL), .flags = ATTRIBUTE_REQUIRED },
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
         NO_EFFECT_ROW("MSGQ", "Message queue")),
    .missing_id = "CPF1630",
    .bind = bind_name_space,
    .check = check_schedule_entry,
    .upgrade = upgrade_schedule_entry,
};

#define ENTRYNBR_ROWS ROWS(NO_EFFECT_ROW("ENTRYNBR", "Names are unique, so entries need no number"))

const CommandGroup schedule_commands = {
    "Schedules",
    (const ObjectType *const[]){ &schedule_entry_type, NULL },
    (const Command[]){
        { "ADDJOBSCDE", "Submit a job at set times", COMMAND_CREATE, &schedule_entry_type, .positions = "JOB CMD FRQ" },
        { "CHGJOBSCDE", "Change a schedule entry", COMMAND_CHANGE, &schedule_entry_type, "JOB",
          .attributes = ENTRYNBR_ROWS },
        { "RMVJOBSCDE", "Remove a schedule entry", COMMAND_DELETE, &schedule_entry_type, "JOB",
          .attributes = ENTRYNBR_ROWS },
        { "DSPJOBSCDE", "Display a schedule entry", COMMAND_DISPLAY, &schedule_entry_type, "JOB OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { "WRKJOBSCDE", "List the schedule entries", COMMAND_VIEW, .view = "schedule", .positions = "JOB OUTPUT",
          .attributes =
              ROWS({ "JOB", "Entries", ATTRIBUTE_NAME, ATTRIBUTE_GENERIC, .specials = "*ALL", .fallback = "*ALL" },
                   OUTPUT_ROW) },
        { 0 },
    },
};
