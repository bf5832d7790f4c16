/* How many jobs a prestart job entry starts and trims, and what it should be set to. */
#pragma once

#include "common/model/catalog.h"
#include "common/protocol/prestart-figures.h"
#include "common/protocol/prestart.h"

typedef struct PrestartRules {
    int64_t initial, threshold, additional, most;
    bool sees_use; /* false for *SOCKET, where every job that has started looks available */
} PrestartRules;

PrestartRules prestart_rules(const Object *entry);

typedef struct Census {
    int64_t n_jobs[WORKER_STATE_COUNT];
    int64_t n_waiting;
    /* The fewest jobs that were available, or soon to be, less the waiting requests, since the last decision. */
    int64_t least_spare;
    bool is_idle; /* it has had no request for as long as there is between two trimmings */
} Census;

int64_t census_total(const Census *census);
/* All but those that are leaving. */
int64_t census_staying(const Census *census);

/* A runner that systemd has started, for a connection or for systemctl, and that waits to be made a job. */
typedef struct StrayCase {
    bool is_for_connection;
    bool may_start;        /* there is no delay and no reload, and it is in the right pool */
    bool has_other_runner; /* of a job that stays */
} StrayCase;

typedef enum StrayVerdict {
    STRAY_ADOPTED,
    STRAY_WAITS,
    STRAY_NEEDS_ROOM, /* another job should make way */
    STRAY_DISMISSED,
} StrayVerdict;

/* `room`, here and below, is what the subsystem's MAXJOBS leaves. */
StrayVerdict prestart_judge_stray(const PrestartRules *rules, const Census *census, StrayCase stray, int64_t room);
/* How many new jobs a reload starts beside the old. Together they may pass the entry's MAXJOBS. */
int64_t prestart_jobs_to_try(const PrestartRules *rules, const Census *census, int64_t room);

int64_t prestart_jobs_to_start(const PrestartRules *rules, const Census *census, int64_t room);

typedef struct Trimmer {
    int64_t checked_at;
    bool has_seen_waiting; /* since then */
} Trimmer;

/* To be asked after every change. It gives more than 0 at most once in an interval. */
int64_t prestart_jobs_to_trim(const PrestartRules *rules, const Census *census, Trimmer *trimmer, int64_t interval,
                              int64_t now);

/* Whether the end of a job shows that its program is in error. */
bool prestart_end_is_fault(bool has_served, bool was_told_to_end);

/* The place in CLS, 0 or 2, of the class for a new job, when so many have the first. */
size_t prestart_class_place(const Object *entry, int64_t n_in_first);

/* The rules with the INLJOBS and THRESHOLD that would have met the load with no wait and no trimming. */
PrestartRules prestart_recommend(const PrestartRules *rules, const Figures *figures);
