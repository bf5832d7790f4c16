/* Files and descriptors. Paths are relative to a folder's descriptor, or to AT_FDCWD. */
#pragma once

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/types.h>

#include "common/base/text.h"

/* Closes the descriptor, if it is one, and sets it to -1. Keeps errno. */
void fd_close(int *fd);
#define AUTO_CLOSE CLEANUP(fd_close)

static inline int fd_take(int *fd) {
    int taken = *fd;
    *fd = -1;
    return taken;
}

DEFINE_CLEANUP(FILE, fclose)
DEFINE_CLEANUP(DIR, closedir)

/* Appends all that is left to read; -EFBIG as soon as there is more than the limit. */
int fd_read_all(int fd, size_t limit, Buffer *buffer);
int fd_write_all(int fd, const void *bytes, size_t length);

/* For the kernel's small files. The text is the caller's to free. */
int file_read(int folder, const char *path, char **ret);
int file_read_number(int folder, const char *path, int64_t *ret); /* "max" reads as INT64_MAX */
int file_write(int folder, const char *path, const char *text);   /* never creates the file */

/* The number after `key` at the start of a line, as in memory.stat or /proc/meminfo. */
int64_t keyed_number(const char *text, const char *key, int64_t fallback);

/* Replaces the file whole, so that a reader sees the old text or the new. */
int file_replace(const char *path, const char *text, mode_t mode);

/* Makes the folder, and any parent that is missing. */
int folder_make(const char *path, mode_t mode);
/* Removes a tree without following links. */
int folder_remove(const char *path);
/* The next entry that is neither "." nor "..". */
struct dirent *folder_next(DIR *folder);
