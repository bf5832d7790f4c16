/* A plan is a launch record worked out in advance, so that a new process has only system calls left to make. Between
 * fork and exec every page that it touches is a fault.
 *
 * Packed, it is a run of items: a letter, a text and a NUL. A monitor may meet a newer spawner, so add letters and
 * never change one. */
#pragma once

#include "common/base/text.h"
#include "common/base/vector.h"

typedef enum PlanItem {
    PLAN_ARGUMENT = 'a',
    PLAN_VARIABLE = 'e',
    PLAN_DIRECTORY = 'd',
    PLAN_UMASK = 'm',
    PLAN_LIMITS = 'l',
    PLAN_NICE = 'n',
    PLAN_OOM_SCORE_ADJ = 'o',
    PLAN_LOGIN_ID = 'i',
    PLAN_NO_HUGE_PAGES = 'h',
    PLAN_KEEPS_REPORT = 'k', /* the program inherits START_REPORT_FD */
    PLAN_RECORD = 'r',       /* for sbsmgr-enter, at LAUNCH_RECORD_FD */
} PlanItem;

#define LAUNCH_RECORD_FD 4

void plan_add(Buffer *packed, PlanItem item, const char *text);

/* One of our programs that the caller has in itself, which spares an exec. */
typedef struct Builtin {
    const char *name;
    int (*main)(int argc, char **argv);
} Builtin;

/* It points into the packed form. */
typedef struct Plan {
    Vector arguments, variables; /* each ends with NULL */
    const char *directory, *oom_score_adj, *record, *limits, *login_id;
    int nice;  /* 0 leaves it as it is */
    int umask; /* or -1 */
    bool keeps_report, avoids_huge_pages;
    const Builtin *builtin;                                  /* or NULL */
    void (*on_exec_failure)(const char *program, int error); /* or NULL. It says why, and does not return */
} Plan;

Plan plan_unpack(const Buffer *packed);
void plan_clear(Plan *plan);

/* Descriptors 0 to 2 must be the job's, and START_REPORT_FD where the reason goes if it cannot start. The process is
 * killed if its parent dies, so that no job runs unwatched. Up to the exec it must not use the heap: see
 * quick-start.h. */
_Noreturn void plan_run(const Plan *plan);
/* Only root can. A kernel without auditing has no such id, and the job runs all the same. */
void launch_set_login_id(const char *uid);
_Noreturn void launch_fail(const char *format, ...) PRINTF_LIKE(1);
