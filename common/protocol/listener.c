#include "common/protocol/listener.h"

#include <errno.h>

#include "common/base/quantity.h"

#define RETRY_INTERVAL (250 * MILLISECOND)

int listener_accept(sd_event_source *source, int flags) {
    int fd = accept4(sd_event_source_get_io_fd(source), NULL, NULL, flags | SOCK_CLOEXEC), error = fd < 0 ? errno : 0;
    bool is_short = error == EMFILE || error == ENFILE || error == ENOMEM || error == ENOBUFS;
    if (is_short != (sd_event_source_get_ratelimit(source, NULL, NULL) >= 0))
        sd_event_source_set_ratelimit(source, is_short ? RETRY_INTERVAL : 0, is_short);
    return fd < 0 ? -error : fd;
}
