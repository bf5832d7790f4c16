#include "policy/bus/quota.h"

/* Each moment of the daemon's time runs up twice as much debt. */
#define BUSY_DEBT (100 * MILLISECOND)
#define MOST_DEBT (2 * SECOND)
/* Well below what makes the journal drop the daemon's messages, whoever they are about. */
#define JOURNAL_BURST 1000
#define JOURNAL_INTERVAL (100 * MILLISECOND)
/* In the days that messages are kept, this comes to less than the history log holds. */
#define HISTORY_BURST 10000
#define HISTORY_INTERVAL MINUTE
/* Of json-c and malloc. */
#define VALUE_BYTES 80
#define RECORD_BYTES 800

Quota *quota_find(const Vector *quotas, uid_t uid) {
    VECTOR_FOREACH (Quota, quota, quotas)
        if (quota->uid == uid)
            return quota;
    return NULL;
}

static bool is_unused(const Quota *quota, int64_t now) {
    return quota->n_calls == 0 && quota->n_unjournaled == 0 && allowance_debt(&quota->time, now) == 0 &&
           allowance_debt(&quota->journal, now) == 0 && allowance_debt(&quota->history, now) == 0;
}

Quota *quota_get(Vector *quotas, uid_t uid) {
    Quota *quota = quota_find(quotas, uid);
    if (quota)
        return quota;
    int64_t now = clock_now(CLOCK_MONOTONIC);
    for (size_t i = quotas->count; i-- > 0;)
        if (is_unused(quotas->items[i], now)) {
            free(quotas->items[i]);
            vector_remove_at(quotas, i);
        }
    quota = NEW(Quota);
    quota->uid = uid;
    vector_append(quotas, quota);
    return quota;
}

void quotas_clear(Vector *quotas) {
    VECTOR_FOREACH (Quota, quota, quotas)
        free(quota);
    vector_clear(quotas);
}

void quota_charge_time(Quota *quota, int64_t since) {
    if (!quota)
        return;
    int64_t time = clock_now(CLOCK_MONOTONIC) - since;
    quota->time_in_pass += time;
    allowance_charge(&quota->time, 2 * time, time + MOST_DEBT, since);
}

bool quota_is_busy(const Quota *quota) {
    return quota && allowance_debt(&quota->time, clock_now(CLOCK_MONOTONIC)) > BUSY_DEBT;
}

bool quota_take_journal_message(Quota *quota) {
    return !quota || allowance_take(&quota->journal, JOURNAL_BURST, JOURNAL_INTERVAL, clock_now(CLOCK_MONOTONIC));
}

bool quota_take_history_message(Quota *quota) {
    return !quota || allowance_take(&quota->history, HISTORY_BURST, HISTORY_INTERVAL, clock_now(CLOCK_MONOTONIC));
}

size_t quota_measure(const Value *value) {
    size_t size =
        value_is_record(value) ? RECORD_BYTES : VALUE_BYTES + (value_is_text(value) ? strlen(value_text(value)) : 0);
    VALUE_FOREACH (item, value)
        size += quota_measure(item);
    VALUE_FOREACH_MEMBER (member, value)
        size += VALUE_BYTES + strlen(member.key) + quota_measure(member.value);
    return size;
}
