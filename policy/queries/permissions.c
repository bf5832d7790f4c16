/* CheckAuthority: whether the caller would be allowed something, so that a display can say why not before it is tried.
 * It grants nothing. Each method still makes its own check. */
#include "common/model/schedule-entry.h"
#include "common/model/tables/types.h"
#include "policy/core/job-lookup.h"
#include "policy/core/subsystem.h"

#define QUESTIONS_LIMIT 1000

typedef struct Question {
    const char *action;
    Permission needs;                             /* whatever the target */
    int (*check)(Call *call, const char *target); /* NULL if it has none */
} Question;

static int check_submit(Call *call, const char *queue) {
    const Object *found;
    return *queue ? call_find_object(call, &job_queue_type, queue, PERMIT_USE, &found) : 0;
}

static int check_read_job(Call *call, const char *name) {
    Job *job;
    return call_find_job(call, name, PERMIT_REACH_JOB, &job);
}

static int check_cancel_job(Call *call, const char *name) {
    Job *job;
    int r = call_find_unfinished_job(call, name, PERMIT_LOOK, &job);
    return r < 0 ? r : call_require_job_control(call, job);
}

static int check_hold_job(Call *call, const char *name) {
    Job *job;
    int r = call_find_unfinished_job(call, name, PERMIT_LOOK, &job);
    return r < 0 || (r = call_require_job_control(call, job)) < 0 ? r : call_require_hold_control(call, job);
}

static int check_rerun_job(Call *call, const char *name) {
    Job *job;
    return call_find_job(call, name, PERMIT_RUN_AS, &job);
}

static int check_start_subsystem(Call *call, const char *name) {
    const Object *description;
    return call_find_object(call, &subsystem_type, name, PERMIT_USE, &description);
}

static int check_change_subsystem(Call *call, const char *name) {
    const Object *description;
    return call_find_object(call, &subsystem_type, name, PERMIT_MANAGE, &description);
}

/* The target is OWNER/NAME. */
static int check_schedule_entry(Call *call, const char *target) {
    AUTO_FREE char *owner = text_copy(target);
    char *name = owner;
    strsep(&name, "/");
    AUTO_VALUE Value *parameters = schedule_entry_naming(name ? name : "");
    value_set_text(parameters, "OWNER", owner);
    const Object *entry;
    int r = schedule_entry_find(&call->manager->catalog, call->caller.uid, parameters, &entry, &call->report);
    return r < 0 ? r : call_require(call, (Request){ PERMIT_RUN_AS, entry, entry->owner });
}

static const Question questions[] = {
    { "submit", PERMIT_START_WORK, check_submit },
    { "read-job", PERMIT_LOOK, check_read_job },
    { "hold-job", PERMIT_LOOK, check_hold_job },
    { "cancel-job", PERMIT_LOOK, check_cancel_job },
    { "rerun-job", PERMIT_START_WORK, check_rerun_job },
    { "start-subsystem", PERMIT_OPERATE, check_start_subsystem },
    { "end-subsystem", PERMIT_OPERATE },
    { "change-subsystem", PERMIT_LOOK, check_change_subsystem },
    { "hold-schedule-entry", PERMIT_LOOK, check_schedule_entry },
    { "run-schedule-entry", PERMIT_START_WORK, check_schedule_entry },
    { "administer", PERMIT_ADMINISTER },
};

static int find_question(const char *action, const Question **ret, Report *report) {
    AUTO_BUFFER Buffer actions = { 0 };
    for (size_t i = 0; i < COUNT_OF(questions); i++)
        if (text_equal(questions[i].action, action)) {
            *ret = &questions[i];
            return 0;
        }
    for (size_t i = 0; i < COUNT_OF(questions); i++)
        buffer_join(&actions, ", ", questions[i].action);
    AUTO_FREE char *shown = text_excerpt(action);
    return report_error(report, -EINVAL, "CPD0084", "There is no action '%s'. There are: %s.", shown,
                        buffer_text(&actions));
}

/* What the refusal would say, or an empty text. Nothing was tried, so nothing goes to polkit or the journal. */
static Value *answer(Call *call, const Question *question, const char *target) {
    int r = call_require(call, (Request){ question->needs });
    if (r >= 0 && question->check)
        r = question->check(call, target);
    AUTO_BUFFER Buffer refusal = { 0 };
    for (size_t i = 0; r < 0 && i < call->report.count; i++)
        buffer_join(&refusal, " ", call->report.messages[i].text);
    report_clear(&call->report);
    call->rank_lacked = RANK_OUTSIDER;
    return value_new_text(buffer_text(&refusal));
}

static int check_authority(Call *call) {
    if (value_count(call_argument(call, 0)) > QUESTIONS_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010", "One call may ask about %d actions.", QUESTIONS_LIMIT);
    AUTO_VALUE Value *refusals = value_new_list();
    VALUE_FOREACH (pair, call_argument(call, 0)) {
        const Question *question = NULL;
        int r = call_check_effort(call);
        if (r < 0 || (r = find_question(value_text(value_at(pair, 0)), &question, &call->report)) < 0)
            return r;
        value_append(refusals, answer(call, question, value_text(value_at(pair, 1))));
    }
    return call_reply(call, VALUE_LIST(TAKE(refusals)));
}

const Module permissions_module = {
    .methods =
        (const Method[]){ { "CheckAuthority", "a(ss)", "as", "actions refusals", PERMIT_LOOK, false, check_authority },
                          { 0 } },
};
