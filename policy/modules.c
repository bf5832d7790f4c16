#include "policy/modules.h"

extern const Module history_module, journal_module, definitions_module, grants_module, libraries_module, devices_module,
    queues_module, subsystems_module, subsystem_commands_module, autostart_module, monitor_links_module, pools_module,
    slice_properties_module, eligibility_module, job_sizes_module, pool_views_module, jobs_module, schedule_module,
    submit_module, job_commands_module, dispatch_module, jes2_module, waiting_module, retention_module,
    job_views_module, why_module, status_module, prestart_module, communications_module, workstations_module,
    interactive_module, cpu_limit_module, failures_module, rerun_module, hooks_module, usage_module,
    schedule_commands_module;
extern const Module signon_names_module, data_areas_module, locks_module, switches_module, presence_module,
    backup_module, spool_module, task_shares_module, offers_module;
extern const Module job_pages_module, permissions_module, changes_module, job_spans_module, job_chart_module,
    pool_history_module;

/* clang-format off */
const Module *const daemon_modules[] = {
    &history_module,
    /* What is defined */
    &definitions_module, &grants_module, &libraries_module, &devices_module,
    &signon_names_module,
    /* What CL programs share */
    &data_areas_module, &locks_module, &switches_module,
    /* What runs. Jobs come last, so that a monitor has heard of its subsystem and slices before it gets any. */
    &queues_module, &subsystems_module, &subsystem_commands_module, &pools_module, &monitor_links_module, &slice_properties_module, &job_sizes_module, &jobs_module,
    /* What makes jobs and starts them. Hooks come before dispatch, so that one gets the place that its job has left. */
    &autostart_module, &schedule_module, &schedule_commands_module, &submit_module,
    &rerun_module, &spool_module, &hooks_module, &job_commands_module,
    &prestart_module, &communications_module, &workstations_module, &interactive_module, &dispatch_module, &jes2_module,
    /* What becomes of them */
    &presence_module, &cpu_limit_module, &task_shares_module, &eligibility_module, &failures_module, &usage_module, &retention_module,
    /* After all that could change which job is next */
    &offers_module,
    /* What is kept for the timeline */
    &job_spans_module, &job_chart_module, &pool_history_module,
    /* What only looks */
    &waiting_module, &job_views_module, &pool_views_module, &why_module, &status_module, &backup_module,
    &job_pages_module, &permissions_module, &changes_module,
    /* Last, or the next job would wait while the journal takes the news of the one before. */
    &journal_module,
    NULL,
};
/* clang-format on */
