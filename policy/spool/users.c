#include "policy/spool/users.h"

#include <unistd.h>

#include "common/model/system-value.h"
#include "policy/bus/caller.h"
#include "policy/bus/name-service.h"
#include "policy/core/pool.h"

static int compare_to_name(const void *user, const void *name) {
    return strcmp(((const SpoolUser *) user)->name, name);
}

static uid_t find_account(const char *name) {
    /* The owner of a sandbox may have no account, and then goes by number. */
    char own_name[USER_NAME_SIZE];
    account_name(false, getuid(), own_name);
    if (text_equal(name, own_name))
        return getuid();
    const Account *account = account_get((AccountQuery){ ACCOUNT_USER, .name = name });
    return account ? account->id : UNKNOWN_UID;
}

static void look_up(Spool *spool, SpoolUser *user) {
    Caller caller = { .uid = UNKNOWN_UID };
    name_service_begin_attempt(user->asked_at);
    uid_t uid = find_account(user->name);
    if (uid != UNKNOWN_UID)
        caller_init(&caller, &spool->manager->service, uid, NULL, 0);
    if (!name_service_end_attempt()) {
        caller_clear(&caller);
        return;
    }
    spool->needs_review |= !user->is_known || caller.uid != user->caller.uid;
    spool->is_notice_stale = true;
    caller_clear(&user->caller);
    user->caller = caller;
    user->is_known = true;
    user->asked_at = clock_now(CLOCK_MONOTONIC) + 1;
}

const SpoolUser *users_get(Spool *spool, const char *name) {
    size_t index = vector_lower_bound(&spool->users, name, compare_to_name);
    if (index < spool->users.count && compare_to_name(spool->users.items[index], name) == 0)
        return spool->users.items[index];
    SpoolUser *user = NEW(SpoolUser);
    *user = (SpoolUser){ text_copy(name), { .uid = UNKNOWN_UID }, .asked_at = clock_now(CLOCK_MONOTONIC) };
    vector_insert(&spool->users, index, user);
    spool->is_notice_stale = true;
    look_up(spool, user);
    return user;
}

void users_refresh(Spool *spool, bool is_tick) {
    VECTOR_FOREACH (SpoolUser, user, &spool->users)
        if (!user->is_known)
            look_up(spool, user);
    if (is_tick && spool->users.count > 0)
        look_up(spool, spool->users.items[spool->n_users_checked++ % spool->users.count]);
}

void users_clear(Spool *spool) {
    VECTOR_FOREACH (SpoolUser, user, &spool->users) {
        caller_clear(&user->caller);
        free(user->name);
        free(user);
    }
    vector_clear(&spool->users);
}

Stranger caller_standing(const Spool *spool, const Caller *caller) {
    bool is_system = spool->manager->instance.mode == MODE_SYSTEM;
    if (caller->uid == UNKNOWN_UID)
        return (Stranger){ "has no account for its user" };
    if (caller->rank < RANK_USER)
        return (Stranger){ is_system ? "lets its user start no work" : "runs only the jobs of its own user" };
    AUTO_VALUE Value *admits = system_value(&spool->manager->catalog, "QMBRADMIN");
    if ((caller->uid == 0 || (is_system && caller->rank == RANK_ADMINISTRATOR)) &&
        !text_equal(value_text(admits), "*YES"))
        return (Stranger){ "takes no administrator's job from another host, until 'sbsmgr spool trust' is run on it",
                           true };
    return (Stranger){ 0 };
}

Stranger user_standing(const Spool *spool, const SpoolUser *user) {
    return user->is_known ? caller_standing(spool, &user->caller)
                          : (Stranger){ "has yet to hear of its user from the name service" };
}

static Value *list_strangers(const Spool *spool, const Object *queue) {
    Value *strangers = value_new_record();
    VECTOR_FOREACH (const SpoolUser, user, &spool->users) {
        Stranger stranger = user_standing(spool, user);
        if (!stranger.why && !authority_allows(&spool->manager->catalog, &user->caller, (Request){ PERMIT_USE, queue }))
            stranger.why = "does not let its user use the queue";
        if (stranger.why)
            value_set(strangers, user->name, stranger_encode(&stranger));
    }
    return strangers;
}

static int64_t largest_pool_kb(const Subsystem *subsystem) {
    int64_t kb = 0;
    /* A subsystem with a pool of its own has only its monitor in *BASE. */
    VECTOR_FOREACH (const PoolSlice, slice, &subsystem->slices)
        kb = LARGER(kb, slice->pool->kind == POOL_BASE ? 0 : slice->pool->share->allocated_kb);
    return kb > 0 ? kb : subsystem->manager->pools->base->share->allocated_kb;
}

void notice_renew(Spool *spool) {
    if (!spool->is_notice_stale)
        return;
    Value *serves = value_new_record(), *strangers = value_new_record();
    VECTOR_FOREACH (const Queue, queue, &spool->manager->queues) {
        const Object *definition = queue->is_shared ? queue_definition(queue) : NULL;
        if (!definition || !queue->subsystem || queue->subsystem->status == SUBSYSTEM_ENDING)
            continue;
        value_set_number(serves, QUALIFIED(&queue->id), largest_pool_kb(queue->subsystem));
        value_set(strangers, QUALIFIED(&queue->id), list_strangers(spool, definition));
    }
    if (!value_equal(serves, spool->notice.serves) || !value_equal(strangers, spool->notice.strangers)) {
        spool->needs_review = true;
        spool->round.is_notice_sent = false;
    }
    notice_clear(&spool->notice);
    spool->notice = (Notice){ serves, strangers };
    spool->is_notice_stale = false;
}

const char *notice_bars(const Notice *notice, const char *member, const Job *job) {
    const SharedJob *shared = job_shared(job);
    QualifiedText queue = qualified_name_text(&job->row.queue);
    if (!value_get(notice->serves, queue.text))
        return "does not serve its queue";
    if (shared->affinity && !value_contains_text(shared->affinity, member))
        return "is not among those that it is for";
    if (value_contains_text(shared->refused_by, member))
        return "could not start it";
    const Value *stranger = value_get(value_get(notice->strangers, queue.text), job->row.user);
    bool is_at_home =
        text_equal(shared->origin, member) && (!shared->is_foreign || !spool_is_self(spool_of(job->manager), member));
    return stranger && !(value_get_flag(stranger, "is_for_foreign") && is_at_home) ? value_get_text(stranger, "why")
                                                                                   : NULL;
}
