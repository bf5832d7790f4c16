/* Authorization lists, and the commands that change who may use an object. */
#include "common/model/tables/rows.h"

#define AUTHORITIES "*ALL *CHANGE *USE *EXCLUDE"

/* clang-format off */
#define AUTL_ROW { "AUTL", "Authorization list", ATTRIBUTE_NAME, .flags = IDENTIFIES }
#define OBJECT_ROWS \
    { "OBJ", "Object", ATTRIBUTE_QUALIFIED, .flags = ATTRIBUTE_REQUIRED }, \
    { "OBJTYPE", "Its type", CHOICE("*LIB *SBSD *JOBQ *CLS *JOBD *DEVD *AUTL *DTAARA", NULL), .flags = ATTRIBUTE_REQUIRED }
#define USERS_ROW { "USER", "Users or groups", ATTRIBUTE_ACCOUNT, .repeat = 50, .specials = "*PUBLIC" }
/* clang-format on */

const ObjectType authorization_list_type = {
    "*AUTL",
    "authorization list",
    OBJECT_UNQUALIFIED,
    ROWS(AUTL_ROW, TEXT_ROW,
         { "AUT", "Authority of those not on the list", CHOICE(AUTHORITIES, "*USE"), .flags = ATTRIBUTE_CREATE_ONLY }),
    .exists_id = "CPF2278",
    .missing_id = "CPF2283",
};

const ObjectType authorization_entry_type = {
    "*AUTLE",
    "authorization list entry",
    .attributes = ROWS(AUTL_ROW, { "USER", "User or group", ATTRIBUTE_ACCOUNT, .flags = IDENTIFIES },
                       { "AUT", "Their authority", CHOICE(AUTHORITIES, "*CHANGE") }),
    .parent = &authorization_list_type,
};

const CommandGroup authority_commands = {
    "Authority",
    (const ObjectType *const[]){ &authorization_list_type, &authorization_entry_type, NULL },
    (const Command[]){
        { "CRTAUTL", "Create an authorization list", COMMAND_CREATE, &authorization_list_type, .positions = "AUTL" },
        { "CHGAUTL", "Change an authorization list", COMMAND_CHANGE, &authorization_list_type, .positions = "AUTL" },
        { "DLTAUTL", "Delete an authorization list", COMMAND_DELETE, &authorization_list_type, .positions = "AUTL" },
        { "DSPAUTL", "Display an authorization list", COMMAND_DISPLAY, &authorization_list_type, "AUTL OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { "ADDAUTLE", "Add a user or group to an authorization list", COMMAND_CREATE, &authorization_entry_type,
          .positions = "AUTL USER AUT" },
        { "CHGAUTLE", "Change an authorization list entry", COMMAND_CHANGE, &authorization_entry_type,
          .positions = "AUTL USER AUT" },
        { "RMVAUTLE", "Remove an authorization list entry", COMMAND_DELETE, &authorization_entry_type,
          .positions = "AUTL USER" },
        { "GRTOBJAUT", "Grant authority to an object", COMMAND_ACTION, .positions = "OBJ OBJTYPE USER AUT",
          .failure_id = "CPF2227",
          .attributes = ROWS(OBJECT_ROWS, USERS_ROW,
                             { "AUT", "Authority; *AUTL gives the public what the list does",
                               CHOICE(AUTHORITIES " *AUTL", "*CHANGE") },
                             { "AUTL", "Authorization list to secure it with", ATTRIBUTE_NAME, .flags = 0 },
                             NO_EFFECT_ROW("REPLACE", "A grant always replaces the one before")) },
        { "RVKOBJAUT", "Revoke authority to an object", COMMAND_ACTION, .positions = "OBJ OBJTYPE USER AUT",
          .failure_id = "CPF2227",
          .attributes =
              ROWS(OBJECT_ROWS, USERS_ROW, NO_EFFECT_ROW("AUT", "All of their authority is revoked"),
                   { "AUTL", "Authorization list that is to secure it no longer", ATTRIBUTE_NAME, .flags = 0 }) },
        { "CHGOBJOWN", "Give an object to another owner", COMMAND_ACTION, .positions = "OBJ OBJTYPE NEWOWN",
          .attributes = ROWS(OBJECT_ROWS, { "NEWOWN", "New owner", ATTRIBUTE_ACCOUNT, .flags = ATTRIBUTE_REQUIRED },
                             { "CUROWNAUT", "Whether the old owner keeps *ALL", CHOICE("*REVOKE *SAME", "*REVOKE") }) },
        { "DSPOBJAUT", "Display who may use an object", COMMAND_VIEW, .view = "authority",
          .positions = "OBJ OBJTYPE OUTPUT", .attributes = ROWS(OBJECT_ROWS, OUTPUT_ROW) },
        { 0 },
    },
};
