/* sbsmgr-spool: answers the requests of common/protocol/spool.h on its standard input, which is a socket, until that
 * closes. It does one thing at a time, and may block. */
#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "common/base/event.h"
#include "common/base/log.h"
#include "common/protocol/channel.h"
#include "spool/database.h"
#include "spool/seal.h"
#include "spool/setup.h"

typedef struct Helper {
    sd_event *event;
    Channel *channel;
    Database database;
    sd_event_source *watch; /* of the database's socket */
    SealKey key;
} Helper;

static void disconnect(Helper *helper) {
    source_drop(&helper->watch);
    database_close(&helper->database);
}

static void tell_news(const Helper *helper) {
    channel_send(helper->channel, from_spool_encode(&(FromSpool){ FROM_SPOOL_NEWS }));
}

static int on_database(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Helper *helper = userdata;
    /* First, since libpq closes a socket that has broken. */
    sd_event_source_set_enabled(source, SD_EVENT_OFF);
    if (!PQconsumeInput(helper->database.connection))
        disconnect(helper);
    else
        sd_event_source_set_enabled(source, SD_EVENT_ON);
    if (!helper->watch || database_take_news(&helper->database))
        tell_news(helper);
    return 0;
}

static int connect_as(Helper *helper, const Membership *membership, Report *report) {
    disconnect(helper);
    if (!membership_is_whole(membership) || seal_key_read(membership->key, &helper->key) < 0)
        return report_error(report, -EINVAL, "SBS8006", "The invitation is damaged.");
    int r = database_open(&helper->database, membership->database, membership->certificate, report);
    return r < 0 ? r : database_run(&helper->database, "LISTEN sbsmgr", report);
}

static int call_function(Helper *helper, const SpoolCall *call, Value *results, Report *report) {
    if (!call->function || !call->argument || call->function[strspn(call->function, "abcdefghijklmnopqrstuvwxyz_")])
        return report_error(report, -EINVAL, "SBS8006", "The request makes no sense.");
    AUTO_FREE char *sql = text_format("SELECT sbsmgr.api_%s($1)", call->function), *text = NULL;
    secrets_seal(&helper->key, (Value *) call->argument);
    int r = database_query(&helper->database, sql, value_serialize(call->argument), NULL, &text, report);
    if (r < 0)
        return r;
    Value *result;
    if (!text || value_parse(text, strlen(text), &result) < 0)
        return report_error(report, -EIO, "SBS8001", "The database's answer makes no sense.");
    secrets_open(&helper->key, result);
    value_append(results, result);
    return 0;
}

static int make_calls(Helper *helper, const SpoolCalls *calls, Value **ret, Report *report) {
    AUTO_VALUE Value *results = value_new_list();
    int r = calls->membership ? connect_as(helper, calls->membership, report) : 0;
    if (r >= 0 && !helper->database.connection)
        return report_error(report, -EIO, "SBS8001", "The database has closed the connection.");
    if (helper->watch)
        sd_event_source_set_enabled(helper->watch, SD_EVENT_OFF);
    for (size_t i = 0; r >= 0 && i < calls->n_calls; i++) {
        /* The daemon reads the feed last, and so learns of all that was announced before. */
        database_take_news(&helper->database);
        r = call_function(helper, &calls->calls[i], results, report);
    }
    if (r < 0)
        return r;
    *ret = TAKE(results);
    return helper->watch ? sd_event_source_set_enabled(helper->watch, SD_EVENT_ON)
                         : sd_event_add_io(helper->event, &helper->watch, PQsocket(helper->database.connection),
                                           EPOLLIN, on_database, helper);
}

static int serve(Helper *helper, const ToSpool *request, Value **ret, Report *report) {
    switch (request->kind) {
    case TO_SPOOL_CALLS:
        return make_calls(helper, &request->calls, ret, report);
    case TO_SPOOL_INIT:
        return setup_init(&request->setup, ret, report);
    case TO_SPOOL_INVITE:
        return setup_invite(&request->setup, ret, report);
    case TO_SPOOL_UPGRADE:
        return setup_upgrade(&request->setup, ret, report);
    default:
        return report_error(report, -EINVAL, "SBS8006", "The package sbsmgr-spool is older than sbsmgr. Upgrade it.");
    }
}

static void on_record(Channel *channel, const Value *record, void *userdata) {
    Helper *helper = userdata;
    if (!record) {
        sd_event_exit(helper->event, 0);
        return;
    }
    CLEANUP(to_spool_clear) ToSpool request = to_spool_decode(record);
    AUTO_REPORT Report report = { 0 };
    AUTO_VALUE Value *value = NULL;
    int r = serve(helper, &request, &value, &report);
    if (r < 0) {
        SpoolFailure failure = { report.count > 0 ? report.messages->text : strerror(-r),
                                 text_equal(helper->database.code, DISMISSAL_CODE) };
        disconnect(helper);
        channel_send(channel, from_spool_encode(&(FromSpool){ FROM_SPOOL_FAILURE, .failure = failure }));
        return;
    }
    channel_send(channel, from_spool_encode(&(FromSpool){ FROM_SPOOL_ANSWER, .answer = { value } }));
    if (helper->watch && database_take_news(&helper->database))
        tell_news(helper);
}

int main(int argc, char **argv) {
    if (argc > 1 || isatty(STDIN_FILENO))
        return log_error(EXIT_FAILURE,
                         "sbsmgr runs this program itself. 'sbsmgr help spool' says how to share queues.");
    /* These would choose a server behind the back of the check for TLS. */
    static const char *const variables[] = { "PGHOST", "PGHOSTADDR", "PGPORT", "PGSERVICE" };
    for (size_t i = 0; i < COUNT_OF(variables); i++)
        unsetenv(variables[i]);
    signal(SIGPIPE, SIG_IGN);

    Helper helper = { 0 };
    int r = sodium_init() < 0 ? -EIO : sd_event_new(&helper.event);
    if (r >= 0 && (r = channel_new(helper.event, STDIN_FILENO, on_record, &helper, &helper.channel)) >= 0)
        r = sd_event_loop(helper.event);
    disconnect(&helper);
    channel_free(helper.channel);
    sd_event_unref(helper.event);
    return r < 0 ? log_error(EXIT_FAILURE, "Cannot serve: %s.", strerror(-r)) : 0;
}
