#include <inttypes.h>

#include "policy/pools/pool.h"
#include "units/unit-name.h"

static char *slice_name(const Subsystem *subsystem, const Pool *pool, int64_t pool_id) {
    if (pool->kind == POOL_PRIVATE)
        return unit_slice(subsystem->id.name, label_format("pool%" PRId64, pool_id).text);
    Label lower = label_format("%s", pool->name.text + 1);
    text_lower(lower.text);
    return pool->kind == POOL_BASE ? unit_slice(subsystem->id.name, lower.text)
                                   : unit_slice(lower.text, subsystem->id.name);
}

Site *site_get(Subsystem *subsystem, Pool *pool) {
    VECTOR_FOREACH (Site, site, &subsystem->sites)
        if (site->pool == pool)
            return site;
    const char *colon = strchr(pool->name.text, ':');
    Site *site = NEW(Site);
    *site = (Site){ subsystem, pool, colon ? strtol(colon + 1, NULL, 10) : 0 };
    site->slice = slice_name(subsystem, pool, site->pool_id);
    vector_append(&subsystem->sites, site);
    vector_append(&pool->sites, site);
    subsystem->manager->pools->slices_changed = true;
    return site;
}

static void site_free(Site *site) {
    vector_remove(&site->subsystem->sites, site);
    if (site->pool)
        vector_remove(&site->pool->sites, site);
    free(site->slice);
    free(site);
}

Site *site_for_pool_id(Subsystem *subsystem, int64_t pool_id) {
    Label name = pool_name_for(subsystem, pool_id);
    Pool *pool = pool_get(subsystem->manager, *name.text ? name.text : NULL);
    return site_get(subsystem,
                    pool->share->allocated_kb > 0 && pool->defined_kb > 0 ? pool : subsystem->manager->pools->base);
}

void sites_review(Subsystem *subsystem) {
    AUTO_VECTOR Vector wanted = { 0 };
    for (int id = 1; id <= POOLS_PER_SUBSYSTEM; id++)
        if (*pool_name_for(subsystem, id).text)
            vector_append(&wanted, site_for_pool_id(subsystem, id));
    for (size_t i = subsystem->sites.count; i-- > 0;) {
        Site *site = subsystem->sites.items[i];
        if (site->n_jobs == 0 && site->n_helpers == 0 && !vector_contains(&wanted, site))
            site_free(site);
    }
}

void sites_free(Subsystem *subsystem) {
    while (subsystem->sites.count > 0)
        site_free(subsystem->sites.items[0]);
    vector_clear(&subsystem->sites);
    slice_watch_free(subsystem);
}

bool site_is_open(const Site *site) {
    const Manager *manager = site->subsystem->manager;
    return site->is_up && (!manager->host.cgroup_root || slice_set_is_applied(&manager->pools->slices, site->slice));
}

bool sites_are_open(const Subsystem *subsystem) {
    VECTOR_FOREACH (const Site, site, &subsystem->sites)
        if (!site_is_open(site))
            return false;
    return !slice_set_is_busy(&subsystem->manager->pools->slices);
}

void sites_take_report(Subsystem *subsystem, const char *slice, bool is_up) {
    struct Pools *pools = subsystem->manager->pools;
    VECTOR_FOREACH (Site, site, &subsystem->sites)
        if (!slice || text_equal(site->slice, slice)) {
            site->is_up = is_up;
            slice_set_doubt(&pools->slices, site->slice);
        }
    pools->slices_changed = true;
}

Value *sites_pool_names(const Subsystem *subsystem) {
    Value *names = value_new_list();
    VECTOR_FOREACH (const Site, site, &subsystem->sites)
        value_append_text(names, site->pool->name.text);
    return names;
}

void site_add_job(Site *site, Job *job) {
    struct Pools *pools = job->manager->pools;
    site->n_jobs++;
    vector_append(&site->pool->jobs, job);
    pool_review_turns(site->pool);
    pools->needs_review |= !pools->is_settled && !pools->review_timer && job->manager->host.cgroup_root;
}

void site_remove_job(Site *site, Job *job) {
    Pool *pool = site->pool;
    struct Pools *pools = job->manager->pools;
    site->n_jobs--;
    vector_remove(&pool->jobs, job);
    pool_review_turns(pool);
    bool is_retired = pool->kind != POOL_BASE && (!pool->is_defined || pool->defined_kb == 0);
    pools->needs_review |= pool->jobs.count == 0 && (is_retired || !pools->is_settled);
}

char *site_resize_command(const Site *site, int64_t size_kb, int64_t level) {
    const Pool *pool = site->pool;
    int64_t kb = size_kb > 0 ? size_kb : pool->defined_kb;
    if (pool->kind == POOL_PRIVATE)
        return text_format("CHGSBSD %s POOLS((%" PRId64 " %" PRId64 " %" PRId64 "%s))", QUALIFIED(&site->subsystem->id),
                           site->pool_id, kb % 1024 ? kb : kb / 1024, level, kb % 1024 ? "" : " *MB");
    if (size_kb == 0)
        return text_format("CHGSHRPOOL %s ACTLVL(%" PRId64 ")", pool->name.text, level);
    if (pool->kind == POOL_SHARED)
        return text_format("CHGSHRPOOL %s SIZE(%" PRId64 ")", pool->name.text, kb);
    /* *BASE grows only by what other pools give up. */
    const MemoryPlan *plan = &pool->manager->pools->plan;
    int64_t most_kb = plan->total_kb - plan->machine.wanted_kb;
    return plan->base.allocated_kb < most_kb
               ? text_format("CHGSYSVAL QBASPOOL %" PRId64, SMALLER(kb, most_kb))
               : text_format("CHGSYSVAL QMCHPOOL %" PRId64, LARGER(plan->machine.wanted_kb / 2, POOL_SMALLEST_KB));
}

char *site_explain_memory_kill(const Site *site) {
    const Pool *pool = site->pool;
    AUTO_FREE char *command =
        site_resize_command(site, 2 * LARGER(pool->share->allocated_kb, pool->defined_kb), pool->level);
    return text_format("It was killed for memory in pool %s, which has %s. %s would enlarge it.", pool->name.text,
                       size_text(pool->share->allocated_kb).text, command);
}
