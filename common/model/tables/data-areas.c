/* Data areas. RTVDTAARA fills a variable, so it is among the interpreter's own commands. */
#include "common/model/data-area.h"
#include "common/model/tables/rows.h"

const ObjectType data_area_type = {
    "*DTAARA",
    "data area",
    .attributes = ROWS({ "DTAARA", "Data area", ATTRIBUTE_QUALIFIED, .flags = IDENTIFIES },
                       { "TYPE", "Text, a number or a flag", CHOICE("*CHAR *DEC *LGL", NULL),
                         .flags = ATTRIBUTE_REQUIRED | ATTRIBUTE_CREATE_ONLY },
                       { "LEN", "Size", ATTRIBUTE_ELEMENTS, ATTRIBUTE_CREATE_ONLY,
                         .elements = ROWS({ "length", "Characters or digits", NUMBER(1, DATA_AREA_LIMIT),
                                            .flags = ATTRIBUTE_REQUIRED },
                                          { "decimal positions", "Of a number", NUMBER(0, 9), .fallback = "0" }) },
                       { "VALUE", "What it holds", ATTRIBUTE_TEXT, .max = DATA_AREA_LIMIT },
                       { "TEXT", "Description", ATTRIBUTE_TEXT, ATTRIBUTE_CREATE_ONLY, .max = 50, .specials = "*BLANK",
                         .fallback = "*BLANK" },
                       AUT_ROW("*LIBCRTAUT")),
    .exists_id = "CPF1023",
    .missing_id = "CPF1015",
    .merge = data_area_merge,
    .check = data_area_check,
};

#define OWN_OR_NAMED_ROW "DTAARA", "Data area; *LDA is the job's own", ATTRIBUTE_QUALIFIED, IDENTIFIES

const CommandGroup data_area_commands = {
    "Data areas",
    (const ObjectType *const[]){ &data_area_type, NULL },
    (const Command[]){
        { "CRTDTAARA", "Create a data area, which holds one value for programs to share", COMMAND_CREATE,
          &data_area_type, .positions = "DTAARA TYPE LEN VALUE" },
        { "CHGDTAARA", "Change what a data area holds", COMMAND_CHANGE, &data_area_type, "DTAARA VALUE",
          .attributes = ROWS({ OWN_OR_NAMED_ROW, .specials = LOCAL_DATA_AREA }, DATA_AREA_PART_ROW) },
        { "DLTDTAARA", "Delete a data area", COMMAND_DELETE, &data_area_type, "DTAARA",
          .attributes = DELETE_ROWS("DTAARA", "Data areas") },
        { "DSPDTAARA", "Display a data area", COMMAND_DISPLAY, &data_area_type, "DTAARA OUTPUT",
          .attributes = ROWS({ OWN_OR_NAMED_ROW, .specials = LOCAL_DATA_AREA }, OUTPUT_ROW,
                             NO_EFFECT_ROW("OUTFMT", "Characters or hexadecimal")) },
        { 0 },
    },
};
