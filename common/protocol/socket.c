#include "common/protocol/socket.h"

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
