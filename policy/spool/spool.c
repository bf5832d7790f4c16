#include "policy/spool/spool.h"

#include "common/base/random.h"
#include "policy/spool/explain.h"
#include "policy/spool/holdings.h"
#include "policy/spool/link.h"
#include "policy/spool/logs.h"
#include "policy/spool/members.h"
#include "policy/spool/membership.h"
#include "policy/spool/mirror.h"
#include "policy/spool/pending.h"
#include "policy/spool/queues.h"
#include "policy/spool/requests.h"
#include "policy/spool/round.h"
#include "policy/spool/users.h"
#include "policy/spool/wants.h"

#define USER_CHECK_INTERVAL SECOND

/* clang-format off */
DEFINE_RECORD(Position, position,
    MEMBER(Position, boot, "boot"),
    MEMBER(Position, epoch, "epoch"),
    INLINE_MEMBER(Position, reading, reading),
    MEMBER(Position, seen_rev, "seen_rev"),
    MEMBER(Position, beat, "beat"),
    MEMBER(Position, is_reloading, "is_reloading"));
/* clang-format on */

static const Sharing sharing = {
    .submit = shared_submit,
    .submit_later = shared_submit_later,
    .hold = shared_hold,
    .cancel = shared_cancel,
    .signal = shared_signal,
    .change = shared_change,
    .hold_queue = shared_hold_queue,
    .clear_queue = shared_clear_queue,
    .open_log = shared_open_log,
    .check_rerun = shared_check_rerun,
    .explain = shared_explain,
    .fits_better_elsewhere = shared_fits_better_elsewhere,
    .is_draining = shared_is_draining,
    .trouble = shared_trouble,
};

static void init(Spool *spool, Manager *manager) {
    *spool = (Spool){ manager, .n_active = value_new_record(), .last_beats = value_new_record() };
}

static void clear(Spool *spool) {
    spool_link_clear(&spool->link);
    pending_clear(spool);
    holdings_clear(spool);
    mirror_clear(spool);
    users_clear(spool);
    membership_free(spool->membership);
    membership_free(spool->candidate);
    position_clear(&spool->position);
    overview_clear(&spool->overview);
    notice_clear(&spool->notice);
    source_drop(&spool->timer);
    value_unref(spool->steady_overview);
    value_unref(spool->n_active);
    value_unref(spool->agreed);
    value_unref(spool->last_beats);
    free(spool->join_failure);
}

void spool_forget(Spool *spool) {
    static const char *const notes[] = { MEMBERSHIP_NOTE, POSITION_NOTE, OVERVIEW_NOTE, AGREED_NOTE };
    Manager *manager = spool->manager;
    claims_drop(manager);
    mirror_drop(spool);
    for (size_t i = 0; i < COUNT_OF(notes); i++)
        store_put_note(manager->store, notes[i], NULL);
    VECTOR_FOREACH (const Pending, pending, &spool->pending)
        if (pending->note)
            store_put_note(manager->store, pending->note, NULL);
    clear(spool);
    init(spool, manager);
    queues_mark(spool);
}

static int load(Manager *manager) {
    Spool *spool = spool_of(manager);
    manager->sharing = &sharing;
    init(spool, manager);
    AUTO_VALUE Value *membership = store_get_note(manager->store, MEMBERSHIP_NOTE);
    if (!membership)
        return 0;
    spool->membership = NEW(Membership);
    *spool->membership = membership_decode(membership);
    if (!membership_is_whole(spool->membership))
        return -EUCLEAN;

    AUTO_VALUE Value *position = store_get_note(manager->store, POSITION_NOTE),
                     *stored = store_get_note(manager->store, OVERVIEW_NOTE);
    Overview overview = overview_decode(stored);
    spool->position = position_decode(position);
    spool->agreed = store_get_note(manager->store, AGREED_NOTE);
    if (manager->is_new_boot) {
        record_set_text(&spool->position.boot, random_id().text);
        spool->is_position_unsaved = true;
    }
    members_take_overview(spool, &overview);
    queues_mark(spool);
    mirror_load(spool);
    pending_load(spool);
    spool_link_restart(spool);
    return 0;
}

static void unload(Manager *manager) {
    clear(spool_of(manager));
}

/* This comes before the dispatcher, and has the modules reconcile again after a page. So it sees both sides. */
static void reconcile(Manager *manager) {
    Spool *spool = spool_of(manager);
    membership_review(spool);
    if (!spool->membership)
        return;
    int64_t now = clock_now(CLOCK_MONOTONIC);
    users_refresh(spool, now >= spool->next_user_check_at);
    if (now >= spool->next_user_check_at)
        spool->next_user_check_at = now + USER_CHECK_INTERVAL;
    spool->is_notice_stale |= manager->definitions_changed || manager->subsystems_changed;

    holdings_review(spool);
    notice_renew(spool);
    round_end(spool);
    pending_review(spool);
    if (spool->needs_agreement || manager->definitions_changed)
        queues_agree(spool);
    spool->needs_agreement = false;
    if (spool->needs_review)
        mirror_review(spool);
    wants_open_queues(spool);
}

static void save(Manager *manager) {
    Spool *spool = spool_of(manager);
    if (!spool->is_position_unsaved)
        return;
    AUTO_VALUE Value *note = position_encode(&spool->position);
    store_put_note(manager->store, POSITION_NOTE, note);
    spool->is_position_unsaved = false;
}

static void publish(Manager *manager) {
    Spool *spool = spool_of(manager);
    if (!spool->membership && !spool->candidate)
        return;
    spool_link_connect(spool);
    round_begin(spool);
    int64_t due = round_next_wake(spool);
    if (due < spool->timer_due || !timer_is_armed(spool->timer))
        timer_set(manager->event, &spool->timer, CLOCK_MONOTONIC, spool->timer_due = due, timer_only_wakes, NULL);
}

const Module spool_module = {
    .state_size = sizeof(Spool),
    .load = load,
    .unload = unload,
    .reconcile = reconcile,
    .save = save,
    .publish = publish,
    .judge = queues_judge,
    .methods =
        (const Method[]){
            { "JoinSpool", "a{sv}", "a(sss)", "invitation messages", PERMIT_ADMINISTER, true, membership_join },
            { "LeaveSpool", "b", "a(sss)", "force messages", PERMIT_ADMINISTER, true, membership_leave },
            { "ResumeSpool", "", "a(sss)", "messages", PERMIT_ADMINISTER, true, membership_resume },
            { "GetSpoolKey", "", "ss", "spool key", PERMIT_ADMINISTER, false, membership_get_key },
            { "ControlMember", "ss", "a(sss)", "action member messages", PERMIT_OPERATE, true, members_control },
            { 0 },
        },
    .views = (const ViewSource[]){ { "members", members_list }, { 0 } },
};
