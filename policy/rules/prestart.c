#include "policy/rules/prestart.h"

#define HIGHEST_INITIAL 9999

PrestartRules prestart_rules(const Object *entry) {
    return (PrestartRules){ object_number(entry, "INLJOBS"), object_number(entry, "THRESHOLD"),
                            object_number(entry, "ADLJOBS"), object_number(entry, "MAXJOBS"),
                            !object_is(entry, "ACCEPT", "*SOCKET") };
}

int64_t census_total(const Census *census) {
    int64_t total = 0;
    for (size_t i = 0; i < WORKER_STATE_COUNT; i++)
        total += census->n_jobs[i];
    return total;
}

int64_t census_staying(const Census *census) {
    return census_total(census) - census->n_jobs[WORKER_LEAVING];
}

static bool wants_none(const PrestartRules *rules, const Census *census) {
    return rules->initial == 0 && census->is_idle && census->n_waiting == 0;
}

StrayVerdict prestart_judge_stray(const PrestartRules *rules, const Census *census, StrayCase stray, int64_t room) {
    /* The daemon and systemd have both seen the last job go. */
    if (stray.is_for_connection && census_staying(census) > 0)
        return stray.has_other_runner ? STRAY_DISMISSED : STRAY_WAITS;
    if (!stray.may_start)
        return STRAY_WAITS;
    if (room > 0 && census_total(census) < rules->most)
        return STRAY_ADOPTED;
    return census_staying(census) > 0 && census->n_jobs[WORKER_LEAVING] == 0 ? STRAY_NEEDS_ROOM : STRAY_WAITS;
}

int64_t prestart_jobs_to_try(const PrestartRules *rules, const Census *census, int64_t room) {
    int64_t wanted = LARGER(LARGER(census_staying(census), rules->initial), 1);
    return LARGER(SMALLER(wanted, SMALLER(rules->most, room)), 0);
}

int64_t prestart_jobs_to_start(const PrestartRules *rules, const Census *census, int64_t room) {
    int64_t total = census_total(census), wanted = rules->initial - total;
    /* One batch at a time: a burst that a few jobs would clear in a moment must not start a job for each request. */
    bool is_short = rules->sees_use ? census->least_spare < rules->threshold : census->n_waiting > 0;
    if (rules->initial == 0 && census_staying(census) == 0)
        wanted = census->n_waiting > 0;
    else if (wanted <= 0 && is_short && census->n_jobs[WORKER_STARTING] == 0 && !wants_none(rules, census))
        wanted = rules->additional;
    return LARGER(SMALLER(wanted, SMALLER(rules->most - total, room)), 0);
}

int64_t prestart_jobs_to_trim(const PrestartRules *rules, const Census *census, Trimmer *trimmer, int64_t interval,
                              int64_t now) {
    trimmer->has_seen_waiting |= census->n_waiting > 0;
    if (now - trimmer->checked_at < interval)
        return 0;
    bool looks_busy = !rules->sees_use && trimmer->has_seen_waiting;
    *trimmer = (Trimmer){ now };
    if (wants_none(rules, census))
        return census->n_jobs[WORKER_AVAILABLE];
    int64_t surplus =
        SMALLER(census->n_jobs[WORKER_AVAILABLE] - rules->threshold, census_staying(census) - rules->initial);
    /* Where use cannot be seen, the only way to learn that jobs are needed is to take some away. */
    return looks_busy ? 0 : LARGER(rules->sees_use ? surplus : SMALLER(surplus, LARGER(rules->additional, 1)), 0);
}

bool prestart_end_is_fault(bool has_served, bool was_told_to_end) {
    return !has_served && !was_told_to_end;
}

size_t prestart_class_place(const Object *entry, int64_t n_in_first) {
    const Value *classes = object_value(entry, "CLS"), *first = value_at(classes, 1), *second = value_at(classes, 3);
    int64_t most = object_number(entry, "MAXJOBS");
    if (text_equal(value_text(value_at(classes, 2)), "*NONE"))
        return 0;
    int64_t share = !text_equal(value_text(first), "*CALC")    ? value_number(first, most)
                    : !text_equal(value_text(second), "*CALC") ? most - value_number(second, most)
                                                               : most - most / 2;
    return n_in_first < share ? 0 : 2;
}

PrestartRules prestart_recommend(const PrestartRules *rules, const Figures *figures) {
    PrestartRules advice = *rules;
    int64_t ceiling = SMALLER(rules->most, HIGHEST_INITIAL);
    int64_t shortfall = LARGER(figures->waiting.peak, figures->rejected > 0);
    advice.threshold = SMALLER(rules->threshold + (rules->sees_use ? shortfall : 0), ceiling);
    int64_t needed = rules->sees_use ? figures->in_use.peak + advice.threshold : figures->jobs.peak;
    advice.initial = SMALLER(LARGER(needed, advice.threshold), ceiling);
    return advice;
}
