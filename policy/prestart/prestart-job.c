/* The jobs of a prestart job entry: making them, driving them through the gate, and hearing how they end. */
#include <inttypes.h>
#include <unistd.h>

#include "common/model/program.h"
#include "common/model/tables/types.h"
#include "policy/core/dispatch.h"
#include "policy/core/history.h"
#include "policy/core/pool.h"
#include "policy/prestart/adoption.h"
#include "policy/prestart/program.h"
#include "policy/prestart/reload.h"
#include "units/prestart/gate-units.h"
#include "units/prestart/serve.h"

#define UNIT_DEFAULT_WEIGHT 100
/* A longer grace is the one without limit that a controlled ENDSBS gives. */
#define LONGEST_REAL_GRACE (365 * DAY)

static Job *job_of(const PrestartJob *worker) {
    Job *job = job_by_serial(worker->entry->manager, worker->serial);
    return job && job->activity ? job : NULL;
}

static PrestartJob *find_worker(const Entry *entry, int64_t serial) {
    VECTOR_FOREACH (PrestartJob, worker, &entry->workers)
        if (worker->serial == serial)
            return worker;
    return NULL;
}

static Entry *entry_of(const Job *job) {
    VECTOR_FOREACH (Entry, entry, &prestart_of(job->manager)->entries)
        if (entry->link.state != GATE_LINK_CLOSED && text_equal(job_details(job)->request.gate, entry->link.id))
            return entry;
    return NULL;
}

/* A job's runner is one of the pool's tasks. */
static void count_runner(const Job *job, int change) {
    pool_slice_count_helper(job->activity->slice, change);
}

bool prestart_jobs_adopt(Job *job) {
    Entry *entry = entry_of(job);
    if (!entry)
        return false;
    PrestartJob *worker = NEW(PrestartJob);
    *worker = (PrestartJob){ entry, job->row.serial, .needs_push = true, .weight = UNIT_DEFAULT_WEIGHT };
    vector_append(&entry->workers, worker);
    count_runner(job, 1);
    return true;
}

void prestart_job_free(PrestartJob *worker) {
    vector_remove(&worker->entry->workers, worker);
    host_call_cancel(&worker->start);
    free(worker->failure);
    free(worker->instance);
    free(worker);
}

static int find_class(const Manager *manager, const Object *definition, size_t place, const Object **ret,
                      Report *report) {
    const char *name = value_text(value_at(object_value(definition, "CLS"), place));
    if (text_equal(name, "*SBSD") && (*ret = catalog_get(&manager->catalog, &class_type, &definition->id)))
        return 0;
    return object_find(&manager->catalog, &(LibraryList){ 0 }, &class_type,
                       text_equal(name, "*SBSD") ? "QSYS/QSYSCLS50" : name, ret, report);
}

static int make_command(const Subsystem *subsystem, const Object *definition, uid_t *ret_uid, JobCommand *ret,
                        Report *report) {
    AUTO_SUBMISSION Submission submission = { 0 };
    AUTO_FREE char *path = NULL;
    int r = entry_submission(subsystem, definition, object_text(definition, "USER"), &submission, report);
    if (r < 0 || (r = entry_find_program(subsystem, &submission, definition->key, &path, report)) < 0)
        return r;
    Value *argv = VALUE_LIST(value_new_text(path));
    value_append_all(argv, object_value(definition, "PARM"));

    if (!object_is(definition, "CURDIR", "*HOME"))
        record_set_text(&submission.context.directory, object_text(definition, "CURDIR"));
    *ret_uid = submission.uid;
    *ret = (JobCommand){ .argv = argv,
                         .settings = value_ref(object_value(definition, "ENVVAR")),
                         .context = job_context_clone(&submission.context) };
    return 0;
}

int prestart_jobs_check(const Subsystem *subsystem, const Object *definition, uid_t *ret_uid, Report *report) {
    CLEANUP(job_command_clear) JobCommand command = { 0 };
    const Object *class;
    int r = make_command(subsystem, definition, ret_uid, &command, report);
    return r < 0 ? r : find_class(subsystem->manager, definition, prestart_class_place(definition, 0), &class, report);
}

static int64_t count_in_first_class(const Entry *entry) {
    int64_t count = 0;
    VECTOR_FOREACH (const PrestartJob, worker, &entry->workers)
        count += job_details(job_of(worker))->request.class_place == 0;
    return count;
}

static int make_jobs(Entry *entry, int64_t count, int64_t pool_id, Report *report) {
    Manager *manager = entry->manager;
    Subsystem *subsystem = entry_subsystem(entry);
    const Object *definition = entry_definition(entry), *class;
    CLEANUP(job_command_clear) JobCommand command = { 0 };
    uid_t uid;
    int r = make_command(subsystem, definition, &uid, &command, report);
    if (r < 0)
        return r;
    char name[NAME_SIZE];
    name_from_text(object_is(definition, "JOB", "*PGM") ? basename(definition->key) : object_text(definition, "JOB"),
                   "PRESTART", name);

    for (int64_t n_in_first = count_in_first_class(entry); count > 0; count--) {
        size_t place = prestart_class_place(definition, n_in_first);
        if ((r = find_class(manager, definition, place, &class, report)) < 0)
            return r;
        n_in_first += place == 0;
        Job *job = job_new(manager, JOB_PRESTART, uid, getuid(), name, "");
        store_put_command(manager->store, job->row.serial, &command);
        JobDetails *details = job_edit_details(job);
        details->request = job_request_copy(&(JobRequest){
            .asp_group = command.context->asp_group, .gate = entry->link.id, .class_place = (int64_t) place });
        details->run.enhanced_type = optional_of(ENHANCED_PRESTART);
        job_activate(job, subsystem, pool_id, class, 0);
        prestart_jobs_adopt(job);
    }
    manager_want_transaction(manager);
    return 0;
}

int prestart_jobs_start(Entry *entry, int64_t count, Report *report) {
    return count > 0 ? make_jobs(entry, count, object_number(entry_definition(entry), "POOLID"), report) : 0;
}

static void note_enhanced_type(Job *job, Optional type) {
    if (type.is_set && type.value != job_details(job)->run.enhanced_type.value) {
        job_edit_details(job)->run.enhanced_type = type;
        job_changed(job);
    }
}

/* `what` completes "Job ID ended". */
static char *describe_end(const Entry *entry, const Job *job, const JobResult *result, const char *what) {
    const char *detail = job_details(job)->explanation;
    const JobFigures *figures = &result->figures;
    const char *accept = entry->link.description.accept;
    AUTO_BUFFER Buffer reason = { 0 };
    buffer_printf(&reason, "Job %s ended %s", job_id(&job->row).text, what);
    if (figures->signal.is_set)
        buffer_printf(&reason, ", with signal %" PRId64, figures->signal.value);
    else if (figures->exit_code.is_set)
        buffer_printf(&reason, ", with exit code %" PRId64, figures->exit_code.value);
    buffer_append(&reason, ".");
    if (detail)
        buffer_join(&reason, " ", detail);
    if (optional_or(figures->exit_code, -1) == 0 && !result->was_retired)
        buffer_printf(&reason, " With ACCEPT(%s) the program must wait for a request, %s.", accept,
                      accept_from_text(accept) == ACCEPT_STDIO ? "by reading its standard input"
                                                               : "and stay in the foreground");
    return buffer_take(&reason);
}

static void blame_program(Entry *entry, const Job *job, const JobResult *result) {
    AUTO_FREE char *end = describe_end(entry, job, result, "without serving a request");
    AUTO_FREE char *reason = result->last_words ? text_format("%s It said: %s", end, result->last_words) : TAKE(end);
    history_add_job(job, LOG_ERR, "SBS6023", "%s", reason);
    entry_lose_job(entry, reason, true);
}

static char *unit_of(const PrestartJob *worker, const Job *job) {
    Label serial = label_format("%" PRId64, worker->serial);
    return runner_unit(job->activity->slice->unit, worker->entry->link.id,
                       worker->instance ? worker->instance : serial.text);
}

static void release(PrestartJob *worker, Job *job) {
    Manager *manager = job->manager;
    if (worker->weight != UNIT_DEFAULT_WEIGHT) {
        AUTO_FREE char *unit = unit_of(worker, job);
        host_forget_unit(&manager->host, unit);
    }
    count_runner(job, -1);
    prestart_job_free(worker);
}

static void hear_result(Entry *entry, const JobResult *result) {
    gate_link_post(&entry->link, &(ToGate){ TO_GATE_FORGET, .id = result->id });

    PrestartJob *worker = find_worker(entry, result->id.serial);
    Job *job = worker ? job_of(worker) : NULL;
    if (!job)
        return;
    bool was_told = job_is_ending(job) || result->was_retired || result->reason == END_CANCELLED ||
                    dismissal_covers(&entry->reload.dismissal, worker->serial);
    note_enhanced_type(job, result->enhanced_type);
    if (result->reason == END_TIMED_OUT && entry_definition(entry))
        job_edit_details(job)->request.timeout = optional_of(entry_timeout(entry_definition(entry), "RQSTIMEOUT"));
    release(worker, job);
    job_finish(job, result);
    if (reload_is_trying(entry, result->id.serial)) {
        AUTO_FREE char *why = describe_end(entry, job, result, "as it started");
        reload_fail(entry, why, result->id.serial);
    } else if (entry->status == ENTRY_ACTIVE && prestart_end_is_fault(result->has_served, was_told)) {
        blame_program(entry, job, result);
    }
}

static void hear_mishap(const Entry *entry, const Mishap *mishap) {
    const PrestartJob *worker = find_worker(entry, mishap->serial);
    const Job *job = worker ? job_of(worker) : NULL;
    AUTO_FREE char *reason = text_printable(mishap->reason ? mishap->reason : "");
    if (job)
        history_add_job(job, LOG_WARNING, "SBS6027", "A request to job %s failed. %s", job_id(&job->row).text, reason);
    else
        history_add(entry->manager, LOG_WARNING, "SBS6027", entry->subsystem.name, "A request to %s failed. %s",
                    entry->program, reason);
}

/* With RESTART(*YES), the fault is over once a job has started after it. */
static void note_readiness(PrestartJob *worker) {
    Entry *entry = worker->entry;
    worker->ready_at = clock_now(CLOCK_MONOTONIC);
    if (entry->status == ENTRY_ACTIVE && entry->reason && worker->ready_at >= entry->backoff.due_at &&
        !reload_is_trying(entry, worker->serial)) {
        free(TAKE(entry->reason));
        entry_changed(entry);
    }
}

static void hear_job(PrestartJob *worker, Job *job, const WorkerReport *report) {
    int64_t state = optional_or(report->state, -1);
    worker->state = state >= 0 && state < WORKER_STATE_COUNT ? (WorkerState) state : WORKER_IN_USE;
    worker->has_runner |= report->has_runner;
    if (report->instance && !worker->instance)
        worker->instance = text_copy(report->instance);
    if (worker->ready_at == 0 && worker->state != WORKER_STARTING && worker->state != WORKER_LEAVING)
        note_readiness(worker);
    job_take_process(job, &report->process);
    job->activity->waits_as = worker->state == WORKER_AVAILABLE ? "PSRW" : NULL;
    note_enhanced_type(job, report->enhanced_type);
}

int prestart_jobs_take_stray(Entry *entry, const WorkerReport *stray, Report *report) {
    bool is_activated = text_equal(stray->instance, ACTIVATED_INSTANCE);
    int64_t pool_id = is_activated ? entry->link.description.pool_id : object_number(entry_definition(entry), "POOLID");
    int r = make_jobs(entry, 1, pool_id, report);
    if (r < 0)
        return r;
    PrestartJob *worker = entry->workers.items[entry->workers.count - 1];
    worker->stray_serial = stray->serial;
    hear_job(worker, job_of(worker), stray);
    AUTO_FREE char *log = job_log_path(entry->manager->state_folder, worker->serial);
    gate_link_post(&entry->link, &(ToGate){ TO_GATE_ADOPT, .adoption = { stray->serial, worker->serial, log } });
    return 0;
}

static void hear_report(Entry *entry, const GateReport *report) {
    entry->used_at = report->used_at;
    entry->link.is_stopped |= report->is_stopped;
    entry->needs_standby |= !entry->link.is_greeted;
    adoption_hear(entry, report);
    entry->n_waiting = report->n_waiting;
    entry->spare = optional_or(report->spare, NO_LIMIT);
    entry->least_spare = optional_or(report->least_spare, NO_LIMIT);
    for (size_t i = 0; i < report->n_workers; i++) {
        PrestartJob *worker = find_worker(entry, report->workers[i].serial);
        if (worker && job_of(worker))
            hear_job(worker, job_of(worker), &report->workers[i]);
    }
    /* What was sent while it was not connected is lost. */
    VECTOR_FOREACH (PrestartJob, worker, &entry->workers)
        worker->needs_push |= !entry->link.is_greeted;
    if (report->is_shut_down && entry->status == ENTRY_ACTIVE)
        entry_fail(entry, "Its program called shutdown() on the listening socket, which all of its jobs share.", false);
}

void prestart_jobs_hear(void *entry, const FromGate *message) {
    if (message->kind == FROM_GATE_RESULT)
        hear_result(entry, &message->result);
    else if (message->kind == FROM_GATE_REPORT)
        hear_report(entry, &message->report);
    else if (message->kind == FROM_GATE_MISHAP)
        hear_mishap(entry, &message->mishap);
}

void prestart_jobs_abort(Entry *entry, EndReason reason, const char *why) {
    while (entry->workers.count > 0) {
        Job *job = job_of(entry->workers.items[0]);
        release(entry->workers.items[0], job);
        job_abort(job, reason, "%s", why);
    }
}

void prestart_jobs_reconcile(Entry *entry) {
    for (size_t i = entry->workers.count; i-- > 0;) {
        PrestartJob *worker = entry->workers.items[i];
        if (!job_of(worker)) {
            prestart_job_free(worker);
        } else if (worker->failure) {
            if (reload_is_trying(entry, worker->serial))
                reload_fail(entry, worker->failure, 0);
            else
                entry_lose_job(entry, worker->failure, false);
            job_cancel(job_of(worker), 0, worker->failure);
            free(TAKE(worker->failure));
        }
    }
}

static void push(Job *job) {
    const Entry *entry = entry_of(job);
    PrestartJob *worker = entry ? find_worker(entry, job->row.serial) : NULL;
    if (worker)
        worker->needs_push = true;
}

const JobDriver prestart_driver = { push };

static Launch make_launch(const Entry *entry, const Job *job, const JobCommand *command) {
    const Manager *manager = entry->manager;
    Launch launch = dispatch_launch(job, command->context);

    Value *argv =
        VALUE_LIST(value_take_text(program_path(SERVE_PROGRAM)), value_new_text(entry->link.description.accept));
    value_append_all(argv, command->argv);
    Value *variables = value_copy(launch.variables);
    VALUE_FOREACH (setting, command->settings)
        value_set(variables, label_format(ENV_SETTING "%zu", setting_index).text, value_ref(setting));
    launch.argv = argv;
    record_set_value(&launch.variables, variables);
    launch.log = job_log_path(manager->state_folder, job->row.serial);
    launch.log_limit = optional_of(dispatch_log_limit(manager));
    return launch;
}

static Optional class_limit(const Object *class, const char *keyword, int64_t unit) {
    int64_t limit = object_number(class, keyword);
    return (Optional){ limit != NO_LIMIT, limit == NO_LIMIT ? 0 : limit * unit };
}

/* It is what the entry's first job would get, less that job's name. */
int prestart_jobs_standby(const Entry *entry, JobOrder *ret) {
    Subsystem *subsystem = entry_subsystem(entry);
    const Object *definition = entry_definition(entry), *class;
    CLEANUP(job_command_clear) JobCommand command = { 0 };
    uid_t uid;
    int r = make_command(subsystem, definition, &uid, &command, NULL);
    if (r < 0 || (r = find_class(entry->manager, definition, prestart_class_place(definition, 0), &class, NULL)) < 0)
        return r;
    Activity activity = { subsystem, pool_slice_for_pool_id(subsystem, object_number(definition, "POOLID")) };
    Launch *launch = NEW(Launch);
    *launch = make_launch(entry, &(Job){ .row.uid = uid, .manager = entry->manager, .activity = &activity }, &command);
    value_unset((Value *) launch->variables, ENV_JOB);
    AUTO_FREE char *logs = gate_link_stray_logs(&entry->link);
    record_set_text(&launch->log, logs);
    *ret = (JobOrder){ .memory_limit_kb = class_limit(class, "MAXTMPSTG", 1024),
                       .task_limit = class_limit(class, "MAXTHD", 1),
                       .launch = launch };
    return 0;
}

static void on_start_answer(void *userdata, const char *error) {
    PrestartJob *worker = userdata;
    if (error && !worker->failure)
        worker->failure = text_format("A job's runner did not start: %s.", error);
    manager_want_transaction(worker->entry->manager);
}

static void send_orders(PrestartJob *worker, const Job *job) {
    const Entry *entry = worker->entry;
    JobOrder order = job_order(job);
    /* The gate ends each job between two requests, which is better than the signal that the subsystem asks for. */
    if (entry->status == ENTRY_ENDING && order.grace > LONGEST_REAL_GRACE)
        order.end_reason = END_NONE;
    CLEANUP(launch_clear) Launch launch = { 0 };
    if (worker->state == WORKER_STARTING) {
        CLEANUP(job_command_clear) JobCommand command = { 0 };
        store_get_command(entry->manager->store, job->row.serial, &command);
        launch = make_launch(entry, job, &command);
        order.launch = &launch;
    }
    channel_send(entry->link.channel, to_gate_encode(&(ToGate){ TO_GATE_ORDER, .order = order }));
    worker->needs_push = false;
}

/* Its serial, unless someone has used that name with systemctl. */
static char *choose_instance(const PrestartJob *worker) {
    Label name = label_format("%" PRId64, worker->serial);
    bool is_taken = false;
    VECTOR_FOREACH (const PrestartJob, other, &worker->entry->workers)
        is_taken |= text_equal(other->instance, name.text);
    return text_format("%s%s", name.text, is_taken ? ".1" : "");
}

static void start_runner(PrestartJob *worker, const Job *job) {
    const Entry *entry = worker->entry;
    worker->has_runner = true;
    worker->instance = choose_instance(worker);
    worker->start = (HostCall){ .done = on_start_answer, .userdata = worker };
    int r = runner_start(&entry->manager->host, &worker->start, entry->link.id, &entry->link.description,
                         job->activity->slice->unit, worker->instance);
    if (r < 0)
        on_start_answer(worker, strerror(-r));
}

static void weigh(PrestartJob *worker, const Job *job) {
    int64_t weight = run_priority_weight(job->activity->turn.grant.run_priority);
    if (!job->activity->cgroup || weight == worker->weight)
        return;
    AUTO_FREE char *unit = unit_of(worker, job);
    AUTO_VALUE Value *properties = value_new_record();
    value_set_number(properties, "CPUWeight", worker->weight = weight);
    host_set_properties(&job->manager->host, NULL, unit, properties);
}

void prestart_jobs_publish(Entry *entry) {
    VECTOR_FOREACH (PrestartJob, worker, &entry->workers) {
        const Job *job = job_of(worker);
        if (!job)
            continue;
        if (worker->needs_push)
            send_orders(worker, job);
        if (!worker->has_runner && pool_slice_is_open(job->activity->slice))
            start_runner(worker, job);
        weigh(worker, job);
    }
}
