#include "policy/bus/server.h"

#include <sys/socket.h>

#include "common/base/crash-point.h"
#include "common/base/event.h"
#include "common/base/file.h"
#include "common/protocol/listener.h"
#include "common/protocol/socket.h"
#include "policy/bus/errand.h"
#include "policy/bus/name-service.h"
#include "policy/bus/objects.h"
#include "policy/bus/peers.h"
#include "units/systemd.h"

#define OPENING_PATIENCE (15 * SECOND)
/* The most that one user's calls get of one pass over all calls, beside one more call. */
#define TIME_PER_PASS (20 * MILLISECOND)
#define RECONNECT_DELAY (500 * MILLISECOND)
/* About what a shell takes to start its next command. */
#define COMMIT_DELAY (2 * MILLISECOND)

/* sd-bus wants the names one after another, each ended by a NUL, and then one more. */
static const char *argument_names(Server *server, const char *words) {
    char *names = text_format("%s ", words);
    for (char *blank = names; (blank = strchr(blank, ' '));)
        *blank++ = '\0';
    vector_append(&server->vtable_texts, names);
    return names;
}

static void build_vtable(Server *server) {
    static const sd_bus_vtable start = SD_BUS_VTABLE_START(0), end = SD_BUS_VTABLE_END;
    Buffer rows = { 0 };
    buffer_append_n(&rows, &start, sizeof start);
    VECTOR_FOREACH (const Method, method, &server->service->methods) {
        sd_bus_vtable row =
            SD_BUS_METHOD(method->name, method->in, method->out, exchange_begin, SD_BUS_VTABLE_UNPRIVILEGED);
        row.x.method.names = argument_names(server, method->names);
        buffer_append_n(&rows, &row, sizeof row);
    }
    VECTOR_FOREACH (const BusSignal, signal, &server->service->signals) {
        sd_bus_vtable row = SD_BUS_SIGNAL(signal->name, signal->signature, 0);
        row.x.signal.names = argument_names(server, signal->names);
        buffer_append_n(&rows, &row, sizeof row);
    }
    buffer_append_n(&rows, &end, sizeof end);
    server->vtable = (sd_bus_vtable *) (void *) buffer_take(&rows);
}

void server_forget_client(Server *server, const sd_bus *bus) {
    for (size_t i = server->exchanges.count; i-- > 0;) {
        Exchange *exchange = server->exchanges.items[i];
        if (sd_bus_message_get_bus(exchange->message) == bus)
            exchange_abandon(exchange);
    }
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *server) {
    int fd = listener_accept(source, SOCK_NONBLOCK);
    if (fd >= 0)
        peers_add(server, fd);
    return 0;
}

static int on_reconnect(sd_event_source *source, uint64_t now, void *server);

static void drop_broker(Server *server) {
    if (!server->broker)
        return;
    server_forget_client(server, server->broker);
    sd_bus_detach_event(server->broker);
    server->broker = sd_bus_close_unref(server->broker);
}

static int on_broker_closed(sd_bus_message *signal, void *userdata, sd_bus_error *unused) {
    Server *server = userdata;
    drop_broker(server);
    timer_after(server->service->event, &server->reconnect, RECONNECT_DELAY, on_reconnect, server);
    return 1;
}

static int serve_on_broker(Server *server) {
    static const char local[] = "org.freedesktop.DBus.Local";
    int r = sd_bus_add_object_vtable(server->broker, NULL, BUS_PATH, BUS_INTERFACE, server->vtable, server);
    if (r >= 0)
        r = sd_bus_match_signal_async(server->broker, NULL, local, NULL, local, "Disconnected", on_broker_closed, NULL,
                                      server);
    return r < 0 ? r : sd_bus_attach_event(server->broker, server->service->event, SD_EVENT_PRIORITY_NORMAL);
}

static void connect_to_broker(Server *server) {
    Mode mode = server->service->instance->mode;
    /* Without this address the sandbox would turn up on the user's real session bus. */
    if (mode == MODE_SANDBOX && !getenv("DBUS_SESSION_BUS_ADDRESS"))
        return;
    if (systemd_connect(mode, &server->broker) < 0 || serve_on_broker(server) < 0 ||
        bus_objects_serve(server->objects, server->broker) < 0 ||
        sd_bus_request_name_async(server->broker, NULL, BUS_NAME, 0, NULL, NULL) < 0)
        on_broker_closed(NULL, server, NULL);
}

static int on_reconnect(sd_event_source *source, uint64_t now, void *server) {
    connect_to_broker(server);
    return 0;
}

void server_free(Server *server) {
    if (!server)
        return;
    peers_free(server);
    drop_broker(server);
    bus_objects_free(server->objects);
    VECTOR_FOREACH (char, text, &server->vtable_texts)
        free(text);
    vector_clear(&server->vtable_texts);
    while (server->exchanges.count > 0)
        exchange_free(server->exchanges.items[0]);
    vector_clear(&server->exchanges);
    quotas_clear(&server->quotas);
    source_drop(&server->naming);
    source_drop(&server->reconnect);
    source_drop(&server->listen_source);
    source_drop(&server->opening);
    fd_close(&server->listener);
    free(server->vtable);
    free(server);
}
DEFINE_CLEANUP(Server, server_free)

int server_new(const Service *service, int listener, Server **ret) {
    CLEANUP(server_freep) Server *server = NEW(Server);
    AUTO_FREE char *path = instance_path(service->instance, BUS_SOCKET_NAME);
    *server = (Server){ service,
                        .listener = listener >= 0
                                        ? listener
                                        : socket_listen(path, service->instance->mode == MODE_SYSTEM ? 0666 : 0600) };
    int r = server->listener < 0 ? server->listener
                                 : sd_event_add_io(service->event, &server->listen_source, server->listener, EPOLLIN,
                                                   on_connection, server);
    if (r < 0 || (r = errands_attach(service->event)) < 0)
        return r;
    build_vtable(server);
    server->objects = bus_objects_new(server);
    server_close(server);
    connect_to_broker(server);
    /* Whoever hears that we are ready may call us by name at once. */
    if (server->broker)
        sd_bus_call_method(server->broker, "org.freedesktop.DBus", "/", "org.freedesktop.DBus.Peer", "Ping", NULL, NULL,
                           "");
    *ret = TAKE(server);
    return 0;
}

void server_close(Server *server) {
    timer_after(server->service->event, &server->opening, OPENING_PATIENCE, timer_only_wakes, NULL);
}

bool server_is_open(const Server *server) {
    return !server->opening;
}

int server_refuse_unstored(Call *call, const char *cause) {
    return report_error(&call->report, -ENOSPC, "SBS2014", "The state cannot be written, so nothing has changed. %s.",
                        cause);
}

void server_fail_transaction(Server *server, const char *cause) {
    VECTOR_FOREACH (Exchange, exchange, &server->exchanges) {
        if (!exchange->is_uncommitted)
            continue;
        Call *call = &exchange->call;
        exchange->state = EXCHANGE_DONE;
        exchange->error = exchange->method->changes ? server_refuse_unstored(call, cause)
                                                    : report_error(&call->report, -EAGAIN, "SBS2015",
                                                                   "The state is being loaded again. Repeat the call.");
    }
}

bool server_is_overdue(const Server *server) {
    return !timer_is_armed(server->opening);
}

void server_open(Server *server) {
    source_drop(&server->opening);
    VECTOR_FOREACH (Exchange, exchange, &server->exchanges)
        if (exchange->state == EXCHANGE_PARKED)
            exchange_run(exchange);
}

static void begin_pass(Server *server) {
    VECTOR_FOREACH (Quota, quota, &server->quotas)
        quota->time_in_pass = 0;
}

static bool has_had_its_time(const Exchange *exchange) {
    return exchange->call.quota && exchange->call.quota->time_in_pass > TIME_PER_PASS;
}

static void retry_naming(Server *server) {
    uint64_t n_heard = name_service_collect();
    if (n_heard == server->n_names_heard && timer_is_armed(server->naming))
        return;
    server->n_names_heard = n_heard;
    VECTOR_FOREACH (Exchange, exchange, &server->exchanges)
        if (exchange->state == EXCHANGE_NAMING)
            exchange_continue(exchange);
}

void server_run_waiting(Server *server, bool is_idle) {
    retry_naming(server);
    begin_pass(server);
    /* Once one of a user's calls is passed over, so are the rest, and they keep their order. */
    VECTOR_FOREACH (Quota, quota, &server->quotas)
        if (!is_idle && quota_is_busy(quota))
            quota->time_in_pass = TIME_PER_PASS + 1;
    VECTOR_FOREACH (Exchange, exchange, &server->exchanges)
        if (exchange->state == EXCHANGE_QUEUED && !has_had_its_time(exchange))
            exchange_continue(exchange);
}

static void answer(Exchange *exchange) {
    if (exchange->method->changes) {
        crash_point("before-answer");
        exchange->server->change_answered_at = clock_now(CLOCK_MONOTONIC);
    }
    exchange_finish(exchange);
}

int64_t server_commit_delay(const Server *server) {
    int64_t left = server->change_answered_at + COMMIT_DELAY - clock_now(CLOCK_MONOTONIC);
    return server->exchanges.count > 0 ? 0 : LARGER(left, 0);
}

void server_answer_first(Server *server) {
    for (size_t i = 0; i < server->exchanges.count;) {
        Exchange *exchange = server->exchanges.items[i];
        if (exchange->state == EXCHANGE_DONE && exchange->call.is_answered_first)
            answer(exchange);
        else
            i++;
    }
}

bool server_end_transaction(Server *server) {
    bool has_more = false, awaits_names = false;
    begin_pass(server);
    for (size_t i = 0; i < server->exchanges.count;) {
        Exchange *exchange = server->exchanges.items[i];
        exchange->is_uncommitted = false;
        if (exchange->state == EXCHANGE_DEFERRED && has_had_its_time(exchange))
            has_more = true;
        else if (exchange->state == EXCHANGE_DEFERRED)
            exchange_resume(exchange);
        has_more |= exchange->state == EXCHANGE_QUEUED || exchange->call.has_more_work;
        awaits_names |= exchange->state == EXCHANGE_NAMING;
        if (exchange->state == EXCHANGE_DONE)
            answer(exchange);
        else
            i++;
    }
    if (awaits_names && !timer_is_armed(server->naming))
        timer_after(server->service->event, &server->naming, NAME_SERVICE_OVERDUE / 4, timer_only_wakes, NULL);
    peers_watch(server);
    bus_objects_end_transaction(server->objects);
    return has_more;
}

bool server_may_record(Server *server) {
    return !server || !server->running || quota_take_history_message(server->running->quota);
}

void server_emit(Server *server, const BusSignal *signal, ...) {
    AUTO_BUS_MESSAGE sd_bus_message *message = NULL;
    if (!server->broker ||
        sd_bus_message_new_signal(server->broker, &message, BUS_PATH, BUS_INTERFACE, signal->name) < 0)
        return;
    va_list arguments;
    va_start(arguments, signal);
    if (sd_bus_message_appendv(message, signal->signature, arguments) >= 0)
        sd_bus_send(NULL, message, NULL);
    va_end(arguments);
}
