#include "policy/bus/exchange.h"

#include <sys/socket.h>

#include "common/base/event.h"
#include "common/base/file.h"
#include "policy/bus/caller.h"
#include "policy/bus/name-service.h"
#include "policy/bus/peers.h"
#include "policy/bus/server.h"

#define BROKER "org.freedesktop.DBus"
#define BROKER_PATH "/org/freedesktop/DBus"
#define POLKIT "org.freedesktop.PolicyKit1"
#define POLKIT_PATIENCE (5 * MINUTE)
#define NAME_SERVICE_PATIENCE (20 * SECOND)

void exchange_free(Exchange *exchange) {
    /* Here, since a caller who leaves while polkit is asked gets no answer. */
    if (exchange->refusal)
        call_audit_refusal(&exchange->call,
                           exchange->call.command ? exchange->call.command->name : exchange->method->name,
                           exchange->refusal);
    free(exchange->refusal);
    Quota *quota = exchange->call.quota;
    if (quota) {
        quota->n_calls--;
        quota->n_bytes -= exchange->call.n_kept_bytes;
        quota->n_queued -= exchange->state == EXCHANGE_QUEUED;
    }
    vector_remove(&exchange->server->exchanges, exchange);
    sd_bus_slot_unref(exchange->question);
    sd_bus_slot_unref(exchange->departure);
    sd_bus_message_unref(exchange->message);
    call_clear(&exchange->call);
    free(exchange);
}

static void conclude(Exchange *exchange, int result) {
    Report *report = &exchange->call.report;
    if (result == -EACCES)
        report_keep_errors(report);
    text_replace(&exchange->refusal, result != -EACCES ? NULL : report->count > 0 ? report->messages->text : "");
    exchange->error = SMALLER(result, 0);
    exchange->state = result == CALL_DEFERRED ? EXCHANGE_DEFERRED : EXCHANGE_DONE;
}

static Value *messages_of(const Report *report) {
    Value *messages = value_new_list();
    for (const Message *message = report->messages; message && message < report->messages + report->count; message++)
        value_append(messages, VALUE_LIST(value_new_text(message_kind_to_text(message->kind)),
                                          value_new_text(message->id), value_new_text(message->text)));
    return VALUE_LIST(messages);
}

static int send_results(Exchange *exchange) {
    Call *call = &exchange->call;
    if (text_equal(exchange->method->out, "a(sss)"))
        call_reply(call, messages_of(&call->report));
    AUTO_BUS_MESSAGE sd_bus_message *reply = NULL;
    int r = sd_bus_message_new_method_return(exchange->message, &reply);
    if (r >= 0)
        r = bus_append_values(reply, exchange->method->out, call->results);
    if (r >= 0 && (r = sd_bus_send(NULL, reply, NULL)) >= 0 && call->quota)
        peers_count_answer(exchange->server, sd_bus_message_get_bus(reply), call->results);
    return r;
}

void exchange_finish(Exchange *exchange) {
    Call *call = &exchange->call;
    int64_t start = clock_now(CLOCK_MONOTONIC);
    int r = exchange->error;
    if (r >= 0 && sd_bus_message_get_expect_reply(exchange->message))
        r = send_results(exchange);
    if (r < 0) {
        report_keep_errors(&call->report);
        if (call->report.count == 0)
            report_add(&call->report, MESSAGE_ERROR, "SBS2000", "%s failed: %s.", exchange->method->name, strerror(-r));
        if (call->command)
            command_fail(call->command, call->parameters, r, &call->report);
        AUTO_FREE char *lines = report_to_lines(&call->report);
        sd_bus_reply_method_error(exchange->message, &SD_BUS_ERROR_MAKE_CONST(bus_error_name(r), lines));
    }
    quota_charge_time(call->quota, start);
    exchange_free(exchange);
}

static int on_polkit_answer(sd_bus_message *answer, void *userdata, sd_bus_error *unused) {
    Exchange *exchange = userdata;
    AUTO_VALUE Value *values = NULL;
    exchange->question = sd_bus_slot_unref(exchange->question);
    if (sd_bus_message_is_method_error(answer, NULL) || bus_read_values(answer, BUS_ITEMS_LIMIT, &values) < 0 ||
        !value_flag(value_at(value_at(values, 0), 0))) {
        conclude(exchange, -EACCES);
        return 0;
    }
    exchange->call.caller.rank = exchange->call.rank_lacked;
    report_clear(&exchange->call.report);
    exchange_run(exchange);
    return 0;
}

static int append_subject(const Exchange *exchange, sd_bus_message *question) {
    if (exchange->pid == 0)
        return sd_bus_message_append(question, "(sa{sv})", "system-bus-name", 1, "name", "s",
                                     sd_bus_message_get_sender(exchange->message));
    /* The user is the one that the kernel saw connect, whatever the process has become since. */
    return sd_bus_message_append(question, "(sa{sv})", "unix-process", 3, "pid", "u", exchange->pid, "start-time", "t",
                                 UINT64_C(0), "uid", "i", exchange->call.caller.uid);
}

static bool ask_polkit(Exchange *exchange) {
    Call *call = &exchange->call;
    sd_bus *broker = exchange->server->broker;
    if (call->service->instance->mode != MODE_SYSTEM || !broker || call->rank_lacked <= call->caller.rank)
        return false;
    const char *action = call->rank_lacked == RANK_OPERATOR ? "org.sbsmgr.operate" : "org.sbsmgr.administer";
    uint32_t may_ask_user = sd_bus_message_get_allow_interactive_authorization(exchange->message) > 0;
    AUTO_BUS_MESSAGE sd_bus_message *question = NULL;
    return sd_bus_message_new_method_call(broker, &question, POLKIT, "/org/freedesktop/PolicyKit1/Authority",
                                          POLKIT ".Authority", "CheckAuthorization") >= 0 &&
           append_subject(exchange, question) >= 0 &&
           sd_bus_message_append(question, "sa{ss}us", action, 0, may_ask_user, "") >= 0 &&
           sd_bus_call_async(broker, &exchange->question, question, on_polkit_answer, exchange, POLKIT_PATIENCE) >= 0;
}

static int read_arguments(Exchange *exchange) {
    Call *call = &exchange->call;
    if (call->arguments)
        return 0;
    int r = bus_read_values(exchange->message, BUS_ITEMS_LIMIT, &call->arguments);
    if (r == -E2BIG)
        return report_error(&call->report, r, "SBS2011", "A request may have %d values, nested %d deep.",
                            BUS_ITEMS_LIMIT, BUS_NESTING_LIMIT);
    if (r < 0)
        return report_error(&call->report, -EINVAL, "SBS2011", "Cannot read the request: %s.",
                            r == -EILSEQ ? "it has a NUL byte in a text" : strerror(-r));
    return call->quota ? call_keep(call, quota_measure(call->arguments)) : 0;
}

void exchange_abandon(Exchange *exchange) {
    exchange->is_abandoned = true;
    if (!exchange->method->changes || (exchange->state != EXCHANGE_QUEUED && exchange->state != EXCHANGE_NAMING))
        exchange_free(exchange);
}

static int on_departure(sd_bus_message *signal, void *exchange, sd_bus_error *unused) {
    exchange_abandon(exchange);
    return 0;
}

static int on_match_added(sd_bus_message *answer, void *userdata, sd_bus_error *unused) {
    return 0;
}

/* A direct connection says so itself when it closes. */
static void watch_for_departure(Exchange *exchange) {
    if (exchange->pid != 0 || exchange->departure || exchange->is_abandoned)
        return;
    AUTO_FREE char *match = text_format("type='signal',sender='" BROKER "',member='NameOwnerChanged',arg0='%s',arg2=''",
                                        sd_bus_message_get_sender(exchange->message));
    sd_bus_add_match_async(sd_bus_message_get_bus(exchange->message), &exchange->departure, match, on_departure,
                           on_match_added, exchange);
}

static void await_names(Exchange *exchange) {
    int64_t now = clock_now(CLOCK_MONOTONIC);
    report_clear(&exchange->call.report);
    exchange->state = EXCHANGE_NAMING;
    if (exchange->naming_since == 0)
        exchange->naming_since = now;
    if (now - exchange->naming_since > NAME_SERVICE_PATIENCE)
        conclude(exchange, report_error(&exchange->call.report, -EIO, "SBS2017",
                                        "The host's name service has not told of an account in %s.",
                                        duration_text(NAME_SERVICE_PATIENCE).text));
}

/* Returns whether every account that it asked for was known. */
static bool run_handler(Exchange *exchange, int *ret) {
    Call *call = &exchange->call;
    call->service->before_call(call->manager, exchange->method->changes);
    int64_t start = clock_now(CLOCK_MONOTONIC);
    call->effort_before = call->service->effort(call->manager);
    exchange->server->running = call;
    name_service_begin_attempt(exchange->naming_since);
    *ret = exchange->method->run(call);
    exchange->server->running = NULL;
    quota_charge_time(call->quota, start);
    return name_service_end_attempt();
}

void exchange_run(Exchange *exchange) {
    Call *call = &exchange->call;
    const char *store_failure = exchange->method->changes ? call->service->check_store(call->manager) : NULL;
    if (!server_is_open(exchange->server)) {
        exchange->state = EXCHANGE_PARKED;
        return;
    }

    call->rank_lacked = RANK_OUTSIDER;
    int r = call_require(call, (Request){ exchange->method->needs });
    if (r >= 0)
        r = read_arguments(exchange);
    if (r >= 0 && store_failure)
        r = server_refuse_unstored(call, store_failure);
    if (r >= 0 && !run_handler(exchange, &r) && r < 0) {
        await_names(exchange);
        return;
    }
    exchange->is_uncommitted = r >= 0;
    conclude(exchange, r);
    if (r == -EACCES && ask_polkit(exchange))
        exchange->state = EXCHANGE_ASKING;
    if (r == CALL_DEFERRED)
        watch_for_departure(exchange);
}

/* Returns whether the name service has told all that it takes. */
static bool identify(Exchange *exchange) {
    Call *call = &exchange->call;
    if (exchange->is_identified)
        return true;
    name_service_begin_attempt(exchange->naming_since);
    caller_init(&call->caller, call->service, call->caller.uid, call->caller.groups, call->caller.n_groups);
    exchange->is_identified = name_service_end_attempt();
    return exchange->is_identified;
}

/* The arguments are read at once, since only then is it known how much a call that waits would keep. */
static int take_quota(Exchange *exchange) {
    Call *call = &exchange->call;
    call->quota = quota_get(&exchange->server->quotas, call->caller.uid);
    if (++call->quota->n_calls > CALLS_PER_USER)
        return report_error(&call->report, -E2BIG, "SBS2012", "One user may have %d calls unanswered.", CALLS_PER_USER);
    int64_t start = clock_now(CLOCK_MONOTONIC);
    int r = read_arguments(exchange);
    quota_charge_time(call->quota, start);
    if (r < 0)
        value_replace(&call->arguments, NULL);
    return r;
}

static void admit(Exchange *exchange) {
    Call *call = &exchange->call;
    bool is_identified = identify(exchange);
    int r = call->caller.rank < RANK_ADMINISTRATOR && !call->quota ? take_quota(exchange) : 0;
    if (r < 0) {
        conclude(exchange, r);
    } else if (!is_identified) {
        await_names(exchange);
    } else if (call->quota && (call->quota->n_queued > 0 || quota_is_busy(call->quota))) {
        exchange->state = EXCHANGE_QUEUED;
        call->quota->n_queued++;
    } else {
        exchange_run(exchange);
    }
    if (exchange->state == EXCHANGE_QUEUED || exchange->state == EXCHANGE_NAMING)
        watch_for_departure(exchange);
}

void exchange_continue(Exchange *exchange) {
    if (exchange->state == EXCHANGE_NAMING) {
        admit(exchange);
        return;
    }
    exchange->call.quota->n_queued--;
    exchange_run(exchange);
}

void exchange_resume(Exchange *exchange) {
    int64_t start = clock_now(CLOCK_MONOTONIC);
    exchange->error = exchange->is_abandoned ? -ECANCELED : exchange->call.resume(&exchange->call);
    quota_charge_time(exchange->call.quota, start);
    if (exchange->error != CALL_DEFERRED)
        exchange->state = EXCHANGE_DONE;
}

static int on_credentials(sd_bus_message *answer, void *userdata, sd_bus_error *unused) {
    Exchange *exchange = userdata;
    AUTO_VALUE Value *values = NULL;
    exchange->question = sd_bus_slot_unref(exchange->question);
    if (!sd_bus_message_is_method_error(answer, NULL))
        bus_read_values(answer, BUS_ITEMS_LIMIT, &values);
    int64_t uid = value_get_number(value_at(values, 0), "UnixUserID", -1);
    if (uid < 0) {
        conclude(exchange, report_error(&exchange->call.report, -EIO, "SBS2013", "The bus cannot say who you are."));
        return 0;
    }
    const Value *ids = value_get(value_at(values, 0), "UnixGroupIDs");
    gid_t *groups = ids ? NEW_ARRAY(gid_t, value_count(ids)) : NULL;
    for (size_t i = 0; groups && i < value_count(ids); i++)
        groups[i] = (gid_t) value_number(value_at(ids, i), -1);
    exchange->call.caller = (Caller){ .uid = (uid_t) uid, .groups = groups, .n_groups = value_count(ids) };
    admit(exchange);
    return 0;
}

static int identify_peer(Exchange *exchange, int fd) {
    struct ucred peer;
    socklen_t length = 0;
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof peer }) < 0)
        return -errno;
    getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &length);
    AUTO_FREE gid_t *groups = NEW_ARRAY(gid_t, length / sizeof(gid_t) + 1);
    groups[0] = peer.gid;
    if (length > 0 && getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups + 1, &length) < 0)
        return -errno;
    /* A process in another name space has no pid here, and must not be taken for a client of the broker. */
    exchange->pid = peer.pid > 0 ? peer.pid : -1;
    exchange->call.caller = (Caller){ .uid = peer.uid, .groups = TAKE(groups), .n_groups = length / sizeof(gid_t) + 1 };
    admit(exchange);
    return 0;
}

const Method *service_find_method(const Service *service, const char *name) {
    VECTOR_FOREACH (const Method, method, &service->methods)
        if (text_equal(method->name, name))
            return method;
    return NULL;
}

int exchange_begin(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Server *server = userdata;
    Exchange *exchange = NEW(Exchange);
    *exchange = (Exchange){ call_new(server->service), server,
                            service_find_method(server->service, sd_bus_message_get_member(message)),
                            sd_bus_message_ref(message) };
    vector_append(&server->exchanges, exchange);

    sd_bus *bus = sd_bus_message_get_bus(message);
    int r = bus != server->broker ? identify_peer(exchange, sd_bus_get_fd(bus))
                                  : sd_bus_call_method_async(bus, &exchange->question, BROKER, BROKER_PATH, BROKER,
                                                             "GetConnectionCredentials", on_credentials, exchange, "s",
                                                             sd_bus_message_get_sender(message));
    if (r < 0)
        conclude(exchange, r);
    return 1;
}
