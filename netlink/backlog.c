#include "netlink/backlog.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/stat.h>

#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <linux/unix_diag.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>

#include "common/base/memory.h"

typedef struct Question {
    int family;
    ino_t inode;
    int64_t length;
} Question;

DEFINE_CLEANUP(struct nl_sock, nl_socket_free)

static int on_answer(struct nl_msg *message, void *userdata) {
    Question *question = userdata;
    struct nlmsghdr *header = nlmsg_hdr(message);
    if (question->family == AF_UNIX) {
        struct nlattr *queues = nlmsg_find_attr(header, sizeof(struct unix_diag_msg), UNIX_DIAG_RQLEN);
        if (queues)
            question->length = ((struct unix_diag_rqlen *) nla_data(queues))->udiag_rqueue;
        return NL_OK;
    }
    const struct inet_diag_msg *socket = nlmsg_data(header);
    if (nlmsg_valid_hdr(header, sizeof *socket) && socket->idiag_inode == question->inode)
        question->length = socket->idiag_rqueue;
    return NL_OK;
}

static int ask(struct nl_sock *netlink, const Question *question) {
    if (question->family == AF_UNIX) {
        struct unix_diag_req request = { .sdiag_family = AF_UNIX,
                                         .udiag_ino = question->inode,
                                         .udiag_show = UDIAG_SHOW_RQLEN,
                                         .udiag_cookie = { INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE } };
        return nl_send_simple(netlink, SOCK_DIAG_BY_FAMILY, 0, &request, sizeof request);
    }
    struct inet_diag_req_v2 request = { question->family, IPPROTO_TCP, .idiag_states = 1 << TCP_LISTEN };
    return nl_send_simple(netlink, SOCK_DIAG_BY_FAMILY, NLM_F_DUMP, &request, sizeof request);
}

int64_t backlog_length(int listener) {
    Question question = { .length = -ENODATA };
    struct stat status;
    if (fstat(listener, &status) < 0 ||
        getsockopt(listener, SOL_SOCKET, SO_DOMAIN, &question.family, &(socklen_t){ sizeof(int) }) < 0)
        return -errno;
    question.inode = status.st_ino;

    /* The kernel answers before the request returns, so this does not wait. */
    CLEANUP(nl_socket_freep) struct nl_sock *netlink = allocated(nl_socket_alloc());
    nl_socket_disable_auto_ack(netlink);
    nl_socket_modify_cb(netlink, NL_CB_VALID, NL_CB_CUSTOM, on_answer, &question);
    if (nl_connect(netlink, NETLINK_SOCK_DIAG) >= 0 && ask(netlink, &question) >= 0)
        nl_recvmsgs_default(netlink);
    return question.length;
}
