#include "units/monitor/site.h"

#include <errno.h>
#include <limits.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "units/monitor/step.h"

static void start_keeper(Site *site);

static bool is_sandbox(const Site *site) {
    return site->monitor->instance.mode == MODE_SANDBOX;
}

bool site_is_ready(const Site *site) {
    return is_sandbox(site) || (site->cgroup && site->is_open);
}

Value *site_record(const Site *site) {
    Value *record = channel_record("site");
    value_set_text(record, "slice", site->slice);
    value_set_flag(record, "up", is_sandbox(site) || site->cgroup);
    value_set_text(record, "error", site->error);
    return record;
}

static void drop_keeper(Site *site) {
    source_drop(&site->keeper_source);
    fd_close(&site->keeper);
    free(TAKE(site->cgroup));
}

static int on_retry(sd_event_source *source, uint64_t now, void *site) {
    start_keeper(site);
    return 0;
}

/* The steps in the old scope hold it up for as long as they need it. */
void site_lost(Site *site) {
    drop_keeper(site);
    channel_send(site->monitor->daemon, site_record(site));
    timer_after(site->monitor->event, &site->retry, site->error ? SECOND : 100 * MILLISECOND, on_retry, site);
}

static int on_keeper(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Site *site = userdata;
    char line[PATH_MAX] = "";
    if (read(fd, line, sizeof line - 1) < 0 && errno == EAGAIN)
        return 0;
    line[strcspn(line, "\n")] = '\0';
    text_replace(&site->error, *line && *line != '/' ? line : NULL);
    if (*line != '/') {
        site_lost(site);
        return 0;
    }
    text_replace(&site->cgroup, line);
    channel_send(site->monitor->daemon, site_record(site));
    steps_start_waiting(site->monitor);
    return 0;
}

static int spawn_keeper(Site *site) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) < 0)
        return -errno;
    AUTO_CLOSE int theirs = ends[1];
    site->keeper = ends[0];
    AUTO_FREE char *program = program_path("sbsmgr-keeper");
    char *argv[] = { program, (char *) mode_to_text(site->monitor->instance.mode), site->monitor->subsystem,
                     site->slice, NULL };
    pid_t pid;
    int r = process_spawn(argv, (int[]){ theirs, theirs, theirs }, 3, &pid);
    return r < 0 ? r
                 : sd_event_add_io(site->monitor->event, &site->keeper_source, site->keeper, EPOLLIN, on_keeper, site);
}

static void start_keeper(Site *site) {
    int r = spawn_keeper(site);
    if (r < 0) {
        text_replace(&site->error, strerror(-r));
        site_lost(site);
    }
}

Site *sites_find_or_add(Monitor *monitor, const char *slice) {
    VECTOR_FOREACH (Site, site, &monitor->sites)
        if (text_equal(site->slice, slice))
            return site;
    Site *site = NEW(Site);
    *site = (Site){ .monitor = monitor, .slice = text_copy(slice), .is_wanted = true, .keeper = -1 };
    vector_append(&monitor->sites, site);
    if (is_sandbox(site))
        channel_send(monitor->daemon, site_record(site));
    else
        start_keeper(site);
    return site;
}

void site_free(Site *site) {
    vector_remove(&site->monitor->sites, site);
    drop_keeper(site);
    source_drop(&site->retry);
    free(site->slice);
    free(site->error);
    free(site);
}

void site_free_if_unused(Site *site) {
    if (site->is_wanted)
        return;
    VECTOR_FOREACH (const Step, step, &site->monitor->steps)
        if (step->site == site)
            return;
    site_free(site);
}

void sites_update(Monitor *monitor, const Value *wanted) {
    VALUE_FOREACH_MEMBER (member, wanted)
        sites_find_or_add(monitor, member.key)->is_open |= value_get_flag(wanted, member.key);
    AUTO_VECTOR Vector sites = vector_copy(&monitor->sites);
    VECTOR_FOREACH (Site, site, &sites) {
        site->is_wanted = value_get(wanted, site->slice);
        site_free_if_unused(site);
    }
    steps_start_waiting(monitor);
}
