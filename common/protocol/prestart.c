#include "common/protocol/prestart.h"

#include <errno.h>
#include <inttypes.h>
#include <strings.h>

#include "common/base/enum.h"
#include "common/base/file.h"
#include "common/protocol/lock.h"

/* clang-format off */
DEFINE_RECORD(GateDescription, gate_description,
    MEMBER(GateDescription, subsystem, "subsystem"),
    MEMBER(GateDescription, listen, "listen"),
    MEMBER(GateDescription, owner, "owner"),
    MEMBER(GateDescription, group, "group"),
    MEMBER(GateDescription, device, "device"),
    MEMBER(GateDescription, program, "program"),
    MEMBER(GateDescription, accept, "accept"),
    MEMBER(GateDescription, revision, "revision"),
    MEMBER(GateDescription, slice, "slice"),
    MEMBER(GateDescription, pool_id, "pool_id"));

DEFINE_RECORD(Dismissal, dismissal,
    MEMBER(Dismissal, from, "dismissed_from"),
    MEMBER(Dismissal, below, "dismissed_below"),
    MEMBER(Dismissal, reason, "dismissed_for"));

DEFINE_RECORD(GateSettings, gate_settings,
    MEMBER(GateSettings, max_use, "max_use"),
    MEMBER(GateSettings, waits, "waits"),
    MEMBER(GateSettings, grace, "grace"),
    MEMBER(GateSettings, may_grow, "may_grow"),
    MEMBER(GateSettings, is_closing, "closing"),
    MEMBER(GateSettings, closing_reason, "closing_reason"),
    MEMBER(GateSettings, starts_on_demand, "on_demand"),
    MEMBER(GateSettings, request_timeout, "request_timeout"),
    MEMBER(GateSettings, idle_timeout, "idle_timeout"),
    MEMBER(GateSettings, trial_from, "trial_from"),
    INLINE_MEMBER(GateSettings, dismissal, dismissal),
    MEMBER(GateSettings, uid, "uid"),
    MEMBER(GateSettings, entries, "entries"));

DEFINE_RECORD(Trim, trim,
    MEMBER(Trim, count, "count"));

DEFINE_RECORD(Denial, denial,
    MEMBER(Denial, ticket, "ticket"),
    MEMBER(Denial, reason, "reason"));

DEFINE_RECORD(Adoption, adoption,
    MEMBER(Adoption, stray, "stray"),
    MEMBER(Adoption, serial, "serial"),
    MEMBER(Adoption, log, "log"));

DEFINE_RECORD(RunnerGreeting, runner_greeting,
    MEMBER(RunnerGreeting, serial, "serial"),
    MEMBER(RunnerGreeting, instance, "instance"));

DEFINE_RECORD(Probe, probe,
    MEMBER(Probe, use, "use"),
    MEMBER(Probe, limit, "limit"));

DEFINE_RECORD(ToGate, to_gate,
    VARIANT(ToGate, TO_GATE_SETTINGS, "settings", settings, gate_settings),
    VARIANT(ToGate, TO_GATE_ORDER, "job", order, job_order),
    VARIANT(ToGate, TO_GATE_FORGET, "forget", id, run_id),
    VARIANT(ToGate, TO_GATE_TRIM, "trim", trim, trim),
    EMPTY_VARIANT(ToGate, TO_GATE_RESET, "reset"),
    VARIANT(ToGate, TO_GATE_DENY, "deny", denial, denial),
    VARIANT(ToGate, TO_GATE_STANDBY, "standby", order, job_order),
    VARIANT(ToGate, TO_GATE_ADOPT, "adopt", adoption, adoption),
    VARIANT(ToGate, TO_GATE_RUNNER, "runner", greeting, runner_greeting),
    EMPTY_VARIANT(ToGate, TO_GATE_STOPPING, "stopping"),
    VARIANT(ToGate, TO_GATE_SILENT, "silent", probe, probe),
    VARIANT(ToGate, TO_GATE_PROCESS, "process", process, job_process),
    VARIANT(ToGate, TO_GATE_RESULT, "result", result, job_result));

DEFINE_RECORD(WorkerReport, worker_report,
    MEMBER(WorkerReport, serial, "serial"),
    INLINE_MEMBER(WorkerReport, process, job_process),
    MEMBER(WorkerReport, state, "state"),
    MEMBER(WorkerReport, enhanced_type, "enhanced_type"),
    MEMBER(WorkerReport, has_runner, "has_runner"),
    MEMBER(WorkerReport, instance, "instance"),
    MEMBER(WorkerReport, has_order, "has_order"));

DEFINE_RECORD(GateReport, gate_report,
    ARRAY_MEMBER(GateReport, workers, "jobs", worker_report),
    MEMBER(GateReport, n_waiting, "waiting"),
    MEMBER(GateReport, spare, "spare"),
    MEMBER(GateReport, least_spare, "least_spare"),
    MEMBER(GateReport, used_at, "used_at"),
    MEMBER(GateReport, is_stopped, "stopped"),
    MEMBER(GateReport, is_shut_down, "shut_down"));

DEFINE_RECORD(Evoke, evoke,
    MEMBER(Evoke, ticket, "ticket"),
    MEMBER(Evoke, program, "program"),
    MEMBER(Evoke, parameters, "parameters"));

DEFINE_RECORD(Mishap, mishap,
    MEMBER(Mishap, serial, "serial"),
    MEMBER(Mishap, reason, "reason"));

DEFINE_RECORD(FromGate, from_gate,
    VARIANT(FromGate, FROM_GATE_REPORT, "state", report, gate_report),
    VARIANT(FromGate, FROM_GATE_RESULT, "result", result, job_result),
    VARIANT(FromGate, FROM_GATE_EVOKE, "evoke", evoke, evoke),
    VARIANT(FromGate, FROM_GATE_REFUSED, "refused", refusal, refusal),
    VARIANT(FromGate, FROM_GATE_FAILED, "failed", refusal, refusal),
    VARIANT(FromGate, FROM_GATE_MISHAP, "mishap", mishap, mishap));

DEFINE_RECORD(Retirement, retirement,
    MEMBER(Retirement, grace, "grace"),
    MEMBER(Retirement, was_asked, "was_asked"));

DEFINE_RECORD(ToRunner, to_runner,
    VARIANT(ToRunner, TO_RUNNER_ORDER, "job", order, job_order),
    VARIANT(ToRunner, TO_RUNNER_RETIRE, "retire", retirement, retirement),
    VARIANT(ToRunner, TO_RUNNER_PROBE, "probe", probe, probe),
    EMPTY_VARIANT(ToRunner, TO_RUNNER_DROP, "drop"),
    EMPTY_VARIANT(ToRunner, TO_RUNNER_TIME_OUT, "time_out"));
/* clang-format on */

Accept accept_from_text(const char *text) {
    static const char *const names[] = { "*STDIO", "*API", "*SOCKET" };
    return ENUM_FROM_TEXT(names, text, ACCEPT_STDIO);
}

char *gate_path(const Instance *instance, const char *id, const char *suffix) {
    return text_format("%s/" GATES_FOLDER_NAME "/%s.%s", instance->runtime_folder, id, suffix);
}

GateDescription gate_read_description(const Instance *instance, const char *id) {
    AUTO_FREE char *path = gate_path(instance, id, "json"), *text = NULL;
    AUTO_VALUE Value *description = NULL;
    if (file_read(AT_FDCWD, path, &text) >= 0)
        value_parse(text, strlen(text), &description);
    return gate_description_decode(description);
}

bool gate_is_activated(const GateDescription *description, Mode mode) {
    return description->slice && mode != MODE_SANDBOX;
}

Value *gate_list(const Instance *instance) {
    AUTO_FREE char *path = instance_path(instance, GATES_FOLDER_NAME);
    CLEANUP(closedirp) DIR *folder = opendir(path);
    Value *ids = value_new_list();
    for (struct dirent *entry; folder && (entry = folder_next(folder));) {
        const char *stop = strchr(entry->d_name, '.');
        if (text_equal(stop, ".json"))
            value_append(ids, value_take_text(text_copy_n(entry->d_name, stop - entry->d_name)));
    }
    return ids;
}

int gate_lock_take(const Instance *instance, const char *id) {
    AUTO_FREE char *name = text_format(GATES_FOLDER_NAME "/%s", id);
    return instance_lock_take(instance, name);
}

int gate_lock_holder(const Instance *instance, const char *id) {
    AUTO_FREE char *name = text_format(GATES_FOLDER_NAME "/%s", id);
    return instance_lock_holder(instance, name);
}

char *request_failure_text(const JobResult *result) {
    int64_t code = optional_or(result->figures.exit_code, 0), signal = optional_or(result->figures.signal, 0);
    if (result->reason == END_OUT_OF_MEMORY)
        return text_copy("The program was killed for memory.");
    if (result->reason == END_SIGNALED)
        return text_format("The program died of signal %" PRId64 " (%s).", signal, strsignal((int) signal));
    if (result->reason == END_EXITED)
        return code == 0 ? NULL : text_format("The program exited with code %" PRId64 ".", code);
    return text_copy(result->reason == END_LOST ? "Its job was lost." : "Its job was ended.");
}

char *prestart_program_name(const char *program) {
    return text_upper(text_copy(basename(program)));
}

int prestart_program_rank(const char *program, const char *typed) {
    const char *name = basename(program), *extension = strrchr(name, '.');
    if (*program == '/' && *typed == '/')
        return text_equal(program, typed) ? 3 : 0;
    if (strcasecmp(program, typed) == 0)
        return 3;
    if (strcasecmp(name, typed) == 0)
        return 2;
    if (*program == '/')
        return extension && strlen(typed) == (size_t) (extension - name) &&
               strncasecmp(name, typed, strlen(typed)) == 0;
    return (name == program || *program == '*' || *typed == '*') && strcasecmp(name, basename(typed)) == 0;
}

int prestart_program_choose(const Value *programs, const char *typed) {
    int best = -ENOENT, best_rank = 0;
    VALUE_FOREACH (program, programs) {
        int rank = prestart_program_rank(value_text(program), typed);
        if (rank > 0 && rank >= best_rank) {
            best = rank > best_rank ? (int) program_index : -ENOTUNIQ;
            best_rank = rank;
        }
    }
    return best;
}
