#include "sbsmgr/cl/forecast.h"

#include <unistd.h>

#include "common/model/account.h"
#include "common/model/calendar.h"
#include "common/model/grant.h"
#include "sbsmgr/cl/binding.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/library-program.h"
#include "sbsmgr/cl/notice.h"

#define STARTED_AT_BOOT "QCTL QBATCH QSYSWRK QUSRWRK"

#define predict(report, ...) report_add(report, MESSAGE_ERROR, __VA_ARGS__)

void forecast_clear(Forecast *forecast) {
    value_unref(forecast->subsystems);
    value_unref(forecast->queues);
}

/* A subsystem that a command may or may not have reached is neither, and has an empty text for its flag. */
static bool is_surely(const Forecast *forecast, const char *name, bool is_active) {
    const Value *flag = value_get(forecast->subsystems, name);
    if (flag)
        return !value_is_text(flag) && value_flag(flag) == is_active;
    return !forecast->has_ended_all && words_contain(STARTED_AT_BOOT, name) == is_active;
}

static void follow_subsystems(Forecast *forecast, const Statement *statement, const Value *parameters, bool is_certain,
                              Report *report) {
    bool starts = statement_is(statement, "STRSBS"), ends = statement_is(statement, "ENDSBS");
    if (!starts && !ends && !statement_is(statement, "DLTSBSD"))
        return;
    const char *name = value_get_text(parameters, ends ? "SBS" : "SBSD");
    if (!name || text_equal(name, "*ALL")) {
        value_replace(&forecast->subsystems, NULL);
        forecast->has_ended_all = true;
        return;
    }
    QualifiedName id = qualified_name_split(name);
    if (ends && is_surely(forecast, id.name, false))
        predict(report, "CPF1054",
                "Nothing before this starts subsystem %s, so this works only if it is active on the host.", id.name);
    else if (!ends && is_surely(forecast, id.name, true))
        predict(report, starts ? "CPF1010" : "CPF2114", "Subsystem %s is active by now%s, so this fails.", id.name,
                value_get(forecast->subsystems, id.name) ? "" : ", unless QSTRUPPGM is set or someone has ended it");
    if (!starts && !ends)
        return;
    if (!forecast->subsystems)
        forecast->subsystems = value_new_record();
    value_set(forecast->subsystems, id.name, is_certain ? value_new_flag(starts) : value_new_text(""));
}

static void follow_queues(Forecast *forecast, const Statement *statement, const Value *parameters, bool is_certain,
                          Report *report) {
    bool holds = statement_is(statement, "HLDJOBQ");
    if (!holds && !statement_is(statement, "RLSJOBQ"))
        return;
    const char *name = value_get_text(parameters, "JOBQ");
    if (!name) {
        value_replace(&forecast->queues, NULL);
        forecast->has_changed_any_queue = true;
        return;
    }
    /* Names that are written differently may mean one queue or two. */
    QualifiedName id = qualified_name_split(name);
    AUTO_FREE char *command = text_format("%s %s", statement->name, name);
    const char *before = value_get_text(forecast->queues, id.name), *failure_id = holds ? "CPF3425" : "CPF3423";
    if (text_equal(before, command))
        predict(report, failure_id, "Job queue %s is %s by now, so this fails.", name, holds ? "held" : "released");
    else if (!holds && !before && !forecast->has_changed_any_queue)
        predict(report, failure_id,
                "Nothing before this holds job queue %s, so this works only if it is held on the host.", name);
    if (!forecast->queues)
        forecast->queues = value_new_record();
    value_set_text(forecast->queues, id.name, is_certain ? command : "");
}

static void follow_jobs(Forecast *forecast, const Statement *statement, const Value *parameters, Report *report) {
    forecast->has_submitted |= statement_is(statement, "SBMJOB");
    if (forecast->has_submitted || !words_contain("ENDJOB HLDJOB RLSJOB CHGJOB", statement->command->name))
        return;
    const char *job = value_get_text(parameters, "JOB");
    if (job && !text_equal(job, "*"))
        predict(report, "CPF1321", "Nothing before this submits job %s, so this works only if the host has it.", job);
}

void forecast_state(Forecast *forecast, const Statement *statement, const Value *parameters, bool is_certain,
                    Report *report) {
    if (statement->kind != STATEMENT_COMMAND)
        return;
    follow_subsystems(forecast, statement, parameters, is_certain, report);
    follow_queues(forecast, statement, parameters, is_certain, report);
    follow_jobs(forecast, statement, parameters, report);
}

static void require_account(const Command *command, const Value *value, Report *report) {
    VALUE_FOREACH (item, value)
        require_account(command, item, report);
    const char *name = value_text(value);
    AUTO_FREE char *key = NULL;
    if (!name || *name == '*' || report->count > 0)
        return;
    bool takes_groups = grant_takes(command) || text_equal(command->name, "ADDAUTLE");
    if (takes_groups ? grant_find_key(name, &key, NULL) < 0 : !account_find(false, name, &(id_t){ 0 }))
        predict(report, "CPF2204", "This needs the account %s, which this host does not have.", name);
}

static void require_program(const char *program, Report *report) {
    if (*program == '/' && access(program, F_OK) < 0)
        predict(report, "SBS5050", "This needs the program %s, which this host does not have.", program);
    else if (*program != '/' && !program_is_among(program, BUILT_IN_PROGRAMS))
        predict(report, "CPD0170", "This works only if the host has the program %s in a library's folder.%s", program,
                *qualified_name_split(program).name == 'Q' ? " IBM's own programs and APIs are not there." : "");
}

static bool needs_own_job(const Statement *statement, const Value *parameters) {
    return words_contain("TFRBCHJOB RRTJOB TFRJOB SIGNOFF", statement->command->name) ||
           (value_is(parameters, "JOB", "*") && !statement_is(statement, "CHGJOB"));
}

static void require_site_command(const char *name, Report *report) {
    AUTO_FREE char *names = cl_command_names(), *hint = report_suggestion(names, qualified_name_split(name).name);
    predict(report, "CPD0030",
            "%s is no command of sbsmgr's, so this works only if a library has a file of that name.%s", name, hint);
}

/* A time of day that has passed may be ahead again when the script runs. A date will not be. */
static void require_future_date(const char *date, Report *report) {
    int64_t now = clock_now(CLOCK_REALTIME);
    if (date && *date != '*' && calendar_moment(date, "23:59:59", now) < now)
        predict(report, "CPD1634", "%s has passed, so this fails.", date);
}

static void require_called_program(const Statement *request, Report *report) {
    if (request->kind != STATEMENT_COMMAND || !statement_is(request, "CALL"))
        return;
    AUTO_VALUE Value *known = statement_bind_known(request, &(Variables){ 0 });
    if (value_get_text(known, "PGM"))
        require_program(value_get_text(known, "PGM"), report);
}

/* The name of a command that a job is to run is known even where its values are not. */
static void require_submitted_command(const Statement *statement, const Value *parameters, Report *report) {
    const Parameter *written = statement_parameter(statement, "CMD");
    const char *text = value_get_text(parameters, "CMD");
    /* Other request data may be meant for a routing program of the site's. */
    if (!written && statement_is(statement, "SBMJOB") && value_get_text(parameters, "RQSDTA")) {
        AUTO_STATEMENT Statement request = statement_from_text(value_get_text(parameters, "RQSDTA"));
        require_called_program(&request, report);
    }
    if (!written)
        return;
    AUTO_STATEMENT Statement inner = statement_from_text(text ? text : written->text);
    if (inner.kind == STATEMENT_SITE)
        require_site_command(inner.name, report);
    else
        statement_require_support(&inner, &(Variables){ 0 }, report);
    require_called_program(&inner, report);
}

void forecast_host(const Statement *statement, const Value *parameters, Report *report) {
    if (statement->kind == STATEMENT_SITE)
        require_site_command(statement->name, report);
    if (statement->kind != STATEMENT_COMMAND || !parameters)
        return;
    const Command *command = statement->command;
    if (statement_is(statement, "CALL") && value_get(parameters, "PGM"))
        require_program(value_get_text(parameters, "PGM"), report);
    if (needs_own_job(statement, parameters))
        predict(report, "CPF1321", "%s is about the job that asks, so this works only in a job.", command->name);
    /* A definition may name an account that is made later. These look for it at once. */
    bool finds_accounts = command->kind == COMMAND_ACTION || words_contain("ADDAUTLE ADDJOBSCDE", command->name);
    VALUE_FOREACH_MEMBER (member, parameters)
        if (finds_accounts && command_attribute(command, member.key)->type == ATTRIBUTE_ACCOUNT)
            require_account(command, member.value, report);
    if (words_contain("SBMJOB CHGJOB", command->name) || value_is(parameters, "FRQ", "*ONCE"))
        require_future_date(value_get_text(parameters, "SCDDATE"), report);
    if (report->count == 0 && command->kind != COMMAND_LOCAL)
        require_submitted_command(statement, parameters, report);
}
