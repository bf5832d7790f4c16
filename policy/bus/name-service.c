#include "policy/bus/name-service.h"

#include <errno.h>
#include <limits.h>

#include "common/base/vector.h"
#include "policy/bus/errand.h"

#define FRESH_FOR SECOND
/* Enough for local files, so that the usual call is never put off. */
#define SHORT_PATIENCE (10 * MILLISECOND)
#define LONG_PATIENCE (5 * SECOND)
/* Of those by name and of those by id, each. Users choose the names, and must not keep a caller from being known. */
#define QUESTIONS_LIMIT 32
#define MISSING_KEPT 4096

typedef struct Entry {
    AccountQuery query; /* which owns its name */
    bool is_known;
    Account *account; /* NULL if there is none */
    int64_t answered_at, fresh_until;

    Errand *question;
    int64_t asked_at;
    bool is_awaited; /* outside an attempt */
    Account *answer;
    int error;
} Entry;

/* There is one name service, as there is one getpwnam(). */
static struct {
    Vector entries; /* sorted */
    Vector asking;
    size_t n_after_sweep;
    uint64_t n_answers;
    int64_t attempt_since;
    bool is_attempt, has_missed, is_doubtful;
} cache;

static int compare_to_query(const void *entry, const void *query) {
    const AccountQuery *a = &((const Entry *) entry)->query, *b = query;
    if (a->kind != b->kind || !a->name != !b->name)
        return a->kind != b->kind ? COMPARE(a->kind, b->kind) : COMPARE(!a->name, !b->name);
    return a->name && b->name ? strcmp(a->name, b->name) : COMPARE(a->id, b->id);
}

static void forget_missing(void) {
    size_t n_kept = 0;
    for (size_t i = 0; i < cache.entries.count; i++) {
        Entry *entry = cache.entries.items[i];
        if (entry->account || entry->question) {
            cache.entries.items[n_kept++] = entry;
        } else {
            free((char *) entry->query.name);
            free(entry);
        }
    }
    cache.entries.count = cache.n_after_sweep = n_kept;
}

static Entry *entry_for(AccountQuery query) {
    size_t index = vector_lower_bound(&cache.entries, &query, compare_to_query);
    if (index == cache.entries.count || compare_to_query(cache.entries.items[index], &query) != 0) {
        Entry *entry = NEW(Entry);
        entry->query = (AccountQuery){ query.kind, query.id, text_copy(query.name) };
        vector_insert(&cache.entries, index, entry);
    }
    return cache.entries.items[index];
}

static void fetch(void *userdata) {
    Entry *entry = userdata;
    entry->error = account_fetch(&entry->query, &entry->answer);
}

static void ask(Entry *entry, int64_t now) {
    size_t n_alike = 0;
    VECTOR_FOREACH (const Entry, other, &cache.asking)
        n_alike += !other->query.name == !entry->query.name;
    if (n_alike >= QUESTIONS_LIMIT)
        return;
    entry->asked_at = now;
    vector_append(&cache.asking, entry);
    entry->question = errand_start(fetch, entry);
}

/* Whoever finds an account by its name is about to ask for the name of its id. */
static void remember_id(AccountKind kind, const Account *account) {
    Entry *entry = entry_for((AccountQuery){ kind, account->id });
    if (entry->account)
        return;
    entry->account = NEW(Account);
    *entry->account =
        (Account){ account->id, text_copy(account->name), text_copy(account->home), text_copy(account->shell) };
    entry->is_known = true;
}

static bool take_answer(Entry *entry, int64_t deadline) {
    if (!errand_finish(&entry->question, deadline))
        return false;
    vector_remove(&cache.asking, entry);
    cache.n_answers++;
    /* A service that is down has not said that the account is gone. */
    if (entry->error >= 0 || entry->error == -ENOENT) {
        account_free(entry->account);
        entry->account = TAKE(entry->answer);
    }
    entry->is_known = true;
    entry->is_awaited = false;
    entry->answered_at = clock_now(CLOCK_MONOTONIC);
    entry->fresh_until = entry->answered_at + FRESH_FOR;
    if (entry->account && entry->query.name)
        remember_id(entry->query.kind, entry->account);
    return true;
}

static bool is_overdue(const Entry *entry, int64_t now) {
    return entry->question && now - entry->asked_at >= NAME_SERVICE_OVERDUE;
}

static int64_t patience_for(const Entry *entry, int64_t now) {
    if (cache.is_attempt || (entry->account && entry->query.kind != ACCOUNT_USER_WITH_GROUPS))
        return SHORT_PATIENCE;
    /* One long wait in vain is enough. */
    VECTOR_FOREACH (const Entry, other, &cache.asking)
        if (other->is_awaited && is_overdue(other, now))
            return SHORT_PATIENCE;
    return entry->account ? NAME_SERVICE_OVERDUE : LONG_PATIENCE;
}

static const Account *look_up(AccountQuery query) {
    /* A name that is not found is tried in other ways, which must not find another account in its place. */
    if (query.name && (cache.has_missed || strlen(query.name) >= LOGIN_NAME_MAX))
        return NULL;
    if (cache.entries.count > cache.n_after_sweep + MISSING_KEPT)
        forget_missing();
    Entry *entry = entry_for(query);
    int64_t now = clock_now(CLOCK_MONOTONIC);
    if (now < entry->fresh_until || (cache.attempt_since > 0 && entry->answered_at >= cache.attempt_since))
        return entry->account;

    if (!entry->question)
        ask(entry, now);
    int64_t patience = patience_for(entry, now);
    entry->is_awaited |= entry->question && patience > SHORT_PATIENCE;
    if (entry->question && take_answer(entry, entry->asked_at + patience)) {
        /* An account that has just been made must be found, and asking again is cheap. */
        if (!entry->account)
            entry->fresh_until = 0;
    } else if (cache.is_attempt && !(entry->is_known && is_overdue(entry, now))) {
        cache.has_missed |= !entry->account;
        cache.is_doubtful = true;
    }
    return entry->account;
}

void name_service_start(void) {
    account_set_source(look_up);
}

void name_service_begin_attempt(int64_t since) {
    cache.attempt_since = since;
    cache.is_attempt = true;
}

bool name_service_end_attempt(void) {
    bool is_sure = !cache.is_doubtful;
    cache.is_attempt = cache.has_missed = cache.is_doubtful = false;
    cache.attempt_since = 0;
    return is_sure;
}

int name_service_await(bool is_group, const char *name, id_t *ret, Report *report) {
    bool was_attempt = cache.is_attempt, had_missed = cache.has_missed;
    cache.is_attempt = cache.has_missed = false;
    int r = account_lookup(is_group, name, ret, report);
    cache.is_attempt = was_attempt;
    cache.has_missed = had_missed;
    return r;
}

uint64_t name_service_collect(void) {
    for (size_t i = cache.asking.count; i-- > 0;)
        take_answer(cache.asking.items[i], 0);
    return cache.n_answers;
}
