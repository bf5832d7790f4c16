#include "policy/core/submission.h"

#include <inttypes.h>
#include <limits.h>
#include <pwd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common/base/crash-point.h"
#include "common/model/account.h"
#include "common/model/definition.h"
#include "common/model/routing.h"
#include "common/model/shell-line.h"
#include "common/model/soft-limits.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "policy/bus/name-service.h"
#include "policy/core/dispatch.h"
#include "policy/core/job-lookup.h"
#include "policy/core/queue.h"
#include "policy/core/sharing.h"
#include "units/launch/launch.h"

#define KEY_LENGTH_LIMIT 64
#define DEPENDENCIES_LIMIT 1000000
#define EXPANSION_MB_LIMIT 64
#define USER_STORED_MB_LIMIT 256
/* What is no larger is bounded well enough by the number of jobs. */
#define FREE_BYTES_PER_SUBMISSION 16384
#define FREE_BYTES_PER_JOB 256

void submission_clear(Submission *submission) {
    free(TAKE(submission->routing_data));
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        vector_clear(&submission->parents[dependency]);
    value_replace(&submission->parent_keys, NULL);
    value_replace(&submission->affinity, NULL);
    job_request_clear(&submission->request);
    job_context_clear(&submission->context);
    job_command_clear(&submission->command);
}

int account_for_job(const Manager *manager, const char *name, uid_t *ret, Report *report) {
    if (manager->instance.mode == MODE_SYSTEM)
        return account_lookup(false, name, ret, report);
    *ret = getuid();
    return 0;
}

int account_for_start(const Manager *manager, const char *name, uid_t *ret, Report *report) {
    return manager->instance.mode == MODE_SYSTEM ? name_service_await(false, name, ret, report)
                                                 : account_for_job(manager, name, ret, report);
}

char *routing_data_from_request(const char *request) {
    return request ? text_copy_n(request, utf8_prefix(request, ROUTING_DATA_LENGTH)) : text_copy("");
}

const char *job_description_request(const Object *description) {
    return object_is(description, "RQSDTA", "*NONE")
               ? NULL
               : object_text(description, object_is(description, "RQSDTA", "*RTGDTA") ? "RTGDTA" : "RQSDTA");
}

Submission submission_new(uid_t uid, const Object *description) {
    Submission submission = { JOB_BATCH, uid, .priority = 5 };
    if (!description) {
        submission.routing_data = text_copy("QCMDB");
        return submission;
    }
    submission.priority = object_number(description, "JOBPTY");
    submission.is_held = object_is(description, "HOLD", "*YES");
    submission.routing_data =
        routing_data_from_request(object_is(description, "RTGDTA", "*RQSDTA") ? job_description_request(description)
                                                                              : object_text(description, "RTGDTA"));
    job_request_change_switches(&submission.request, object_text(description, "SWS"));
    const Value *libraries = object_value(description, "INLLIBL");
    if (!object_is(description, "INLLIBL", "*SYSVAL"))
        submission.context.library_list = value_is_list(libraries) ? value_ref(libraries) : value_new_list();
    if (!object_is(description, "INLASPGRP", "*NONE"))
        submission.context.asp_group = text_copy(object_text(description, "INLASPGRP"));
    return submission;
}

static int refuse_option(Call *call, const char *name, const char *allowed) {
    return report_error(&call->report, -EINVAL, "CPD0084", "The option '%s' must be %s.", name, allowed);
}

int submission_read_context(Call *call, Submission *submission, bool with_environment) {
    const Value *directory = value_get(call->context, "directory"), *mask = value_get(call->context, "umask");
    const Value *environment = value_get(call->context, "environment"), *key = value_get(call->context, "key");
    if (directory && (!text_after(value_text(directory), "/") || strlen(value_text(directory)) >= PATH_MAX))
        return refuse_option(call, "directory", "an absolute path");
    if (mask && (value_number(mask, -1) < 0 || value_number(mask, -1) > 0777))
        return refuse_option(call, "umask", "a number from 0 to 511");
    const Value *limits = value_get(call->context, "soft_limits"), *nice = value_get(call->context, "nice");
    if (limits && !soft_limits_are_valid(value_text(limits)))
        return refuse_option(call, "soft_limits", "a text such as 'nofile=4096 stack=unlimited'");
    if (nice && (value_number(nice, PRIO_MAX) < PRIO_MIN || value_number(nice, PRIO_MAX) >= PRIO_MAX))
        return refuse_option(call, "nice", "a number from -20 to 19");
    if (key && (text_is_empty(value_text(key)) || strlen(value_text(key)) > KEY_LENGTH_LIMIT))
        return refuse_option(call, "key", "a text of 1 to 64 bytes");
    bool is_sound = !environment || value_is_list(environment);
    VALUE_FOREACH (variable, environment)
        is_sound = is_sound && value_is_text(variable);
    if (!is_sound)
        return refuse_option(call, "environment", "a list of NAME=value");

    submission->key = value_text(key);
    /* What an administrator has is no business of the user whom the job runs as. */
    if (submission->uid != call->caller.uid)
        return 0;
    record_set_text(&submission->context.directory, value_text(directory));
    submission->context.umask = (Optional){ mask != NULL, value_number(mask, 0) };
    record_set_text(&submission->context.limits, value_text(limits));
    submission->context.nice = (Optional){ value_number(nice, 0) != 0, value_number(nice, 0) };
    if (with_environment)
        record_set_value(&submission->context.environment, value_ref(environment));
    return 0;
}

int submission_find_queue(Call *call, const char *name, Queue **ret) {
    Manager *manager = call->manager;
    QualifiedName id = qualified_name_split(name);
    const Object *queue;
    /* The members that serve it check who may use it. */
    if ((*ret = queue_find_undefined(manager, &id)) &&
        object_find(&manager->catalog, &call->libraries, &job_queue_type, name, &queue, NULL) == -ENOENT)
        return 0;
    *ret = NULL;
    if (text_equal(id.library, JES2_NAME) && !catalog_get(&manager->catalog, &job_queue_type, &id)) {
        if (!job_class_is_valid(id.name) ||
            (id.name[1] && !catalog_get_named(&manager->catalog, &job_class_type, id.name)))
            return report_error(&call->report, -ENOENT, "$HASP003",
                                "There is no job class %s. JOBCLASS(%s) in a deck would define it.", id.name, id.name);
        AUTO_OBJECT Object *draft = definition_class_queue(&manager->catalog, &id, getuid());
        int r = call_require(call, (Request){ PERMIT_USE, draft });
        if (r < 0)
            return r;
    } else {
        int r = call_find_object(call, &job_queue_type, name, PERMIT_USE, &queue);
        if (r < 0)
            return r;
        id = queue->id;
    }
    *ret = queue_get(manager, &id);
    return 0;
}

void submission_add_parent(Submission *submission, Job *parent, Dependency dependency) {
    Label key = label_format("%d/%" PRId64, dependency, parent->row.serial);
    if (!submission->parent_keys)
        submission->parent_keys = value_new_record();
    if (value_get_flag(submission->parent_keys, key.text))
        return;
    value_set_flag(submission->parent_keys, key.text, true);
    const Value **serials = &submission->request.after[dependency];
    if (!*serials)
        *serials = value_new_list();
    value_append((Value *) *serials, value_new_number(parent->row.serial));
    vector_append(&submission->parents[dependency], parent);
}

static bool sets_same_variable(const Value *variables, const char *entry) {
    VALUE_FOREACH (variable, variables)
        if (strncmp(value_text(variable), entry, strcspn(entry, "=") + 1) == 0)
            return true;
    return false;
}

static Value *plain_environment(uid_t uid) {
    const Account *account = account_get((AccountQuery){ ACCOUNT_USER, uid });
    return launch_plain_environment(
        account ? &(struct passwd){ .pw_name = account->name, .pw_dir = account->home, .pw_shell = account->shell }
                : NULL);
}

void submission_add_variables(Submission *submission, const Value *variables) {
    const Value *own = submission->context.environment;
    AUTO_VALUE Value *before = own ? value_ref(own) : plain_environment(submission->uid);
    Value *after = value_copy(variables);
    VALUE_FOREACH (entry, before)
        if (!sets_same_variable(variables, value_text(entry)))
            value_append(after, value_ref(entry));
    record_set_value(&submission->context.environment, after);
}

size_t submission_count_jobs(const Submission *submission) {
    const Value *each = submission->lines ? submission->lines : submission->items;
    return each ? value_count(each) : 1;
}

static size_t parent_total(const Submission *submission) {
    size_t count = 0;
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        count += submission->parents[dependency].count;
    return count;
}

static size_t length_of(const char *text) {
    return text ? strlen(text) : 0;
}

static size_t count_marks(const char *text) {
    size_t count = 0;
    for (; text && (text = strstr(text, ITEM_MARK)); text++)
        count++;
    return count;
}

/* Works out what the items make of the command without making it, since that could be very much. */
static int measure_items(Call *call, const Submission *submission, size_t *n_bytes) {
    const JobCommand *command = &submission->command;
    size_t longest = 0, sum = 0, n_marks = count_marks(command->input) + count_marks(command->output);
    size_t fixed = length_of(command->input) + length_of(command->output);
    VALUE_FOREACH (item, submission->items) {
        longest = LARGER(longest, strlen(value_text(item)));
        sum += strlen(value_text(item));
    }
    VALUE_FOREACH (word, command->argv) {
        size_t length = strlen(value_text(word)), count = count_marks(value_text(word));
        if (length - count * strlen(ITEM_MARK) + count * longest > WORD_BYTES_LIMIT)
            return report_error(&call->report, -E2BIG, "SBS4010",
                                "An item of %zu bytes makes argument %zu longer than the %d that Linux allows.",
                                longest, word_index + 1, WORD_BYTES_LIMIT);
        n_marks += count;
        fixed += length + 1;
    }
    *n_bytes += n_marks * longest;
    if (fixed * value_count(submission->items) + n_marks * sum > (size_t) EXPANSION_MB_LIMIT << 20)
        return report_error(&call->report, -E2BIG, "SBS4010",
                            "The commands of one request may come to %d MB. Submit them in parts.", EXPANSION_MB_LIMIT);
    return 0;
}

/* Adds the words' size to the sum, or with `each_alone` keeps the largest. */
static int measure(Call *call, const Value *words, const char *what, bool each_alone, size_t *n_bytes) {
    size_t base = *n_bytes;
    VALUE_FOREACH (word, words) {
        size_t length = strlen(value_text(word));
        if (length > WORD_BYTES_LIMIT)
            return report_error(&call->report, -E2BIG, "SBS4010", "%s %zu has %zu bytes, but Linux allows %d.", what,
                                word_index + 1, length, WORD_BYTES_LIMIT);
        *n_bytes = LARGER(*n_bytes, (each_alone ? base : *n_bytes) + length + 1 + sizeof(char *));
    }
    return 0;
}

static int check_size(Call *call, const Submission *submission) {
    size_t n_bytes = 0;
    int r = measure(call, submission->context.environment, "Variable", false, &n_bytes);
    if (r < 0 || (r = measure(call, submission->command.argv, "Argument", false, &n_bytes)) < 0 ||
        (r = measure(call, submission->lines, "Line", true, &n_bytes)) < 0 ||
        (submission->items && (r = measure_items(call, submission, &n_bytes)) < 0))
        return r;
    if (n_bytes > COMMAND_BYTES_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010",
                            "The arguments and the environment take %zu bytes, but a job may have %d.", n_bytes,
                            COMMAND_BYTES_LIMIT);
    if (submission_count_jobs(submission) > JOBS_PER_SUBMISSION ||
        submission_count_jobs(submission) * parent_total(submission) > DEPENDENCIES_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4010",
                            "One request may have %d jobs, with %d dependencies among them all.", JOBS_PER_SUBMISSION,
                            DEPENDENCIES_LIMIT);
    return 0;
}

static size_t total_length(const Value *texts) {
    size_t sum = 0;
    VALUE_FOREACH (text, texts)
        sum += length_of(value_text(text)) + 1;
    return sum;
}

Load submission_load(const Submission *submission) {
    const JobCommand *command = &submission->command;
    size_t n_jobs = submission_count_jobs(submission),
           n_marks = count_marks(command->input) + count_marks(command->output);
    VALUE_FOREACH (word, command->argv)
        n_marks += count_marks(value_text(word));
    size_t each = total_length(command->argv) + length_of(command->request) + length_of(command->input) +
                  length_of(command->output);
    size_t n_bytes = n_jobs * each + total_length(submission->lines) + n_marks * total_length(submission->items) +
                     length_of(submission->input) / 4 * 3,
           n_free = FREE_BYTES_PER_SUBMISSION + n_jobs * FREE_BYTES_PER_JOB;

    return (Load){ (int64_t) n_jobs, (int64_t) (n_jobs * parent_total(submission)),
                   n_bytes > n_free ? (int64_t) n_bytes : 0 };
}

int submission_check_load(Call *call, Load load) {
    Manager *manager = call->manager;
    bool is_administrator = call->caller.rank == RANK_ADMINISTRATOR;
    if (jobs_count_unfinished(manager) + load.n_jobs >
        UNFINISHED_JOBS_LIMIT - (is_administrator ? 0 : ADMINISTRATORS_RESERVE))
        return report_error(&call->report, -E2BIG, "SBS4011",
                            "There may be %d unfinished jobs in all, the last %d for administrators.",
                            UNFINISHED_JOBS_LIMIT, ADMINISTRATORS_RESERVE);
    if (is_administrator)
        return 0;
    const Tally *tally = jobs_tally(manager, call->caller.uid);
    int64_t limit = system_value_number(&manager->catalog, "QUSRJOBMAX", NO_LIMIT);
    if (tally->n_jobs + load.n_jobs > limit)
        return report_error(&call->report, -E2BIG, "SBS4011",
                            "%s has %" PRId64 " unfinished jobs, and QUSRJOBMAX allows %" PRId64 ".", call->caller.name,
                            tally->n_jobs, limit);
    if (load.n_dependencies > 0 && tally->n_dependencies + load.n_dependencies > DEPENDENCIES_LIMIT)
        return report_error(&call->report, -E2BIG, "SBS4011",
                            "One user's unfinished jobs may have %d dependencies among them all.", DEPENDENCIES_LIMIT);
    if (load.n_bytes > 0 &&
        store_measure(manager->store, call->caller.uid) + load.n_bytes > (int64_t) USER_STORED_MB_LIMIT << 20)
        return report_error(&call->report, -E2BIG, "SBS4011",
                            "One user's jobs may have %d MB of stored input and long commands. Give a file, or purge "
                            "jobs that have ended.",
                            USER_STORED_MB_LIMIT);
    return 0;
}

/* The class may be another by the time that the job starts, and then the lesser limit holds. */
int submission_check_memory(Call *call, const Queue *queue, const char *routing_data, const char *asp_group,
                            Optional memory_kb) {
    int64_t pool_id;
    const Object *class = memory_kb.is_set && queue->subsystem
                              ? dispatch_foresee_class(queue->subsystem, routing_data, asp_group, &pool_id)
                              : NULL;
    int64_t limit_mb = class ? object_number(class, "MAXTMPSTG") : NO_LIMIT;
    if (limit_mb == NO_LIMIT || memory_kb.value <= limit_mb * 1024)
        return 0;
    return report_error(&call->report, -EINVAL, "SBS4016",
                        "The job asks for %s, but those of subsystem %s may have %s each.",
                        size_text(memory_kb.value).text, queue->subsystem->id.name, size_text(limit_mb * 1024).text);
}

int submission_refuse_affinity(Call *call, const Queue *queue) {
    return report_error(&call->report, -EINVAL, "SBS8020",
                        "Only a job on a shared queue can choose its members, and %s is not shared.", queue->id.name);
}

/* Other hosts know nothing of this one's jobs and disks. */
static int check_sharing(Call *call, const Submission *submission) {
    if (!submission->queue->is_shared)
        return value_count(submission->affinity) > 0 ? submission_refuse_affinity(call, submission->queue) : 0;
    if (submission_count_jobs(submission) > SHARED_JOBS_PER_SUBMISSION)
        return report_error(&call->report, -E2BIG, "SBS4010",
                            "One request to a shared queue may have %d jobs. Submit them in parts.",
                            SHARED_JOBS_PER_SUBMISSION);
    if (submission->context.asp_group)
        return report_error(&call->report, -EINVAL, "SBS8020", "A shared job cannot have an ASP group.");
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        VECTOR_FOREACH (const Job, parent, &submission->parents[dependency])
            if (!job_shared(parent))
                return report_error(&call->report, -EINVAL, "SBS8020",
                                    "A shared job cannot come after %s, which only this host knows.",
                                    job_id(&parent->row).text);
    return 0;
}

int submission_check(Call *call, const Submission *submission) {
    const char *group = submission->context.asp_group;
    const Object *device;
    int64_t first, count;
    int r = call_require(call, (Request){ PERMIT_START_WORK });
    if (r < 0 || (r = call_require(call, (Request){ PERMIT_RUN_AS, .user = submission->uid })) < 0 ||
        (r = check_size(call, submission)) < 0 || (r = check_sharing(call, submission)) < 0 ||
        (r = submission_check_memory(call, submission->queue, submission->routing_data, group,
                                     submission->request.memory_kb)) < 0 ||
        (group && (r = call_find_object(call, &asp_device_type, group, PERMIT_USE, &device)) < 0))
        return r;
    bool is_repeat = submission->key &&
                     store_find_submission(call->manager->store, call->caller.uid, submission->key, &first, &count);
    if (is_repeat)
        return 0;
    Load load = submission_load(submission);
    if (call->caller.rank < RANK_ADMINISTRATOR)
        load.n_bytes += store_environment_charge(call->manager->store, submission->context.environment);
    return submission_check_load(call, load);
}

/* The name is public, and an argument with = in it may be a shell line that sets a secret. */
static void name_after(const char *line, const char *program, char ret[NAME_SIZE]) {
    if (!line && !strchr(program, '=')) {
        name_from_text(basename(program), "JOB", ret);
        return;
    }
    AUTO_FREE char *found = shell_line_program(line ? line : program);
    name_from_text(found ? found : "", "JOB", ret);
}

static JobCommand command_for_item(const JobCommand *pattern, const char *item) {
    Value *argv = value_new_list();
    VALUE_FOREACH (word, pattern->argv)
        value_append(argv, value_take_text(text_substitute(value_text(word), ITEM_MARK, item)));
    return (JobCommand){
        .argv = argv,
        .input = pattern->input ? text_substitute(pattern->input, ITEM_MARK, item) : NULL,
        .output = pattern->output ? text_substitute(pattern->output, ITEM_MARK, item) : NULL,
        .shares_output = pattern->output && count_marks(pattern->output) == 0,
    };
}

JobCommand submission_command(const Submission *submission, size_t index, JobCommand *own, char ret_name[NAME_SIZE]) {
    const char *line = value_text(value_at(submission->lines, index)),
               *item = value_text(value_at(submission->items, index));
    *own = item ? command_for_item(&submission->command, item) : (JobCommand){ 0 };
    JobCommand command = item ? *own : submission->command;
    if (line) {
        command.argv = own->argv = shell_line_argv(line);
        command.shares_output = command.output && submission_count_jobs(submission) > 1;
    }
    text_set_n(ret_name, NAME_SIZE, submission->name);
    if (!*ret_name)
        name_after(line, value_text(value_at(submission->command.argv, 0)), ret_name);
    return command;
}

static Job *make_job(Manager *manager, uid_t submitter, const Submission *submission, size_t index) {
    CLEANUP(job_command_clear) JobCommand own = { 0 };
    char name[NAME_SIZE];
    JobCommand command = submission_command(submission, index, &own, name);
    Job *job = job_new(manager, submission->type, submission->uid, submitter, name, submission->routing_data);
    store_put_command(manager->store, job->row.serial, &command);
    job->row.priority = submission->priority;
    job->row.is_held = submission->is_held || submission->queue->holds_arrivals;
    job->row.scheduled_at = submission->scheduled_at;
    return job;
}

JobRequest submission_request(const Submission *submission) {
    JobRequest request = submission->request;
    request.asp_group = submission->context.asp_group;
    request.has_hooks = submission->context.on_end || submission->context.mail;
    request.has_stored_input = submission->input != NULL;
    return request;
}

/* Once for all of its jobs. NULL if it asks for nothing, so that those take less memory while they wait. */
static Value *encode_request(const Submission *submission) {
    JobRequest request = submission_request(submission);
    AUTO_VALUE Value *encoded = job_request_encode(&request);
    return value_first_member(encoded).key ? TAKE(encoded) : NULL;
}

static void queue_job(Job *job, const Submission *submission) {
    const Job *obstacle = NULL;
    Dependency unmet = AFTER_SUCCESS;
    for (Dependency dependency = 0; dependency < DEPENDENCY_COUNT; dependency++)
        VECTOR_FOREACH (Job, parent, &submission->parents[dependency]) {
            if (parent->row.state != JOB_ENDED) {
                job_depend(job, parent, dependency);
            } else if (!job_satisfies(parent, dependency)) {
                obstacle = parent;
                unmet = dependency;
            }
        }
    job_enqueue(job, submission->queue);
    if (obstacle)
        job_pass_over(job, obstacle, unmet);
}

Value *submission_accept(Manager *manager, uid_t submitter, const Submission *submission) {
    Value *ids = value_new_list();
    int64_t first, count;
    if (submission->key && store_find_submission(manager->store, submitter, submission->key, &first, &count)) {
        for (int64_t serial = first; serial < first + count; serial++) {
            const Job *job = job_lookup_serial(manager, serial);
            value_append_text(ids, job ? job_id(&job->row).text : "");
        }
        return ids;
    }

    first = jobs_last_serial(manager) + 1;
    count = (int64_t) submission_count_jobs(submission);
    if (count > 0) {
        queue_create_for_class(submission->queue);
        int64_t n_bytes = submission_load(submission).n_bytes;
        if (n_bytes > 0)
            store_put_size(manager->store, first, submitter, n_bytes);
        store_put_submission(manager->store, first, count, submitter, submission->key, &submission->context);
        if (submission->input)
            store_put_input(manager->store, first, submission->input);
    }
    AUTO_VALUE Value *request = encode_request(submission);
    for (int64_t i = 0; i < count; i++) {
        Job *job = make_job(manager, submitter, submission, i);
        if (request)
            job_edit_details(job)->request = job_request_decode(request);
        job->row.submission = first;
        job_count_dependencies(job);
        queue_job(job, submission);
        value_append_text(ids, job_id(&job->row).text);
    }
    return ids;
}

int submission_carry_out(Call *call, const Submission *submission, SubmissionReply reply) {
    if (submission->queue->is_shared && submission_count_jobs(submission) > 0)
        return call->manager->sharing->submit(call, call->caller.uid, submission, reply);
    AUTO_VALUE Value *ids = submission_accept(call->manager, call->caller.uid, submission);
    crash_point("before-storing-submit");
    return reply(call, ids, submission->queue);
}
