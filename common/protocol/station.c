#include "common/protocol/station.h"

#include <errno.h>
#include <unistd.h>

/* The kind, and the length in two bytes. */
#define HEADER_SIZE 3

/* clang-format off */
DEFINE_RECORD(SignonRequest, signon_request,
    MEMBER(SignonRequest, number, "number"),
    MEMBER(SignonRequest, subsystem, "subsystem"),
    MEMBER(SignonRequest, uid, "uid"));

DEFINE_RECORD(SessionReport, session_report,
    INLINE_MEMBER(SessionReport, id, run_id),
    INLINE_MEMBER(SessionReport, process, job_process),
    MEMBER(SessionReport, is_suspended, "is_suspended"));

DEFINE_RECORD(StationReport, station_report,
    MEMBER(StationReport, device, "device"),
    MEMBER(StationReport, token, "token"),
    MEMBER(StationReport, has_served, "has_served"),
    MEMBER(StationReport, awaits_line, "awaits_line"),
    RECORD_MEMBER(StationReport, request, "request", signon_request),
    ARRAY_MEMBER(StationReport, sessions, "jobs", session_report),
    ARRAY_MEMBER(StationReport, results, "results", job_result),
    MEMBER(StationReport, failure, "failure"));

DEFINE_RECORD(FromStation, from_station,
    VARIANT(FromStation, FROM_STATION_REPORT, "state", report, station_report));

DEFINE_RECORD(SessionOrder, session_order,
    INLINE_MEMBER(SessionOrder, job, job_order),
    MEMBER(SessionOrder, name, "id"),
    MEMBER(SessionOrder, subsystem, "subsystem"),
    MEMBER(SessionOrder, detail, "detail"),
    MEMBER(SessionOrder, signs_off, "signs_off"),
    MEMBER(SessionOrder, ends_connection, "ends_connection"));

DEFINE_RECORD(StationOrders, station_orders,
    MEMBER(StationOrders, terminal, "terminal"),
    MEMBER(StationOrders, environment, "environment"),
    MEMBER(StationOrders, bypasses, "bypasses"),
    MEMBER(StationOrders, subsystem, "subsystem"),
    MEMBER(StationOrders, display, "display"),
    MEMBER(StationOrders, vacancy, "vacancy"),
    MEMBER(StationOrders, n_answered, "answered"),
    MEMBER(StationOrders, refusal, "refusal"),
    MEMBER(StationOrders, n_switches, "switches"),
    MEMBER(StationOrders, grace, "grace"),
    ARRAY_MEMBER(StationOrders, sessions, "jobs", session_order),
    MEMBER(StationOrders, dismissal, "dismissal"));

DEFINE_RECORD(ToStation, to_station,
    VARIANT(ToStation, TO_STATION_ORDERS, "orders", orders, station_orders));
/* clang-format on */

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
