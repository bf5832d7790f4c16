#include "netlink/taskstats.h"

#include <linux/taskstats.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#include "common/base/file.h"

#define NANOSECONDS_PER_MS 1000000

struct Taskstats {
    struct nl_sock *socket;
    int family;
};

typedef struct Delays {
    bool is_known;
    uint64_t cpu, io, swap;
} Delays;

void taskstats_close(Taskstats *taskstats) {
    if (taskstats)
        nl_socket_free(taskstats->socket);
    free(taskstats);
}

Taskstats *taskstats_open(void) {
    Taskstats *taskstats = NEW(Taskstats);
    taskstats->socket = allocated(nl_socket_alloc());
    if (genl_connect(taskstats->socket) < 0 ||
        (taskstats->family = genl_ctrl_resolve(taskstats->socket, TASKSTATS_GENL_NAME)) < 0) {
        taskstats_close(taskstats);
        return NULL;
    }
    /* The kernel answers before the request returns, so there is never anything to wait for. */
    nl_socket_disable_auto_ack(taskstats->socket);
    nl_socket_set_nonblocking(taskstats->socket);
    return taskstats;
}

static int on_answer(struct nl_msg *message, void *userdata) {
    Delays *delays = userdata;
    struct nlattr *outer[TASKSTATS_TYPE_MAX + 1], *inner[TASKSTATS_TYPE_MAX + 1];
    if (genlmsg_parse(nlmsg_hdr(message), 0, outer, TASKSTATS_TYPE_MAX, NULL) < 0)
        return NL_SKIP;
    struct nlattr *aggregate =
        outer[TASKSTATS_TYPE_AGGR_PID] ? outer[TASKSTATS_TYPE_AGGR_PID] : outer[TASKSTATS_TYPE_AGGR_TGID];
    if (!aggregate || nla_parse_nested(inner, TASKSTATS_TYPE_MAX, aggregate, NULL) < 0 || !inner[TASKSTATS_TYPE_STATS])
        return NL_SKIP;

    /* The structure grows at its end, but for version 15, which moved the fields that we read. */
    struct taskstats stats = { 0 };
    nla_memcpy(&stats, inner[TASKSTATS_TYPE_STATS], sizeof stats);
    if (stats.version != 15)
        *delays =
            (Delays){ true, LARGER(delays->cpu, stats.cpu_delay_total), LARGER(delays->io, stats.blkio_delay_total),
                      LARGER(delays->swap, stats.swapin_delay_total) };
    return NL_OK;
}

static void ask(Taskstats *taskstats, int attribute, pid_t pid) {
    struct nl_msg *message = allocated(nlmsg_alloc());
    if (genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, taskstats->family, 0, 0, TASKSTATS_CMD_GET,
                    TASKSTATS_GENL_VERSION) &&
        nla_put_u32(message, attribute, pid) >= 0 && nl_send_auto(taskstats->socket, message) >= 0)
        nl_recvmsgs_default(taskstats->socket);
    nlmsg_free(message);
}

static void add_delay(Optional *sum_ms, uint64_t nanoseconds) {
    *sum_ms = optional_of(sum_ms->value + (int64_t) (nanoseconds / NANOSECONDS_PER_MS));
}

void taskstats_add_delays(Taskstats *taskstats, pid_t pid, JobUsage *usage) {
    if (!taskstats)
        return;
    /* The thread group's sum leaves out a leader that has exited alone, so both are asked for. */
    Delays delays = { 0 };
    nl_socket_modify_cb(taskstats->socket, NL_CB_VALID, NL_CB_CUSTOM, on_answer, &delays);
    ask(taskstats, TASKSTATS_CMD_ATTR_PID, pid);
    ask(taskstats, TASKSTATS_CMD_ATTR_TGID, pid);
    if (!delays.is_known)
        return;

    add_delay(&usage->cpu_delay_ms, delays.cpu);
    int64_t is_counting;
    if (file_read_number(AT_FDCWD, "/proc/sys/kernel/task_delayacct", &is_counting) >= 0 && is_counting) {
        add_delay(&usage->io_delay_ms, delays.io);
        add_delay(&usage->swap_delay_ms, delays.swap);
    }
}
