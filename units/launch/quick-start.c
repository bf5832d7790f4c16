#include "units/launch/quick-start.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/program.h"

#define STACK_SIZE (64 << 10)
/* For a script with no #! line, execvp() copies their list to the stack. */
#define ARGUMENTS_LIMIT 1024
#define EXPLAIN_OPTION "--explain"

/* AddressSanitizer cannot follow a process onto another stack. */
#ifdef __SANITIZE_ADDRESS__
#define IS_SANITIZED true
#else
#define IS_SANITIZED false
#endif

/* All that the one process has. */
static struct {
    _Atomic pid_t is_in_use; /* the kernel clears it at the exec or the exit */
    Buffer packed;
    Plan plan;
    int fds[SPAWN_FD_COUNT];
    JobEntry entry;
    alignas(64) char stack[2][STACK_SIZE]; /* which may grow either way from the middle */
} slot;

bool quick_start_is_pending(void) {
    return slot.is_in_use;
}

/* Finding the cause takes the heap, so that is left to a new run of the spawner. */
static void explain_elsewhere(const char *program, int error) {
    const char *path = getenv("PATH");
    fcntl(START_REPORT_FD, F_SETFD, 0);
    execle("/proc/self/exe", "sbsmgr-spawner", EXPLAIN_OPTION, program, label_format("%d", error).text,
           path ? path : "", NULL, (char *[]){ NULL });
    launch_fail("Cannot run %s: %s.", program, strerrordesc_np(error));
}

void quick_start_explain_if_asked(int argc, char **argv) {
    if (argc != 5 || !text_equal(argv[1], EXPLAIN_OPTION))
        return;
    setenv("PATH", argv[4], true);
    launch_fail("%s", program_describe_failure(argv[2], (int) strtol(argv[3], NULL, 10)));
}

static int enter(void *unused) {
    slot.entry(&slot.plan, slot.fds);
    return EXIT_FAILURE;
}

/* The OOM score and the use of huge pages belong to the address space. The limits' text is not the plan's own. */
static bool is_suited(const Plan *plan) {
    return !plan->oom_score_adj && !plan->avoids_huge_pages && text_is_empty(plan->limits) &&
           plan->arguments.count <= ARGUMENTS_LIMIT;
}

pid_t quick_start(Plan *plan, Buffer *packed, const int fds[SPAWN_FD_COUNT], JobEntry entry) {
    if (IS_SANITIZED || slot.is_in_use || fds[SPAWN_CGROUP] >= 0 || !is_suited(plan))
        return -EBUSY;
    /* The last process has pointed it at its plan. */
    environ = NULL;
    plan_clear(&slot.plan);
    buffer_clear(&slot.packed);
    slot.plan = *plan;
    slot.plan.limits = NULL;
    slot.plan.on_exec_failure = explain_elsewhere;
    slot.packed = *packed;
    *plan = (Plan){ 0 };
    *packed = (Buffer){ 0 };
    memcpy(slot.fds, fds, sizeof slot.fds);
    slot.entry = entry;

    slot.is_in_use = true;
    pid_t pid = clone(enter, slot.stack[1], CLONE_VM | CLONE_PARENT | CLONE_CHILD_CLEARTID | SIGCHLD, NULL, NULL, NULL,
                      &slot.is_in_use);
    if (pid >= 0)
        return pid;
    slot.is_in_use = false;
    return -errno;
}
