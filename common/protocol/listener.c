#include "common/protocol/listener.h"

#include <errno.h>

#include "common/base/quantity.h"

#define RETRY_INTERVAL (250 * MILLISECOND)

static void set_slowed(sd_event_source *source, bool is_slowed) {
    if (is_slowed != (sd_event_source_get_ratelimit(source, NULL, NULL) >= 0))
        sd_event_source_set_ratelimit(source, is_slowed ? RETRY_INTERVAL : 0, is_slowed);
}

void listener_resume(sd_event_source *source) {
    set_slowed(source, false);
}

int listener_accept(sd_event_source *source, int flags) {
    int fd = accept4(sd_event_source_get_io_fd(source), NULL, NULL, flags | SOCK_CLOEXEC), error = fd < 0 ? errno : 0;
    set_slowed(source, error == EMFILE || error == ENFILE || error == ENOMEM || error == ENOBUFS);
    return fd < 0 ? -error : fd;
}
