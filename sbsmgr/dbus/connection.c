#include "sbsmgr/dbus/connection.h"

#include <errno.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/socket.h"

/* With no name given, the daemon goes by the kernel's word for who we are. */
static const char authentication[] = "\0AUTH EXTERNAL\r\nDATA\r\nNEGOTIATE_UNIX_FD\r\nBEGIN\r\n";
#define LAST_AUTHENTICATION_REPLY "AGREE_UNIX_FD\r\n"
#define AUTHENTICATION_REPLY_LIMIT 256

struct BusConnection {
    int socket;
    uint32_t n_calls;
    bool is_authenticated, is_sent_ahead;
    Buffer input;
};

BusConnection *bus_connection_new(int socket) {
    BusConnection *connection = NEW(BusConnection);
    connection->socket = socket;
    fcntl(socket, F_SETFL, 0);
    return connection;
}

int bus_connection_open(const char *path, BusConnection **ret) {
    int socket = socket_connect(path, true);
    if (socket < 0)
        return socket;
    *ret = bus_connection_new(socket);
    return 0;
}

void bus_connection_free(BusConnection *connection) {
    if (!connection)
        return;
    close(connection->socket);
    buffer_clear(&connection->input);
    free(connection);
}

/* The daemon acts only on a call that it has whole. */
static int send_all(const BusConnection *connection, const char *bytes, size_t length, int fd) {
    return socket_send_all(connection->socket, bytes, length, &fd, 1) < 0 ? -EAGAIN : 0;
}

static int receive(BusConnection *connection, MethodReply *reply) {
    char block[65536];
    int fd;
    ssize_t length = socket_receive(connection->socket, block, sizeof block, &fd, 1, 0);
    if (fd >= 0) {
        fd_close(&reply->fd);
        reply->fd = fd;
    }
    if (length <= 0)
        return -ECONNRESET;
    buffer_append_n(&connection->input, block, length);
    return 0;
}

/* The daemon looks at no call before it has sent this. */
static int await_authentication(BusConnection *connection, MethodReply *reply) {
    while (!connection->is_authenticated) {
        const char *last = strstr(buffer_text(&connection->input), LAST_AUTHENTICATION_REPLY);
        if (last) {
            buffer_drop_front(&connection->input, last - connection->input.data + strlen(LAST_AUTHENTICATION_REPLY));
            connection->is_authenticated = true;
        } else if (connection->input.length > AUTHENTICATION_REPLY_LIMIT ||
                   strstr(buffer_text(&connection->input), "ERROR")) {
            return -EBADMSG;
        } else if (receive(connection, reply) < 0) {
            return -EAGAIN;
        }
    }
    return 0;
}

static int send_call(BusConnection *connection, const MethodCall *call, MethodReply *reply) {
    AUTO_BUFFER Buffer message = { 0 }, bytes = { 0 };
    int fd, r = bus_message_write_call(call, ++connection->n_calls, &message, &fd);
    if (r < 0)
        return r;
    if (!connection->is_authenticated)
        buffer_append_n(&bytes, authentication, sizeof authentication - 1);
    /* A call saves a round trip by going with the authentication, but no descriptor may come during that. */
    if (fd < 0)
        buffer_append_n(&bytes, message.data, message.length);
    if ((r = send_all(connection, bytes.data, bytes.length, -1)) < 0 ||
        (r = await_authentication(connection, reply)) < 0)
        return r;
    return fd < 0 ? 0 : send_all(connection, message.data, message.length, fd);
}

static int receive_reply(BusConnection *connection, MethodReply *reply) {
    size_t length = BUS_MESSAGE_PREFIX_SIZE;
    int r = 0;
    while (r >= 0 && connection->input.length < length)
        r = receive(connection, reply);
    if (r >= 0)
        r = bus_message_length(connection->input.data, &length);
    while (r >= 0 && connection->input.length < length)
        r = receive(connection, reply);
    if (r >= 0)
        r = bus_message_read_reply(connection->input.data, length, reply);
    buffer_clear(&connection->input);
    return r;
}

void bus_connection_send_ahead(BusConnection *connection, const MethodCall *call) {
    AUTO_METHOD_REPLY MethodReply unused = { .fd = -1 };
    connection->is_sent_ahead = send_call(connection, call, &unused) >= 0;
}

int bus_connection_call(BusConnection *connection, const MethodCall *call, MethodReply *ret) {
    int r = connection->is_sent_ahead ? 0 : send_call(connection, call, ret);
    connection->is_sent_ahead = false;
    return r < 0 ? r : receive_reply(connection, ret);
}
