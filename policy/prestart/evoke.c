#include "policy/prestart/evoke.h"

#include <unistd.h>

#include "common/model/routing.h"
#include "common/protocol/prestart-wire.h"
#include "policy/core/dispatch.h"
#include "policy/core/history.h"
#include "policy/prestart/program.h"
#include "units/prestart/serve.h"

/* In IBM's routing data, counted from 1. */
#define PROGRAM_POSITION 37

#define REFUSE(...) report_error(report, -EACCES, REFUSAL_ID, __VA_ARGS__)

const char *evoke_user(const Object *entry) {
    return object_is(entry, "DFTUSR", "*NONE")  ? NULL
           : object_is(entry, "DFTUSR", "*SYS") ? "QUSER"
                                                : object_text(entry, "DFTUSR");
}

/* Mode, device, user, PGMEVOKE at 29, program at 37 and library at 47. */
static char *routing_data(const char *device, const char *user, const char *program) {
    const char *name = basename(program);
    int library_length = name == program ? 0 : (int) (name - program - 1);
    AUTO_FREE char *upper_user = text_upper(text_copy(user));
    return text_format("%-8s%-10s%-10.10sPGMEVOKE%-10.10s%.*s", "BLANK", device, upper_user, name,
                       SMALLER(library_length, NAME_LENGTH), program);
}

/* Whether its compare value spells out the whole name, and is not only a prefix that a stranger could complete. */
static bool route_spells(const Object *route, const char *program) {
    const Value *compare = object_value(route, "CMPVAL");
    const char *value = value_text(value_at(compare, 0));
    int64_t offset = PROGRAM_POSITION - value_number(value_at(compare, 1), 1);
    if (!value || offset < 0 || offset >= (int64_t) strlen(value) || !name_is_valid(program))
        return false;
    const char *rest = text_after(value + offset, program);
    return rest && (*rest == '\0' || *rest == ' ');
}

/* What runs is always spelled by a definition, never by the client. NULL if none names the program. */
static const char *allowed_program(const Object *entry, const Object *route, const char *requested) {
    const Value *listed = object_value(entry, "ALWPGM");
    int index = prestart_program_choose(listed, requested);
    const char *routed = route ? object_text(route, "PGM") : "*RTGDTA";
    bool is_fixed = !text_equal(routed, "*RTGDTA") && !routing_program_is_qcmd(routed);
    bool is_spelled = route && route_spells(route, requested);
    if (is_fixed)
        return index >= 0 || is_spelled || prestart_program_rank(routed, requested) > 0 ? routed : NULL;
    return index >= 0 ? value_text(value_at(listed, index)) : is_spelled ? requested : NULL;
}

static int check_limits(Subsystem *subsystem, const Object *entry, const Object *route, Report *report) {
    int64_t n_active = 0;
    VECTOR_FOREACH (const Job, job, &subsystem->jobs)
        n_active += text_equal(job_details(job)->request.communications_entry, entry->key);
    if (!dispatch_is_open(subsystem))
        return REFUSE("Reason 401: the subsystem is not starting jobs.");
    if (capacity_is_full(&subsystem->capacity))
        return REFUSE("Reason 406: the subsystem is at its MAXJOBS.");
    if (n_active >= object_number(entry, "MAXACT"))
        return REFUSE("Reason 407: the communications entry is at its MAXACT.");
    if (capacity_is_full(subsystem_route(subsystem, object_number(route, "SEQNBR"))))
        return REFUSE("Reason 408: the routing entry is at its MAXACT.");
    return 0;
}

static Value *make_argv(const GateLink *link, const Evoke *request, const char *path) {
    Value *argv = VALUE_LIST(value_take_text(program_path(SERVE_PROGRAM)),
                             value_take_text(gate_path(&link->manager->instance, link->id, "wire")),
                             value_new_text(request->ticket), value_new_text(path));
    value_append_all(argv, request->parameters);
    return argv;
}

int evoke_start(Subsystem *subsystem, const Object *entry, const GateLink *link, const Evoke *request, Report *report) {
    Manager *manager = subsystem->manager;
    const char *device = link->description.device, *user = evoke_user(entry);
    const char *requested = request->program, *ticket = request->ticket;
    int64_t serial, count;
    if (!requested || !ticket)
        return REFUSE("The device's gate has not said what to start.");
    if (store_find_submission(manager->store, getuid(), ticket, &serial, &count))
        return 0;

    AUTO_FREE char *data = routing_data(device, user ? user : "", requested), *shown = text_excerpt(requested),
                   *path = NULL;
    const Object *route = routing_find(&manager->catalog, &subsystem->id, data);
    const char *program = allowed_program(entry, route, requested);
    if (!program)
        return REFUSE("No active prestart job entry, routing entry or ALWPGM names the program %s.", shown);
    if (!user)
        return REFUSE("The communications entry has DFTUSR(*NONE), so it starts no job.");
    if (!route)
        return REFUSE("No routing entry matches PGMEVOKE at position 29.");
    int r = check_limits(subsystem, entry, route, report);
    if (r < 0)
        return r;

    AUTO_SUBMISSION Submission submission = { 0 };
    AUTO_REPORT Report cause = { 0 };
    if (entry_submission(subsystem, entry, user, &submission, &cause) < 0 ||
        entry_find_program(subsystem, &submission, program, &path, &cause) < 0)
        return REFUSE("%s", cause.messages->text);

    submission.type = JOB_COMMUNICATIONS;
    submission.queue = subsystem->own_queue;
    submission.command.argv = make_argv(link, request, path);
    submission.is_held = false;
    submission.key = ticket;
    text_replace(&submission.routing_data, data);
    name_from_text(basename(requested), "EVOKE", submission.name);
    submission.request =
        job_request_copy(&(JobRequest){ .device = device, .communications_entry = entry->key, .ticket = ticket });

    serial = jobs_last_serial(manager) + 1;
    value_unref(submission_accept(manager, getuid(), &submission));
    Job *job = job_by_serial(manager, serial);
    dispatch_start(job, subsystem);
    /* The routing entry's program is in the command already, behind the helper that fetches the connection. */
    record_set_text(&job_edit_details(job)->run.program, NULL);
    return 0;
}
