#include "policy/module.h"

extern const Module history_module, journal_module, definitions_module, grants_module, libraries_module, vary_module,
    queues_module, subsystems_module, subsystem_commands_module, autostart_module, links_module, pools_module,
    slices_module, eligibility_module, pool_views_module, jobs_module, schedule_module, submit_module, control_module,
    dispatch_module, jes2_module, waiting_module, retention_module, job_views_module, why_module, listing_module,
    status_module, prestart_module, communications_module, workstations_module, interactive_module, cpu_limit_module,
    failures_module;

/* clang-format off */
const Module *const modules[] = {
    &history_module,
    /* What is defined */
    &definitions_module, &grants_module, &libraries_module, &vary_module,
    /* What runs. Jobs come last, so that a monitor has heard of its subsystem and sites before it gets any. */
    &queues_module, &subsystems_module, &subsystem_commands_module, &pools_module, &links_module, &slices_module, &jobs_module,
    /* What makes jobs and starts them */
    &autostart_module, &schedule_module, &submit_module, &control_module,
    &prestart_module, &communications_module, &workstations_module, &interactive_module, &dispatch_module, &jes2_module,
    /* What becomes of them */
    &cpu_limit_module, &eligibility_module, &failures_module, &retention_module,
    /* What only looks */
    &waiting_module, &job_views_module, &pool_views_module, &why_module, &listing_module, &status_module,
    /* Last, or the next job would wait while the journal takes the news of the one before. */
    &journal_module,
    NULL,
};
/* clang-format on */
