/* What comes to a gate from programs that it cannot trust: the packets of a prestart program, and the first line of
 * a communications request. docs/prestart.md describes both. */
#pragma once

#include "common/base/value.h"

/* With its newline. */
#define REQUEST_LINE_LIMIT 1024
#define PACKET_LIMIT 2048

/* A refused request gets one line that starts so, in place of an answer. */
#define REFUSAL_ID "CPF1269"
#define REFUSAL_PREFIX REFUSAL_ID ": "

typedef enum PacketKind {
    PACKET_UNKNOWN,
    /* From a program */
    PACKET_NEXT,
    PACKET_TOOK,
    PACKET_AGAIN,
    /* From a runner, for a *STDIO program */
    PACKET_DONE,   /* with the reason, if the request failed. Also to a caller */
    PACKET_UNREAD, /* the program is slow to read the request */
    PACKET_READ,
    /* To a program */
    PACKET_REQUEST, /* also from a device's gate to an entry's, and to a communications job */
    PACKET_LISTEN,
    PACKET_RECALL,
    PACKET_END,
    /* The first from one of our helpers: a prestart job's serial, or a communications job's ticket */
    PACKET_JOB,
    /* From a caller, with the tag of its connection, and back once the gate has noted that */
    PACKET_WATCH,
} PacketKind;

typedef struct Packet {
    PacketKind kind;
    bool has_text; /* a blank follows the word, even if nothing follows that */
    char text[PACKET_LIMIT];
    int fd;
} Packet;

void packet_clear(Packet *packet);
#define AUTO_PACKET CLEANUP(packet_clear)

/* Leaves the descriptor alone. */
void packet_parse(const char *bytes, size_t length, Packet *ret);
/* Neither waits. The text may be NULL, and the descriptor -1. */
int packet_send(int socket, PacketKind kind, const char *text, int fd);
/* -EAGAIN if there is none yet, -ECONNRESET at the end. */
int packet_receive(int socket, Packet *ret);

typedef struct RequestLine {
    char *program;     /* in upper case */
    char *text;        /* all that follows it */
    Value *parameters; /* the same, as a list */
} RequestLine;

void request_line_clear(RequestLine *request);
/* Reads a line, given without its newline. Returns NULL, or why it makes no sense. */
const char *request_line_parse(const char *bytes, size_t length, RequestLine *ret);
