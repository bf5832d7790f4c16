/* tests/fuzz/run has the linker put each __wrap_NAME here in the place of NAME. A fuzzer must neither run nor signal
 * what its input names, and cannot wait for a timer. */
#include <inttypes.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "common/base/random.h"
#include "common/base/vector.h"
#include "tests/fuzz/rig/rig.h"
#include "units/launch/plan.h"
#include "units/launch/spawner.h"

/* Higher than any that Linux gives. */
#define FIRST_PID (1 << 23)
#define CHILDREN_LIMIT 64

/* Children are numbered as they are made, and end and are reaped in the same order. */
static int n_made, n_ended, n_reaped, last_status;
static uint64_t n_random_numbers;
static Vector timers;

static int fail(int error) {
    errno = error;
    return -1;
}

/* Only the parent's side ever runs. Now and then there is no process to be had. */
pid_t __wrap_fork(void) {
    if (n_made == CHILDREN_LIMIT)
        return fail(ENOMEM);
    return n_made - n_reaped >= 4 ? fail(EAGAIN) : FIRST_PID + n_made++;
}

pid_t __wrap_spawner_spawn(Spawner *spawner, const Buffer *packed, const int fds[SPAWN_FD_COUNT]) {
    CLEANUP(plan_clear) Plan plan = plan_unpack(packed);
    pid_t pid = __wrap_fork();
    return pid < 0 ? -errno : pid;
}

long __wrap_syscall(void) {
    return fail(ENOSYS);
}

/* These would be reached only by a way of making processes that is not covered above. */
int __wrap_execve(void) {
    abort();
}

int __wrap_execvp(void) {
    abort();
}

int __wrap_posix_spawn(void) {
    abort();
}

int __wrap_kill(pid_t pid, int signal) {
    return pid >= FIRST_PID + n_reaped && pid < FIRST_PID + n_made ? 0 : fail(ESRCH);
}

void rig_end_children(int status) {
    n_ended = n_made;
    last_status = status;
    raise(SIGCHLD);
}

int __wrap_waitid(idtype_t type, id_t id, siginfo_t *ret, int options) {
    ret->si_pid = n_reaped < n_ended ? FIRST_PID + n_reaped : 0;
    n_reaped += ret->si_pid != 0 && !(options & WNOWAIT);
    return 0;
}

pid_t __wrap_wait4(pid_t pid, int *ret_status, int options, struct rusage *ret_usage) {
    if (n_reaped == n_made || (options & WNOHANG && n_reaped == n_ended))
        return n_reaped == n_made ? fail(ECHILD) : 0;
    /* One that is waited for before its time succeeds at once. */
    *ret_status = n_reaped < n_ended ? last_status : 0;
    if (ret_usage)
        *ret_usage = (struct rusage){ 0 };
    n_ended = LARGER(n_ended, n_reaped + 1);
    return FIRST_PID + n_reaped++;
}

pid_t __wrap_waitpid(pid_t pid, int *ret_status, int options) {
    return __wrap_wait4(pid, ret_status, options, NULL);
}

Label __wrap_random_id(void) {
    return label_format("%08" PRIx64 "%024d", ++n_random_numbers, 0);
}

int __real_sd_event_add_time(sd_event *event, sd_event_source **ret, clockid_t clock, uint64_t when, uint64_t accuracy,
                             sd_event_time_handler_t handler, void *userdata);

/* A timer that is not due at once waits for CUE_TIME, so that an input does the same on a slow machine. */
int __wrap_sd_event_add_time(sd_event *event, sd_event_source **ret, clockid_t clock, uint64_t when, uint64_t accuracy,
                             sd_event_time_handler_t handler, void *userdata) {
    int r = __real_sd_event_add_time(event, ret, clock, when <= (uint64_t) clock_now(clock) ? 1 : UINT64_MAX, accuracy,
                                     handler, userdata);
    if (r >= 0)
        vector_append(&timers, sd_event_source_ref(*ret));
    return r;
}

void rig_skip_time(void) {
    VECTOR_FOREACH (sd_event_source, timer, &timers)
        sd_event_source_set_time(timer, 1);
}

void rig_reset(void) {
    VECTOR_FOREACH (sd_event_source, timer, &timers)
        sd_event_source_unref(timer);
    vector_clear(&timers);
    n_made = n_ended = n_reaped = 0;
    n_random_numbers = 0;
}

/* Each fuzzer turns its loops itself. */
int __wrap_sd_event_loop(sd_event *event) {
    return 0;
}

int __real_sd_event_run(sd_event *event, uint64_t timeout);

/* The daemon's own loop returns in place of sleeping. */
int __wrap_sd_event_run(sd_event *event, uint64_t timeout) {
    int r = __real_sd_event_run(event, 0);
    return r == 0 && timeout > 0 ? -EWOULDBLOCK : r;
}
