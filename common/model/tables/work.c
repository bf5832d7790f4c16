/* Job queues, classes and job descriptions. */
#include <errno.h>

#include "common/model/routing.h"
#include "common/model/tables/job-rows.h"

static int check_job_queue(const Catalog *catalog, Object *queue, Report *report) {
    if (text_equal(queue->id.library, JES2_NAME) && !job_class_is_valid(queue->id.name))
        return report_error(report, -EINVAL, "CPD0084",
                            "A queue in library " JES2_NAME
                            " is a job class, whose name is 1 to 8 letters and digits.");
    return 0;
}

const ObjectType job_queue_type = {
    "*JOBQ",
    "job queue",
    .attributes =
        ROWS({ "JOBQ", "Job queue", ATTRIBUTE_QUALIFIED, .flags = IDENTIFIES }, TEXT_ROW,
             { "OPRCTL", "Whether operators may control it", CHOICE("*YES *NO", "*YES") },
             { "AUTCHK", "Who else may: its owner, or anyone with *CHANGE", CHOICE("*OWNER *DTAAUT", "*OWNER") },
             { "FAIRSHR", "Within a priority, the user who has used it least lately goes first",
               CHOICE("*NO *YES", "*NO"), .flags = ATTRIBUTE_OURS },
             { "USRMAXACT", "Jobs of one user that may be active from it", LIMIT(1, 32000, "*NOMAX"),
               .flags = ATTRIBUTE_OURS },
             SHARING_ROWS,
             { "TOTMAXACT", "If it is shared: jobs that may be active from it on all members together",
               LIMIT(0, 32000, "*NOMAX"), .flags = ATTRIBUTE_OURS },
             AUT_ROW("*LIBCRTAUT")),
    .exists_id = "CPF3323",
    .missing_id = "CPF3307",
    .check = check_job_queue,
};

const ObjectType class_type = {
    "*CLS",
    "class",
    .attributes =
        ROWS({ "CLS", "Class", ATTRIBUTE_QUALIFIED, .flags = IDENTIFIES }, RUNPTY_ROW("50"), TIMESLICE_ROW("2000"),
             { "PURGE", "Eligible for purge", CHOICE("*YES *NO", "*YES"), .flags = ATTRIBUTE_NO_EFFECT },
             { "DFTWAIT", "Default wait in seconds", LIMIT(0, 9999999, "30"), .flags = ATTRIBUTE_NO_EFFECT },
             CPUTIME_ROW("*NOMAX"), MAXTMPSTG_ROW("*NOMAX"),
             { "MAXTHD", "Processes and threads that one job may have", LIMIT(1, 32767, "*NOMAX") }, TEXT_ROW,
             AUT_ROW("*LIBCRTAUT")),
    .exists_id = "CPF1064",
};

static int check_job_description(const Catalog *catalog, Object *description, Report *report) {
    return routing_check_request(object_text(description, "RTGDTA"), object_text(description, "RQSDTA"), report);
}

const ObjectType job_description_type = {
    "*JOBD",
    "job description",
    .attributes =
        ROWS({ "JOBD", "Job description", ATTRIBUTE_QUALIFIED, .flags = IDENTIFIES },
             { "JOBQ", "Job queue", REFERENCE(job_queue_type), .fallback = "QGPL/QBATCH" },
             { "JOBPTY", "Priority on the queue, 1 being best", NUMBER(1, 9), .fallback = "5" }, TEXT_ROW,
             { "USER", "Account to run as; *RQD leaves it to whoever uses this", ATTRIBUTE_ACCOUNT, ATTRIBUTE_RUNS_CODE,
               .specials = "*RQD", .fallback = "*RQD" },
             { "RTGDTA", "Routing data", ATTRIBUTE_TEXT, ATTRIBUTE_RUNS_CODE, .max = ROUTING_DATA_LENGTH,
               .specials = "*RQSDTA", .fallback = "QCMDI" },
             { "RQSDTA", "Request data: the command to run", ATTRIBUTE_TEXT, ATTRIBUTE_RUNS_CODE, .max = 256,
               .specials = "*NONE *RTGDTA", .fallback = "*NONE" },
             { "INLLIBL", "User part of the library list", ATTRIBUTE_NAME, ATTRIBUTE_RUNS_CODE, .repeat = 250,
               .singles = "*SYSVAL *NONE", .fallback = "*SYSVAL" },
             { "INLASPGRP", "ASP group in the job's name space", ATTRIBUTE_NAME, ATTRIBUTE_RUNS_CODE,
               .specials = "*NONE", .fallback = "*NONE" },
             { "HOLD", "Whether jobs arrive held", CHOICE("*NO *YES", "*NO") }, AUT_ROW("*LIBCRTAUT"), IBM_JOB_ROWS,
             NO_EFFECT_ROW("ENDSEV", "End severity"), NO_EFFECT_ROW("ACGCDE", "Accounting code"),
             NO_EFFECT_ROW("SYNTAX", "CL syntax check"), NO_EFFECT_ROW("DEVRCYACN", "Device recovery action"),
             NO_EFFECT_ROW("TSEPOOL", "Time slice end pool"), NO_EFFECT_ROW("DDMCNV", "DDM conversations")),
    .check = check_job_description,
};

#define QUEUE_ROW \
    { "JOBQ", "Job queue", REFERENCE(job_queue_type), .flags = ATTRIBUTE_REQUIRED }

const CommandGroup work_commands = {
    "Job queues, classes and job descriptions",
    (const ObjectType *const[]){ &job_queue_type, &class_type, &job_description_type, NULL },
    (const Command[]){
        { "CRTJOBQ", "Create a job queue", COMMAND_CREATE, &job_queue_type, .positions = "JOBQ OPRCTL" },
        { "CHGJOBQ", "Change a job queue", COMMAND_CHANGE, &job_queue_type, .positions = "JOBQ OPRCTL" },
        { "DLTJOBQ", "Delete a job queue", COMMAND_DELETE, &job_queue_type, "JOBQ",
          .attributes = DELETE_ROWS("JOBQ", "Job queues") },
        { "DSPJOBQ", "Display a job queue's definition", COMMAND_DISPLAY, &job_queue_type, "JOBQ OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { "HLDJOBQ", "Start no more jobs from a queue", COMMAND_ACTION, .positions = "JOBQ",
          .attributes = ROWS(QUEUE_ROW) },
        { "RLSJOBQ", "Release a held queue", COMMAND_ACTION, .positions = "JOBQ", .attributes = ROWS(QUEUE_ROW) },
        { "CLRJOBQ", "Cancel every job that waits on a queue", COMMAND_ACTION, .positions = "JOBQ",
          .attributes = ROWS(QUEUE_ROW, NO_EFFECT_ROW("LOG", "Cancelled jobs always keep their record")) },
        { "WRKJOBQ", "List the queues, or the jobs on one", COMMAND_VIEW, .view = "queues", .positions = "JOBQ OUTPUT",
          .attributes = ROWS({ "JOBQ", "Job queue", REFERENCE(job_queue_type), .specials = "*ALL", .fallback = "*ALL" },
                             OUTPUT_ROW) },
        { "CRTCLS", "Create a class", COMMAND_CREATE, &class_type, .positions = "CLS" },
        { "CHGCLS", "Change a class, for jobs that start later", COMMAND_CHANGE, &class_type, .positions = "CLS" },
        { "DLTCLS", "Delete a class", COMMAND_DELETE, &class_type, "CLS", .attributes = DELETE_ROWS("CLS", "Classes") },
        { "DSPCLS", "Display a class", COMMAND_DISPLAY, &class_type, "CLS OUTPUT", .attributes = ROWS(OUTPUT_ROW) },
        { "CRTJOBD", "Create a job description", COMMAND_CREATE, &job_description_type, "JOBD USER JOBQ",
          .failure_id = "CPF1621" },
        { "CHGJOBD", "Change a job description", COMMAND_CHANGE, &job_description_type, "JOBD USER JOBQ",
          .failure_id = "CPF1625" },
        { "DLTJOBD", "Delete a job description", COMMAND_DELETE, &job_description_type, "JOBD",
          .attributes = DELETE_ROWS("JOBD", "Job descriptions") },
        { "DSPJOBD", "Display a job description", COMMAND_DISPLAY, &job_description_type, "JOBD OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { 0 },
    },
};
