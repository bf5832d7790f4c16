/* The part of libsystemd that a runner uses. Loading the real one, with its ciphers and compressors, takes half as long
 * as all that systemd does to start a unit, and the request that started us waits for it.
 *
 * The runner is not linked with libsystemd, so a call of anything that is missing here does not build. The same unit
 * tests run against both. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/queue.h>
#include <unistd.h>

#include <systemd/sd-daemon.h>
#include <systemd/sd-event.h>

#include "common/base/quantity.h"
#include "common/base/text.h"

typedef enum SourceKind {
    SOURCE_IO,
    SOURCE_SIGNAL,
    SOURCE_TIME,
    SOURCE_DEFER,
} SourceKind;

struct sd_event_source {
    sd_event *event;
    LIST_ENTRY(sd_event_source) link;
    SourceKind kind;
    union {
        sd_event_io_handler_t on_io;
        sd_event_signal_handler_t on_signal;
        sd_event_time_handler_t on_time;
        sd_event_handler_t on_defer;
    };
    void *userdata;
    int enabled;
    int fd; /* or -1 */
    bool owns_fd, is_pending;
    uint32_t events, received;
    int64_t due_at;         /* on the monotonic clock. Until then it is not looked at */
    int64_t least_interval; /* between two calls, or 0 */
};

struct sd_event {
    LIST_HEAD(, sd_event_source) sources; /* the newest first, which puts a program's answer before its SIGCHLD */
    sd_event_source *running;
    struct pollfd *polled;
    size_t capacity;
    bool is_exiting;
    int exit_code;
};

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): systemd's headers give single letters. */

int sd_event_new(sd_event **ret) {
    *ret = NEW(sd_event);
    return 0;
}

static int add_source(sd_event *event, sd_event_source **ret, sd_event_source settings) {
    sd_event_source *source = NEW(sd_event_source);
    *source = settings;
    source->event = event;
    source->enabled = source->fd >= 0 ? SD_EVENT_ON : SD_EVENT_ONESHOT;
    LIST_INSERT_HEAD(&event->sources, source, link);
    if (ret)
        *ret = source;
    return 0;
}

int sd_event_add_io(sd_event *event, sd_event_source **ret, int fd, uint32_t events, sd_event_io_handler_t handler,
                    void *userdata) {
    if (fd < 0 || events & EPOLLET)
        return fd < 0 ? -EBADF : -EOPNOTSUPP;
    return add_source(
        event, ret,
        (sd_event_source){ .kind = SOURCE_IO, .on_io = handler, .userdata = userdata, .fd = fd, .events = events });
}

int sd_event_add_signal(sd_event *event, sd_event_source **ret, int signal, sd_event_signal_handler_t handler,
                        void *userdata) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, signal);
    sd_event_source source = { .kind = SOURCE_SIGNAL, .on_signal = handler, .userdata = userdata, .events = POLLIN };
    source.fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
    source.owns_fd = true;
    return source.fd < 0 ? -errno : add_source(event, ret, source);
}

int sd_event_add_time(sd_event *event, sd_event_source **ret, clockid_t clock, uint64_t when, uint64_t accuracy,
                      sd_event_time_handler_t handler, void *userdata) {
    sd_event_source source = { .kind = SOURCE_TIME, .on_time = handler, .userdata = userdata, .fd = -1 };
    source.due_at = (int64_t) SMALLER(when, (uint64_t) NO_LIMIT);
    return clock == CLOCK_MONOTONIC ? add_source(event, ret, source) : -EOPNOTSUPP;
}

int sd_event_add_defer(sd_event *event, sd_event_source **ret, sd_event_handler_t handler, void *userdata) {
    return add_source(event, ret,
                      (sd_event_source){ .kind = SOURCE_DEFER, .on_defer = handler, .userdata = userdata, .fd = -1 });
}

sd_event_source *sd_event_source_disable_unref(sd_event_source *source) {
    if (!source)
        return NULL;
    if (source->event->running == source)
        source->event->running = NULL;
    LIST_REMOVE(source, link);
    if (source->owns_fd)
        close(source->fd);
    free(source);
    return NULL;
}

int sd_event_source_set_enabled(sd_event_source *source, int enabled) {
    if (!source)
        return -EINVAL;
    source->enabled = enabled;
    source->is_pending &= enabled != SD_EVENT_OFF;
    return 0;
}

int sd_event_source_set_io_events(sd_event_source *source, uint32_t events) {
    if (!source)
        return -EINVAL;
    source->is_pending &= events == source->events;
    source->events = events;
    return 0;
}

int sd_event_source_get_io_fd(sd_event_source *source) {
    return source->fd;
}

int sd_event_source_set_io_fd_own(sd_event_source *source, int owns) {
    source->owns_fd = owns;
    return 0;
}

int sd_event_source_set_ratelimit(sd_event_source *source, uint64_t interval, unsigned burst) {
    if (burst > 1 || source->kind != SOURCE_IO)
        return -EOPNOTSUPP;
    source->least_interval = burst > 0 ? (int64_t) interval : 0;
    source->due_at = 0;
    return 0;
}

int sd_event_source_get_ratelimit(sd_event_source *source, uint64_t *ret_interval, unsigned *ret_burst) {
    if (source->least_interval == 0)
        return -ENOEXEC;
    if (ret_interval)
        *ret_interval = (uint64_t) source->least_interval;
    if (ret_burst)
        *ret_burst = 1;
    return 0;
}

int sd_event_exit(sd_event *event, int code) {
    event->is_exiting = true;
    event->exit_code = code;
    return 0;
}

/* Gives each source a place in `polled`, and returns how long we may sleep. */
static int64_t list_descriptors(sd_event *event, size_t *ret_count) {
    int64_t now = clock_now(CLOCK_MONOTONIC), wake_at = NO_LIMIT;
    size_t count = 0;
    const sd_event_source *source;
    LIST_FOREACH(source, &event->sources, link) {
        bool is_on = source->enabled != SD_EVENT_OFF, is_polled = is_on && source->fd >= 0 && source->due_at <= now;
        if (is_on && !is_polled)
            wake_at = SMALLER(wake_at, source->due_at);
        event->polled = array_reserve(event->polled, &event->capacity, count + 1, sizeof *event->polled);
        event->polled[count++] = (struct pollfd){ is_polled ? source->fd : -1, (short) source->events };
    }
    *ret_count = count;
    return wake_at == NO_LIMIT ? NO_LIMIT : LARGER(wake_at - now, 0);
}

static int await_pending(sd_event *event) {
    size_t count;
    int64_t delay = list_descriptors(event, &count);
    struct timespec timeout = { delay / SECOND, delay % SECOND * 1000 };
    if (ppoll(event->polled, count, delay == NO_LIMIT ? NULL : &timeout, NULL) < 0)
        return errno == EINTR ? 0 : -errno;

    int64_t now = clock_now(CLOCK_MONOTONIC);
    const struct pollfd *polled = event->polled;
    sd_event_source *source;
    LIST_FOREACH(source, &event->sources, link) {
        /* epoll forgets a descriptor that is closed, and so do we. */
        if (polled->revents & POLLNVAL)
            source->enabled = SD_EVENT_OFF;
        source->received = (unsigned short) polled++->revents;
        source->is_pending =
            source->enabled != SD_EVENT_OFF && (source->fd >= 0 ? source->received != 0 : source->due_at <= now);
    }
    return 0;
}

static int call_handler(sd_event_source *source) {
    struct signalfd_siginfo signal;
    switch (source->kind) {
    case SOURCE_IO:
        if (source->least_interval > 0)
            source->due_at = clock_now(CLOCK_MONOTONIC) + source->least_interval;
        return source->on_io(source, source->fd, source->received, source->userdata);
    case SOURCE_SIGNAL:
        return read(source->fd, &signal, sizeof signal) > 0 ? source->on_signal(source, &signal, source->userdata) : 0;
    case SOURCE_TIME:
        return source->on_time(source, (uint64_t) source->due_at, source->userdata);
    case SOURCE_DEFER:
        return source->on_defer(source, source->userdata);
    }
    return 0;
}

/* From the start each time, since a handler may add or drop any source. Returns whether there was one. */
static bool dispatch_one(sd_event *event) {
    sd_event_source *source = LIST_FIRST(&event->sources);
    while (source && !source->is_pending)
        source = LIST_NEXT(source, link);
    if (!source)
        return false;
    source->is_pending = false;
    if (source->enabled == SD_EVENT_ONESHOT)
        source->enabled = SD_EVENT_OFF;
    event->running = source;
    if (call_handler(source) < 0)
        sd_event_source_set_enabled(event->running, SD_EVENT_OFF);
    return true;
}

int sd_event_loop(sd_event *event) {
    int r = 0;
    while (r >= 0 && !event->is_exiting)
        if (!dispatch_one(event))
            r = await_pending(event);
    return r < 0 ? r : event->exit_code;
}

int sd_listen_fds(int unsets_environment) {
    int64_t pid, count;
    bool is_ours = text_to_number(getenv("LISTEN_PID"), &pid) >= 0 && pid == getpid() &&
                   text_to_number(getenv("LISTEN_FDS"), &count) >= 0;
    if (unsets_environment) {
        unsetenv("LISTEN_PID");
        unsetenv("LISTEN_FDS");
        unsetenv("LISTEN_FDNAMES");
    }
    int n_fds = 0;
    for (; is_ours && n_fds < count; n_fds++)
        if (fcntl(SD_LISTEN_FDS_START + n_fds, F_SETFD, FD_CLOEXEC) < 0)
            return -errno;
    return n_fds;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
