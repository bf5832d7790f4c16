/* sbsmgr-bench-cgroups direct|library COUNT: makes, reads and removes so many cgroups, as the start and the end of a
 * job do, in the delegated scope that it runs in. It prints how often the slice above that scope was written to. */
#include <assert.h>
#include <libcgroup.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "cgroups/cgfs.h"
#include "cgroups/hierarchy.h"
#include "cgroups/job-cgroup.h"
#include "cgroups/totals.h"
#include "common/base/file.h"

static void use_directly(const char *scope) {
    JobCgroup cgroup;
    JobUsage usage = { 0 };
    int r = job_cgroup_create(scope, "job", &JOB_LIMITS_OF_NEW_CGROUP, true, &cgroup);
    assert(r == 0);
    totals_read(cgroup.fd, &usage);
    assert(usage.cpu_ms.is_set);
    job_cgroup_clear(&cgroup);
}

static void use_library(const char *scope) {
    AUTO_FREE char *path = text_format("%s/job", scope);
    CLEANUP(cgroup_free) struct cgroup *cgroup = allocated(cgroup_new_cgroup(text_after(path, CGFS_MOUNT_POINT)));
    int r = cgroup_add_value_string(cgroup_add_controller(cgroup, "memory"), "memory.oom.group", "1");
    r = r != 0 ? r : cgroup_create_cgroup(cgroup, true);
    assert(r == 0);
    static const char *const files[] = { "cpu.stat", "memory.peak", "io.stat" };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        AUTO_FREE char *line = NULL;
        cgfs_read_line(path, files[i], &line);
    }
    r = cgroup_delete_cgroup_ext(cgroup, CGFLAG_DELETE_EMPTY_ONLY);
    assert(r == 0);
}

int main(int argc, char **argv) {
    AUTO_FREE char *scope = NULL;
    int64_t count;
    if (argc != 3 || text_to_number(argv[2], &count) < 0 || hierarchy_own_cgroup(&scope) < 0 || cgfs_open() < 0 ||
        job_cgroup_prepare_parent(scope) < 0)
        return 2;
    AUTO_FREE char *above = text_format("%s/../cgroup.subtree_control", scope);
    AUTO_CLOSE int watch = inotify_init1(IN_NONBLOCK);
    if (inotify_add_watch(watch, above, IN_CLOSE_WRITE) < 0)
        return 2;

    int n_writes = 0;
    for (struct inotify_event event; count > 0; count--) {
        if (text_equal(argv[1], "direct"))
            use_directly(scope);
        else
            use_library(scope);
        n_writes += read(watch, &event, sizeof event) > 0;
    }
    printf("%d\n", n_writes);
    return 0;
}
