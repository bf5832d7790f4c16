#include "common/base/file.h"

#include <errno.h>
#include <ftw.h>
#include <sys/stat.h>
#include <unistd.h>

#define SMALL_FILE_LIMIT (16 << 20)

void fd_close(int *fd) {
    int saved = errno;
    if (*fd >= 0)
        close(fd_take(fd));
    errno = saved;
}

int fd_read_all(int fd, size_t limit, Buffer *buffer) {
    for (;;) {
        char block[16384];
        ssize_t length = TEMP_FAILURE_RETRY(read(fd, block, sizeof block));
        if (length <= 0)
            return length < 0 ? -errno : 0;
        if (buffer->length + length > limit)
            return -EFBIG;
        buffer_append_n(buffer, block, length);
    }
}

int fd_write_all(int fd, const void *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t written = TEMP_FAILURE_RETRY(write(fd, (const char *) bytes + done, length - done));
        if (written < 0)
            return -errno;
        done += written;
    }
    return 0;
}

int file_read(int folder, const char *path, char **ret) {
    AUTO_CLOSE int fd = openat(folder, path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    AUTO_BUFFER Buffer text = { 0 };
    int r = fd_read_all(fd, SMALL_FILE_LIMIT, &text);
    if (r < 0)
        return r;
    *ret = buffer_take(&text);
    return 0;
}

int file_read_number(int folder, const char *path, int64_t *ret) {
    AUTO_FREE char *text = NULL;
    int r = file_read(folder, path, &text);
    if (r < 0)
        return r;
    if (text_after(text, "max")) {
        *ret = INT64_MAX;
        return 0;
    }
    return text_to_number(strtok(text, " \n"), ret);
}

int file_write(int folder, const char *path, const char *text) {
    AUTO_CLOSE int fd = openat(folder, path, O_WRONLY | O_CLOEXEC);
    return fd < 0 ? -errno : fd_write_all(fd, text, strlen(text));
}

int64_t keyed_number(const char *text, const char *key, int64_t fallback) {
    for (const char *line = text; line; line = strchr(line, '\n'), line = line ? line + 1 : NULL) {
        const char *rest = text_after(line, key);
        if (rest && (*rest == ' ' || *rest == '\t'))
            return strtoll(rest, NULL, 10);
    }
    return fallback;
}

int file_replace(const char *path, const char *text, mode_t mode) {
    AUTO_FREE char *draft = text_format("%s.XXXXXX", path);
    AUTO_CLOSE int fd = mkostemp(draft, O_CLOEXEC);
    if (fd < 0)
        return -errno;
    int r = fd_write_all(fd, text, strlen(text));
    if (r >= 0 && (fchmod(fd, mode) < 0 || rename(draft, path) < 0))
        r = -errno;
    if (r < 0)
        unlink(draft);
    return r;
}

int folder_make(const char *path, mode_t mode) {
    if (mkdir(path, mode) == 0 || errno == EEXIST)
        return 0;
    const char *slash = strrchr(path, '/');
    if (errno != ENOENT || !slash || slash == path)
        return -errno;

    AUTO_FREE char *parent = text_copy_n(path, slash - path);
    int r = folder_make(parent, 0755);
    if (r < 0)
        return r;
    return mkdir(path, mode) == 0 || errno == EEXIST ? 0 : -errno;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *position) {
    return remove(path);
}

int folder_remove(const char *path) {
    return nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) < 0 && errno != ENOENT ? -errno : 0;
}

struct dirent *folder_next(DIR *folder) {
    struct dirent *entry;
    do
        entry = readdir(folder);
    while (entry && (text_equal(entry->d_name, ".") || text_equal(entry->d_name, "..")));
    return entry;
}
