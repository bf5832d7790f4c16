/* The slices module: gives the pools' sizes, levels and weights to systemd, and notices what is done to a subsystem's
 * slice through systemctl. */
#include <errno.h>
#include <sys/inotify.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "common/model/system-value.h"
#include "policy/history.h"
#include "policy/module.h"
#include "policy/pools/pool.h"
#include "policy/subsystems/links.h"
#include "units/unit-name.h"

#define DEFAULT_WEIGHT 100
#define HIGHEST_WEIGHT 10000
/* The kernel refuses more in pids.max. systemd takes it all the same, and the old limit stays. */
#define HIGHEST_TASK_LIMIT (4 << 20)
#define WEIGHT_DELAY (500 * MILLISECOND)

struct SliceWatch {
    char *slice, *cgroup;
    sd_event_source *events, *weight;
    int64_t own_weights[2]; /* the last that we sent, and the one before */
    bool needs_reading;
};

void slice_watch_free(Subsystem *subsystem) {
    struct SliceWatch *watch = TAKE(subsystem->watch);
    if (!watch)
        return;
    source_drop(&watch->events);
    source_drop(&watch->weight);
    free(watch->slice);
    free(watch->cgroup);
    free(watch);
}

static int on_slice_file(sd_event_source *source, const struct inotify_event *event, void *watch) {
    ((struct SliceWatch *) watch)->needs_reading = true;
    return 0;
}

static int64_t read_weight(const struct SliceWatch *watch) {
    AUTO_FREE char *path = text_format("%s/cpu.weight", watch->cgroup);
    int64_t weight;
    return file_read_number(AT_FDCWD, path, &weight) < 0 ? DEFAULT_WEIGHT : weight;
}

static void watch_file(Subsystem *subsystem, sd_event_source **source, const char *name) {
    AUTO_FREE char *path = text_format("%s/%s", subsystem->watch->cgroup, name);
    source_drop(source);
    int r = sd_event_add_inotify(subsystem->manager->event, source, path, IN_MODIFY, on_slice_file, subsystem->watch);
    subsystem->watch->needs_reading |= r != -ENOENT;
    if (r < 0 && r != -ENOENT)
        log_warning("Cannot watch %s, so what systemctl does to it goes unnoticed: %s. See the limits in fs.inotify.",
                    path, strerror(-r));
}

/* The files come with the slice and its controllers, and are new whenever the slice is. */
static void renew_watch(Subsystem *subsystem) {
    if (!subsystem->watch) {
        struct SliceWatch *watch = subsystem->watch = NEW(struct SliceWatch);
        watch->slice = unit_slice(subsystem->id.name, NULL);
        watch->cgroup = unit_slice_cgroup(subsystem->manager->host.cgroup_root, watch->slice);
        /* What an earlier daemon left there is our own. */
        watch->own_weights[0] =
            subsystem->monitor.token && subsystem->given_weight == 0 && subsystem->status != SUBSYSTEM_STARTING
                ? read_weight(watch)
                : DEFAULT_WEIGHT;
    }
    watch_file(subsystem, &subsystem->watch->events, "cgroup.events");
    watch_file(subsystem, &subsystem->watch->weight, "cpu.weight");
}

static void read_slice(Subsystem *subsystem) {
    struct SliceWatch *watch = subsystem->watch;
    AUTO_FREE char *path = text_format("%s/cgroup.events", watch->cgroup), *events = NULL;
    file_read(AT_FDCWD, path, &events);
    bool is_frozen = keyed_number(events, "frozen", 0);
    /* Setting the default weight hands it back to us. */
    int64_t weight = read_weight(watch);
    bool is_own = weight == DEFAULT_WEIGHT || (subsystem->given_weight == 0 &&
                                               (weight == watch->own_weights[0] || weight == watch->own_weights[1]));
    int64_t given_weight = is_own ? 0 : weight;
    watch->needs_reading = false;

    if (is_frozen != subsystem->is_frozen)
        history_add(subsystem->manager, LOG_NOTICE, "SBS3010", subsystem->id.name, "%s has been %s.", watch->slice,
                    is_frozen ? "frozen" : "thawed");
    if (given_weight != subsystem->given_weight)
        history_add(subsystem->manager, LOG_NOTICE, "SBS3011", subsystem->id.name,
                    "The CPU weight of %s has been set to %d.", watch->slice, (int) weight);
    if (is_frozen != subsystem->is_frozen || given_weight != subsystem->given_weight)
        subsystem_changed(subsystem);
    subsystem->is_frozen = is_frozen;
    subsystem->given_weight = given_weight;
}

/* Weights compete only among siblings, so for RUNPTY to count across subsystems each slice must weigh what its jobs
 * do. Telling systemd is slow, so it is done a little later, and only while there is competition. */
static void weigh(Manager *manager) {
    size_t n_competing = 0;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        VECTOR_FOREACH (const Site, site, &subsystem->sites)
            n_competing += site->n_jobs > 0;
    if (n_competing < 2)
        return;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems) {
        VECTOR_FOREACH (Site, site, &subsystem->sites)
            site->weight = 0;
        VECTOR_FOREACH (const Job, job, &subsystem->jobs)
            if (!job->row.is_held && !job->activity->turn.is_ineligible)
                job->activity->site->weight += run_priority_weight(job->activity->turn.run_priority);
    }
    manager->pools->slices_changed = true;
}

static void reconcile(Manager *manager) {
    struct Pools *pools = manager->pools;
    if (!manager->host.cgroup_root)
        return;
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems) {
        if (manager->subsystems_changed || !subsystem->watch)
            renew_watch(subsystem);
        if (subsystem->watch->needs_reading)
            read_slice(subsystem);
    }
    if (pools->weight_timer && !timer_is_armed(pools->weight_timer)) {
        source_drop(&pools->weight_timer);
        weigh(manager);
    }
}

static int64_t slice_weight(int64_t sum) {
    return sum == 0 ? DEFAULT_WEIGHT : SMALLER(sum, HIGHEST_WEIGHT);
}

static Value *properties(char *description, int64_t guaranteed_kb) {
    Value *record = value_new_record();
    value_set(record, "Description", value_take_text(description));
    value_set_number(record, "MemoryMin", guaranteed_kb * 1024);
    return record;
}

static Value *with_limits(Value *record, const Pool *pool, int64_t n_helpers) {
    value_set_number(record, "MemoryMax", LARGER(pool->share->allocated_kb, POOL_SMALLEST_KB) * 1024);
    int64_t n_tasks = pool->level * system_value_number(&pool->manager->catalog, "QSLOTTASKS", 1) + n_helpers;
    value_set_number(record, "TasksMax", n_tasks > HIGHEST_TASK_LIMIT ? NO_LIMIT : n_tasks);
    value_set_number(record, "CPUQuotaPerSecUSec", pool->level * SECOND);
    return record;
}

static int64_t site_weight(const Site *site) {
    return site->pool->kind == POOL_SHARED && site->subsystem->given_weight > 0 ? site->subsystem->given_weight
                                                                                : site->weight;
}

static void want_site(Site *site) {
    const Pool *pool = site->pool;
    Manager *manager = pool->manager;
    /* A shared pool's guarantee is on the slice above. One here would shield its jobs from the pool's own limit too,
     * and have them killed where page cache or swap could have made room. */
    Value *record = properties(text_format("Pool %s of subsystem %s", pool->name.text, site->subsystem->id.name),
                               pool->kind == POOL_PRIVATE ? pool->share->allocated_kb : 0);
    value_set_number(record, "CPUWeight", slice_weight(site_weight(site)));
    slice_set_want(&manager->pools->slices, site->slice,
                   pool->kind == POOL_SHARED ? record : with_limits(record, pool, site->n_helpers + 1));

    /* PartOf= carries a stop to a shared pool's slice, but not a freeze. */
    if (pool->kind == POOL_SHARED)
        slice_set_want_frozen(&manager->pools->slices, site->slice, site->subsystem->is_frozen);
}

/* Properties are set only on a slice that something holds up: systemd would unload any other, and them with it. */
static bool is_held_up(const Site *site) {
    return site->is_up || slice_set_is_applied(&site->pool->manager->pools->slices, site->slice);
}

static void want_shared_pool(const Pool *pool) {
    int64_t weight = 0, n_helpers = 0;
    VECTOR_FOREACH (const Site, site, &pool->sites) {
        weight += site_weight(site);
        n_helpers += is_held_up(site) ? site->n_helpers + 1 : 0;
    }
    if (n_helpers == 0)
        return;
    Label name = label_format("%s", pool->name.text + 1);
    AUTO_FREE char *slice = unit_slice(text_lower(name.text), NULL);
    Value *record = with_limits(properties(text_format("Shared pool %s", pool->name.text), pool->share->allocated_kb),
                                pool, n_helpers);
    value_set_number(record, "CPUWeight", slice_weight(weight));
    slice_set_want(&pool->manager->pools->slices, slice, record);
}

static void want_subsystem(Subsystem *subsystem) {
    int64_t guaranteed_kb = 0, weight = 0;
    VECTOR_FOREACH (Site, site, &subsystem->sites) {
        guaranteed_kb += site->pool->kind == POOL_PRIVATE ? site->pool->share->allocated_kb : 0;
        weight += site->pool->kind != POOL_SHARED ? site->weight : 0;
        if (is_held_up(site))
            want_site(site);
    }
    SliceSet *slices = &subsystem->manager->pools->slices;
    struct SliceWatch *watch = subsystem->watch;
    if (!subsystem->monitor.channel && !slice_set_is_applied(slices, watch->slice))
        return;
    Value *record = properties(text_format("Subsystem %s and its pools", subsystem->id.name), guaranteed_kb);
    if (subsystem->given_weight == 0) {
        weight = subsystem->status == SUBSYSTEM_ENDING ? DEFAULT_WEIGHT : slice_weight(weight);
        value_set_number(record, "CPUWeight", weight);
        if (weight != watch->own_weights[0]) {
            watch->own_weights[1] = watch->own_weights[0];
            watch->own_weights[0] = weight;
        }
    }
    slice_set_want(slices, watch->slice, record);
}

static void on_applied(void *userdata) {
    Manager *manager = userdata;
    manager->pools->slices_changed = true;
}

static void want_slices(Manager *manager) {
    struct Pools *pools = manager->pools;
    bool is_any_up = false;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        is_any_up |= subsystem->monitor.token != NULL;
    /* MemoryMin protects a pool only as far as every slice above it has as much. */
    if (is_any_up) {
        int64_t all_kb = pools->plan.total_kb - pools->plan.machine.allocated_kb;
        Value *record = value_new_record();
        value_set_number(record, "MemoryMin", (all_kb - pools->plan.base.allocated_kb) * 1024);
        value_set_number(record, "MemoryMax", all_kb * 1024);
        slice_set_want(&pools->slices, TOP_SLICE, record);
    }
    VECTOR_FOREACH (const Pool, pool, &pools->others)
        if (pool->kind == POOL_SHARED)
            want_shared_pool(pool);
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        want_subsystem(subsystem);
    slice_set_apply(&pools->slices);
}

static void tell_monitor(Subsystem *subsystem) {
    Value *record = channel_record("sites"), *sites = value_new_record();
    VECTOR_FOREACH (const Site, site, &subsystem->sites) {
        value_set_flag(sites, site->slice, site_is_open(site));
        if (subsystem->watch && site->pool->kind == POOL_SHARED && !site->is_up) {
            AUTO_FREE char *unit = text_format("[Unit]\nPartOf=%s\n", subsystem->watch->slice);
            host_write_unit(&subsystem->manager->host, site->slice, unit);
        }
    }
    value_set(record, "sites", sites);
    link_tell(subsystem, record);
}

static void publish(Manager *manager) {
    struct Pools *pools = manager->pools;
    if (manager->host.cgroup_root && manager->jobs->changed.count > 0 && !pools->weight_timer)
        timer_after(manager->event, &pools->weight_timer, WEIGHT_DELAY, manager_on_wake, NULL);
    if (!pools->slices_changed)
        return;
    pools->slices_changed = false;
    if (manager->host.cgroup_root)
        want_slices(manager);
    VECTOR_FOREACH (Subsystem, subsystem, &manager->subsystems)
        tell_monitor(subsystem);
}

static int load(Manager *manager) {
    manager->pools->slices = (SliceSet){ &manager->host, on_applied, manager };
    return 0;
}

const Module slices_module = { .load = load, .reconcile = reconcile, .publish = publish };
