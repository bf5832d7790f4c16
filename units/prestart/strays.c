#include "units/prestart/strays.h"

#include <inttypes.h>
#include <poll.h>
#include <unistd.h>

#include "common/base/file.h"
#include "units/prestart/gate-units.h"

/* Of those that have ended, for a daemon that may be long away. */
#define KEPT_STRAYS 16
#define SUMMON_INTERVAL (500 * MILLISECOND)

Worker *stray_new(WorkerSet *set) {
    Worker *stray = worker_new(set, --set->last_stray_serial);
    stray->stray_serial = stray->serial;
    set->used_at = set->clock(CLOCK_MONOTONIC);
    worker_set_report_within(set, 0);
    return stray;
}

bool stray_foresee(WorkerSet *set) {
    /* The news of a connection may be older than the end of the job that took it. */
    if (!worker_set_awaits_activation(set) || poll(&(struct pollfd){ set->gate->listener, POLLIN }, 1, 0) <= 0)
        return false;
    Worker *stray = stray_new(set);
    stray->instance = text_copy(ACTIVATED_INSTANCE);
    stray->is_foreseen = set->has_foreseen = true;
    worker_await_runner(stray);
    worker_set_review(set);
    return true;
}

static Worker *find_foreseen(const WorkerSet *set) {
    VECTOR_FOREACH (Worker, worker, &set->workers)
        if (worker->is_foreseen && !worker_has_ended(worker))
            return worker;
    return NULL;
}

Worker *stray_meet_foreseen(WorkerSet *set, const char *instance) {
    Worker *foreseen = find_foreseen(set);
    set->has_foreseen = false;
    if (foreseen && text_equal(instance, ACTIVATED_INSTANCE)) {
        foreseen->is_foreseen = false;
        source_drop(&foreseen->start_timer);
        return foreseen;
    }
    /* systemd may have seen this one first, and then starts no other. */
    if (foreseen)
        worker_abandon(foreseen, END_CANCELLED, NOT_NEEDED);
    return NULL;
}

Worker *stray_find_early(const WorkerSet *set, int64_t serial) {
    VECTOR_FOREACH (Worker, worker, &set->workers)
        if (worker_is_stray(worker) && !worker->has_order && worker->runner && worker->instance &&
            strtoll(worker->instance, NULL, 10) == serial)
            return worker;
    return NULL;
}

/* Its runner knows the log by its first name, so it has both until the job is forgotten. */
void stray_adopt(Worker *stray, const Adoption *adoption) {
    stray->serial = stray->result.id.serial = adoption->serial;
    if (stray->stray_log && adoption->log && link(stray->stray_log, adoption->log) < 0)
        stray->result.log_bytes = 0;
}

static void launch(Worker *stray) {
    CLEANUP(job_order_clear) JobOrder order = job_order_copy(&stray->set->standby);
    Launch *launch = (Launch *) order.launch;
    order.id.serial = stray->serial;
    if (launch->log) {
        stray->stray_log = text_format("%s%" PRId64, launch->log, -stray->serial);
        record_set_text(&launch->log, stray->stray_log);
        AUTO_CLOSE int file = open(stray->stray_log, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    }
    worker_take_order(stray, &order);
}

static bool needs_runner(const WorkerSet *set) {
    const Gate *gate = set->gate;
    return !gate->daemon && set->standby.launch && !set->is_closing && worker_set_count_waiting(set) > 0 &&
           !worker_set_has_prospect(set);
}

/* systemd cannot see a request that we have accepted, and the sandbox has no systemd. */
static void summon(WorkerSet *set, int64_t now) {
    const Gate *gate = set->gate;
    set->summoned_at = now;
    if (!set->host.event && host_init(&set->host, gate->instance.mode, gate->event, NULL) < 0) {
        host_clear(&set->host);
        set->host = (Host){ 0 };
        return;
    }
    runner_start(&set->host, NULL, gate->id, &gate->description, gate->description.slice, ACTIVATED_INSTANCE);
}

static void forget_useless(WorkerSet *set) {
    size_t n_ended = 0;
    for (size_t i = set->workers.count; i-- > 0;) {
        Worker *worker = set->workers.items[i];
        if (!worker_is_stray(worker))
            continue;
        bool has_ended = worker_has_ended(worker);
        if (worker->has_order ? has_ended && (set->is_closing || ++n_ended > KEPT_STRAYS)
                              : has_ended || set->is_closing || worker->dismissal)
            worker_free(worker);
    }
}

/* A daemon that is here gets the results first. */
static bool is_drained(const WorkerSet *set) {
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        if (worker->runner || (set->gate->daemon && worker_has_ended(worker)))
            return false;
    return true;
}

static bool awaits_launch(const Worker *worker) {
    return worker_is_stray(worker) && !worker->has_order && !worker->set->gate->daemon && worker->set->standby.launch;
}

static int on_due(sd_event_source *source, uint64_t due, void *userdata) {
    WorkerSet *set = userdata;
    int64_t now = set->clock(CLOCK_MONOTONIC), next = NO_LIMIT;
    size_t count = set->workers.count;
    /* We reject its connection ourselves, maybe before systemd has seen it. */
    if (set->is_closing && find_foreseen(set))
        worker_abandon(find_foreseen(set), END_CANCELLED, worker_set_closing_reason(set));
    forget_useless(set);
    VECTOR_FOREACH (Worker, worker, &set->workers)
        if (awaits_launch(worker) && now >= set->backoff.due_at)
            launch(worker);
        else if (awaits_launch(worker))
            next = set->backoff.due_at;
    if (set->workers.count != count)
        worker_set_review(set);

    if (needs_runner(set)) {
        if (now >= set->summoned_at + SUMMON_INTERVAL)
            summon(set, now);
        next = SMALLER(next, set->summoned_at + SUMMON_INTERVAL);
    }
    if (set->gate->is_stopped && is_drained(set))
        sd_event_exit(set->gate->event, 0);
    timer_set(set->gate->event, &set->stray_timer, CLOCK_MONOTONIC, next, on_due, set);
    return 0;
}

void strays_review(WorkerSet *set) {
    bool has_work = set->gate->is_stopped || needs_runner(set) || (set->is_closing && find_foreseen(set));
    VECTOR_FOREACH (const Worker, worker, &set->workers)
        has_work |= worker_is_stray(worker) && (!worker->has_order || worker_has_ended(worker));
    if (has_work)
        timer_set(set->gate->event, &set->stray_timer, CLOCK_MONOTONIC, 0, on_due, set);
}
