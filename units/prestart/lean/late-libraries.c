/* A runner has no use for libcgroup and libnl until its program runs, so it loads them at their first call. That comes
 * within a second, with the first look at the job's memory, and so before an upgrade can have changed them. */
#include <dlfcn.h>
#include <libcgroup.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <unistd.h>

#include "common/base/log.h"

static void *find_function(const char *name) {
    static void *cgroup, *netlink;
    if (!cgroup && (cgroup = dlopen(CGROUP_SONAME, RTLD_NOW)))
        netlink = dlopen(NETLINK_SONAME, RTLD_NOW);
    void *function = netlink ? dlsym(cgroup, name) : NULL;
    if (netlink && !function)
        function = dlsym(netlink, name);
    if (!function)
        _exit(log_error(EXIT_FAILURE, "Cannot load %s: %s.", name, dlerror()));
    return function;
}

/* Under a name of its own in C, since the libraries' prototypes gain a const now and then. */
#define FORWARD(type, name, parameters, arguments) \
    type late_##name parameters __asm__(#name); \
    type late_##name parameters { \
        static __typeof__(name) *real; \
        if (!real) \
            real = find_function(#name); \
        return real arguments; \
    }

/* clang-format off */
FORWARD(int, cgroup_init, (void), ())
FORWARD(int, cgroup_get_last_errno, (void), ())
FORWARD(struct cgroup *, cgroup_new_cgroup, (const char *name), (name))
FORWARD(void, cgroup_free, (struct cgroup **group), (group))
FORWARD(struct cgroup_controller *, cgroup_add_controller, (struct cgroup *group, const char *name), (group, name))
FORWARD(int, cgroup_add_value_string, (struct cgroup_controller *controller, const char *file, const char *text),
    (controller, file, text))
FORWARD(int, cgroup_modify_cgroup, (struct cgroup *group), (group))
FORWARD(int, cgroup_attach_task_pid, (struct cgroup *group, pid_t pid), (group, pid))
FORWARD(int, cgroup_get_procs, (char *name, char *controller, pid_t **ret, int *ret_count),
    (name, controller, ret, ret_count))
FORWARD(int, cgroup_read_value_begin,
    (const char *controller, const char *name, char *file, void **handle, char *line, int size),
    (controller, name, file, handle, line, size))
FORWARD(int, cgroup_read_value_end, (void **handle), (handle))
FORWARD(int, cgroup_read_stats_begin, (const char *controller, const char *name, void **handle, struct cgroup_stat *ret),
    (controller, name, handle, ret))
FORWARD(int, cgroup_read_stats_next, (void **handle, struct cgroup_stat *ret), (handle, ret))
FORWARD(int, cgroup_read_stats_end, (void **handle), (handle))
FORWARD(int, cgroup_walk_tree_begin,
    (const char *controller, const char *name, int depth, void **handle, struct cgroup_file_info *ret, int *ret_depth),
    (controller, name, depth, handle, ret, ret_depth))
FORWARD(int, cgroup_walk_tree_set_flags, (void **handle, int flags), (handle, flags))
FORWARD(int, cgroup_walk_tree_next, (int depth, void **handle, struct cgroup_file_info *ret, int base_depth),
    (depth, handle, ret, base_depth))
FORWARD(int, cgroup_walk_tree_end, (void **handle), (handle))

FORWARD(struct nl_sock *, nl_socket_alloc, (void), ())
FORWARD(void, nl_socket_free, (struct nl_sock *link), (link))
FORWARD(void, nl_socket_disable_auto_ack, (struct nl_sock *link), (link))
FORWARD(int, nl_socket_set_nonblocking, (const struct nl_sock *link), (link))
FORWARD(int, nl_socket_modify_cb,
    (struct nl_sock *link, enum nl_cb_type type, enum nl_cb_kind kind, nl_recvmsg_msg_cb_t handler, void *userdata),
    (link, type, kind, handler, userdata))
FORWARD(int, nl_send_auto, (struct nl_sock *link, struct nl_msg *message), (link, message))
FORWARD(int, nl_recvmsgs_default, (struct nl_sock *link), (link))
FORWARD(struct nl_msg *, nlmsg_alloc, (void), ())
FORWARD(void, nlmsg_free, (struct nl_msg *message), (message))
FORWARD(struct nlmsghdr *, nlmsg_hdr, (struct nl_msg *message), (message))
FORWARD(int, genl_connect, (struct nl_sock *link), (link))
FORWARD(int, genl_ctrl_resolve, (struct nl_sock *link, const char *name), (link, name))
FORWARD(void *, genlmsg_put,
    (struct nl_msg *message, uint32_t port, uint32_t sequence, int family, int length, int flags, uint8_t command,
        uint8_t version),
    (message, port, sequence, family, length, flags, command, version))
FORWARD(int, nla_put_u32, (struct nl_msg *message, int type, uint32_t number), (message, type, number))
FORWARD(int, nla_memcpy, (void *to, const struct nlattr *from, int size), (to, from, size))
FORWARD(int, nla_parse_nested, (struct nlattr **ret, int most, struct nlattr *from, const struct nla_policy *policy),
    (ret, most, from, policy))
FORWARD(int, genlmsg_parse,
    (struct nlmsghdr *header, int length, struct nlattr **ret, int most, const struct nla_policy *policy),
    (header, length, ret, most, policy))
/* clang-format on */
