#include "common/protocol/station.h"

#include <errno.h>
#include <unistd.h>

/* The kind, and the length in two bytes. */
#define HEADER_SIZE 3

char *station_name(const char *device) {
    return text_format("station-%s", device);
}

void frame_append(Buffer *line, FrameKind kind, const void *bytes, size_t length) {
    for (size_t done = 0, part; done < length; done += part) {
        part = SMALLER(length - done, FRAME_LIMIT);
        buffer_append_n(line, (unsigned char[]){ kind, part >> 8, part & 0xff }, HEADER_SIZE);
        buffer_append_n(line, (const char *) bytes + done, part);
    }
}

int frame_take(Buffer *line, Frame *ret) {
    if (line->length < HEADER_SIZE)
        return 0;
    const unsigned char *header = (const unsigned char *) line->data;
    size_t length = header[1] << 8 | header[2];
    if (length > FRAME_LIMIT)
        return -EBADMSG;
    if (line->length < HEADER_SIZE + length)
        return 0;
    ret->kind = header[0];
    ret->length = length;
    memcpy(ret->bytes, header + HEADER_SIZE, length);
    ret->bytes[length] = '\0';
    buffer_drop_front(line, HEADER_SIZE + length);
    return 1;
}

int buffer_flush(Buffer *buffer, int fd) {
    ssize_t written = buffer->length > 0 ? write(fd, buffer->data, buffer->length) : 0;
    if (written > 0)
        buffer_drop_front(buffer, written);
    return written < 0 && errno != EAGAIN && errno != EINTR ? -errno : 0;
}
