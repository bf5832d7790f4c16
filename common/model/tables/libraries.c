/* Libraries, and the ASP groups that they may live in. */
#include <errno.h>

#include "common/model/library-list.h"
#include "common/model/tables/rows.h"

const ObjectType asp_device_type = {
    "*DEVASP",
    "ASP device",
    OBJECT_UNQUALIFIED | OBJECT_ADMINISTERED,
    ROWS({ "DEVD", "Name of the device and of its group", ATTRIBUTE_NAME, .flags = IDENTIFIES },
         { "MOUNTPOINT", "Where its file system is mounted", ATTRIBUTE_PATH,
           .flags = ATTRIBUTE_REQUIRED | ATTRIBUTE_OURS },
         NO_EFFECT_ROW("RSRCNAME", "Resource name"), NO_EFFECT_ROW("RDB", "Relational database"), TEXT_ROW,
         AUT_ROW("*LIBCRTAUT")),
    .exists_id = "CPF261A",
};

static int check_library(const Catalog *catalog, Object *library, Report *report) {
    const char *group = object_text(library, "ASPDEV");
    const Object *device;
    int r = *group == '*' ? 0 : asp_device_find(catalog, group, &device, report);
    if (r < 0)
        return r;
    if (text_equal(library->id.name, "QTEMP"))
        return report_error(report, -EINVAL, "CPF2166", "QTEMP is not a name for a library that lasts.");
    return 0;
}

const ObjectType library_type = {
    "*LIB",
    "library",
    OBJECT_UNQUALIFIED,
    ROWS({ "LIB", "Library", ATTRIBUTE_NAME, .flags = IDENTIFIES },
         { "TYPE", "Library type", CHOICE("*PROD *TEST", "*PROD"), .flags = ATTRIBUTE_NO_EFFECT }, TEXT_ROW,
         AUT_ROW("*LIBCRTAUT"),
         { "CRTAUT", "Public authority of objects created in it", ATTRIBUTE_NAME,
           .specials = "*SYSVAL *CHANGE *ALL *USE *EXCLUDE", .fallback = "*SYSVAL" },
         { "ASPDEV", "ASP group that holds it", ATTRIBUTE_NAME, ATTRIBUTE_CREATE_ONLY, .specials = "*ASP *SYSTEM",
           .fallback = "*ASP" },
         NO_EFFECT_ROW("ASP", "ASP number"), NO_EFFECT_ROW("CRTOBJAUD", "Auditing of new objects")),
    .exists_id = "CPF2111",
    .missing_id = "CPF9810",
    .check = check_library,
};

const CommandGroup library_commands = {
    "Libraries and ASP groups",
    (const ObjectType *const[]){ &asp_device_type, &library_type, NULL },
    (const Command[]){
        { "CRTLIB", "Create a library", COMMAND_CREATE, &library_type, .positions = "LIB TYPE" },
        { "CHGLIB", "Change a library", COMMAND_CHANGE, &library_type, .positions = "LIB TYPE" },
        { "DLTLIB", "Delete a library and the definitions in it", COMMAND_DELETE, &library_type, .positions = "LIB" },
        { "DSPLIB", "Display a library", COMMAND_DISPLAY, &library_type, "LIB OUTPUT", .attributes = ROWS(OUTPUT_ROW) },
        { "CRTDEVASP", "Create an ASP group", COMMAND_CREATE, &asp_device_type, .positions = "DEVD RSRCNAME" },
        { "CHGDEVASP", "Change an ASP group", COMMAND_CHANGE, &asp_device_type, .positions = "DEVD" },
        { "DLTDEVASP", "Delete an ASP group", COMMAND_DELETE, &asp_device_type, .positions = "DEVD" },
        { "DSPDEVASP", "Display an ASP group", COMMAND_DISPLAY, &asp_device_type, "DEVD OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { "DLTDEVD", "Delete a device of any kind", COMMAND_ACTION, .positions = "DEVD",
          .attributes = ROWS({ "DEVD", "Device", ATTRIBUTE_NAME, .flags = ATTRIBUTE_REQUIRED }) },
        { "VRYCFG", "Vary devices on or off", COMMAND_ACTION, .positions = "CFGOBJ CFGTYPE STATUS",
          .failure_id = "CPF2640",
          .attributes =
              ROWS({ "CFGOBJ", "Devices", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED | ATTRIBUTE_GENERIC, .repeat = 256 },
                   { "CFGTYPE", "Kind of object", CHOICE("*DEV", NULL), .flags = ATTRIBUTE_REQUIRED },
                   { "STATUS", "New status", CHOICE("*ON *OFF", NULL), .flags = ATTRIBUTE_REQUIRED },
                   NO_EFFECT_ROW("RANGE", "Attached objects"), NO_EFFECT_ROW("VRYWAIT", "Time to wait")) },
        { 0 },
    },
};
