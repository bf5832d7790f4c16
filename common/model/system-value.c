#include "common/model/system-value.h"

#include <errno.h>

#include "common/base/log.h"
#include "common/base/quantity.h"
#include "common/model/library-list.h"
#include "common/model/tables/rows.h"

#define SYSTEM_LIBRARIES_LIMIT 15

const Attribute system_values[] = {
    { "QAUTOVRT", "Most virtual displays that may be created on demand", LIMIT(0, 32500, "256") },
    { "QBASACTLVL", "Activity level of *BASE; *CALC is four for each CPU, and at least 8", NUMBER(1, 32767),
      .specials = "*CALC", .fallback = "*CALC" },
    { "QBASPOOL", "Least size of *BASE in KB; *CALC is 5% of memory", NUMBER(256, INT32_MAX), .specials = "*CALC",
      .fallback = "*CALC" },
    { "QCRTAUT", "Public authority of new objects", CHOICE("*USE *CHANGE *ALL *EXCLUDE", "*USE") },
    { "QCTLSBSD", "Controlling subsystem, from the next boot", ATTRIBUTE_QUALIFIED, .fallback = "QSYS/QCTL" },
    { "QDATFMT", "Order of year, month and day in the dates of CL; JUL is the year and its day",
      CHOICE("YMD MDY DMY JUL", "YMD") },
    { "QDATSEP", "What CL puts between the parts of a date", CHOICE("/ - . ,", "/") },
    { "QENDJOBLMT", "Seconds between SIGTERM and the kill in an immediate end", NUMBER(0, 3600), .fallback = "10" },
    { "QJOBKEEP", "Days for which an ended job and its log are kept", NUMBER(0, 3650), .flags = ATTRIBUTE_OURS,
      .fallback = "14" },
    { "QJOBMAX", "Most ended jobs that are kept", NUMBER(1, 500000), .flags = ATTRIBUTE_OURS, .fallback = "100000" },
    { "QLOGMAX", "MB of one job's output that is kept; the rest is dropped, and the job says so",
      LIMIT(1, INT32_MAX, "1024"), .flags = ATTRIBUTE_OURS },
    { "QLOGTOTAL", "MB of output that is kept for all ended jobs together", LIMIT(1, INT32_MAX, "4096"),
      .flags = ATTRIBUTE_OURS },
    { "QMCHPOOL", "KB left to the operating system; *CALC is 10% of memory, from 128 MB to 4 GB",
      NUMBER(256, INT32_MAX), .specials = "*CALC", .fallback = "*CALC" },
    { "QPARTNUM", "How many JES2 initiators there are: PARTNUM on INITDEF", NUMBER(0, 9999), .flags = ATTRIBUTE_OURS,
      .fallback = "3" },
    { "QMBRADMIN", "Whether shared jobs of root and of administrators may run here if they come from another member",
      CHOICE("*NO *YES", "*NO"), .flags = ATTRIBUTE_OURS },
    { "QMEMWAIT", "Seconds that a job waits for memory that only sleeping or held jobs have, before one gives way",
      NUMBER(1, 31536000), .flags = ATTRIBUTE_OURS, .fallback = "300" },
    { "QPFRADJ", "2 or 3 moves memory between shared pools as they need it; 0 or 1 does not", NUMBER(0, 3),
      .fallback = "0" },
    { "QPJTRIM", "Seconds between checks for prestart jobs that are not needed", NUMBER(1, 86400),
      .flags = ATTRIBUTE_OURS, .fallback = "60" },
    { "QSBMUSERS", "System accounts that may submit work, beside root and login accounts", ATTRIBUTE_ACCOUNT,
      ATTRIBUTE_OURS, .repeat = 100, .singles = "*NONE *ALL", .fallback = "*NONE" },
    { "QSHORTJOB",
      "Milliseconds within which a queue's jobs must end for the next ones to be handed out ahead of time, or 0 for "
      "never",
      NUMBER(0, 60000), .flags = ATTRIBUTE_OURS, .fallback = "50" },
    { "QSLOTTASKS", "Processes and threads that a pool may have for each unit of its activity level", NUMBER(1, 32767),
      .flags = ATTRIBUTE_OURS, .fallback = "512" },
    { "QSTOPDLY", "Seconds that jobs get to finish when systemd stops a subsystem", NUMBER(0, 3600),
      .flags = ATTRIBUTE_OURS, .fallback = "60" },
    { "QSTRUPPGM", "Program that starts the subsystems at boot; *NONE starts QBATCH, QSYSWRK and QUSRWRK",
      ATTRIBUTE_PROGRAM, .specials = "*NONE", .fallback = "*NONE" },
    { "QSYSLIBL", "System part of the library list", ATTRIBUTE_NAME, .repeat = SYSTEM_LIBRARIES_LIMIT,
      .fallback = "QSYS" },
    { "QUSRJOBMAX", "Unfinished jobs that one user who is not an administrator may have", LIMIT(1, 400000, "200000"),
      .flags = ATTRIBUTE_OURS },
    { "QUSRLIBL", "User part of the library list, for jobs that bring none", ATTRIBUTE_NAME, .repeat = 25,
      .singles = "*NONE", .fallback = "QGPL" },
    { 0 },
};

Value *system_value(const Catalog *catalog, const char *name) {
    const Object *object = catalog_get_named(catalog, &system_value_type, name);
    const Value *value = object ? object_value(object, "VALUE") : NULL;
    if (value)
        return value_ref(value);
    const Attribute *attribute = attribute_find(system_values, name);
    if (!attribute) {
        log_at(LOG_CRIT, "Bug: there is no system value %s.", name);
        abort();
    }
    return attribute_default(attribute);
}

int64_t system_value_number(const Catalog *catalog, const char *name, int64_t special) {
    AUTO_VALUE Value *value = system_value(catalog, name);
    return value_number(value, special);
}

bool subsystem_is_controlling(const Catalog *catalog, const QualifiedName *id) {
    AUTO_VALUE Value *name = system_value(catalog, "QCTLSBSD");
    return text_equal(value_text(name), QUALIFIED(id));
}

int64_t immediate_end_grace(const Catalog *catalog) {
    return system_value_number(catalog, "QENDJOBLMT", 0) * SECOND;
}

bool system_library_list_is_full(const Catalog *catalog) {
    AUTO_VALUE Value *libraries = system_value(catalog, "QSYSLIBL");
    return value_count(libraries) >= SYSTEM_LIBRARIES_LIMIT;
}

/* A list comes as one text with blanks in it, and so does an object, followed by its library. */
static Value *split_words(const Attribute *attribute, const Value *given) {
    if (!value_is_text(given) || *value_text(given) == '/')
        return value_ref(given);
    AUTO_VALUE Value *words = value_new_words(value_text(given) + strspn(value_text(given), " "));
    bool has_library = attribute->type == ATTRIBUTE_QUALIFIED || attribute->type == ATTRIBUTE_PROGRAM;
    if (has_library && value_count(words) == 2)
        return value_take_text(text_format("%s/%s", value_text(value_at(words, 1)), value_text(value_at(words, 0))));
    return TAKE(words);
}

static int check_controlling_subsystem(const Catalog *catalog, Value **value, Report *report) {
    const Object *description;
    int r = object_find(catalog, &(LibraryList){ 0 }, &subsystem_type, value_text(*value), &description, report);
    if (r >= 0)
        value_replace(value, value_new_text(object_name(description).text));
    return r;
}

static int check_system_value(const Catalog *catalog, Object *object, Report *report) {
    const char *name = object->id.name;
    const Attribute *attribute = attribute_find(system_values, name);
    if (!object_value(object, "VALUE"))
        return report_error(report, -EINVAL, "CPD0072", "CHGSYSVAL needs VALUE.");
    AUTO_VALUE Value *given = split_words(attribute, object_value(object, "VALUE")), *value = NULL;
    int r = attribute_check(attribute, given, &value, report);
    if (r >= 0 && text_equal(name, "QCTLSBSD"))
        r = check_controlling_subsystem(catalog, &value, report);
    if (r >= 0 && text_equal(name, "QSYSLIBL") && !value_contains_text(value, "QSYS"))
        r = report_error(report, -EINVAL, "SBS1003", "QSYSLIBL must have QSYS in it.");
    if (r < 0)
        return report_blame(report, "VALUE", r);
    value_set(object->attributes, "VALUE", TAKE(value));
    return 0;
}

static bool accept_system_value(char **text) {
    return attribute_find(system_values, text_upper(*text));
}

#define SYSVAL_ROW \
    "SYSVAL", "System value", ATTRIBUTE_NAME, .accepts = accept_system_value, .form = "a name that WRKSYSVAL lists"

const ObjectType system_value_type = {
    "*SYSVAL",
    "system value",
    OBJECT_UNQUALIFIED | OBJECT_IMPLICIT | OBJECT_ADMINISTERED,
    (const Attribute[]){
        { SYSVAL_ROW, .flags = IDENTIFIES },
        { "VALUE", "New value; a list is one text with blanks in it", ATTRIBUTE_ANYTHING, .flags = ATTRIBUTE_REQUIRED },
        { 0 },
    },
    .check = check_system_value,
};

const CommandGroup system_value_commands = {
    "System values",
    (const ObjectType *const[]){ &system_value_type, NULL },
    (const Command[]){
        { "CHGSYSVAL", "Change a system value", COMMAND_CHANGE, &system_value_type, .positions = "SYSVAL VALUE" },
        { "DSPSYSVAL", "Display a system value", COMMAND_VIEW, .view = "system-values", .positions = "SYSVAL OUTPUT",
          .attributes = (const Attribute[]){ { SYSVAL_ROW, .flags = ATTRIBUTE_REQUIRED }, OUTPUT_ROW, { 0 } } },
        { "WRKSYSVAL", "List the system values", COMMAND_VIEW, .view = "system-values", .positions = "SYSVAL OUTPUT",
          .attributes = (const Attribute[]){ { "SYSVAL", "System values", ATTRIBUTE_NAME, ATTRIBUTE_GENERIC,
                                               .specials = "*ALL", .fallback = "*ALL" },
                                             OUTPUT_ROW,
                                             { 0 } } },
        { 0 },
    },
};
