#include "units/prestart/hangup.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/event.h"
#include "common/base/file.h"
#include "common/protocol/prestart-wire.h"

#define LINGER (2 * SECOND)
#define LINGERING_LIMIT 256

typedef struct Hangup {
    int connection;
    sd_event_source *input, *timer;
} Hangup;

static unsigned n_lingering;

static int finish(Hangup *hangup) {
    source_drop(&hangup->input);
    source_drop(&hangup->timer);
    close(hangup->connection);
    free(hangup);
    n_lingering--;
    return 0;
}

static bool has_more(int connection) {
    char ignored[16384];
    ssize_t length = recv(connection, ignored, sizeof ignored, MSG_DONTWAIT);
    return length > 0 || (length < 0 && errno == EAGAIN);
}

static int on_input(sd_event_source *source, int fd, uint32_t events, void *hangup) {
    return has_more(fd) ? 0 : finish(hangup);
}

static int on_timeout(sd_event_source *source, uint64_t now, void *hangup) {
    return finish(hangup);
}

void hang_up(sd_event *event, int connection) {
    Hangup *hangup = NEW(Hangup);
    hangup->connection = connection;
    shutdown(connection, SHUT_WR);
    if (++n_lingering > LINGERING_LIMIT || !has_more(connection) ||
        sd_event_add_io(event, &hangup->input, connection, EPOLLIN, on_input, hangup) < 0)
        finish(hangup);
    else
        timer_after(event, &hangup->timer, LINGER, on_timeout, hangup);
}

void hang_up_refusing(sd_event *event, int connection, const char *reason) {
    AUTO_FREE char *line = text_format(REFUSAL_PREFIX "The request was rejected. %s\n", reason);
    send(connection, line, strlen(line), MSG_NOSIGNAL | MSG_DONTWAIT);
    hang_up(event, connection);
}
