/* Subsystem descriptions, and their job queue, routing and autostart entries. */
#include <errno.h>
#include <inttypes.h>

#include "common/model/pool-definition.h"
#include "common/model/routing.h"
#include "common/model/submit-options.h"
#include "common/model/system-value.h"
#include "common/model/tables/rows.h"

#define POOL_SIZES "*BASE *NOSTG " SHARED_POOL_NAMES

/* clang-format off */
#define POOLS_ROW(sizes) \
    { "POOLS", "Storage pools", ATTRIBUTE_ELEMENTS, ATTRIBUTE_REQUIRED, .repeat = POOLS_PER_SUBSYSTEM, .elements = ROWS( \
        { "pool identifier", "How entries name it", NUMBER(1, POOLS_PER_SUBSYSTEM), .flags = ATTRIBUTE_REQUIRED }, \
        { "storage size", "At least 256 KB", NUMBER(1, INT32_MAX), .flags = ATTRIBUTE_REQUIRED, .specials = sizes }, \
        { "activity level", "Threads that may run at once", NUMBER(1, 32767) }, \
        { "size unit", "Unit of the size", CHOICE("*KB *MB *K *M", "*KB") }) }
#define AT_BOOT_ROW { "ATBOOT", "Whether it starts at every boot from now on", CHOICE("*SAME *YES *NO", "*SAME") }
#define MAXPTY_ROW(level) { "MAXPTY" #level, "Most active jobs of priority " #level, LIMIT(0, 99, "*NOMAX") }
/* clang-format on */

static void warn_of_subsystem_library(const Catalog *catalog, const char *library, Report *report) {
    AUTO_VALUE Value *system = system_value(catalog, "QSYSLIBL"), *user = system_value(catalog, "QUSRLIBL");
    if (value_contains_text(system, library) || value_contains_text(user, library))
        report_warning(report, "SBS1005", "SYSLIBLE(%s) is in %s already, where a subsystem library should not be.",
                       library, value_contains_text(system, library) ? "QSYSLIBL" : "QUSRLIBL");
    if (!catalog_get_named(catalog, &library_type, library))
        report_warning(report, "SBS1005", "There is no library %s yet, so SYSLIBLE adds nothing until there is.",
                       library);
    if (system_library_list_is_full(catalog))
        report_warning(report, "SBS1005", "QSYSLIBL is full, so jobs will not get SYSLIBLE(%s).", library);
}

static int check_subsystem(const Catalog *catalog, Object *description, Report *report) {
    if (!object_is(description, "SYSLIBLE", "*NONE"))
        warn_of_subsystem_library(catalog, object_text(description, "SYSLIBLE"), report);
    int r = pool_definitions_check(description, report);
    return r < 0 ? report_blame(report, "POOLS", r) : 0;
}

const ObjectType subsystem_type = {
    "*SBSD",
    "subsystem description",
    .attributes = ROWS(
        SBSD_ROW, POOLS_ROW(POOL_SIZES), { "MAXJOBS", "Most jobs active at once", LIMIT(0, 32000, "*NOMAX") }, TEXT_ROW,
        { "SGNDSPF", "Sign-on display file", ATTRIBUTE_QUALIFIED, .specials = "*QDSIGNON", .fallback = "*QDSIGNON" },
        { "SYSLIBLE", "Library ahead of the system library list", ATTRIBUTE_NAME, ATTRIBUTE_RUNS_CODE,
          .specials = "*NONE", .fallback = "*NONE" },
        AUT_ROW("*LIBCRTAUT"),
        { "ASPGRP", "ASP group in the monitor's name space", ATTRIBUTE_NAME, .specials = "*NONE", .fallback = "*NONE" },
        { "ONEND", "Shell line that each job's user runs when that job has ended", ATTRIBUTE_TEXT,
          ATTRIBUTE_OURS | ATTRIBUTE_RUNS_CODE, .min = 1, .max = HOOK_LINE_LIMIT, .specials = "*NONE",
          .fallback = "*NONE" },
        { "MAIL", "Who gets the end of the log of each job that fails", ATTRIBUTE_TEXT,
          ATTRIBUTE_OURS | ATTRIBUTE_RUNS_CODE, .accepts = mail_accept_addresses, .form = MAIL_FORM,
          .specials = "*NONE", .fallback = "*NONE" }),
    .exists_id = "CPD1411",
    .merge = pool_definitions_merge,
    .check = check_subsystem,
};

static int check_queue_entry(const Catalog *catalog, Object *entry, Report *report) {
    if (text_after(entry->key, JES2_NAME "/"))
        return report_error(report, -EINVAL, "SBS1006", "%s is a job class, which only initiators serve.", entry->key);
    CATALOG_FOREACH (other, catalog, &queue_entry_type, &entry->id)
        if (!text_equal(other->key, entry->key) && object_number(other, "SEQNBR") == object_number(entry, "SEQNBR")) {
            report_add(report, MESSAGE_ERROR, "SBS1007",
                       "SEQNBR(%" PRId64 ") belongs to the entry for %s. Choose another.",
                       object_number(entry, "SEQNBR"), other->key);
            return report_blame(report, "SEQNBR", -EEXIST);
        }
    return 0;
}

const ObjectType queue_entry_type = {
    "*JOBQE",
    "job queue entry",
    .attributes = ROWS(SBSD_ROW, { "JOBQ", "Job queue", REFERENCE(job_queue_type), .flags = IDENTIFIES },
                       { "MAXACT", "Most active jobs from it; *CPUS is one for each CPU", NUMBER(0, 32000),
                         .specials = "*NOMAX *CPUS", .fallback = "1" },
                       { "SEQNBR", "Queues with lower numbers are served first", NUMBER(1, 9999), .fallback = "10" },
                       MAXPTY_ROW(1), MAXPTY_ROW(2), MAXPTY_ROW(3), MAXPTY_ROW(4), MAXPTY_ROW(5), MAXPTY_ROW(6),
                       MAXPTY_ROW(7), MAXPTY_ROW(8), MAXPTY_ROW(9)),
    .parent = &subsystem_type,
    .check = check_queue_entry,
};

const ObjectType routing_entry_type = {
    "*RTGE",
    "routing entry",
    .attributes =
        ROWS(SBSD_ROW, { "SEQNBR", "Entries with lower numbers are tried first", NUMBER(1, 9999), .flags = IDENTIFIES },
             { "CMPVAL", "What the routing data must hold", ATTRIBUTE_ELEMENTS,
               ATTRIBUTE_REQUIRED | ATTRIBUTE_RUNS_CODE, .specials = "*ANY",
               .elements =
                   ROWS({ "compare value", "Case matters", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .min = 1,
                          .max = ROUTING_DATA_LENGTH },
                        { "starting position", "Counted from 1", NUMBER(1, ROUTING_DATA_LENGTH), .fallback = "1" }) },
             { "PGM", "Program to run; QSYS/QCMD runs the job's request", ATTRIBUTE_PROGRAM,
               ATTRIBUTE_REQUIRED | ATTRIBUTE_RUNS_CODE, .specials = "*RTGDTA" },
             { "CLS", "Class; *SBSD is the one named like the subsystem", REFERENCE(class_type), .specials = "*SBSD",
               .fallback = "*SBSD" },
             { "MAXACT", "Most active jobs through it", LIMIT(0, 32000, "*NOMAX") }, POOLID_ROW,
             NO_EFFECT_ROW("THDRSCAFN", "Thread resources affinity"),
             NO_EFFECT_ROW("RSCAFNGRP", "Resources affinity group")),
    .parent = &subsystem_type,
    .check = routing_entry_check,
};

const ObjectType autostart_entry_type = {
    "*AJE",
    "autostart job entry",
    .attributes =
        ROWS(SBSD_ROW, { "JOB", "Job name", ATTRIBUTE_NAME, .flags = IDENTIFIES | ATTRIBUTE_RUNS_CODE },
             { "JOBD", "Job description; *SBSD is the one named like the subsystem", REFERENCE(job_description_type),
               .flags = ATTRIBUTE_RUNS_CODE, .specials = "*SBSD", .fallback = "*SBSD" }),
    .parent = &subsystem_type,
};

const CommandGroup subsystem_commands = {
    "Subsystems",
    (const ObjectType *const[]){ &subsystem_type, &queue_entry_type, &routing_entry_type, &autostart_entry_type, NULL },
    (const Command[]){
        { "CRTSBSD", "Create a subsystem description", COMMAND_CREATE, &subsystem_type, "SBSD POOLS MAXJOBS",
          .failure_id = "CPF1696" },
        { "CHGSBSD", "Change a subsystem description", COMMAND_CHANGE, &subsystem_type, "SBSD POOLS MAXJOBS",
          ROWS(POOLS_ROW(POOL_SIZES " *RMV")), SBSD_NOT_CHANGED },
        { "DLTSBSD", "Delete a subsystem description", COMMAND_DELETE, &subsystem_type, "SBSD",
          .attributes = DELETE_ROWS("SBSD", "Subsystem descriptions") },
        { "DSPSBSD", "Display a subsystem description", COMMAND_DISPLAY, &subsystem_type, "SBSD OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { "ADDJOBQE", "Let a subsystem take jobs from a queue", COMMAND_CREATE, &queue_entry_type, "SBSD JOBQ MAXACT",
          SBSD_NOT_CHANGED },
        { "CHGJOBQE", "Change a job queue entry", COMMAND_CHANGE, &queue_entry_type, "SBSD JOBQ MAXACT",
          SBSD_NOT_CHANGED },
        { "RMVJOBQE", "Remove a job queue entry", COMMAND_DELETE, &queue_entry_type, "SBSD JOBQ", SBSD_NOT_CHANGED },
        { "ADDRTGE", "Send jobs to a program, class and pool", COMMAND_CREATE, &routing_entry_type,
          "SBSD SEQNBR CMPVAL PGM", SBSD_NOT_CHANGED },
        { "CHGRTGE", "Change a routing entry", COMMAND_CHANGE, &routing_entry_type, "SBSD SEQNBR CMPVAL PGM",
          SBSD_NOT_CHANGED },
        { "RMVRTGE", "Remove a routing entry", COMMAND_DELETE, &routing_entry_type, "SBSD SEQNBR", SBSD_NOT_CHANGED },
        { "ADDAJE", "Run a job at each start of a subsystem", COMMAND_CREATE, &autostart_entry_type, "SBSD JOB JOBD",
          SBSD_NOT_CHANGED },
        { "CHGAJE", "Change an autostart job entry", COMMAND_CHANGE, &autostart_entry_type, "SBSD JOB JOBD",
          SBSD_NOT_CHANGED },
        { "RMVAJE", "Remove an autostart job entry", COMMAND_DELETE, &autostart_entry_type, "SBSD JOB",
          SBSD_NOT_CHANGED },
        { "STRSBS", "Start a subsystem", COMMAND_ACTION, .positions = "SBSD",
          .attributes = ROWS(SBSD_ROW, AT_BOOT_ROW) },
        { "ENDSBS", "End a subsystem", COMMAND_ACTION, .positions = "SBS OPTION DELAY",
          .attributes = ROWS({ "SBS", "Subsystem; *ALL spares the controlling one", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED,
                               .specials = "*ALL" },
                             END_OPTION_ROW,
                             { "DELAY", "Seconds that a controlled end may take", NUMBER(0, 99999),
                               .specials = "*NOLIMIT", .fallback = "*NOLIMIT" },
                             AT_BOOT_ROW, NO_EFFECT_ROW("ENDSBSOPT", "Treatment of ending jobs"),
                             NO_EFFECT_ROW("BCHTIMLMT", "Batch time limit")) },
        { "WRKSBS", "List the active subsystems", COMMAND_VIEW, .view = "subsystems", .positions = "OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { 0 },
    },
};
