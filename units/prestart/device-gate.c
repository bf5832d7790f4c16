/* The gate of a communications device: it reads each request's first line, and passes the connection to a prestart
 * job entry's gate, or keeps it until a new job comes for it. */
#include <errno.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/random.h"
#include "common/base/vector.h"
#include "common/protocol/listener.h"
#include "common/protocol/prestart-address.h"
#include "units/prestart/gate.h"
#include "units/prestart/hangup.h"

#define LINE_PATIENCE (3 * SECOND)
#define JOB_PATIENCE (30 * SECOND)
/* Anyone who can connect can be refused, so only so many refusals in a minute are logged. */
#define LOGGED_REFUSALS 20

typedef struct Conversation {
    Gate *gate;
    int connection;
    Buffer line;
    Evoke evoke; /* once it waits for a new job */
    sd_event_source *input, *timer;
} Conversation;

typedef struct Device {
    Vector conversations;
    sd_event_source *listen_source;
    int64_t minute;
    unsigned n_refusals; /* in it */
} Device;

static void review_listening(Gate *gate) {
    bool has_room = gate->has_settings && gate->device->conversations.count < gate->most_held;
    sd_event_source_set_enabled(gate->device->listen_source, has_room ? SD_EVENT_ON : SD_EVENT_OFF);
}

static void conversation_free(Conversation *conversation) {
    vector_remove(&conversation->gate->device->conversations, conversation);
    review_listening(conversation->gate);
    source_drop(&conversation->input);
    source_drop(&conversation->timer);
    fd_close(&conversation->connection);
    buffer_clear(&conversation->line);
    evoke_clear(&conversation->evoke);
    free(conversation);
}

static void refuse(Conversation *conversation, const char *reason) {
    Gate *gate = conversation->gate;
    Device *device = gate->device;
    int64_t minute = clock_now(CLOCK_MONOTONIC) / MINUTE;
    device->n_refusals = minute == device->minute ? device->n_refusals + 1 : 1;
    device->minute = minute;
    if (device->n_refusals <= LOGGED_REFUSALS)
        gate_tell_daemon(gate, &(FromGate){ FROM_GATE_REFUSED, .refusal = { reason } });
    int connection = fd_take(&conversation->connection);
    conversation_free(conversation);
    hang_up_refusing(gate->event, connection, reason);
}

static int on_overdue(sd_event_source *source, uint64_t now, void *userdata) {
    Conversation *conversation = userdata;
    refuse(conversation, conversation->evoke.ticket ? "No job started for it within 30 seconds."
                                                    : "Its first line did not come within 3 seconds.");
    return 0;
}

static void pass_to_entry(Conversation *conversation, const char *id, const char *parameters) {
    AUTO_FREE char *path = gate_path(&conversation->gate->instance, id, "wire");
    AUTO_CLOSE int wire = address_connect(path, SOCK_SEQPACKET | SOCK_NONBLOCK);
    if (wire < 0 || packet_send(wire, PACKET_REQUEST, parameters, conversation->connection) < 0)
        refuse(conversation, "The prestart job entry is not taking requests.");
    else
        conversation_free(conversation);
}

static void ask_for_job(Conversation *conversation, const RequestLine *request) {
    Gate *gate = conversation->gate;
    conversation->evoke = evoke_copy(
        &(Evoke){ .ticket = random_id().text, .program = request->program, .parameters = request->parameters });
    gate_tell_daemon(gate, &(FromGate){ FROM_GATE_EVOKE, .evoke = conversation->evoke });
    timer_after(gate->event, &conversation->timer, JOB_PATIENCE, on_overdue, conversation);
}

static void route(Conversation *conversation, size_t length) {
    CLEANUP(request_line_clear) RequestLine request = { 0 };
    const char *fault = request_line_parse(buffer_text(&conversation->line), length, &request);
    AUTO_VALUE Value *programs = value_new_list();
    source_drop(&conversation->input);
    if (fault) {
        refuse(conversation, fault);
        return;
    }
    const Value *entries = conversation->gate->settings.entries;
    VALUE_FOREACH_MEMBER (entry, entries)
        value_append_text(programs, entry.key);
    int index = prestart_program_choose(programs, request.program);
    if (index >= 0)
        pass_to_entry(conversation, value_get_text(entries, value_text(value_at(programs, index))), request.text);
    else if (index == -ENOTUNIQ)
        refuse(conversation, "Several prestart job entries have a program of that name.");
    else
        ask_for_job(conversation, &request);
}

/* What follows the line is the job's, so no more than the line is taken from the socket. */
static int on_input(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Conversation *conversation = userdata;
    char block[REQUEST_LINE_LIMIT];
    ssize_t length = recv(fd, block, sizeof block - conversation->line.length, MSG_PEEK | MSG_DONTWAIT);
    if (length < 0 && errno == EAGAIN)
        return 0;
    const char *end = length > 0 ? memchr(block, '\n', length) : NULL;
    if (length > 0 && (length = recv(fd, block, end ? end - block + 1 : length, MSG_DONTWAIT)) > 0)
        buffer_append_n(&conversation->line, block, length);
    if (length <= 0)
        refuse(conversation, "It ended before its first line did.");
    else if (end || conversation->line.length == REQUEST_LINE_LIMIT)
        route(conversation, conversation->line.length - (end != NULL));
    return 0;
}

static int on_connection(sd_event_source *source, int listener, uint32_t events, void *userdata) {
    Gate *gate = userdata;
    int connection = listener_accept(source, 0);
    if (connection < 0)
        return 0;
    Conversation *conversation = NEW(Conversation);
    *conversation = (Conversation){ gate, connection };
    vector_append(&gate->device->conversations, conversation);
    sd_event_add_io(gate->event, &conversation->input, connection, EPOLLIN, on_input, conversation);
    timer_after(gate->event, &conversation->timer, LINE_PATIENCE, on_overdue, conversation);
    review_listening(gate);
    return 0;
}

static Conversation *find_by_ticket(const Gate *gate, const char *ticket) {
    VECTOR_FOREACH (Conversation, conversation, &gate->device->conversations)
        if (ticket && text_equal(conversation->evoke.ticket, ticket))
            return conversation;
    return NULL;
}

static bool expects(const Gate *gate, uid_t uid) {
    return uid == optional_or(gate->settings.uid, -1);
}

static void on_caller(Gate *gate, int *wire, uid_t uid, Packet *packet) {
    Conversation *conversation = packet->kind == PACKET_JOB ? find_by_ticket(gate, packet->text) : NULL;
    if (conversation && packet_send(*wire, PACKET_REQUEST, NULL, conversation->connection) >= 0)
        conversation_free(conversation);
}

static void on_daemon(Gate *gate, ToGate *message) {
    Conversation *denied =
        message && message->kind == TO_GATE_DENY ? find_by_ticket(gate, message->denial.ticket) : NULL;
    if (denied)
        refuse(denied, message->denial.reason);
    review_listening(gate);
}

static void on_greeting(Gate *gate) {
    gate_tell_daemon(gate, &(FromGate){ FROM_GATE_REPORT });
    VECTOR_FOREACH (const Conversation, conversation, &gate->device->conversations)
        if (conversation->evoke.ticket)
            gate_tell_daemon(gate, &(FromGate){ FROM_GATE_EVOKE, .evoke = conversation->evoke });
}

static int open_device(Gate *gate) {
    gate->device = NEW(Device);
    if (fcntl(gate->listener, F_SETFL, O_NONBLOCK) < 0)
        return -errno;
    int r = sd_event_add_io(gate->event, &gate->device->listen_source, gate->listener, EPOLLIN, on_connection, gate);
    if (r >= 0)
        review_listening(gate);
    return r;
}

/* A job comes for its connection as its own user, so the wire socket is open, and expects() guards it. */
const GateRole device_role = { 0666, open_device, on_daemon, on_greeting, NULL, expects, on_caller };
