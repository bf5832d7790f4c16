/* Prestart job entries, communications devices and communications entries. */
#include "common/model/tables/prestart.h"

#include <errno.h>
#include <inttypes.h>

#include "common/base/quantity.h"
#include "common/model/pool-definition.h"
#include "common/model/tables/rows.h"
#include "common/model/view.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart.h"

#define OUR_CODE (ATTRIBUTE_OURS | ATTRIBUTE_RUNS_CODE)
#define WORD_LIMIT 5000
#define INTERFACE_NAME_LIMIT 15

/* clang-format off */
#define LISTEN_ROW \
    { "LISTEN", "Where requests arrive; *DFT is a Unix socket in the runtime folder", ATTRIBUTE_TEXT, ATTRIBUTE_OURS, \
      .accepts = address_accept, .form = ADDRESS_FORM, .specials = "*DFT", .fallback = "*DFT" }
#define GROUP_ROW \
    { "GROUP", "Group that may connect to a Unix socket, beside its owner", ATTRIBUTE_ACCOUNT, ATTRIBUTE_OURS, \
      .specials = "*NONE", .fallback = "*NONE" }
#define JOBD_ROW \
    { "JOBD", "Job description, for the library list; *USRPRF is QGPL/QDFTJOBD", REFERENCE(job_description_type), \
      .specials = "*USRPRF *SBSD", .fallback = "*USRPRF" }
#define CLASS_COUNT_ROW(name) { name, "Jobs in that class", NUMBER(0, 32000), .specials = "*CALC *MAXJOBS", .fallback = "*CALC" }
#define ENTRY_ROWS \
    { "SBS", "Subsystem", ATTRIBUTE_NAME, .flags = ATTRIBUTE_REQUIRED }, \
    { "PGM", "The entry's program, or only its name", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .min = 1, .max = WORD_LIMIT }
/* clang-format on */

static bool accept_variable(char **text) {
    size_t length = strcspn(*text, "=");
    return length > 0 && (*text)[length] == '=' && strlen(*text) <= WORD_LIMIT;
}

#define CONTRADICTION(keyword, ...) report_blame(report, keyword, report_error(report, -EINVAL, "SBS6001", __VA_ARGS__))

static int check_socket(const Object *object, const char *consequence, Report *report) {
    const char *listen = object_text(object, "LISTEN");
    if (*listen == '/' || *listen == '*')
        return 0;
    if (!object_is(object, "GROUP", "*NONE"))
        return CONTRADICTION("GROUP", "GROUP guards only a Unix socket, and LISTEN('%s') is a TCP address.", listen);
    report_warning(report, "SBS6002", "Whoever can reach %s, with no password, %s.", listen, consequence);
    return 0;
}

static int check_numbers(const Object *entry, Report *report) {
    int64_t initial = object_number(entry, "INLJOBS"), threshold = object_number(entry, "THRESHOLD");
    int64_t additional = object_number(entry, "ADLJOBS"), most = object_number(entry, "MAXJOBS");
    if (threshold > initial && initial > 0)
        return CONTRADICTION("THRESHOLD", "THRESHOLD(%" PRId64 ") may not be more than INLJOBS(%" PRId64 ").",
                             threshold, initial);
    if (initial > most)
        return CONTRADICTION("INLJOBS", "INLJOBS(%" PRId64 ") may not be more than MAXJOBS(%" PRId64 ").", initial,
                             most);
    if (additional >= most)
        return CONTRADICTION("ADLJOBS", "ADLJOBS(%" PRId64 ") must be less than MAXJOBS(%" PRId64 ").", additional,
                             most);

    const Value *classes = object_value(entry, "CLS");
    int64_t first = value_number(value_at(classes, 1), -1), second = value_number(value_at(classes, 3), -1);
    if (first >= 0 && second >= 0 && first + second != most)
        return CONTRADICTION("CLS", "The numbers in CLS must add up to MAXJOBS, unless one is *CALC.");
    return 0;
}

static void check_pool(const Object *description, const Object *entry, Report *report) {
    int64_t pool_id = object_number(entry, "POOLID"), n_private = 0, private_id = 0;
    for (int64_t id = 1; id <= POOLS_PER_SUBSYSTEM; id++)
        if (pool_definition(description, id).kind == POOL_PRIVATE) {
            n_private++;
            private_id = id;
        }
    if (pool_definition(description, pool_id).kind == POOL_UNDEFINED)
        report_warning(report, "SBS6003", "%s does not define pool %" PRId64 ", so the jobs will run in *BASE.",
                       entry->id.name, pool_id);
    if (n_private == 1 && private_id != pool_id)
        report_warning(report, "SBS6004",
                       "The jobs will run outside the private pool of %s, and its limits. POOLID(%" PRId64
                       ") puts them in it.",
                       entry->id.name, private_id);
}

static int check_prestart_entry(const Catalog *catalog, Object *entry, Report *report) {
    if (object_is(entry, "ACCEPT", "*SOCKET") && object_is(entry, "WAIT", "*NO"))
        return CONTRADICTION("WAIT", "With ACCEPT(*SOCKET) only the program accepts, so WAIT(*NO) cannot be kept.");
    static const char *const timeouts[] = { "RQSTIMEOUT", "IDLTIMEOUT" };
    for (size_t i = 0; i < COUNT_OF(timeouts); i++)
        if (object_is(entry, "ACCEPT", "*SOCKET") && object_number(entry, timeouts[i]) != NO_LIMIT)
            return CONTRADICTION(
                timeouts[i], "With ACCEPT(*SOCKET) only the program sees requests, so %s cannot be kept.", timeouts[i]);
    AUTO_FREE char *consequence = text_format("runs %s as %s", entry->key, object_text(entry, "USER"));
    int r = check_numbers(entry, report);
    if (r < 0 || (r = check_socket(entry, consequence, report)) < 0)
        return r;
    check_pool(catalog_get(catalog, &subsystem_type, &entry->id), entry, report);
    return 0;
}

int prestart_entry_choose(const Catalog *catalog, const QualifiedName *subsystem, const char *typed,
                          const Object **ret) {
    Vector entries = catalog_range(catalog, &prestart_entry_type, subsystem);
    AUTO_VALUE Value *programs = value_new_list();
    VECTOR_FOREACH (const Object, entry, &entries)
        value_append_text(programs, entry->key);
    int index = prestart_program_choose(programs, typed);
    if (index >= 0)
        *ret = entries.items[index];
    return SMALLER(index, 0);
}

/* CHGPJE and RMVPJE take the program's bare name, as STRPJ does. */
static const Object *find_prestart_entry(const Catalog *catalog, const QualifiedName *parent, const char *key) {
    const Object *found = NULL;
    prestart_entry_choose(catalog, parent, key, &found);
    return found;
}

static int merge_prestart_entry(Object *entry, const Value *changes, Report *report) {
    value_merge(entry->attributes, changes);
    value_set_text(entry->attributes, "PGM", entry->key);
    return 0;
}

const ObjectType prestart_entry_type = {
    "*PJE",
    "prestart job entry",
    .attributes = ROWS(
        SBSD_ROW,
        { "PGM", "Program that serves requests", ATTRIBUTE_PROGRAM, .flags = IDENTIFIES | ATTRIBUTE_RUNS_CODE },
        { "USER", "Account that it runs as", ATTRIBUTE_ACCOUNT, ATTRIBUTE_RUNS_CODE, .fallback = "QUSER" },
        { "STRJOBS", "Whether the jobs start with the subsystem", CHOICE("*YES *NO", "*YES") },
        { "INLJOBS", "Jobs to start with, and to keep; with 0 a request starts one", NUMBER(0, 9999), .fallback = "3" },
        { "THRESHOLD", "More start when fewer than this are available", NUMBER(1, 9999), .fallback = "2" },
        { "ADLJOBS", "How many more", NUMBER(0, 999), .fallback = "2" },
        { "MAXJOBS", "Most jobs at once", LIMIT(1, 32000, "*NOMAX") },
        { "JOB", "Job name", ATTRIBUTE_NAME, .specials = "*PGM", .fallback = "*PGM" }, JOBD_ROW,
        { "MAXUSE", "Requests that a job serves before it is ended", LIMIT(1, 1000, "200") },
        { "WAIT", "Whether a request waits when no job is available", CHOICE("*YES *NO", "*YES") }, POOLID_ROW,
        { "CLS", "Classes of the jobs", ATTRIBUTE_ELEMENTS, .fallback = "*SBSD *CALC *NONE *CALC",
          .elements = ROWS({ "class", "*SBSD is the subsystem's namesake, or else QSYSCLS50", REFERENCE(class_type),
                             .specials = "*SBSD", .fallback = "*SBSD" },
                           CLASS_COUNT_ROW("number of jobs"),
                           { "second class", "For the jobs beyond that number", REFERENCE(class_type),
                             .specials = "*NONE *SBSD", .fallback = "*NONE" },
                           CLASS_COUNT_ROW("second number of jobs")) },
        { "ACCEPT", "How the program takes work: on standard input, through the library, or from the listening socket",
          CHOICE("*STDIO *API *SOCKET", "*STDIO"), .flags = ATTRIBUTE_OURS },
        LISTEN_ROW, GROUP_ROW,
        { "RESTART",
          "Whether a job that ends before its first request is replaced, after a growing delay; if not, the entry ends",
          CHOICE("*NO *YES", "*NO"), .flags = ATTRIBUTE_OURS },
        { "RQSTIMEOUT", "Seconds that a job may spend on a request before it is ended", LIMIT(1, 999999, "*NOMAX"),
          .flags = ATTRIBUTE_OURS },
        { "IDLTIMEOUT", "Seconds that a silent client may keep a job waiting before it is dropped",
          LIMIT(1, 999999, "*NOMAX"), .flags = ATTRIBUTE_OURS },
        { "CURDIR", "The program's working directory", ATTRIBUTE_PATH, OUR_CODE, .specials = "*HOME",
          .fallback = "*HOME" },
        { "PARM", "The program's arguments", ATTRIBUTE_TEXT, OUR_CODE, .max = WORD_LIMIT, .repeat = 100,
          .singles = "*NONE", .fallback = "*NONE" },
        { "ENVVAR", "Its environment variables", ATTRIBUTE_TEXT, OUR_CODE, .accepts = accept_variable,
          .form = "'NAME=value'", .repeat = 100, .singles = "*NONE", .fallback = "*NONE" },
        NO_EFFECT_ROW("THDRSCAFN", "Thread resources affinity"),
        NO_EFFECT_ROW("RSCAFNGRP", "Resources affinity group")),
    .parent = &subsystem_type,
    .merge = merge_prestart_entry,
    .check = check_prestart_entry,
    .find_entry = find_prestart_entry,
};

static int check_device(const Catalog *catalog, Object *device, Report *report) {
    return check_socket(device, "starts the programs that its subsystem allows", report);
}

const ObjectType communications_device_type = {
    "*DEVCMN",
    "communications device",
    OBJECT_UNQUALIFIED | OBJECT_ADMINISTERED,
    ROWS({ "DEVD", "Device", ATTRIBUTE_NAME, .flags = IDENTIFIES }, LISTEN_ROW,
         { "INTERFACE", "It listens only while this network interface is up", ATTRIBUTE_TEXT, ATTRIBUTE_OURS, .min = 1,
           .max = INTERFACE_NAME_LIMIT, .specials = "*NONE", .fallback = "*NONE" },
         GROUP_ROW, TEXT_ROW, AUT_ROW("*LIBCRTAUT")),
    .exists_id = "CPF261A",
    .missing_id = "CPF2702",
    .check = check_device,
};

const ObjectType communications_entry_type = {
    "*CMNE",
    "communications entry",
    OBJECT_ONE_KEY,
    ROWS(SBSD_ROW,
         { "DEV", "Devices; *APPC is the same as *ALL", ATTRIBUTE_NAME, ATTRIBUTE_KEY | ATTRIBUTE_GENERIC,
           .specials = "*ALL *APPC" },
         { "RMTLOCNAME", "A device's remote location, which is its name", ATTRIBUTE_NAME, .flags = ATTRIBUTE_KEY },
         JOBD_ROW,
         { "DFTUSR", "Account that new jobs run as; *SYS is QUSER, and *NONE allows only prestart jobs",
           ATTRIBUTE_ACCOUNT, ATTRIBUTE_RUNS_CODE, .specials = "*NONE *SYS", .fallback = "*NONE" },
         NO_EFFECT_ROW("MODE", "Session mode"),
         { "MAXACT", "Most new jobs active through it", LIMIT(0, 32000, "*NOMAX") },
         { "ALWPGM", "Programs that a request may start, beside those that other entries name", ATTRIBUTE_PROGRAM,
           OUR_CODE, .repeat = 300, .singles = "*NONE", .fallback = "*NONE" }),
    .parent = &subsystem_type,
};

const CommandGroup prestart_commands = {
    "Prestart jobs and communications",
    (const ObjectType *const[]){ &prestart_entry_type, &communications_device_type, &communications_entry_type, NULL },
    (const Command[]){
        { "ADDPJE", "Keep jobs started ahead of their requests", COMMAND_CREATE, &prestart_entry_type, "SBSD PGM",
          SBSD_NOT_CHANGED },
        { "CHGPJE", "Change a prestart job entry", COMMAND_CHANGE, &prestart_entry_type, "SBSD PGM", SBSD_NOT_CHANGED },
        { "RMVPJE", "Remove a prestart job entry", COMMAND_DELETE, &prestart_entry_type, "SBSD PGM", SBSD_NOT_CHANGED },
        { "STRPJ", "Start an entry's prestart jobs", COMMAND_ACTION, .positions = "SBS PGM",
          .attributes = ROWS(ENTRY_ROWS) },
        { "ENDPJ", "End an entry's prestart jobs", COMMAND_ACTION, .positions = "SBS PGM OPTION DELAY SPLFILE",
          .attributes =
              ROWS(ENTRY_ROWS, END_OPTION_ROW,
                   { "DELAY", "Seconds that requests get to finish", NUMBER(1, 999999), .fallback = "30" },
                   NO_EFFECT_ROW("SPLFILE", "Deleting spooled files"), NO_EFFECT_ROW("LOGLMT", "Job log limit")) },
        { "RLDPJ", "Replace prestart jobs with new ones, if those start, and lose no request", COMMAND_ACTION,
          .positions = "SBS PGM",
          .attributes = ROWS({ "SBS", "Subsystem", ATTRIBUTE_NAME, .flags = ATTRIBUTE_REQUIRED },
                             { "PGM", "The entry's program, or only its name; *ALL is every active entry",
                               ATTRIBUTE_TEXT, .min = 1, .max = WORD_LIMIT, .specials = "*ALL", .fallback = "*ALL" }) },
        { "DSPACTPJ", "Display an active entry's figures, with advice", COMMAND_ACTION, .positions = "SBS PGM OUTPUT",
          .attributes = ROWS(ENTRY_ROWS, OUTPUT_ROW,
                             { "RESET", "Whether the figures then start again", CHOICE("*NO *YES", "*NO"),
                               .flags = ATTRIBUTE_OURS }) },
        { "CRTDEVCMN", "Create a communications device", COMMAND_CREATE, &communications_device_type, "DEVD LISTEN" },
        { "CHGDEVCMN", "Change a communications device", COMMAND_CHANGE, &communications_device_type, "DEVD LISTEN" },
        { "DLTDEVCMN", "Delete a communications device", COMMAND_DELETE, &communications_device_type, "DEVD" },
        { "DSPDEVCMN", "Display a communications device", COMMAND_DISPLAY, &communications_device_type, "DEVD OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { "ADDCMNE", "Let a subsystem take requests from devices", COMMAND_CREATE, &communications_entry_type,
          "SBSD DEV RMTLOCNAME JOBD", SBSD_NOT_CHANGED },
        { "CHGCMNE", "Change a communications entry", COMMAND_CHANGE, &communications_entry_type,
          "SBSD DEV RMTLOCNAME JOBD", SBSD_NOT_CHANGED },
        { "RMVCMNE", "Remove a communications entry", COMMAND_DELETE, &communications_entry_type, "SBSD DEV RMTLOCNAME",
          SBSD_NOT_CHANGED },
        { 0 },
    },
};

const View prestart_view = {
    "prestart",
    FIELDS({ "subsystem", FIELD_TEXT, "SUBSYSTEM", "Subsystem" },
           { "library", FIELD_TEXT, "LIBRARY", "Its description's library" },
           { "program", FIELD_TEXT, "PROGRAM", "The program's name" },
           { "definition", FIELD_TEXT, "PGM", "The program as the entry has it" },
           { "status", FIELD_TEXT, "STATUS", "active, ending or ended" },
           { "accept", FIELD_TEXT, "ACCEPT", "*STDIO, *API or *SOCKET" },
           { "listen", FIELD_TEXT, "LISTEN", "Where requests arrive" }, { "jobs", FIELD_NUMBER, "JOBS", "Jobs now" },
           { "average_jobs", FIELD_REAL, "AVG JOBS", "Average number of jobs" },
           { "peak_jobs", FIELD_NUMBER, "PEAK JOBS", "Most jobs at once" },
           { "available", FIELD_NUMBER, "AVAILABLE", "Jobs that wait for a request; unknown for *SOCKET" },
           { "in_use", FIELD_NUMBER, "IN USE", "Jobs that serve a request; unknown for *SOCKET" },
           { "average_in_use", FIELD_REAL, "AVG IN USE", "Average number of jobs in use" },
           { "peak_in_use", FIELD_NUMBER, "PEAK IN USE", "Most jobs in use at once" },
           { "waiting", FIELD_NUMBER, "WAITING", "Requests that wait for a job" },
           { "average_waiting", FIELD_REAL, "AVG WAITING", "Average number of waiting requests" },
           { "peak_waiting", FIELD_NUMBER, "PEAK WAITING", "Most requests waiting at once" },
           { "average_wait_ms", FIELD_MS, "AVG WAIT", "Average wait of the requests that waited; unknown for *SOCKET" },
           { "accepted", FIELD_NUMBER, "ACCEPTED", "Requests given to a job; unknown for *SOCKET" },
           { "waited", FIELD_NUMBER, "WAITED", "Accepted requests that had to wait; unknown for *SOCKET" },
           { "rejected", FIELD_NUMBER, "REJECTED", "Requests refused; unknown for *SOCKET" },
           { "failed", FIELD_NUMBER, "FAILED", "Requests whose program crashed or was ended; unknown for *SOCKET" },
           { "timed_out", FIELD_NUMBER, "TIMED OUT",
             "Requests cut short by RQSTIMEOUT or IDLTIMEOUT; unknown for *SOCKET" },
           { "counted_ms", FIELD_MS, "COUNTED", "Time since the entry's start or the last reset" },
           { "recommended_initial", FIELD_NUMBER, "TRY INLJOBS", "The INLJOBS that the figures call for" },
           { "recommended_threshold", FIELD_NUMBER, "TRY THRESHOLD", "The THRESHOLD that the figures call for" },
           { "reason", FIELD_TEXT, "REASON",
             "The fault that ended it, or that keeps its jobs from starting; only for operators" }),
    "subsystem program status jobs available waiting accepted waited rejected listen reason",
    "subsystem program",
    "Prestart1",
    "library subsystem definition",
    "prestart",
};
