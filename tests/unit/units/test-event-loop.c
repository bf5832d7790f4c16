/* Built twice: with libsystemd, and with what a runner has in its place. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "common/base/event.h"
#include "common/base/text.h"
#include "test.h"

static struct {
    sd_event *event;
    sd_event_source *sources[3], *end;
    int pipe[2];
    Buffer log;
} scene;

static void begin(void) {
    ck_assert_int_ge(sd_event_new(&scene.event), 0);
    ck_assert_int_eq(pipe2(scene.pipe, O_NONBLOCK), 0);
}

static int on_end(sd_event_source *source, uint64_t now, void *userdata) {
    return sd_event_exit(scene.event, 7);
}

/* Gives what the handlers have noted. */
static const char *run_for(int64_t time) {
    timer_after(scene.event, &scene.end, time, on_end, NULL);
    ck_assert_int_eq(sd_event_loop(scene.event), 7);
    return buffer_text(&scene.log);
}

static int on_time(sd_event_source *source, uint64_t due, void *word) {
    ck_assert_int_ge(clock_now(CLOCK_MONOTONIC), (int64_t) due);
    buffer_append(&scene.log, word);
    return 0;
}

static int on_byte(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    char byte;
    if (read(fd, &byte, 1) == 1)
        buffer_append_n(&scene.log, &byte, 1);
    else if (events & EPOLLHUP)
        buffer_append(&scene.log, ".");
    return events & EPOLLIN ? 0 : -EPIPE;
}

static void watch_bytes(const char *bytes) {
    ck_assert_int_eq(write(scene.pipe[1], bytes, strlen(bytes)), (ssize_t) strlen(bytes));
    ck_assert_int_ge(sd_event_add_io(scene.event, scene.sources, scene.pipe[0], EPOLLIN, on_byte, NULL), 0);
}

START_TEST(a_timer_fires_once_and_never_early) {
    begin();
    timer_after(scene.event, &scene.sources[0], 5 * MILLISECOND, on_time, "a");
    timer_after(scene.event, &scene.sources[1], HOUR, on_time, "b");
    timer_after(scene.event, &scene.sources[2], 0, on_time, "c");
    source_drop(&scene.sources[2]);
    ck_assert_str_eq(run_for(300 * MILLISECOND), "a");
}
END_TEST

START_TEST(input_is_heard_until_a_handler_fails) {
    begin();
    watch_bytes("abc");
    close(scene.pipe[1]);
    ck_assert_str_eq(run_for(300 * MILLISECOND), "abc.");
}
END_TEST

START_TEST(a_source_can_be_heard_once) {
    begin();
    watch_bytes("abc");
    sd_event_source_set_enabled(scene.sources[0], SD_EVENT_ONESHOT);
    ck_assert_str_eq(run_for(300 * MILLISECOND), "a");
}
END_TEST

START_TEST(a_source_that_wants_nothing_still_hears_a_hangup) {
    begin();
    watch_bytes("");
    sd_event_source_set_io_events(scene.sources[0], 0);
    close(scene.pipe[1]);
    ck_assert_str_eq(run_for(300 * MILLISECOND), ".");
}
END_TEST

START_TEST(a_rate_limit_holds_a_source_back) {
    begin();
    watch_bytes("abc");
    ck_assert_int_lt(sd_event_source_get_ratelimit(scene.sources[0], NULL, NULL), 0);
    ck_assert_int_ge(sd_event_source_set_ratelimit(scene.sources[0], HOUR, 1), 0);
    ck_assert_int_ge(sd_event_source_get_ratelimit(scene.sources[0], NULL, NULL), 0);
    ck_assert_str_eq(run_for(300 * MILLISECOND), "a");
}
END_TEST

static int on_rival(sd_event_source *source, void *userdata) {
    buffer_append(&scene.log, "x");
    source_drop(&scene.sources[0]);
    source_drop(&scene.sources[1]);
    return -EIO;
}

START_TEST(a_handler_may_drop_its_own_source_and_one_that_is_due) {
    begin();
    sd_event_add_defer(scene.event, &scene.sources[0], on_rival, NULL);
    sd_event_add_defer(scene.event, &scene.sources[1], on_rival, NULL);
    ck_assert_str_eq(run_for(300 * MILLISECOND), "x");
}
END_TEST

static int on_busy(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    return 0;
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *signal, void *userdata) {
    buffer_append(&scene.log, sigabbrev_np((int) signal->ssi_signo));
    return 0;
}

START_TEST(a_busy_source_starves_neither_signals_nor_timers) {
    begin();
    ck_assert_int_ge(event_on_signal(scene.event, SIGUSR2, on_signal, NULL), 0);
    sd_event_add_io(scene.event, scene.sources, scene.pipe[1], EPOLLOUT, on_busy, NULL);
    raise(SIGUSR2);
    ck_assert_str_eq(run_for(300 * MILLISECOND), "USR2");
}
END_TEST

START_TEST(a_source_closes_only_a_descriptor_that_it_owns) {
    begin();
    for (int owns = 0; owns <= 1; owns++) {
        watch_bytes("");
        ck_assert_int_eq(sd_event_source_get_io_fd(scene.sources[0]), scene.pipe[0]);
        sd_event_source_set_io_fd_own(scene.sources[0], owns);
        source_drop(scene.sources);
        ck_assert_int_eq(fcntl(scene.pipe[0], F_GETFD) < 0, owns);
    }
}
END_TEST

START_TEST(sockets_are_passed_only_to_the_process_that_is_named) {
    /* Check's own file may have that number. */
    ck_assert_int_eq(fcntl(SD_LISTEN_FDS_START, F_GETFD) < 0 ? dup(STDERR_FILENO) : SD_LISTEN_FDS_START,
                     SD_LISTEN_FDS_START);
    fcntl(SD_LISTEN_FDS_START, F_SETFD, 0);
    setenv("LISTEN_FDS", "1", true);
    setenv("LISTEN_PID", label_format("%d", getppid()).text, true);
    ck_assert_int_eq(sd_listen_fds(false), 0);
    setenv("LISTEN_PID", label_format("%d", getpid()).text, true);
    ck_assert_int_eq(sd_listen_fds(true), 1);
    ck_assert_int_eq(fcntl(SD_LISTEN_FDS_START, F_GETFD), FD_CLOEXEC);
    ck_assert(!getenv("LISTEN_FDS") && !getenv("LISTEN_PID"));
}
END_TEST

TESTS(a_timer_fires_once_and_never_early, input_is_heard_until_a_handler_fails, a_source_can_be_heard_once,
      a_source_that_wants_nothing_still_hears_a_hangup, a_rate_limit_holds_a_source_back,
      a_handler_may_drop_its_own_source_and_one_that_is_due, a_busy_source_starves_neither_signals_nor_timers,
      a_source_closes_only_a_descriptor_that_it_owns, sockets_are_passed_only_to_the_process_that_is_named)
