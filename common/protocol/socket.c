#include "common/protocol/socket.h"

#include <assert.h>
#include <errno.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/base/file.h"

static int socket_for(const char *path, int flags, struct sockaddr_un *ret_address) {
    if (strlen(path) >= sizeof ret_address->sun_path)
        return -ENAMETOOLONG;
    *ret_address = (struct sockaddr_un){ .sun_family = AF_UNIX };
    TEXT_SET(ret_address->sun_path, path);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
    return fd < 0 ? -errno : fd;
}

int socket_connect(const char *path, bool may_wait) {
    struct sockaddr_un address;
    AUTO_CLOSE int fd = socket_for(path, may_wait ? 0 : SOCK_NONBLOCK, &address);
    if (fd < 0)
        return fd;
    if (connect(fd, (struct sockaddr *) &address, sizeof address) < 0 || fcntl(fd, F_SETFL, O_NONBLOCK) < 0)
        return -errno;
    return fd_take(&fd);
}

int socket_listen(const char *path, mode_t mode) {
    struct sockaddr_un address;
    AUTO_CLOSE int fd = socket_for(path, SOCK_NONBLOCK, &address);
    if (fd < 0)
        return fd;
    struct stat status;
    if (lstat(path, &status) == 0 && S_ISSOCK(status.st_mode))
        unlink(path);
    /* Nobody can connect before listen(), so the mode is in place in time. */
    if (bind(fd, (struct sockaddr *) &address, sizeof address) < 0 || chmod(path, mode) < 0 ||
        listen(fd, SOMAXCONN) < 0)
        return -errno;
    return fd_take(&fd);
}

typedef union Rights {
    struct cmsghdr header;
    char room[CMSG_SPACE(SOCKET_FDS_LIMIT * sizeof(int))];
} Rights;

ssize_t socket_send(int socket, const void *bytes, size_t length, const int *fds, size_t n_fds, int flags) {
    assert(n_fds <= SOCKET_FDS_LIMIT);
    Rights rights = { .room = { 0 } };
    struct msghdr message = { .msg_iov = &(struct iovec){ (void *) bytes, length }, .msg_iovlen = 1 };
    while (n_fds > 0 && fds[n_fds - 1] < 0)
        n_fds--;
    if (n_fds > 0) {
        size_t size = n_fds * sizeof(int);
        rights.header =
            (struct cmsghdr){ .cmsg_len = CMSG_LEN(size), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS };
        memcpy(CMSG_DATA(&rights.header), fds, size);
        message.msg_control = &rights;
        message.msg_controllen = CMSG_SPACE(size);
    }
    ssize_t sent = TEMP_FAILURE_RETRY(sendmsg(socket, &message, flags | MSG_NOSIGNAL));
    return sent < 0 ? -errno : sent;
}

int socket_send_all(int socket, const void *bytes, size_t length, const int *fds, size_t n_fds) {
    for (size_t done = 0; done < length; n_fds = 0) {
        ssize_t sent = socket_send(socket, (const char *) bytes + done, length - done, fds, n_fds, 0);
        if (sent < 0)
            return (int) sent;
        done += sent;
    }
    return 0;
}

ssize_t socket_receive(int socket, void *bytes, size_t size, int *ret_fds, size_t n_fds, int flags) {
    assert(n_fds <= SOCKET_FDS_LIMIT);
    Rights rights;
    /* With room for exactly so many descriptors, the kernel closes any others. */
    struct msghdr message = { .msg_iov = &(struct iovec){ bytes, size },
                              .msg_iovlen = 1,
                              .msg_control = &rights,
                              .msg_controllen = CMSG_LEN(n_fds * sizeof(int)) };
    for (size_t i = 0; i < n_fds; i++)
        ret_fds[i] = -1;
    ssize_t length = TEMP_FAILURE_RETRY(recvmsg(socket, &message, flags | MSG_CMSG_CLOEXEC));
    if (length < 0)
        return -errno;
    if (CMSG_FIRSTHDR(&message) && rights.header.cmsg_type == SCM_RIGHTS)
        memcpy(ret_fds, CMSG_DATA(&rights.header), rights.header.cmsg_len - CMSG_LEN(0));
    return length;
}
