#include "common/protocol/prestart-wire.h"

#include <errno.h>
#include <sys/socket.h>

#include "common/base/enum.h"
#include "common/base/file.h"
#include "common/protocol/socket.h"

#define PROGRAM_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$#@_.-+"

static const char *const packet_words[] = {
    [PACKET_NEXT] = "next",     [PACKET_TOOK] = "took",     [PACKET_DONE] = "done", [PACKET_REQUEST] = "request",
    [PACKET_LISTEN] = "listen", [PACKET_RECALL] = "recall", [PACKET_END] = "end",   [PACKET_JOB] = "job",
    [PACKET_AGAIN] = "again",   [PACKET_UNREAD] = "unread", [PACKET_READ] = "read", [PACKET_WATCH] = "watch",
};

void packet_clear(Packet *packet) {
    fd_close(&packet->fd);
}

void packet_parse(const char *bytes, size_t length, Packet *ret) {
    ret->kind = PACKET_UNKNOWN;
    ret->has_text = false;
    *ret->text = '\0';
    if (length >= PACKET_LIMIT || memchr(bytes, '\0', length))
        return;
    char word[PACKET_LIMIT];
    *(char *) mempcpy(word, bytes, length) = '\0';
    char *blank = strchr(word, ' ');
    if (blank) {
        *blank = '\0';
        ret->has_text = true;
        TEXT_SET(ret->text, blank + 1);
    }
    ret->kind = ENUM_FROM_TEXT(packet_words, word, PACKET_UNKNOWN);
}

int packet_send(int socket, PacketKind kind, const char *text, int fd) {
    AUTO_FREE char *bytes = text ? text_format("%s %s", packet_words[kind], text) : text_copy(packet_words[kind]);
    ssize_t sent = socket_send(socket, bytes, strlen(bytes), &fd, 1, MSG_DONTWAIT);
    return sent < 0 ? (int) sent : 0;
}

int packet_receive(int socket, Packet *ret) {
    char bytes[PACKET_LIMIT];
    ssize_t length = socket_receive(socket, bytes, sizeof bytes, &ret->fd, 1, MSG_DONTWAIT);
    if (length < 0)
        return (int) length;
    if (length == 0) {
        packet_clear(ret);
        return -ECONNRESET;
    }
    packet_parse(bytes, length, ret);
    return 0;
}

static bool is_program_name(const char *name) {
    size_t first = strspn(name, PROGRAM_CHARACTERS);
    const char *last = name[first] == '/' ? name + first + 1 : name;
    return first > 0 && *last && !last[strspn(last, PROGRAM_CHARACTERS)];
}

/* As in CL: apostrophes keep blanks in a parameter, and two of them stand for one. */
static Value *split_parameters(const char *text) {
    AUTO_VALUE Value *parameters = value_new_list();
    while (*(text += strspn(text, " \t"))) {
        AUTO_BUFFER Buffer word = { 0 };
        bool is_quoted = false;
        for (; *text && (is_quoted || !strchr(" \t", *text)); text++)
            if (*text != '\'')
                buffer_append_n(&word, text, 1);
            else if (is_quoted && text[1] == '\'')
                buffer_append_n(&word, text++, 1);
            else
                is_quoted = !is_quoted;
        if (is_quoted)
            return NULL;
        value_append_text(parameters, buffer_text(&word));
    }
    return TAKE(parameters);
}

void request_line_clear(RequestLine *request) {
    free(request->program);
    free(request->text);
    value_unref(request->parameters);
}

const char *request_line_parse(const char *bytes, size_t length, RequestLine *ret) {
    if (length >= REQUEST_LINE_LIMIT)
        return "Its first line is longer than 1024 bytes.";
    length -= length > 0 && bytes[length - 1] == '\r';
    for (size_t i = 0; i < length; i++)
        if ((unsigned char) bytes[i] < ' ' && bytes[i] != '\t')
            return "Its first line has a control character.";

    AUTO_FREE char *line = text_copy_n(bytes, length);
    const char *start = line + strspn(line, " \t"), *rest = start + strcspn(start, " \t");
    AUTO_FREE char *program = text_upper(text_copy_n(start, rest - start));
    if (!is_program_name(program))
        return "Its first line does not start with a program's name.";
    Value *parameters = split_parameters(rest);
    if (!parameters)
        return "Its first line has an apostrophe that is not closed.";

    *ret = (RequestLine){ TAKE(program), text_copy(rest + strspn(rest, " \t")), parameters };
    return NULL;
}
