/* Submitting, controlling and displaying jobs. */
#include "common/model/routing.h"
#include "common/model/tables/job-rows.h"

#define JOB_DATES "*CURRENT *MONTHSTR *MONTHEND " WEEKDAYS

/* clang-format off */
#define JOB_ROW(...) \
    { "JOB", "A job's id, number or name; * is the job that asks", ATTRIBUTE_TEXT, .min = 1, .max = 64, \
      .form = "number/user/name, user/name, a name or a number", __VA_ARGS__ }, \
    NO_EFFECT_ROW("DUPJOBOPT", "A name that several jobs have is always refused, with a list of them")
#define NAMED_JOB_ROW JOB_ROW(.flags = ATTRIBUTE_REQUIRED)
#define OWN_JOB_ROW JOB_ROW(.specials = "*", .fallback = "*")
#define NEXT_STEP_ROWS(routing) \
    { "RTGDTA", "Routing data", ATTRIBUTE_TEXT, .max = ROUTING_DATA_LENGTH, .specials = "*RQSDTA", .fallback = routing }, \
    { "RQSDTA", "Request data: the command to run next", ATTRIBUTE_TEXT, .max = 256, .specials = "*NONE *RTGDTA", \
      .fallback = "*NONE" }
/* clang-format on */

static const Attribute submit_rows[] = {
    { "CMD", "Command to run: CALL, QSH or any other CL", ATTRIBUTE_COMMAND, .max = REQUEST_LIMIT },
    { "JOB", "Job name", ATTRIBUTE_NAME, .specials = "*JOBD", .fallback = "*JOBD" },
    SUBMITTED_JOBD_ROW,
    SUBMITTED_JOBQ_ROW,
    { "JOBPTY", "Priority on the queue, 1 being best", NUMBER(1, 9), .specials = "*JOBD", .fallback = "*JOBD" },
    SUBMITTED_USER_ROW,
    { "RTGDTA", "Routing data", ATTRIBUTE_TEXT, .max = ROUTING_DATA_LENGTH, .specials = "*JOBD *RQSDTA",
      .fallback = "QCMDB" },
    { "RQSDTA", "Request data", ATTRIBUTE_TEXT, .max = 3000, .specials = "*CMD *JOBD *NONE *RTGDTA",
      .fallback = "*CMD" },
    NAME_SPACE_ROWS(0),
    { "HOLD", "Whether it arrives held", CHOICE("*JOBD *NO *YES", "*JOBD") },
    SCDDATE_ROW(JOB_DATES, "*CURRENT"),
    SCDTIME_ROW("*CURRENT"),
    { "CPYENVVAR", "Whether it gets the submitter's environment", CHOICE("*YES *NO", "*YES") },
    IBM_JOB_ROWS,
    NO_EFFECT_ROW("MSGQ", "Message queue"),
    NO_EFFECT_ROW("SYSLIBL", "System library list"),
    NO_EFFECT_ROW("DSPSBMJOB", "Shown by WRKSBMJOB"),
    NO_EFFECT_ROW("SRTSEQ", "Sort sequence"),
    NO_EFFECT_ROW("LANGID", "Language"),
    NO_EFFECT_ROW("CNTRYID", "Country"),
    { 0 },
};

static const Attribute change_rows[] = {
    OWN_JOB_ROW,
    { "JOBPTY", "Priority on the queue, 1 being best", NUMBER(1, 9) },
    { "JOBQ", "Queue to move a waiting job to", REFERENCE(job_queue_type) },
    SCDDATE_ROW(JOB_DATES, NULL),
    SCDTIME_ROW(NULL),
    RUNPTY_ROW(NULL),
    TIMESLICE_ROW(NULL),
    CPUTIME_ROW(NULL),
    MAXTMPSTG_ROW(NULL),
    NO_EFFECT_ROW("PURGE", "Eligible for purge"),
    NO_EFFECT_ROW("DFTWAIT", "Default wait"),
    { "DATFMT", "Order of dates, for the rest of the script that asks", CHOICE("*SYSVAL *YMD *MDY *DMY *JUL", NULL) },
    { "DATSEP", "What stands between their parts, likewise", CHOICE("*SYSVAL *BLANK / - . ,", NULL) },
    NO_EFFECT_ROW("TIMSEP", "Time separator"),
    NO_EFFECT_ROW("DECFMT", "Decimal format"),
    NO_EFFECT_ROW("BRKMSG", "Break messages"),
    NO_EFFECT_ROW("STSMSG", "Status messages"),
    NO_EFFECT_ROW("DDMCNV", "DDM conversations"),
    NO_EFFECT_ROW("DEVRCYACN", "Device recovery"),
    NO_EFFECT_ROW("TSEPOOL", "Pool at the end of a time slice"),
    NO_EFFECT_ROW("SRTSEQ", "Sort sequence"),
    NO_EFFECT_ROW("LANGID", "Language"),
    NO_EFFECT_ROW("CNTRYID", "Country"),
    IBM_JOB_ROWS,
    { 0 },
};

const CommandGroup job_commands = {
    "Jobs",
    NULL,
    (const Command[]){
        { "SBMJOB", "Put a job on a queue", COMMAND_ACTION, .positions = "CMD JOB JOBD JOBQ", .attributes = submit_rows,
          .failure_id = "CPF1338" },
        { "CHGJOB", "Change a waiting or active job", COMMAND_ACTION, .positions = "JOB JOBPTY",
          .attributes = change_rows, .keeps_same = true },
        { "HLDJOB", "Hold a waiting job, or freeze an active one", COMMAND_ACTION, .positions = "JOB",
          .attributes = ROWS(NAMED_JOB_ROW, NO_EFFECT_ROW("SPLFILE", "Hold spooled files")) },
        { "RLSJOB", "Release a held job", COMMAND_ACTION, .positions = "JOB", .attributes = ROWS(NAMED_JOB_ROW) },
        { "ENDJOB", "End a job", COMMAND_ACTION, .positions = "JOB OPTION DELAY",
          .attributes = ROWS(
              NAMED_JOB_ROW, END_OPTION_ROW,
              { "DELAY", "Seconds from SIGTERM to the kill in a controlled end", NUMBER(1, 999999), .fallback = "30" },
              NO_EFFECT_ROW("SPLFILE", "Delete spooled files"), NO_EFFECT_ROW("LOGLMT", "Job log entries"),
              NO_EFFECT_ROW("ADLINTJOBS", "Related interactive jobs")) },
        { "TFRBCHJOB", "End this job's step and queue it again", COMMAND_ACTION, .positions = "JOBQ RTGDTA RQSDTA",
          .attributes =
              ROWS({ "JOBQ", "Job queue", REFERENCE(job_queue_type), .specials = "*CURRENT", .fallback = "*CURRENT" },
                   NEXT_STEP_ROWS("QCMDB")) },
        { "RRTJOB", "End this job's step and route it again", COMMAND_ACTION, .positions = "RTGDTA RQSDTA",
          .attributes = ROWS(NEXT_STEP_ROWS("QCMDI")) },
        { "DSPJOB", "Display a job", COMMAND_VIEW, .view = "job", .positions = "JOB OUTPUT",
          .attributes = ROWS(OWN_JOB_ROW, OUTPUT_ROW, NO_EFFECT_ROW("OPTION", "Everything is shown")) },
        { "DSPJOBLOG", "Display the messages about a job", COMMAND_VIEW, .view = "history", .positions = "JOB OUTPUT",
          .attributes = ROWS(OWN_JOB_ROW, OUTPUT_ROW) },
        { "DSPLOG", "Display the history log", COMMAND_VIEW, .view = "history", .positions = "LOG",
          .attributes =
              ROWS({ "LOG", "The one log", CHOICE("QHST", "QHST") }, JOB_ROW(.specials = "*NONE", .fallback = "*NONE"),
                   { "MSGID", "Message id; one that ends in 00 or 0000 is generic", ATTRIBUTE_TEXT, .max = 8,
                     .specials = "*ALL", .fallback = "*ALL" },
                   { "SBS", "Subsystem", ATTRIBUTE_NAME, ATTRIBUTE_OURS, .specials = "*ALL", .fallback = "*ALL" },
                   OUTPUT_ROW, NO_EFFECT_ROW("PERIOD", "All that is kept is shown")) },
        { "WRKACTJOB", "List the active jobs", COMMAND_VIEW, .view = "active-jobs", .positions = "OUTPUT RESET",
          .attributes = ROWS(
              OUTPUT_ROW, { "SBS", "Subsystems", ATTRIBUTE_NAME, .repeat = 25, .singles = "*ALL", .fallback = "*ALL" },
              { "JOB", "Job name", ATTRIBUTE_NAME, ATTRIBUTE_GENERIC, .specials = "*ALL", .fallback = "*ALL" },
              NO_EFFECT_ROW("RESET", "Reset statistics"), NO_EFFECT_ROW("CPUPCTLMT", "Least CPU share"),
              NO_EFFECT_ROW("RSPLMT", "Least response time"), NO_EFFECT_ROW("SEQ", "Sort order"),
              NO_EFFECT_ROW("INTERVAL", "Refresh interval")) },
        { "WRKSBSJOB", "List a subsystem's jobs, active and waiting", COMMAND_VIEW, .view = "jobs",
          .positions = "SBS OUTPUT",
          .attributes =
              ROWS({ "SBS", "Subsystem", ATTRIBUTE_NAME, .specials = "*ALL", .fallback = "*ALL" },
                   { "USER", "Whose jobs", ATTRIBUTE_ACCOUNT, .specials = "*ALL", .fallback = "*ALL" }, OUTPUT_ROW) },
        { 0 },
    },
};
