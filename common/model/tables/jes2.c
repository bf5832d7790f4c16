/* What a JES2 deck defines. The commands are ours: they let a deck be loaded whole, and exported with the rest. */
#include "common/model/name.h"
#include "common/model/tables/rows.h"

static bool accept_class(char **text) {
    return job_class_is_valid(text_upper(*text));
}

static bool accept_initiator_name(char **text) {
    return accept_class(text) && strlen(*text) <= 4;
}

#define CLASS_FORM .accepts = accept_class, .form = "1 to 8 letters and digits"

const ObjectType initiator_type = {
    "*INIT",
    "initiator",
    OBJECT_UNQUALIFIED | OBJECT_IMPLICIT,
    ROWS({ "INIT", "Number; those above QPARTNUM do not run", NUMBER(1, 9999), .flags = IDENTIFIES },
         { "NAME", "Name", ATTRIBUTE_NAME, .accepts = accept_initiator_name, .form = "1 to 4 letters and digits",
           .specials = "*INIT", .fallback = "*INIT" },
         { "CLASS", "Job classes, in order of preference", ATTRIBUTE_NAME, CLASS_FORM, .repeat = 36, .fallback = "A" },
         { "START", "Whether it starts with JES2", CHOICE("*YES *NO", "*YES") }),
};

const ObjectType job_class_type = {
    "*JOBCLS",
    "job class",
    OBJECT_UNQUALIFIED | OBJECT_IMPLICIT,
    ROWS({ "JOBCLS", "Job class; those of one character need no defining", ATTRIBUTE_NAME, IDENTIFIES, CLASS_FORM },
         { "HOLD", "Whether its jobs arrive held", CHOICE("*NO *YES", "*NO") },
         { "QHELD", "Whether initiators pass it over", CHOICE("*NO *YES", "*NO") },
         { "MAXACT", "Most active jobs, on all members together: XEQCOUNT", LIMIT(0, 32000, "*NOMAX") },
         { "MBRMAXACT", "Most active jobs on this member: XEQMEMBER", LIMIT(0, 32000, "*NOMAX") }, SHARING_ROWS),
};

const CommandGroup jes2_commands = {
    "JES2 definitions",
    (const ObjectType *const[]){ &job_class_type, &initiator_type, NULL },
    (const Command[]){
        { "CHGINIT", "Define an initiator, as INIT does in a deck", COMMAND_CHANGE, &initiator_type,
          .positions = "INIT" },
        { "CHGJOBCLS", "Define a job class, as JOBCLASS does in a deck", COMMAND_CHANGE, &job_class_type,
          .positions = "JOBCLS" },
        { 0 },
    },
};
