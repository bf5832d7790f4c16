#include "policy/spool/link.h"

#include "common/base/log.h"
#include "common/protocol/socket.h"

#define HELPER_SOCKET_UNIT "sbsmgr-spool.socket"
#define HELPER_SOCKET_PATH "/run/sbsmgr-spool"
#define FIRST_RETRY_DELAY (50 * MILLISECOND)
#define LONGEST_RETRY_DELAY (2 * SECOND)
#define SHORT_BREAK (2 * SECOND)
#define ANSWER_PATIENCE (15 * SECOND)
/* The helper gives up by itself well before. */
#define HELPER_PATIENCE (3 * MINUTE)
/* For systemd to make the socket. */
#define SOCKET_PATIENCE (20 * SECOND)

void spool_link_drop_results(SpoolLink *link) {
    value_replace(&link->results, NULL);
    feed_page_clear(&link->page);
}

static void end_session(SpoolLink *link) {
    if (link->is_up || link->down_since == 0)
        link->down_since = clock_now(CLOCK_MONOTONIC);
    link->is_up = false;
    link->state = ROUND_NONE;
    spool_link_drop_results(link);
}

void spool_link_clear(SpoolLink *link) {
    channel_free(link->helper);
    spool_link_drop_results(link);
    free(link->problem);
    *link = (SpoolLink){ 0 };
}

void spool_link_restart(Spool *spool) {
    spool_link_clear(&spool->link);
    end_session(&spool->link);
}

static void fail(Spool *spool, const char *problem) {
    SpoolLink *link = &spool->link;
    if (!text_equal(link->problem, problem) && !spool->candidate)
        log_warning("Cannot use the spool. %s", problem);
    text_replace(&link->problem, problem);
    end_session(link);
    int64_t delay = FIRST_RETRY_DELAY << SMALLER(link->n_failures, 10);
    link->retry_at = clock_now(CLOCK_MONOTONIC) + SMALLER(delay, LONGEST_RETRY_DELAY);
    link->n_failures++;
    manager_want_transaction(spool->manager);
}

static void lose_helper(Spool *spool, const char *problem) {
    channel_free(TAKE(spool->link.helper));
    fail(spool, problem);
}

static void take_answer(SpoolLink *link, const Value *results) {
    if (link->state == ROUND_CONNECTING) {
        link->session = spool_session_decode(value_at(results, 0));
        link->is_dismissed = false;
        link->state = ROUND_IDLE;
    } else if (link->state == ROUND_SENT) {
        link->results = value_ref(results);
        link->page = feed_page_decode(value_at(results, value_count(results) - 1));
        link->answered_at = clock_now(CLOCK_MONOTONIC);
        link->state = ROUND_ANSWERED;
        if (link->problem)
            log_at(LOG_NOTICE, "The spool can be used again.");
        free(TAKE(link->problem));
        link->n_failures = 0;
        link->is_up = true;
    }
}

static void on_record(Channel *channel, const Value *record, void *userdata) {
    Spool *spool = userdata;
    CLEANUP(from_spool_clear) FromSpool message = from_spool_decode(record);
    if (!record) {
        lose_helper(spool, "Its helper, sbsmgr-spool, has ended.");
    } else if (message.kind == FROM_SPOOL_ANSWER) {
        take_answer(&spool->link, message.answer.value);
    } else if (message.kind == FROM_SPOOL_FAILURE) {
        spool->link.is_dismissed |= message.failure.is_dismissal;
        fail(spool, message.failure.text ? message.failure.text : "Its helper gives no reason.");
    } else if (message.kind == FROM_SPOOL_NEWS) {
        spool->link.has_news = true;
    }
}

static int spawn_detached(char *const *argv, const int *fds, size_t count, pid_t *ret) {
    return host_spawn_detached(argv, fds, count);
}

/* The system's helper runs under an account of its own, which only systemd can give it. */
static int reach_helper(Manager *manager, char *program) {
    if (manager->instance.mode != MODE_SYSTEM)
        return spool_helper_start(program, spawn_detached, NULL);
    int fd = socket_connect(HELPER_SOCKET_PATH, false);
    if (fd < 0)
        host_call(&manager->host, NULL, "StartUnit", "ss",
                  VALUE_LIST(value_new_text(HELPER_SOCKET_UNIT), value_new_text("fail")));
    return fd;
}

static bool start_helper(Spool *spool) {
    SpoolLink *link = &spool->link;
    AUTO_REPORT Report report = { 0 };
    AUTO_FREE char *program = NULL;
    if (spool_helper_find(&program, &report) < 0) {
        fail(spool, report.messages->text);
        return false;
    }
    int64_t now = clock_now(CLOCK_MONOTONIC);
    int fd = reach_helper(spool->manager, program),
        r = fd < 0 ? fd : channel_new(spool->manager->event, fd, on_record, spool, &link->helper);
    if (r == -ENOENT && now - link->down_since < SOCKET_PATIENCE) {
        link->retry_at = now + 2 * FIRST_RETRY_DELAY;
    } else if (r < 0) {
        AUTO_FREE char *problem = text_format("Its helper, sbsmgr-spool, does not start: %s.", strerror(-r));
        fail(spool, problem);
    }
    return r >= 0;
}

static void send_calls(SpoolLink *link, SpoolCalls calls, RoundState state) {
    channel_send(link->helper, to_spool_encode(&(ToSpool){ TO_SPOOL_CALLS, .calls = calls }));
    link->asked_at = clock_now(CLOCK_MONOTONIC);
    link->state = state;
    link->has_news = false;
}

static bool has_waited(const SpoolLink *link, int64_t patience) {
    return (link->state == ROUND_CONNECTING || link->state == ROUND_SENT) &&
           clock_now(CLOCK_MONOTONIC) - link->asked_at > patience;
}

void spool_link_connect(Spool *spool) {
    SpoolLink *link = &spool->link;
    if (has_waited(link, HELPER_PATIENCE))
        lose_helper(spool, "Its helper, sbsmgr-spool, does not answer.");
    if (link->state != ROUND_NONE || clock_now(CLOCK_MONOTONIC) < link->retry_at ||
        (!link->helper && !start_helper(spool)))
        return;
    const Position *position = &spool->position;
    AUTO_VALUE Value *hello =
        spool_hello_encode(&(SpoolHello){ SPOOL_FORMAT, spool->manager->state_id, position->boot, position->epoch,
                                          position->seen_rev, position->beat, .is_joining = spool->candidate });
    send_calls(
        link,
        (SpoolCalls){ spool->candidate ? spool->candidate : spool->membership, &(SpoolCall){ "connect", hello }, 1 },
        ROUND_CONNECTING);
}

void spool_link_send(Spool *spool, const SpoolCall *calls, size_t n_calls) {
    send_calls(&spool->link, (SpoolCalls){ NULL, calls, n_calls }, ROUND_SENT);
}

const char *spool_link_trouble(const Spool *spool) {
    const SpoolLink *link = &spool->link;
    if (link->n_failures > 1 && clock_now(CLOCK_MONOTONIC) - link->down_since > SHORT_BREAK)
        return link->problem;
    return has_waited(link, ANSWER_PATIENCE) ? "The database does not answer." : NULL;
}

int spool_link_check(const Spool *spool, Report *report) {
    if (!spool->membership)
        return report_error(report, -ENOLINK, "SBS8010", NO_MEMBER_TEXT);
    const char *trouble = spool_link_trouble(spool);
    return trouble ? report_error(report, -ENOLINK, "SBS8011", "The spool cannot be used, so nothing has changed. %s",
                                  trouble)
                   : 0;
}
