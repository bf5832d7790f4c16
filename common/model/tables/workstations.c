#include "common/model/tables/workstations.h"

#include <errno.h>

#include "common/model/routing.h"
#include "common/model/tables/rows.h"
#include "common/model/view.h"

#define DISPLAY_TYPES ASCII_DISPLAY_TYPES " 3179 3180 3196 3197 3277 3278 3279 3476 3477 3486 3487 5251 5291 5292 5555"

const char *display_terminal(const Object *device) {
    return object_is(device, "TERMINAL", "*NONE") ? NULL : object_text(device, "TERMINAL");
}

static bool accept_terminfo_name(char **text) {
    size_t length = strspn(text_lower(*text), "abcdefghijklmnopqrstuvwxyz0123456789+-._");
    return length > 0 && length <= 64 && !(*text)[length];
}

static int check_display(const Catalog *catalog, Object *device, Report *report) {
    const char *terminal = display_terminal(device);
    if (!object_is(device, "DEVCLS", "*CALC") && object_is(device, "DEVCLS", "*VRT") == (terminal != NULL))
        return report_error(report, -EINVAL, "SBS7001", "DEVCLS(%s) %s.", object_text(device, "DEVCLS"),
                            terminal ? "takes no TERMINAL" : "needs a TERMINAL, such as '/dev/tty9'");
    CATALOG_FOREACH (other, catalog, &display_type, NULL)
        if (terminal && object_is(other, "TERMINAL", terminal) && !text_equal(other->id.name, device->id.name))
            return report_error(report, -EEXIST, "SBS7002", "%s is the terminal of device %s.", terminal,
                                other->id.name);
    return 0;
}

const ObjectType display_type = {
    "*DEVDSP",
    "display device",
    OBJECT_UNQUALIFIED | OBJECT_ADMINISTERED,
    ROWS({ "DEVD", "Device", ATTRIBUTE_NAME, .flags = IDENTIFIES },
         { "DEVCLS", "Device class; *CALC follows from TERMINAL", CHOICE("*CALC *LCL *RMT *VRT", "*CALC") },
         { "TYPE", "Type, which workstation entries can ask for", CHOICE(DISPLAY_TYPES, "V100") },
         NO_EFFECT_ROW("MODEL", "Device model"),
         { "TERMINAL", "Its terminal, such as '/dev/tty9'; *NONE makes it virtual", ATTRIBUTE_PATH, ATTRIBUTE_OURS,
           .specials = "*NONE", .fallback = "*NONE" },
         { "TERM", "TERM for its jobs; *CALC is linux on a virtual console, else vt220", ATTRIBUTE_TEXT, ATTRIBUTE_OURS,
           .accepts = accept_terminfo_name, .form = "a terminfo name", .specials = "*CALC", .fallback = "*CALC" },
         { "ONLINE", "Whether a terminal is varied on at boot", CHOICE("*YES *NO", "*YES") },
         NO_EFFECT_ROW("CTL", "Controller"), NO_EFFECT_ROW("PORT", "Port number"),
         NO_EFFECT_ROW("SWTSET", "Switch setting"), NO_EFFECT_ROW("KBDTYPE", "Keyboard language"), TEXT_ROW,
         AUT_ROW("*LIBCRTAUT")),
    .exists_id = "CPF261A",
    .missing_id = "CPF9814",
    .check = check_display,
};

const ObjectType workstation_entry_type = {
    "*WSE",
    "workstation entry",
    OBJECT_ONE_KEY,
    ROWS(SBSD_ROW, { "WRKSTN", "Devices by name", ATTRIBUTE_NAME, .flags = ATTRIBUTE_KEY | ATTRIBUTE_GENERIC },
         { "WRKSTNTYPE", "Devices by type", CHOICE("*ALL *CONS CONS *ASCII *NONASCII " DISPLAY_TYPES, NULL),
           .flags = ATTRIBUTE_KEY },
         { "JOBD", "Job description; *USRPRF is QGPL/QDFTJOBD", REFERENCE(job_description_type),
           .flags = ATTRIBUTE_RUNS_CODE, .specials = "*USRPRF *SBSD", .fallback = "*USRPRF" },
         { "MAXACT", "Most devices in use through it", LIMIT(0, 32000, "*NOMAX") },
         { "AT", "*SIGNON takes the devices; *ENTER only lets their jobs in by TFRJOB",
           CHOICE("*SIGNON *ENTER", "*SIGNON") }),
    .parent = &subsystem_type,
};

const CommandGroup workstation_commands = {
    "Workstations",
    (const ObjectType *const[]){ &display_type, &workstation_entry_type, NULL },
    (const Command[]){
        { "CRTDEVDSP", "Create a display device", COMMAND_CREATE, &display_type,
          .positions = "DEVD DEVCLS TYPE MODEL" },
        { "CHGDEVDSP", "Change a display device", COMMAND_CHANGE, &display_type, .positions = "DEVD" },
        { "DLTDEVDSP", "Delete a display device", COMMAND_DELETE, &display_type, .positions = "DEVD" },
        { "DSPDEVDSP", "Display a display device", COMMAND_DISPLAY, &display_type, "DEVD OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { "WRKCFGSTS", "List the devices", COMMAND_VIEW, .view = "devices", .positions = "CFGTYPE CFGD OUTPUT",
          .attributes =
              ROWS({ "CFGTYPE", "Kind of object", CHOICE("*DEV", "*DEV") },
                   { "CFGD", "Devices", ATTRIBUTE_NAME, ATTRIBUTE_GENERIC, .specials = "*ALL", .fallback = "*ALL" },
                   OUTPUT_ROW) },
        { "ADDWSE", "Let a subsystem serve display devices", COMMAND_CREATE, &workstation_entry_type,
          "SBSD WRKSTN WRKSTNTYPE JOBD", SBSD_NOT_CHANGED },
        { "CHGWSE", "Change a workstation entry", COMMAND_CHANGE, &workstation_entry_type,
          "SBSD WRKSTN WRKSTNTYPE JOBD", SBSD_NOT_CHANGED },
        { "RMVWSE", "Remove a workstation entry", COMMAND_DELETE, &workstation_entry_type, "SBSD WRKSTN WRKSTNTYPE",
          SBSD_NOT_CHANGED },
        { "TFRJOB", "Move this interactive job to the subsystem that has a queue", COMMAND_ACTION,
          .positions = "JOBQ RTGDTA",
          .attributes =
              ROWS({ "JOBQ", "Job queue", REFERENCE(job_queue_type), .flags = ATTRIBUTE_REQUIRED },
                   { "RTGDTA", "Routing data", ATTRIBUTE_TEXT, .max = ROUTING_DATA_LENGTH, .fallback = "QCMDI" },
                   NO_EFFECT_ROW("RQSDTA", "The job's processes go on as they are")) },
        { "TFRSECJOB", "Sign on a second job at this display, or switch to the other", COMMAND_ACTION,
          .positions = "" },
        { "SIGNOFF", "End this interactive job", COMMAND_ACTION, .positions = "LOG DROP ENDCNN",
          .attributes = ROWS(NO_EFFECT_ROW("LOG", "Job log"), NO_EFFECT_ROW("DROP", "Switched line"),
                             { "ENDCNN", "Whether the connection ends too", CHOICE("*NO *YES", "*NO") }) },
        { 0 },
    },
};

const View devices_view = {
    "devices",
    FIELDS({ "name", FIELD_TEXT, "DEVICE", "Device" },
           { "kind", FIELD_TEXT, "KIND", "terminal, virtual, communications or asp-group" },
           { "type", FIELD_TEXT, "TYPE", "A display's type" },
           { "status", FIELD_TEXT, "STATUS", "varied-off, available, sign-on or in-use" },
           { "subsystem", FIELD_TEXT, "SUBSYSTEM", "The subsystem that has it" },
           { "claimant", FIELD_TEXT, "CLAIMANT", "The subsystem that gets a display when it is varied on" },
           { "jobs", FIELD_TEXTS, "JOBS", "The jobs that are signed on at it" },
           { "terminal", FIELD_TEXT, "TERMINAL", "A display's terminal" },
           { "detail", FIELD_TEXT, "DETAIL", "Why it cannot be used", FIELD_IS_PRIVATE },
           { "text", FIELD_TEXT, "TEXT", "Description" }),
    "name kind status subsystem jobs terminal detail",
    .filters = "name kind status subsystem",
    .interface = "Device1",
    .key = "name",
    .metric = "device",
};
