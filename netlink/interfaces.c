#include "netlink/interfaces.h"

#include <sys/socket.h>

#include <linux/if.h>
#include <netlink/route/link.h>

#include "common/base/event.h"
#include "common/base/memory.h"

struct InterfaceWatch {
    struct nl_sock *events, *questions;
    sd_event_source *source;
    bool *has_changed;
};

/* What an event says is not used: after an overrun some are missing, so the kernel is asked afresh. */
static int on_event(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    InterfaceWatch *watch = userdata;
    char ignored;
    recv(fd, &ignored, 1, MSG_DONTWAIT);
    *watch->has_changed = true;
    return 0;
}

InterfaceWatch *interface_watch_new(sd_event *event, bool *has_changed) {
    InterfaceWatch *watch = NEW(InterfaceWatch);
    *watch = (InterfaceWatch){ allocated(nl_socket_alloc()), allocated(nl_socket_alloc()), .has_changed = has_changed };
    if (nl_connect(watch->events, NETLINK_ROUTE) >= 0 && nl_connect(watch->questions, NETLINK_ROUTE) >= 0 &&
        nl_socket_add_membership(watch->events, RTNLGRP_LINK) >= 0 &&
        sd_event_add_io(event, &watch->source, nl_socket_get_fd(watch->events), EPOLLIN, on_event, watch) >= 0)
        return watch;
    interface_watch_free(watch);
    return NULL;
}

void interface_watch_free(InterfaceWatch *watch) {
    if (!watch)
        return;
    source_drop(&watch->source);
    nl_socket_free(watch->events);
    nl_socket_free(watch->questions);
    free(watch);
}

bool interface_watch_is_up(InterfaceWatch *watch, const char *interface) {
    struct rtnl_link *link;
    if (!watch || rtnl_link_get_kernel(watch->questions, 0, interface, &link) < 0)
        return false;
    unsigned flags = rtnl_link_get_flags(link);
    rtnl_link_put(link);
    return flags & IFF_UP && flags & IFF_RUNNING;
}
