#include "common/protocol/monitor.h"

/* clang-format off */
DEFINE_RECORD(ScopeReport, scope_report,
    MEMBER(ScopeReport, slice, "slice"),
    MEMBER(ScopeReport, is_up, "up"),
    MEMBER(ScopeReport, error, "error"));

DEFINE_RECORD(RunReport, run_report,
    INLINE_MEMBER(RunReport, id, run_id),
    INLINE_MEMBER(RunReport, process, job_process),
    MEMBER(RunReport, is_ineligible, "ineligible"));

DEFINE_RECORD(Hello, hello,
    MEMBER(Hello, version, "version"),
    MEMBER(Hello, pid, "pid"),
    MEMBER(Hello, subsystem, "subsystem"),
    MEMBER(Hello, token, "token"),
    MEMBER(Hello, state_id, "instance"),
    ARRAY_MEMBER(Hello, scopes, "sites", scope_report),
    ARRAY_MEMBER(Hello, runs, "steps", run_report),
    ARRAY_MEMBER(Hello, results, "results", job_result),
    MEMBER(Hello, steers_runs, "steers_runs"),
    MEMBER(Hello, keeps_leases, "keeps_leases"),
    MEMBER(Hello, takes_offers, "takes_sibling_offers"),
    MEMBER(Hello, is_stopping, "stopping"));

DEFINE_RECORD(FromMonitor, from_monitor,
    VARIANT(FromMonitor, FROM_MONITOR_HELLO, "hello", hello, hello),
    VARIANT(FromMonitor, FROM_MONITOR_SCOPE, "site", scope, scope_report),
    VARIANT(FromMonitor, FROM_MONITOR_RUN, "step", run, run_report),
    VARIANT(FromMonitor, FROM_MONITOR_RESULT, "result", result, job_result),
    EMPTY_VARIANT(FromMonitor, FROM_MONITOR_STOPPING, "stopping"));

DEFINE_RECORD(Welcome, welcome,
    MEMBER(Welcome, state_id, "instance"),
    MEMBER(Welcome, state_folder, "state_folder"));

DEFINE_RECORD(MonitorSettings, monitor_settings,
    MEMBER(MonitorSettings, stop_delay, "stop_delay"),
    MEMBER(MonitorSettings, grace, "grace"));

DEFINE_RECORD(WantedScopes, wanted_scopes,
    MEMBER(WantedScopes, slices, "sites"));

DEFINE_RECORD(UnitStatus, unit_status,
    MEMBER(UnitStatus, text, "text"),
    MEMBER(UnitStatus, is_ready, "ready"));

DEFINE_RECORD(RunSignal, run_signal,
    INLINE_MEMBER(RunSignal, id, run_id),
    MEMBER(RunSignal, number, "signal"));

DEFINE_SPARSE_RECORD(Offer, offer,
    INLINE_MEMBER(Offer, order, job_order),
    MEMBER(Offer, is_sibling, "sibling"));

DEFINE_RECORD(OfferList, offer_list,
    MEMBER(OfferList, replaces, "replaces"),
    MEMBER(OfferList, first, "first"),
    ARRAY_MEMBER(OfferList, offers, "offers", offer),
    ARRAY_MEMBER(OfferList, after, "after", run_id));

DEFINE_RECORD(ToMonitor, to_monitor,
    VARIANT(ToMonitor, TO_MONITOR_WELCOME, "welcome", welcome, welcome),
    VARIANT(ToMonitor, TO_MONITOR_REFUSE, "refuse", refusal, refusal),
    VARIANT(ToMonitor, TO_MONITOR_SETTINGS, "settings", settings, monitor_settings),
    VARIANT(ToMonitor, TO_MONITOR_SCOPES, "sites", scopes, wanted_scopes),
    VARIANT(ToMonitor, TO_MONITOR_START, "start", order, job_order),
    VARIANT(ToMonitor, TO_MONITOR_ADJUST, "adjust", order, job_order),
    VARIANT(ToMonitor, TO_MONITOR_FORGET, "forget", forget, run_id),
    VARIANT(ToMonitor, TO_MONITOR_STATUS, "status", status, unit_status),
    VARIANT(ToMonitor, TO_MONITOR_SIGNAL, "signal", signal, run_signal),
    VARIANT(ToMonitor, TO_MONITOR_OFFERS, "offers", offers, offer_list),
    EMPTY_VARIANT(ToMonitor, TO_MONITOR_EXIT, "exit"));
/* clang-format on */

void order_make_like(JobOrder *order, const JobOrder *sibling) {
    if (!order->launch || !sibling->launch)
        return;
    CLEANUP(job_order_clear) JobOrder own = TAKE_RECORD(*order);
    *order = job_order_copy(sibling);
    order->id = own.id;
    order->timeout = own.timeout;
    record_set_text(&order->label, own.label);

    Launch *launch = (Launch *) order->launch;
    Value *variables = value_copy(launch->variables);
    value_merge(variables, own.launch->variables);
    record_set_value(&launch->variables, variables);
    record_set_value(&launch->argv, value_ref(own.launch->argv));
    record_set_text(&launch->request, own.launch->request);
    launch->keeps_report = own.launch->keeps_report;
}
