#include "cgroups/cgfs.h"

#include <errno.h>
#include <libcgroup.h>
#include <mntent.h>
#include <sys/stat.h>

/* libcgroup finds every file through a controller. In version 2 they all share one tree, and we need this one. */
#define ANY_CONTROLLER "memory"

/* Most of libcgroup's codes do not tell a lack of descriptors from a missing file, but errno still does. */
static int to_errno(int code) {
    int error = code == ECGOTHER ? cgroup_get_last_errno() : errno;
    if (code == 0)
        return 0;
    return error > 0 ? -error : -EIO;
}

/* This takes the place of the C library's, through which libcgroup reads the mounts. It gives up altogether at a
 * cgroup mount that is not a folder, and since version 254 systemd mounts a service's memory.pressure by itself under
 * ProtectControlGroups=, as the daemon has it. So those are passed over. Our programs have one thread. */
struct mntent *getmntent_r(FILE *stream, struct mntent *result, char *buffer, int size) {
    struct stat status;
    for (const struct mntent *entry; (entry = getmntent(stream));)
        if (!text_equal(entry->mnt_type, "cgroup2") ||
            (stat(entry->mnt_dir, &status) == 0 && S_ISDIR(status.st_mode))) {
            *result = *entry;
            return result;
        }
    return NULL;
}

/* Only on first use: libcgroup's tables are larger than all else that a monitor has. */
int cgfs_open(void) {
    static bool is_open;
    int r = is_open ? 0 : to_errno(cgroup_init());
    is_open = r >= 0;
    return r >= 0 || r == -EMFILE || r == -ENFILE ? r : -ENOMEDIUM;
}

/* What libcgroup calls a cgroup: its path within the tree. */
static int find_name(const char *cgroup, const char **ret) {
    int r = cgroup ? cgfs_open() : -ENOENT;
    if (r < 0)
        return r;
    errno = 0;
    return (*ret = text_after(cgroup, CGFS_MOUNT_POINT)) ? 0 : -ENOENT;
}

static void end_reading(void **handle) {
    if (*handle)
        cgroup_read_value_end(handle);
}

int cgfs_read_line(const char *cgroup, const char *file, char **ret) {
    CLEANUP(end_reading) void *handle = NULL;
    const char *name;
    char line[256] = "";
    int r = find_name(cgroup, &name);
    if (r < 0 ||
        (r = to_errno(cgroup_read_value_begin(ANY_CONTROLLER, name, (char *) file, &handle, line, sizeof line))) < 0)
        return r;
    *ret = text_copy_n(line, strcspn(line, "\n"));
    return 0;
}

int cgfs_read_number(const char *cgroup, const char *file, int64_t *ret) {
    AUTO_FREE char *line = NULL;
    int r = cgfs_read_line(cgroup, file, &line);
    if (r < 0 || !text_equal(line, "max"))
        return r < 0 ? r : text_to_number(line, ret);
    *ret = INT64_MAX;
    return 0;
}

static int describe(const char *cgroup, struct cgroup **ret, struct cgroup_controller **ret_controller) {
    const char *name;
    int r = find_name(cgroup, &name);
    if (r < 0)
        return r;
    *ret = allocated(cgroup_new_cgroup(name));
    *ret_controller = cgroup_add_controller(*ret, ANY_CONTROLLER);
    return *ret_controller ? 0 : -ENOMEDIUM;
}

int cgfs_write(const char *cgroup, const char *file, const char *text) {
    CLEANUP(cgroup_free) struct cgroup *group = NULL;
    struct cgroup_controller *controller;
    int r = describe(cgroup, &group, &controller);
    if (r < 0 || (r = to_errno(cgroup_add_value_string(controller, file, text))) < 0)
        return r;
    return to_errno(cgroup_modify_cgroup(group));
}

int cgfs_move_process(const char *cgroup, pid_t pid) {
    CLEANUP(cgroup_free) struct cgroup *group = NULL;
    struct cgroup_controller *controller;
    int r = describe(cgroup, &group, &controller);
    return r < 0 ? r : to_errno(cgroup_attach_task_pid(group, pid));
}

int cgfs_read_statistics(const char *cgroup, const char *controller, const Statistic *wanted) {
    const char *name;
    void *handle = NULL;
    struct cgroup_stat found;
    int r = find_name(cgroup, &name);
    if (r < 0)
        return r;
    int code = cgroup_read_stats_begin(controller, name, &handle, &found);
    r = to_errno(code);
    for (; code == 0; code = cgroup_read_stats_next(&handle, &found))
        for (const Statistic *statistic = wanted; statistic->key; statistic++)
            if (text_equal(statistic->key, found.name))
                *statistic->ret = strtoll(found.value, NULL, 10);
    if (handle)
        cgroup_read_stats_end(&handle);
    return r;
}

static int add_processes(const char *cgroup, Pids *pids) {
    AUTO_FREE pid_t *found = NULL;
    const char *name;
    int count = 0, r = find_name(cgroup, &name);
    if (r < 0 || (r = to_errno(cgroup_get_procs((char *) name, ANY_CONTROLLER, &found, &count))) < 0)
        return r;
    /* A process in another name space is listed as 0, which to kill() would mean our own group. */
    for (int i = 0; i < count; i++)
        if (found[i] > 0)
            pids_add(pids, found[i]);
    return 0;
}

int cgfs_list_processes(const char *cgroup, Pids *pids) {
    const char *name;
    void *handle = NULL;
    struct cgroup_file_info entry;
    int depth, r = add_processes(cgroup, pids);
    if (r < 0 || (r = find_name(cgroup, &name)) < 0)
        return r;
    int code = cgroup_walk_tree_begin(ANY_CONTROLLER, name, 0, &handle, &entry, &depth);
    if (code == 0)
        cgroup_walk_tree_set_flags(&handle, CGROUP_WALK_TYPE_PRE_DIR);
    /* The first entry is the cgroup itself. One below it may go at any moment, which is no failure. */
    while (code == 0 && (code = cgroup_walk_tree_next(0, &handle, &entry, depth)) == 0)
        if (entry.type == CGROUP_FILE_TYPE_DIR)
            add_processes(entry.full_path, pids);
    if (handle)
        cgroup_walk_tree_end(&handle);
    return 0;
}

void cgfs_list_threads(const char *cgroup, size_t limit, Pids *threads) {
    CLEANUP(end_reading) void *handle = NULL;
    const char *name;
    char line[32];
    if (find_name(cgroup, &name) < 0)
        return;
    for (int code = cgroup_read_value_begin(ANY_CONTROLLER, name, "cgroup.threads", &handle, line, sizeof line);
         code == 0 && threads->count < limit; code = cgroup_read_value_next(&handle, line, sizeof line))
        pids_add_text(threads, line);
}
