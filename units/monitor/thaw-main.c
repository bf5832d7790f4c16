/* sbsmgr-thaw MODE SUBSYSTEM: thaws a subsystem that systemd is about to stop, so that its monitor hears of that. */
#include <glob.h>

#include "cgroups/hierarchy.h"
#include "common/base/file.h"
#include "common/base/log.h"
#include "units/systemd.h"
#include "units/unit-name.h"

static bool is_unit(const char *name) {
    const char *suffix = strrchr(name, '.');
    return suffix && words_contain(".slice .service .scope", suffix);
}

/* systemd freezes each unit in a slice by itself. The jobs' own cgroups are their monitor's. */
static void thaw_units(const char *cgroup) {
    AUTO_FREE char *path = text_format("%s/cgroup.freeze", cgroup);
    file_write(AT_FDCWD, path, "0");
    CLEANUP(closedirp) DIR *folder = text_equal(strrchr(cgroup, '.'), ".slice") ? opendir(cgroup) : NULL;
    for (struct dirent *entry; folder && (entry = folder_next(folder));) {
        AUTO_FREE char *child = text_format("%s/%s", cgroup, entry->d_name);
        if (entry->d_type == DT_DIR && is_unit(entry->d_name))
            thaw_units(child);
    }
}

/* systemd refuses to thaw a slice that it is about to stop, as at shutdown. */
static void thaw(sd_bus *bus, const char *cgroup) {
    if (!bus || sd_bus_call_method(bus, SYSTEMD_NAME, SYSTEMD_PATH, SYSTEMD_MANAGER, "ThawUnit", NULL, NULL, "s",
                                   basename(cgroup)) < 0)
        thaw_units(cgroup);
}

int main(int argc, char **argv) {
    Mode mode = argc == 3 ? mode_from_text(argv[1]) : MODE_AUTOMATIC;
    if (mode != MODE_SYSTEM && mode != MODE_USER)
        return log_error(2, "Usage: sbsmgr-thaw system|user SUBSYSTEM. sbsmgr-thaw@.service runs it.");
    AUTO_REPORT Report report = { 0 };
    AUTO_FREE char *root = NULL;
    if (hierarchy_manager_root(mode == MODE_USER, &root, &report) < 0)
        return log_error(1, "%s", report.messages->text);
    CLEANUP(sd_bus_flush_close_unrefp) sd_bus *bus = NULL;
    systemd_connect(mode, &bus);

    /* Its own slice, and its part of each shared pool. */
    AUTO_FREE char *own = text_format("%s/" TOP_SLICE "/sbs-%s.slice", root, argv[2]),
                   *parts = text_format("%s/" TOP_SLICE "/sbs-*.slice/sbs-*-%s.slice", root, argv[2]);
    thaw(bus, own);
    CLEANUP(globfree) glob_t found = { 0 };
    glob(parts, GLOB_NOESCAPE, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        thaw(bus, found.gl_pathv[i]);
    return 0;
}
