/* The jobs of a prestart job entry: making them, driving them through the gate, and hearing how they end. */
#include <inttypes.h>
#include <unistd.h>

#include "common/model/tables/types.h"
#include "policy/history.h"
#include "policy/jobs/dispatch.h"
#include "policy/pools/pool.h"
#include "policy/prestart/entry.h"
#include "policy/prestart/program.h"
#include "units/prestart/gate-units.h"
#include "units/prestart/serve.h"

#define UNIT_DEFAULT_WEIGHT 100
/* A longer grace is the one without limit that a controlled ENDSBS gives. */
#define LONGEST_REAL_GRACE (365 * DAY)

static Job *job_of(const Member *member) {
    Job *job = job_by_serial(member->entry->manager, member->serial);
    return job && job->activity ? job : NULL;
}

static Member *find_member(const Entry *entry, int64_t serial) {
    VECTOR_FOREACH (Member, member, &entry->members)
        if (member->serial == serial)
            return member;
    return NULL;
}

static Entry *entry_of(const Job *job) {
    VECTOR_FOREACH (Entry, entry, &job->manager->prestart->entries)
        if (entry->gateway.phase != GATEWAY_CLOSED && value_is(job->row.details, "gate", entry->gateway.id))
            return entry;
    return NULL;
}

/* A job's runner is one of the pool's tasks. */
static void count_runner(const Job *job, int change) {
    job->activity->site->n_helpers += change;
    job->manager->pools->slices_changed = true;
}

bool members_adopt(Job *job) {
    Entry *entry = entry_of(job);
    if (!entry)
        return false;
    Member *member = NEW(Member);
    *member = (Member){ entry, job->row.serial, .needs_push = true, .weight = UNIT_DEFAULT_WEIGHT };
    vector_append(&entry->members, member);
    count_runner(job, 1);
    return true;
}

void member_free(Member *member) {
    vector_remove(&member->entry->members, member);
    host_call_cancel(&member->start);
    free(member->failure);
    free(member);
}

static int find_class(const Manager *manager, const Object *definition, size_t place, const Object **ret,
                      Report *report) {
    const char *name = value_text(value_at(value_get(definition->attributes, "CLS"), place));
    if (text_equal(name, "*SBSD") && (*ret = catalog_get(&manager->catalog, &class_type, &definition->id)))
        return 0;
    return object_find(&manager->catalog, &(LibraryList){ 0 }, &class_type,
                       text_equal(name, "*SBSD") ? "QSYS/QSYSCLS50" : name, ret, report);
}

/* What a job runs, which the store keeps: argv, settings and context. */
static int make_command(const Subsystem *subsystem, const Object *definition, uid_t *ret_uid, Value **ret,
                        Report *report) {
    AUTO_SUBMISSION Submission submission = { 0 };
    AUTO_FREE char *path = NULL;
    int r = entry_submission(subsystem, definition, object_text(definition, "USER"), &submission, report);
    if (r < 0 || (r = entry_find_program(subsystem, &submission, definition->key, &path, report)) < 0)
        return r;
    Value *command = value_new_record(), *argv = VALUE_LIST(value_new_text(path));
    VALUE_FOREACH (argument, value_get(definition->attributes, "PARM"))
        value_append(argv, value_ref(argument));
    value_set(command, "argv", argv);
    value_set(command, "settings", value_ref(value_get(definition->attributes, "ENVVAR")));
    value_set(command, "context", value_ref(submission.context));
    *ret_uid = submission.uid;
    *ret = command;
    return 0;
}

int members_check(const Subsystem *subsystem, const Object *definition, uid_t *ret_uid, Report *report) {
    AUTO_VALUE Value *command = NULL;
    const Object *class;
    int r = make_command(subsystem, definition, ret_uid, &command, report);
    return r < 0 ? r : find_class(subsystem->manager, definition, prestart_class_place(definition, 0), &class, report);
}

static int64_t count_in_first_class(const Entry *entry) {
    int64_t count = 0;
    VECTOR_FOREACH (const Member, member, &entry->members)
        count += value_get_number(job_of(member)->row.details, "class_place", 0) == 0;
    return count;
}

int members_start(Entry *entry, int64_t count, Report *report) {
    if (count == 0)
        return 0;
    Manager *manager = entry->manager;
    Subsystem *subsystem = entry_subsystem(entry);
    const Object *definition = entry_definition(entry), *class;
    AUTO_VALUE Value *command = NULL;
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
        store_put_command(manager->store, job->row.serial, command);
        Value *details = job_details(job);
        value_set_text(details, "gate", entry->gateway.id);
        value_set_number(details, "class_place", (int64_t) place);
        value_set_number(details, "enhanced_type", ENHANCED_PRESTART);
        value_set(details, "asp_group", value_ref(value_get(value_get(command, "context"), "asp_group")));
        job_activate(job, subsystem, object_number(definition, "POOLID"), class, 0);
        members_adopt(job);
    }
    manager_want_turn(manager);
    return 0;
}

static void note_enhanced_type(Job *job, const Value *record) {
    Value *type = value_get(record, "enhanced_type");
    if (type && !value_equal(type, value_get(job->row.details, "enhanced_type"))) {
        value_set(job->row.details, "enhanced_type", value_ref(type));
        job_changed(job);
    }
}

static void blame_program(Entry *entry, const Job *job, const Value *result) {
    const char *detail = value_get_text(job->row.details, "detail"), *words = value_get_text(result, "last_words");
    const char *accept = value_get_text(entry->gateway.description, "accept");
    AUTO_BUFFER Buffer reason = { 0 };
    buffer_printf(&reason, "Job %s ended without serving a request", job_id(&job->row).text);
    if (value_get(result, "exit_code") || value_get(result, "signal"))
        buffer_printf(&reason, ", with %s %" PRId64, value_get(result, "signal") ? "signal" : "exit code",
                      value_get_number(result, "signal", value_get_number(result, "exit_code", 0)));
    buffer_append(&reason, ".");
    if (detail)
        buffer_join(&reason, " ", detail);
    if (value_get_number(result, "exit_code", -1) == 0)
        buffer_printf(&reason, " With ACCEPT(%s) the program must wait for a request, %s.", accept,
                      accept_from_text(accept) == ACCEPT_STDIO ? "by reading its standard input"
                                                               : "and stay in the foreground");
    if (words)
        buffer_printf(&reason, " It said: %s", words);
    history_add_job(job, LOG_ERR, "SBS6023", "%s", buffer_text(&reason));
    entry_fail(entry, buffer_text(&reason), true);
}

static void release(Member *member, Job *job) {
    Manager *manager = job->manager;
    if (member->weight != UNIT_DEFAULT_WEIGHT) {
        AUTO_FREE char *unit = runner_unit(job->activity->site->slice, member->entry->gateway.id, member->serial);
        host_forget_unit(&manager->host, unit);
    }
    count_runner(job, -1);
    member_free(member);
}

static void hear_result(Entry *entry, const Value *result) {
    Value *forget = channel_record("forget");
    value_set(forget, "serial", value_ref(value_get(result, "serial")));
    gateway_post(&entry->gateway, forget);

    Member *member = find_member(entry, value_get_number(result, "serial", 0));
    Job *job = member ? job_of(member) : NULL;
    if (!job)
        return;
    bool was_told = job_is_ending(job) || value_get_flag(result, "was_retired") ||
                    value_is(result, "reason", end_reason_to_text(END_CANCELLED));
    note_enhanced_type(job, result);
    release(member, job);
    job_finish(job, result);
    if (entry->status == ENTRY_ACTIVE && prestart_end_is_fault(value_get_flag(result, "has_served"), was_told))
        blame_program(entry, job, result);
}

static void hear_job(Member *member, Job *job, const Value *record) {
    int64_t state = value_get_number(record, "state", -1);
    member->state = state >= 0 && state < WORKER_STATE_COUNT ? (WorkerState) state : WORKER_IN_USE;
    member->has_runner |= value_get_flag(record, "has_runner");
    job->activity->pid = (pid_t) value_get_number(record, "pid", 0);
    text_replace(&job->activity->cgroup, value_get_text(record, "cgroup"));
    job->activity->waits_as = member->state == WORKER_AVAILABLE ? "PSRW" : NULL;
    note_enhanced_type(job, record);
}

static void hear_state(Entry *entry, const Value *state) {
    entry->n_waiting = value_get_number(state, "waiting", 0);
    entry->spare = value_get_number(state, "spare", NO_LIMIT);
    entry->least_spare = value_get_number(state, "least_spare", NO_LIMIT);
    VALUE_FOREACH (record, value_get(state, "jobs")) {
        Member *member = find_member(entry, value_get_number(record, "serial", 0));
        if (member && job_of(member))
            hear_job(member, job_of(member), record);
    }
    /* What was sent while it was not connected is lost. */
    VECTOR_FOREACH (Member, member, &entry->members)
        member->needs_push |= !entry->gateway.is_greeted;
}

void members_hear(void *entry, const Value *record) {
    if (value_is(record, "is", "result"))
        hear_result(entry, record);
    else if (value_is(record, "is", "state"))
        hear_state(entry, record);
}

void members_abort(Entry *entry, EndReason reason, const char *why) {
    while (entry->members.count > 0) {
        Job *job = job_of(entry->members.items[0]);
        release(entry->members.items[0], job);
        job_abort(job, reason, "%s", why);
    }
}

void members_reconcile(Entry *entry) {
    for (size_t i = entry->members.count; i-- > 0;) {
        Member *member = entry->members.items[i];
        if (!job_of(member)) {
            member_free(member);
        } else if (member->failure) {
            entry_fail(entry, member->failure, false);
            job_cancel(job_of(member), 0, member->failure);
            free(TAKE(member->failure));
        }
    }
}

static void push(Job *job) {
    const Entry *entry = entry_of(job);
    Member *member = entry ? find_member(entry, job->row.serial) : NULL;
    if (member)
        member->needs_push = true;
}

const JobDriver prestart_driver = { push };

static Value *launch_record(const Entry *entry, const Job *job) {
    const Manager *manager = entry->manager;
    AUTO_VALUE Value *command = store_get_command(manager->store, job->row.serial);
    Value *launch = dispatch_launch_record(job, value_get(command, "context"));
    Value *argv = VALUE_LIST(value_take_text(program_path(SERVE_PROGRAM)),
                             value_ref(value_get(entry->gateway.description, "accept")));
    VALUE_FOREACH (argument, value_get(command, "argv"))
        value_append(argv, value_ref(argument));
    VALUE_FOREACH (setting, value_get(command, "settings"))
        value_set(value_get(launch, "variables"), label_format(ENV_SETTING "%zu", setting_index).text,
                  value_ref(setting));
    value_set(launch, "argv", argv);
    value_set(launch, "log", value_take_text(job_log_path(manager->state_folder, job->row.serial)));
    value_set_number(launch, "log_limit", dispatch_log_limit(manager));
    return launch;
}

static void on_start_answer(void *userdata, const char *error) {
    Member *member = userdata;
    if (error && !member->failure)
        member->failure = text_format("A job's runner did not start: %s.", error);
    manager_want_turn(member->entry->manager);
}

static void send_orders(Member *member, const Job *job) {
    const Entry *entry = member->entry;
    Value *order = job_orders(job, "job");
    /* The gate ends each job between two requests, which is better than the signal that the subsystem asks for. */
    if (entry->status == ENTRY_ENDING && value_get_number(order, "grace", 0) > LONGEST_REAL_GRACE)
        value_unset(order, "end_reason");
    if (member->state == WORKER_STARTING)
        value_set(order, "launch", launch_record(entry, job));
    channel_send(entry->gateway.channel, order);
    member->needs_push = false;
}

static void start_runner(Member *member, const Job *job) {
    const Entry *entry = member->entry;
    member->has_runner = true;
    member->start = (HostCall){ .done = on_start_answer, .userdata = member };
    int r = runner_start(&entry->manager->host, &member->start, entry->gateway.id, entry->subsystem.name,
                         job->activity->site->slice, member->serial);
    if (r < 0)
        on_start_answer(member, strerror(-r));
}

static void weigh(Member *member, const Job *job) {
    int64_t weight = run_priority_weight(job->activity->turn.run_priority);
    if (!job->activity->cgroup || weight == member->weight)
        return;
    AUTO_FREE char *unit = runner_unit(job->activity->site->slice, member->entry->gateway.id, member->serial);
    AUTO_VALUE Value *properties = value_new_record();
    value_set_number(properties, "CPUWeight", member->weight = weight);
    host_set_properties(&job->manager->host, NULL, unit, properties);
}

void members_publish(Entry *entry) {
    VECTOR_FOREACH (Member, member, &entry->members) {
        const Job *job = job_of(member);
        if (!job)
            continue;
        if (member->needs_push)
            send_orders(member, job);
        if (!member->has_runner && site_is_open(job->activity->site))
            start_runner(member, job);
        weigh(member, job);
    }
}
