/* The commands that the interpreter carries out itself. */
#include "common/model/calendar.h"
#include "common/model/data-area.h"
#include "common/model/tables/rows.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/date.h"
#include "sbsmgr/cl/local.h"
#include "sbsmgr/text/bounds.h"

const char form_command[] = "a command, or DO";
const char form_condition[] = "a condition";
const char form_value[] = "a constant, a variable or an expression";
const char form_values[] = "constants, variables or expressions";
const char form_variable[] = "a variable";
const char form_target[] = "a variable, or %SST or %BIN of one";
const char form_unanswered[] = "a variable, which is left as it is";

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
#define UNANSWERED_ROW(name) SOURCE_ROW(name, "Linux has no answer", form_unanswered, false)
#define LOOP_LABEL_ROW \
    { "CMDLBL", "The loop's label", ATTRIBUTE_TEXT, .min = 1, .max = 64, .specials = "*CURRENT", .fallback = "*CURRENT", \
      .form = "a label" }
#define SUBROUTINE_ROW { "SUBR", "Subroutine", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .min = 1, .max = 64, .form = "a name" }
#define RETURN_VALUE_ROW SOURCE_ROW("RTNVAL", "A number for CALLSUBR; 0 if left out", form_value, false)
#define DATE_LAYOUT_ROW(name, about) { name, about, CHOICE("*JOB *SYSVAL " DATE_LAYOUT_CHOICES, "*JOB") }
#define LOCKS_ROWS \
    { "OBJ", "Objects", ATTRIBUTE_ELEMENTS, ATTRIBUTE_REQUIRED, .repeat = 50, .elements = ROWS( \
        { "object", "Its name", ATTRIBUTE_QUALIFIED, .flags = ATTRIBUTE_REQUIRED }, \
        { "type", "Its type", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, OBJECT_TYPE }, \
        { "lock state", "*EXCL keeps out all others", CHOICE("*SHRRD *SHRNUP *SHRUPD *EXCLRD *EXCL", NULL), \
          .flags = ATTRIBUTE_REQUIRED }, \
        { "member", "Of a database file", ATTRIBUTE_NAME, .specials = "*FIRST" }) }, \
    NO_EFFECT_ROW("SCOPE", "A lock lasts as long as the script")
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
#define MESSAGE_ID_ROWS \
    { "MSGID", "Id", ATTRIBUTE_NAME, MESSAGE_ID }, \
    { "MSGDTA", "Text that goes with the id", ATTRIBUTE_TEXT, .max = VARIABLE_LIMIT }, \
    { "MSGF", "There are no message files, so the id is printed as it is", ATTRIBUTE_ANYTHING }
#define INQUIRY_ROWS(usual) \
    { "MSGTYPE", "Nobody can reply, so *INQ makes it fail", CHOICE("*INFO *INQ", usual) }, \
    NO_EFFECT_ROW("RPYMSGQ", "Queue for a reply")
#define SHELL_ROWS \
    TAKES({ "CMD", "Line for /bin/sh; *NONE reads standard input", ATTRIBUTE_TEXT, .max = COMMAND_LIMIT, \
            .specials = "*NONE", .fallback = "*NONE" })

const LocalCommand local_commands[] = {
    { LOCAL("PGM", "Begin a program", "PARM",
            TAKES(SOURCE_ROW("PARM", "Variables that get its parameters", form_values, false))) },
    { LOCAL("ENDPGM", "End a program", NULL) },
    { LOCAL("DCL", "Declare a variable", "VAR TYPE LEN VALUE",
            TAKES({ "VAR", "Name", ATTRIBUTE_COMMAND, ATTRIBUTE_REQUIRED, .max = 64, .form = "a name that starts with &" },
                  { "TYPE", "Type; *PTR is refused", CHOICE("*CHAR *DEC *LGL *INT *UINT *PTR", NULL), .flags = ATTRIBUTE_REQUIRED },
                  { "LEN", "Size", ATTRIBUTE_ELEMENTS, .elements = ROWS(
                      { "length", "Characters or digits", NUMBER(1, VARIABLE_LIMIT), .flags = ATTRIBUTE_REQUIRED },
                      { "decimal positions", "Of a *DEC variable", NUMBER(0, 9), .fallback = "0" }) },
                  SOURCE_ROW("VALUE", "First value", form_value, false),
                  { "STG", "*DEFINED makes it part of another; *BASED is refused", CHOICE("*AUTO *DEFINED *BASED", "*AUTO") },
                  { "DEFVAR", "That other", ATTRIBUTE_COMMAND, .max = 80, .form = "a *CHAR variable, and a position in it" },
                  { "BASPTR", "For *BASED", ATTRIBUTE_COMMAND, .max = 80, .form = "a pointer" },
                  { "ADDRESS", "For *PTR", ATTRIBUTE_COMMAND, .max = 80, .form = "an address" })) },
    { LOCAL("IF", "Run a command if a condition holds", "COND THEN",
            TAKES(CONDITION_ROW, SOURCE_ROW("THEN", "What to run", form_command, false))) },
    { LOCAL("ELSE", "Run a command if it did not hold", "CMD", TAKES(SOURCE_ROW("CMD", "What to run", form_command, false))) },
    { LOCAL("DO", "Begin a group of commands", NULL) },
    { LOCAL("DOWHILE", "Repeat a group while a condition holds", "COND", TAKES(CONDITION_ROW)) },
    { LOCAL("DOUNTIL", "Repeat a group until a condition holds", "COND", TAKES(CONDITION_ROW)) },
    { LOCAL("DOFOR", "Repeat a group while counting", "VAR FROM TO BY",
            TAKES(SOURCE_ROW("VAR", "Counter", form_variable, true), SOURCE_ROW("FROM", "First value", form_value, true),
                  SOURCE_ROW("TO", "Last value", form_value, true),
                  { "BY", "Step", NUMBER(-INT32_MAX, INT32_MAX), .fallback = "1" })) },
    { LOCAL("ENDDO", "End a group of commands", NULL) },
    { LOCAL("LEAVE", "Go on after a loop", "CMDLBL", TAKES(LOOP_LABEL_ROW)) },
    { LOCAL("ITERATE", "Go on with a loop's next round", "CMDLBL", TAKES(LOOP_LABEL_ROW)) },
    { LOCAL("SELECT", "Begin a choice among commands", NULL) },
    { LOCAL("WHEN", "Run a command if this is the first condition that holds", "COND THEN",
            TAKES(CONDITION_ROW, SOURCE_ROW("THEN", "What to run", form_command, false))) },
    { LOCAL("OTHERWISE", "Run a command if none held", "CMD", TAKES(SOURCE_ROW("CMD", "What to run", form_command, false))) },
    { LOCAL("ENDSELECT", "End a choice", NULL) },
    { LOCAL("SUBR", "Begin a subroutine, after the program's other commands", "SUBR", TAKES(SUBROUTINE_ROW)) },
    { LOCAL("ENDSUBR", "End a subroutine", "RTNVAL", TAKES(RETURN_VALUE_ROW)) },
    { LOCAL("RTNSUBR", "Leave a subroutine", "RTNVAL", TAKES(RETURN_VALUE_ROW)) },
    { LOCAL("CALLSUBR", "Run a subroutine", "SUBR RTNVAL", TAKES(SUBROUTINE_ROW, RESULT_ROW("RTNVAL", "Where its number goes"))) },
    { LOCAL("GOTO", "Go on at a label", "CMDLBL",
            TAKES({ "CMDLBL", "Label", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .min = 1, .max = 64, .form = "a label" })) },
    { LOCAL("RETURN", "Leave the program", NULL) },
    { LOCAL("MONMSG", "Go on after a failure of the command before, or of any", "MSGID CMPDTA EXEC",
            TAKES({ "MSGID", "Ids; one that ends in 00 or 0000 is generic", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED,
                    MESSAGE_ID, .repeat = 50 },
                  { "CMPDTA", "What the message's text must hold", ATTRIBUTE_TEXT, .max = 28, .specials = "*NONE",
                    .fallback = "*NONE" },
                  SOURCE_ROW("EXEC", "What to run then", form_command, false))) },

    { LOCAL("CHGVAR", "Change a variable", "VAR VALUE",
            TAKES(SOURCE_ROW("VAR", "What to change", form_target, true),
                  SOURCE_ROW("VALUE", "New value", form_value, true))),
      LOCAL_CHANGES_SCRIPT, local_change_variable },
    { LOCAL("CHKOBJ", "Fail with CPF9801 unless an object exists", "OBJ OBJTYPE",
            TAKES({ "OBJ", "Object", ATTRIBUTE_QUALIFIED, .flags = ATTRIBUTE_REQUIRED },
                  { "OBJTYPE", "Its type", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, OBJECT_TYPE },
                  NO_EFFECT_ROW("MBR", "Member"), NO_EFFECT_ROW("AUT", "Authority to check"))),
      LOCAL_READS_HOST, local_check_object },
    { LOCAL("CRTDUPOBJ", "Copy objects, with their entries", "OBJ FROMLIB OBJTYPE TOLIB NEWOBJ", .failure_id = "CPF2130",
            TAKES({ "OBJ", "Objects", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED | ATTRIBUTE_GENERIC, .specials = "*ALL" },
                  { "FROMLIB", "Their library", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, .specials = "*LIBL *CURLIB" },
                  { "OBJTYPE", "Their types", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, OBJECT_TYPE, .repeat = 50,
                    .singles = "*ALL" },
                  { "TOLIB", "Library of the copies", ATTRIBUTE_NAME, .specials = "*FROMLIB *SAME *CURLIB",
                    .fallback = "*FROMLIB" },
                  { "NEWOBJ", "Name of the copy", ATTRIBUTE_NAME, .specials = "*OBJ *SAME", .fallback = "*OBJ" },
                  NO_EFFECT_ROW("DATA", "Copy a file's data"))),
      LOCAL_CHANGES_SCRIPT, local_duplicate_object },
    { LOCAL("RTVSYSVAL", "Put a system value in a variable", "SYSVAL RTNVAR",
            TAKES({ "SYSVAL", "One that WRKSYSVAL lists, or a part of the date or time", ATTRIBUTE_NAME,
                    ATTRIBUTE_REQUIRED, .accepts = local_accept_system_value, .form = "a system value that exists here" },
                  SOURCE_ROW("RTNVAR", "Where to put it", form_variable, true))),
      LOCAL_READS_HOST, local_retrieve_system_value },
    { LOCAL("RTVJOBA", "Put facts about this job in variables", "JOB USER NBR",
            TAKES(RESULT_ROW("JOB", "Its name; outside a job, SBSMGR"), RESULT_ROW("USER", "Its user, in upper case"),
                  RESULT_ROW("NBR", "Its number; outside a job, 000000"), RESULT_ROW("CURUSER", "The same as USER"),
                  RESULT_ROW("TYPE", "1 with a terminal, else 0"), RESULT_ROW("CURLIB", "Current library, or *NONE"),
                  RESULT_ROW("USRLIBL", "User part of the library list"), RESULT_ROW("SYSLIBL", "Its system part"),
                  RESULT_ROW("SWS", "Its switches"), RESULT_ROW("DATE", "Today, in the order of its dates"),
                  RESULT_ROW("DATFMT", "That order"), RESULT_ROW("DATSEP", "What stands between a date's parts"),
                  RESULT_ROW("CYMDDATE", "Today, with a digit for the century first"),
                  RESULT_ROW("DATETIME", "The present, in 20 digits"), RESULT_ROW("DAYOFWEEK", "*MON and so on"),
                  RESULT_ROW("TIMSEP", "A colon"), UNANSWERED_ROW("OUTQ"), UNANSWERED_ROW("OUTQLIB"),
                  UNANSWERED_ROW("PRTDEV"), UNANSWERED_ROW("PRTTXT"), UNANSWERED_ROW("LOGLVL"), UNANSWERED_ROW("LOGSEV"),
                  UNANSWERED_ROW("LOGTYPE"), UNANSWERED_ROW("LOGCLPGM"), UNANSWERED_ROW("INQMSGRPY"),
                  UNANSWERED_ROW("ACGCDE"), UNANSWERED_ROW("ENDSTS"), UNANSWERED_ROW("RTNCDE"), UNANSWERED_ROW("RUNPTY"),
                  UNANSWERED_ROW("TIMESLICE"), UNANSWERED_ROW("PURGE"), UNANSWERED_ROW("DFTWAIT"),
                  UNANSWERED_ROW("SBMMSGQ"), UNANSWERED_ROW("SBMMSGQLIB"), UNANSWERED_ROW("SUBTYPE"),
                  UNANSWERED_ROW("BRKMSG"), UNANSWERED_ROW("STSMSG"), UNANSWERED_ROW("CCSID"), UNANSWERED_ROW("DFTCCSID"),
                  UNANSWERED_ROW("LANGID"), UNANSWERED_ROW("CNTRYID"), UNANSWERED_ROW("DECFMT"),
                  UNANSWERED_ROW("JOBMSGQFL"), UNANSWERED_ROW("ASPGRP"))),
      LOCAL_READS_HOST, local_retrieve_job },
    { LOCAL("RTVNETA", "Put the host's name in a variable", NULL,
            TAKES(RESULT_ROW("SYSNAME", "Its first 8 characters, in upper case"), RESULT_ROW("LCLLOCNAME", "The same"),
                  RESULT_ROW("LCLCPNAME", "The same"), UNANSWERED_ROW("LCLNETID"))),
      LOCAL_READS_HOST, local_retrieve_network },
    { LOCAL("RTVDTAARA", "Put what a data area holds in a variable", "DTAARA RTNVAR",
            TAKES({ "DTAARA", "Data area; *LDA is the job's own", ATTRIBUTE_QUALIFIED, ATTRIBUTE_REQUIRED,
                    .specials = LOCAL_DATA_AREA },
                  SOURCE_ROW("RTNVAR", "Where to put it", form_variable, true), DATA_AREA_PART_ROW)),
      LOCAL_READS_HOST, local_retrieve_data_area },
    { LOCAL("CLRLIB", "Delete the data areas in QTEMP; for any other library it is skipped", "LIB",
            TAKES({ "LIB", "Library", ATTRIBUTE_NAME, .specials = "*CURLIB", .fallback = "*CURLIB" },
                  NO_EFFECT_ROW("ASPDEV", "ASP device"))),
      LOCAL_CHANGES_SCRIPT, local_clear_library },
    { LOCAL("CVTDAT", "Write a date in another form", "DATE TOVAR FROMFMT TOFMT TOSEP",
            TAKES({ "DATE", "Date, with or without separators", ATTRIBUTE_TEXT, ATTRIBUTE_REQUIRED, .max = 32 },
                  SOURCE_ROW("TOVAR", "Where to put it", form_variable, true),
                  DATE_LAYOUT_ROW("FROMFMT", "Its form"), DATE_LAYOUT_ROW("TOFMT", "The form wanted"),
                  { "TOSEP", "What is to stand between its parts", CHOICE("*JOB *SYSVAL *NONE *BLANK / - . ,", "*JOB") })),
      LOCAL_READS_HOST, local_convert_date },
    { LOCAL("ALCOBJ", "Lock objects until DLCOBJ or the end of the script, or fail with CPF1002", "OBJ WAIT",
            TAKES(LOCKS_ROWS, { "WAIT", "Seconds to wait for them; *CLS is 30", NUMBER(0, 32767), .specials = "*CLS",
                                .fallback = "*CLS" },
                  NO_EFFECT_ROW("CONFLICT", "Asking a holder to let go"))),
      LOCAL_ACTS_ON_HOST, local_allocate },
    { LOCAL("DLCOBJ", "Give up locks", "OBJ", TAKES(LOCKS_ROWS)), LOCAL_ACTS_ON_HOST, local_deallocate },
    { LOCAL("DLYJOB", "Wait", "DLY RSMTIME",
            TAKES({ "DLY", "Seconds", NUMBER(1, 999999) },
                  { "RSMTIME", "Local time to go on at", ATTRIBUTE_TEXT, .accepts = calendar_accept_time,
                    .form = CALENDAR_TIME_FORM })),
      LOCAL_ACTS_ON_HOST, local_delay },

    { LOCAL("SNDPGMMSG", "Print a message, or fail with it", "MSG",
            TAKES(MESSAGE_ROW, MESSAGE_ID_ROWS,
                  { "MSGTYPE", "*ESCAPE ends the program as failed; *DIAG goes to standard error",
                    CHOICE("*INFO *COMP *STATUS *DIAG *ESCAPE *NOTIFY *RQS *INQ", "*INFO") },
                  { "TOPGMQ", "Wherever it is sent, it is printed", ATTRIBUTE_ANYTHING },
                  { "TOMSGQ", "The same", ATTRIBUTE_ANYTHING }, { "TOUSR", "The same", ATTRIBUTE_ANYTHING },
                  UNANSWERED_ROW("KEYVAR"), NO_EFFECT_ROW("RPYMSGQ", "Queue for a reply"), NO_EFFECT_ROW("CCSID", "Character set"))),
      LOCAL_CHANGES_SCRIPT, local_send_message },
    { LOCAL("SNDMSG", "Print a message", "MSG TOUSR",
            TAKES(MESSAGE_ROW, { "TOUSR", "Wherever it is sent, it is printed", ATTRIBUTE_ANYTHING },
                  { "TOMSGQ", "The same", ATTRIBUTE_ANYTHING }, INQUIRY_ROWS("*INFO"))),
      LOCAL_CHANGES_SCRIPT, local_send_message },
    { LOCAL("SNDBRKMSG", "Print a message", "MSG TOMSGQ",
            TAKES(MESSAGE_ROW, { "TOMSGQ", "Wherever it is sent, it is printed", ATTRIBUTE_ANYTHING }, INQUIRY_ROWS("*INFO"))),
      LOCAL_CHANGES_SCRIPT, local_send_message },
    { LOCAL("SNDUSRMSG", "Print a message", "MSG",
            TAKES(MESSAGE_ROW, MESSAGE_ID_ROWS, { "TOUSR", "Wherever it is sent, it is printed", ATTRIBUTE_ANYTHING },
                  { "TOMSGQ", "The same", ATTRIBUTE_ANYTHING }, INQUIRY_ROWS("*INQ"),
                  RESULT_ROW("MSGRPY", "Where a reply would go"), NO_EFFECT_ROW("VALUES", "Replies"),
                  NO_EFFECT_ROW("DFT", "Default reply"), NO_EFFECT_ROW("TRNTBL", "Translation of the reply"))),
      LOCAL_CHANGES_SCRIPT, local_send_message },
    { LOCAL("RCVMSG", "Take a message of the last monitored failure, or of a command that succeeded", "PGMQ MSGQ MSGTYPE",
            TAKES({ "MSGTYPE", "*DIAG is a failure's oldest cause, *EXCP its closing message, and *COMP the last success",
                    CHOICE("*ANY *FIRST *LAST *DIAG *EXCP *COMP *INFO *RQS *RPY", "*ANY") },
                  RESULT_ROW("MSGID", "Its id; blank if there is none"), RESULT_ROW("MSG", "Its text"),
                  RESULT_ROW("MSGLEN", "The length of that"),
                  RESULT_ROW("MSGDTA", "Its text; for CPC1221 the job's name, user and number, in 10, 10 and 6 characters"),
                  RESULT_ROW("MSGDTALEN", "The length of that"),
                  RESULT_ROW("RTNTYPE", "01 for a success, 02 for a cause, 15 for a closing message"),
                  RESULT_ROW("MSGF", "QCPFMSG"), RESULT_ROW("MSGFLIB", "QSYS"), RESULT_ROW("SNDMSGFLIB", "The same"),
                  { "RMV", "Whether to remove it", CHOICE("*YES *NO *KEEPEXCP", "*YES") },
                  { "MSGQ", "Any other than *PGMQ makes it fail", ATTRIBUTE_ANYTHING }, UNANSWERED_ROW("KEYVAR"),
                  UNANSWERED_ROW("SENDER"), UNANSWERED_ROW("SECLVL"), UNANSWERED_ROW("SECLVLLEN"), UNANSWERED_ROW("SEV"),
                  NO_EFFECT_ROW("PGMQ", "Program queue"), NO_EFFECT_ROW("MSGKEY", "Message key"),
                  NO_EFFECT_ROW("WAIT", "Time to wait"), NO_EFFECT_ROW("SENDERFMT", "Layout of SENDER"))),
      LOCAL_READS_HOST, local_receive_message },

    { LOCAL("ADDENVVAR", "Set an environment variable", "ENVVAR VALUE",
            TAKES(ENVVAR_ROW, ENVVAR_VALUE_ROWS, LEVEL_ROW,
                  { "REPLACE", "Whether it may exist already", CHOICE("*NO *YES", "*NO") })),
      LOCAL_ACTS_ON_HOST, local_add_environment },
    { LOCAL("CHGENVVAR", "Change an environment variable", "ENVVAR VALUE", TAKES(ENVVAR_ROW, ENVVAR_VALUE_ROWS, LEVEL_ROW)),
      LOCAL_ACTS_ON_HOST, local_change_environment },
    { LOCAL("RMVENVVAR", "Remove an environment variable", "ENVVAR", TAKES(ENVVAR_ROW, LEVEL_ROW)),
      LOCAL_ACTS_ON_HOST, local_change_environment },
    { LOCAL("ADDLIBLE", "Add a library to the library list", "LIB POSITION",
            TAKES(LIBRARY_ROW, { "POSITION", "Where in the user part", ATTRIBUTE_ELEMENTS, .fallback = "*FIRST",
                                 .elements = ROWS({ "place", "The last three need a library",
                                                    CHOICE("*FIRST *LAST *AFTER *BEFORE *REPLACE", "*FIRST") },
                                                  { "library", "One in the list", ATTRIBUTE_NAME }) })),
      LOCAL_CHANGES_SCRIPT, local_add_library },
    { LOCAL("RMVLIBLE", "Remove a library from the library list", "LIB", TAKES(LIBRARY_ROW)),
      LOCAL_CHANGES_SCRIPT, local_remove_library },
    { LOCAL("CHGLIBL", "Replace the library list", "LIBL CURLIB",
            TAKES({ "LIBL", "Its user part", ATTRIBUTE_NAME, .repeat = 250, .singles = "*SAME *NONE" },
                  CURLIB_ROW("CURLIB", 0))),
      LOCAL_CHANGES_SCRIPT, local_change_libraries },
    { LOCAL("CHGCURLIB", "Change the current library", "CURLIB", TAKES(CURLIB_ROW("CURLIB", ATTRIBUTE_REQUIRED))),
      LOCAL_CHANGES_SCRIPT, local_change_libraries },
    { LOCAL("SETASPGRP", "Bring an ASP group's libraries into sight", "ASPGRP",
            TAKES({ "ASPGRP", "ASP group", ATTRIBUTE_NAME, ATTRIBUTE_REQUIRED, .specials = "*NONE" })),
      LOCAL_CHANGES_SCRIPT, local_set_asp_group },
    { LOCAL("DSPLIBL", "Display the library list", "OUTPUT", TAKES(OUTPUT_ROW)), LOCAL_ACTS_ON_HOST, local_display_libraries },

    { LOCAL("CALL", "Run a program", "PGM PARM",
            TAKES({ "PGM", "An executable or a CL program; QP2SHELL runs its first parameter, and QCMDEXC takes it as CL",
                    ATTRIBUTE_PROGRAM, .flags = ATTRIBUTE_REQUIRED },
                  SOURCE_ROW("PARM", "Its arguments", form_values, false))),
      LOCAL_ACTS_ON_HOST, local_call },
    { LOCAL("QSH", "Run a shell line", "CMD", SHELL_ROWS), LOCAL_ACTS_ON_HOST, local_shell },
    { LOCAL("STRQSH", "The same as QSH", "CMD", SHELL_ROWS), LOCAL_ACTS_ON_HOST, local_shell },
    { { 0 } },
};
/* clang-format on */
