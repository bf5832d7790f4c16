/* Rows that job descriptions, classes, SBMJOB, CHGJOB and schedule entries share. */
#pragma once

#include "common/model/calendar.h"
#include "common/model/switches.h"
#include "common/model/tables/rows.h"

#define REQUEST_LIMIT 20000

/* clang-format off */
#define RUNPTY_ROW(otherwise) \
    { "RUNPTY", "Run priority, 1 being best: CPU weight and order of turns", NUMBER(1, 99), .fallback = otherwise }
#define TIMESLICE_ROW(otherwise) \
    { "TIMESLICE", "Milliseconds in a turn, when jobs take turns", NUMBER(0, 9999999), .fallback = otherwise }
#define CPUTIME_ROW(otherwise) { "CPUTIME", "Milliseconds of CPU after which a job is held", LIMIT(1, 9999999, otherwise) }
#define MAXTMPSTG_ROW(otherwise) { "MAXTMPSTG", "MB of memory that one job may use", LIMIT(1, INT32_MAX, otherwise) }
#define SCDDATE_ROW(words, otherwise) \
    { "SCDDATE", "Day to run", ATTRIBUTE_TEXT, .accepts = calendar_accept_date, .form = CALENDAR_DATE_FORM, \
      .specials = words, .fallback = otherwise }
#define SCDTIME_ROW(otherwise) \
    { "SCDTIME", "Local time to run", ATTRIBUTE_TEXT, .accepts = calendar_accept_time, .form = CALENDAR_TIME_FORM, \
      .specials = "*CURRENT", .fallback = otherwise }
#define SUBMITTED_JOBD_ROW \
    { "JOBD", "Job description; *USRPRF is QGPL/QDFTJOBD", REFERENCE(job_description_type), .specials = "*USRPRF", \
      .fallback = "*USRPRF" }
#define SUBMITTED_JOBQ_ROW { "JOBQ", "Job queue", REFERENCE(job_queue_type), .specials = "*JOBD", .fallback = "*JOBD" }
#define SUBMITTED_USER_ROW \
    { "USER", "Account to run as; only an administrator names another", ATTRIBUTE_ACCOUNT, \
      .specials = "*CURRENT *JOBD", .fallback = "*CURRENT" }

#define NAME_SPACE_ROWS(marks) \
    { "CURLIB", "Current library", ATTRIBUTE_NAME, marks, .specials = "*CURRENT *USRPRF *CRTDFT", .fallback = "*CURRENT" }, \
    { "INLLIBL", "User part of the library list", ATTRIBUTE_NAME, marks, .repeat = 250, \
      .singles = "*CURRENT *JOBD *SYSVAL *NONE", .fallback = "*CURRENT" }, \
    { "INLASPGRP", "ASP group in the job's name space", ATTRIBUTE_NAME, marks, .specials = "*CURRENT *JOBD *NONE", \
      .fallback = "*CURRENT" }

/* What IBM i jobs have and Linux processes do not. */
#define IBM_JOB_ROWS \
    NO_EFFECT_ROW("OUTPTY", "Output priority"), NO_EFFECT_ROW("PRTDEV", "Printer"), \
    NO_EFFECT_ROW("OUTQ", "Output queue"), NO_EFFECT_ROW("PRTTXT", "Print text"), \
    NO_EFFECT_ROW("LOG", "Message logging"), NO_EFFECT_ROW("LOGCLPGM", "Logging of CL commands"), \
    NO_EFFECT_ROW("LOGOUTPUT", "Job log output"), NO_EFFECT_ROW("JOBMSGQMX", "Message queue size"), \
    NO_EFFECT_ROW("JOBMSGQFL", "Action on a full message queue"), NO_EFFECT_ROW("INQMSGRPY", "Inquiry replies"), \
    NO_EFFECT_ROW("DATE", "Job date"), \
    { "SWS", "Job switches, which %SWITCH tests", ATTRIBUTE_ANYTHING, .form = SWITCHES_FORM }, \
    NO_EFFECT_ROW("SPLFACN", "Spooled file action"), NO_EFFECT_ROW("ALWMLTTHD", "Threads are always allowed"), \
    NO_EFFECT_ROW("CCSID", "Character set"), NO_EFFECT_ROW("WLCGRP", "Workload group")
/* clang-format on */

#define WEEKDAYS "*MON *TUE *WED *THU *FRI *SAT *SUN"
