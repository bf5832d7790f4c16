/* The commands that the interpreter carries out itself. */
#include "common/model/calendar.h"
#include "common/model/tables/rows.h"
#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/local.h"

const char form_step[] = "a command, or DO";
const char form_condition[] = "a condition";
const char form_value[] = "a constant, a variable or an expression";
const char form_values[] = "constants, variables or expressions";
const char form_variable[] = "a variable";
const char form_target[] = "a variable, or %SST of one";

static bool accept_message_id(char **text) {
    return strlen(text_upper(*text)) == 7 && strspn(*text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") == 7;
}

static bool accept_object_type(char **text) {
    return **text == '*' && name_is_valid(text_upper(*text) + 1);
}

static bool accept_variable_name(char **text) {
    return **text && !strchr(*text, '=');
}

/* clang-format off */
#define LOCAL(name, about, places, ...) { name, about, COMMAND_LOCAL, .positions = places, __VA_ARGS__ }
#define TAKES(...) .attributes = ROWS(__VA_ARGS__)
#define SOURCE_ROW(name, about, kind, is_required) \
    { name, about, ATTRIBUTE_COMMAND, (is_required) ? ATTRIBUTE_REQUIRED : 0, .max = COMMAND_LIMIT, .form = kind }
#define RESULT_ROW(name, about) SOURCE_ROW(name, about, form_variable, false)
#define CONDITION_ROW SOURCE_ROW("COND", "Condition", form_condition, true)
#define MESSAGE_ID .accepts = accept_message_id, .form = "a message id of 7 characters, as CPF1010"
#define OBJECT_TYPE .accepts = accept_object_type, .form = "a type, as *SBSD"
#define LIBRARY_ROW { "LIB", "Library", ATTRIBUTE_NAME, .flags = ATTRIBUTE_REQUIRED }
#define CURLIB_ROW(name, flags_given) { name, "Current library", ATTRIBUTE_NAME, flags_given, .specials = "*CRTDFT *SAME" }
#define ENVVAR_ROW \
    { "ENVVAR", "Name", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .accepts = accept_variable_name, .form = "a name without =" }
#define ENVVAR_VALUE_ROWS \
    { "VALUE", "Value", ATTRIBUTE_TEXT, .max = VARIABLE_LIMIT, .specials = "*NULL", .fallback = "*NULL" }, \
    NO_EFFECT_ROW("CCSID", "Character set")
#define LEVEL_ROW { "LEVEL", "Both last for the script and the jobs that it submits", CHOICE("*JOB *SYS", "*JOB") }
#define MESSAGE_ROW { "MSG", "Text", ATTRIBUTE_TEXT, .max = VARIABLE_LIMIT }
#define SHELL_ROWS \
    TAKES({ "CMD", "Line for /bin/sh; *NONE reads standard input", ATTRIBUTE_TEXT, .max = COMMAND_LIMIT, \
            .specials = "*NONE", .fallback = "*NONE" })

const LocalCommand local_commands[] = {
    { LOCAL("PGM", "Begin a program", "PARM",
            TAKES(SOURCE_ROW("PARM", "Variables that get its parameters", form_values, false))) },
    { LOCAL("ENDPGM", "End a program", NULL) },
    { LOCAL("DCL", "Declare a variable", "VAR TYPE LEN VALUE",
            TAKES({ "VAR", "Name", ATTRIBUTE_COMMAND, ATTRIBUTE_REQUIRED, .max = 64, .form = "a name that starts with &" },
                  { "TYPE", "Type", CHOICE("*CHAR *DEC *LGL *INT *UINT", NULL), .flags = ATTRIBUTE_REQUIRED },
                  { "LEN", "Size", ATTRIBUTE_ELEMENTS, .elements = ROWS(
                      { "length", "Characters or digits", NUMBER(1, VARIABLE_LIMIT), .flags = ATTRIBUTE_REQUIRED },
                      { "decimal positions", "Of a *DEC variable", NUMBER(0, 9), .fallback = "0" }) },
                  SOURCE_ROW("VALUE", "First value", form_value, false))) },
    { LOCAL("IF", "Run a command if a condition holds", "COND THEN",
            TAKES(CONDITION_ROW, SOURCE_ROW("THEN", "What to run", form_step, false))) },
    { LOCAL("ELSE", "Run a command if it did not hold", "CMD", TAKES(SOURCE_ROW("CMD", "What to run", form_step, false))) },
    { LOCAL("DO", "Begin a group of commands", NULL) },
    { LOCAL("DOWHILE", "Repeat a group while a condition holds", "COND", TAKES(CONDITION_ROW)) },
    { LOCAL("DOUNTIL", "Repeat a group until a condition holds", "COND", TAKES(CONDITION_ROW)) },
    { LOCAL("ENDDO", "End a group of commands", NULL) },
    { LOCAL("GOTO", "Go on at a label", "CMDLBL",
            TAKES({ "CMDLBL", "Label", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .min = 1, .max = 64, .form = "a label" })) },
    { LOCAL("RETURN", "Leave the program", NULL) },
    { LOCAL("MONMSG", "Go on after a failure of the command before, or of any", "MSGID CMPDTA EXEC",
            TAKES({ "MSGID", "Ids; one that ends in 00 or 0000 is generic", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED,
                    MESSAGE_ID, .repeat = 50 },
                  { "CMPDTA", "What the message's text must hold", ATTRIBUTE_TEXT, .max = 28, .specials = "*NONE",
                    .fallback = "*NONE" },
                  SOURCE_ROW("EXEC", "What to run then", form_step, false))) },

    { LOCAL("CHGVAR", "Change a variable", "VAR VALUE",
            TAKES(SOURCE_ROW("VAR", "What to change", form_target, true),
                  SOURCE_ROW("VALUE", "New value", form_value, true))),
      REACH_SCRIPT, local_change_variable },
    { LOCAL("CHKOBJ", "Fail with CPF9801 unless an object exists", "OBJ OBJTYPE",
            TAKES({ "OBJ", "Object", ATTRIBUTE_QUALIFIED, .flags = ATTRIBUTE_REQUIRED },
                  { "OBJTYPE", "Its type", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, OBJECT_TYPE },
                  NO_EFFECT_ROW("MBR", "Member"), NO_EFFECT_ROW("AUT", "Authority to check"))),
      REACH_OBSERVATION, local_check_object },
    { LOCAL("CRTDUPOBJ", "Copy objects, with their entries", "OBJ FROMLIB OBJTYPE TOLIB NEWOBJ", .failure_id = "CPF2130",
            TAKES({ "OBJ", "Objects", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED | ATTRIBUTE_GENERIC, .specials = "*ALL" },
                  { "FROMLIB", "Their library", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, .specials = "*LIBL *CURLIB" },
                  { "OBJTYPE", "Their types", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, OBJECT_TYPE, .repeat = 50,
                    .singles = "*ALL" },
                  { "TOLIB", "Library of the copies", ATTRIBUTE_NAME, .specials = "*FROMLIB *SAME *CURLIB",
                    .fallback = "*FROMLIB" },
                  { "NEWOBJ", "Name of the copy", ATTRIBUTE_NAME, .specials = "*OBJ *SAME", .fallback = "*OBJ" },
                  NO_EFFECT_ROW("DATA", "Copy a file's data"))),
      REACH_SCRIPT, local_duplicate_object },
    { LOCAL("RTVSYSVAL", "Put a system value in a variable", "SYSVAL RTNVAR",
            TAKES({ "SYSVAL", "One that WRKSYSVAL lists, or a part of the date or time", ATTRIBUTE_NAME,
                    ATTRIBUTE_REQUIRED, .accepts = local_accept_system_value, .form = "a system value that exists here" },
                  SOURCE_ROW("RTNVAR", "Where to put it", form_variable, true))),
      REACH_OBSERVATION, local_retrieve_system_value },
    { LOCAL("RTVJOBA", "Put facts about this job in variables", "JOB USER NBR",
            TAKES(RESULT_ROW("JOB", "Its name; outside a job, SBSMGR"), RESULT_ROW("USER", "Its user, in upper case"),
                  RESULT_ROW("NBR", "Its number; outside a job, 000000"), RESULT_ROW("CURUSER", "The same as USER"),
                  RESULT_ROW("TYPE", "1 with a terminal, else 0"), RESULT_ROW("CURLIB", "Current library, or *NONE"))),
      REACH_OBSERVATION, local_retrieve_job },
    { LOCAL("DLYJOB", "Wait", "DLY RSMTIME",
            TAKES({ "DLY", "Seconds", NUMBER(1, 999999) },
                  { "RSMTIME", "Local time to go on at", ATTRIBUTE_TEXT, .accepts = calendar_accept_time,
                    .form = CALENDAR_TIME_FORM })),
      REACH_HOST, local_delay },

    { LOCAL("SNDPGMMSG", "Print a message, or fail with it", "MSG",
            TAKES(MESSAGE_ROW, { "MSGID", "Id", ATTRIBUTE_NAME, MESSAGE_ID },
                  { "MSGDTA", "Text that goes with the id", ATTRIBUTE_TEXT, .max = VARIABLE_LIMIT },
                  { "MSGTYPE", "*ESCAPE ends the program as failed; *DIAG goes to standard error",
                    CHOICE("*INFO *COMP *STATUS *DIAG *ESCAPE *NOTIFY", "*INFO") },
                  { "MSGF", "There are no message files, so the id is printed as it is", ATTRIBUTE_ANYTHING },
                  { "TOPGMQ", "Wherever it is sent, it is printed", ATTRIBUTE_ANYTHING },
                  { "TOMSGQ", "The same", ATTRIBUTE_ANYTHING }, { "TOUSR", "The same", ATTRIBUTE_ANYTHING },
                  NO_EFFECT_ROW("CCSID", "Character set"))),
      REACH_SCRIPT, local_send_message },
    { LOCAL("SNDMSG", "Print a message", "MSG TOUSR",
            TAKES(MESSAGE_ROW, { "TOUSR", "Wherever it is sent, it is printed", ATTRIBUTE_ANYTHING },
                  { "TOMSGQ", "The same", ATTRIBUTE_ANYTHING }, { "MSGTYPE", "Type", CHOICE("*INFO", "*INFO") })),
      REACH_SCRIPT, local_send_message },
    { LOCAL("RCVMSG", "Take the oldest cause, or the closing message, of the last monitored failure", NULL,
            TAKES({ "MSGTYPE", "*DIAG is a cause", CHOICE("*ANY *DIAG *EXCP *LAST", "*ANY") },
                  RESULT_ROW("MSGID", "Its id; blank if there is none"), RESULT_ROW("MSG", "Its text"),
                  RESULT_ROW("MSGDTA", "The same"), RESULT_ROW("MSGF", "QCPFMSG"), RESULT_ROW("MSGFLIB", "QSYS"),
                  RESULT_ROW("SNDMSGFLIB", "The same"), { "RMV", "Whether to remove it", CHOICE("*YES *NO", "*YES") },
                  NO_EFFECT_ROW("PGMQ", "Program queue"))),
      REACH_OBSERVATION, local_receive_message },

    { LOCAL("ADDENVVAR", "Set an environment variable", "ENVVAR VALUE",
            TAKES(ENVVAR_ROW, ENVVAR_VALUE_ROWS, LEVEL_ROW,
                  { "REPLACE", "Whether it may exist already", CHOICE("*NO *YES", "*NO") })),
      REACH_HOST, local_add_environment },
    { LOCAL("CHGENVVAR", "Change an environment variable", "ENVVAR VALUE", TAKES(ENVVAR_ROW, ENVVAR_VALUE_ROWS, LEVEL_ROW)),
      REACH_HOST, local_change_environment },
    { LOCAL("RMVENVVAR", "Remove an environment variable", "ENVVAR", TAKES(ENVVAR_ROW, LEVEL_ROW)),
      REACH_HOST, local_change_environment },
    { LOCAL("ADDLIBLE", "Add a library to the library list", "LIB POSITION",
            TAKES(LIBRARY_ROW, { "POSITION", "Where in the user part", ATTRIBUTE_ELEMENTS, .fallback = "*FIRST",
                                 .elements = ROWS({ "place", "The last three need a library",
                                                    CHOICE("*FIRST *LAST *AFTER *BEFORE *REPLACE", "*FIRST") },
                                                  { "library", "One in the list", ATTRIBUTE_NAME }) })),
      REACH_SCRIPT, local_add_library },
    { LOCAL("RMVLIBLE", "Remove a library from the library list", "LIB", TAKES(LIBRARY_ROW)),
      REACH_SCRIPT, local_remove_library },
    { LOCAL("CHGLIBL", "Replace the library list", "LIBL CURLIB",
            TAKES({ "LIBL", "Its user part", ATTRIBUTE_NAME, .repeat = 250, .singles = "*SAME *NONE" },
                  CURLIB_ROW("CURLIB", 0))),
      REACH_SCRIPT, local_change_libraries },
    { LOCAL("CHGCURLIB", "Change the current library", "CURLIB", TAKES(CURLIB_ROW("CURLIB", ATTRIBUTE_REQUIRED))),
      REACH_SCRIPT, local_change_libraries },
    { LOCAL("SETASPGRP", "Bring an ASP group's libraries into sight", "ASPGRP",
            TAKES({ "ASPGRP", "ASP group", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, .specials = "*NONE" })),
      REACH_SCRIPT, local_set_asp_group },
    { LOCAL("DSPLIBL", "Display the library list", "OUTPUT", TAKES(OUTPUT_ROW)), REACH_HOST, local_display_libraries },

    { LOCAL("CALL", "Run a program", "PGM PARM",
            TAKES({ "PGM", "An executable or a CL program; QP2SHELL runs its first parameter, and QCMDEXC takes it as CL",
                    ATTRIBUTE_PROGRAM, .flags = ATTRIBUTE_REQUIRED },
                  SOURCE_ROW("PARM", "Its arguments", form_values, false))),
      REACH_HOST, local_call },
    { LOCAL("QSH", "Run a shell line", "CMD", SHELL_ROWS), REACH_HOST, local_shell },
    { LOCAL("STRQSH", "The same as QSH", "CMD", SHELL_ROWS), REACH_HOST, local_shell },
    { { 0 } },
};
/* clang-format on */
