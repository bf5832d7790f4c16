/* D-Bus messages as bytes: the little of the wire format that a caller on the same host needs. docs/architecture.md
 * says why this is not left to sd-bus. Values map to types as in common/protocol/bus.h. */
#pragma once

#include "common/base/value.h"

/* D-Bus's limit on an array, which is what any large message of ours consists of. */
#define BUS_MESSAGE_LIMIT (64 << 20)
/* So much of a message tells its length. */
#define BUS_MESSAGE_PREFIX_SIZE 16

/* Of the daemon's own interface. One argument may be a descriptor, given as its number. */
typedef struct MethodCall {
    const char *method, *signature;
    const Value *arguments;
    bool may_ask_user; /* for a password, through polkit */
} MethodCall;

typedef struct MethodReply {
    char *error;    /* its name, or NULL. The first result is then its text */
    Value *results; /* a list */
    int fd;         /* the descriptor that came with it, or -1 */
} MethodReply;

void method_reply_clear(MethodReply *reply);
#define AUTO_METHOD_REPLY CLEANUP(method_reply_clear)

/* Fills an empty buffer, and gives the descriptor that must go with it, or -1. -E2BIG past the limit. */
int bus_message_write_call(const MethodCall *call, uint32_t serial, Buffer *bytes, int *ret_fd);
/* Both give -EBADMSG for nonsense. */
int bus_message_length(const char prefix[BUS_MESSAGE_PREFIX_SIZE], size_t *ret);
int bus_message_read_reply(const char *bytes, size_t length, MethodReply *ret);
