/* Any bytes as a communications request's first line, as a packet, and as the daemon's answer to the command. */
#include <assert.h>
#include <errno.h>

#include "common/protocol/prestart-wire.h"
#include "common/protocol/prestart.h"
#include "sbsmgr/dbus/message.h"

int LLVMFuzzerTestOneInput(const char *bytes, size_t length);

static char *quoted_line(const RequestLine *request) {
    Buffer line = { 0 };
    buffer_append(&line, request->program);
    VALUE_FOREACH (parameter, request->parameters) {
        buffer_append(&line, " '");
        for (const char *character = value_text(parameter); *character; character++)
            buffer_append_n(&line, *character == '\'' ? "''" : character, *character == '\'' ? 2 : 1);
        buffer_append(&line, "'");
    }
    return buffer_take(&line);
}

/* What is accepted cannot be a path, fits a packet, and reads the same when it is written with all its quotes. */
static void check_request_line(const char *bytes, size_t length) {
    CLEANUP(request_line_clear) RequestLine request = { 0 }, again = { 0 };
    const char *fault = request_line_parse(bytes, length, &request), *program = request.program;
    assert(!program != !fault);
    if (fault)
        return;
    assert(*program && *program != '/' && strchr(program, '/') == strrchr(program, '/'));
    AUTO_VALUE Value *programs =
        VALUE_LIST(value_new_text("/srv/a.py"), value_new_text("*LIBL/A"), value_new_text(program));
    assert(prestart_program_choose(programs, program) != -ENOENT);

    AUTO_FREE char *passed_on = text_format("request %s", request.text);
    Packet packet;
    packet_parse(passed_on, strlen(passed_on), &packet);
    assert(packet.kind == PACKET_REQUEST && text_equal(request.text, packet.text) && !strchr(packet.text, '\n'));

    AUTO_FREE char *line = quoted_line(&request);
    request_line_parse(line, strlen(line), &again);
    assert(strlen(line) >= REQUEST_LINE_LIMIT ||
           (text_equal(again.program, program) && value_equal(again.parameters, request.parameters)));
}

static void check_packet(const char *bytes, size_t length) {
    Packet packet;
    packet_parse(bytes, length, &packet);
    size_t text_length = strlen(packet.text);
    assert(packet.has_text ? memcmp(bytes + length - text_length, packet.text, text_length) == 0 : text_length == 0);
}

static void check_answer(const char *bytes, size_t length) {
    AUTO_METHOD_REPLY MethodReply answer = { .fd = -1 };
    size_t claimed;
    if (length < BUS_MESSAGE_PREFIX_SIZE)
        return;
    assert(bus_message_length(bytes, &claimed) < 0 || claimed >= BUS_MESSAGE_PREFIX_SIZE);
    assert(bus_message_read_reply(bytes, length, &answer) < 0 || value_is_list(answer.results));
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    check_request_line(bytes, length);
    check_packet(bytes, length);
    check_answer(bytes, length);
    return 0;
}
