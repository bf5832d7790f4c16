#include "sbsmgr/jes2/operator-text.h"

#include "sbsmgr/jes2/execution.h"
#include "sbsmgr/jes2/refusal.h"

bool operator_text_is_command(const char *text) {
    return operator_command_skip_prefix(text);
}

bool operator_text_only_displays(const char *text) {
    AUTO_OPERATOR_COMMAND OperatorCommand command = { 0 };
    return operator_command_parse(text, &command, NULL) >= 0 && text_equal(command.verb, "D");
}

int operator_text_check(const char *text, Report *report) {
    AUTO_OPERATOR_COMMAND OperatorCommand command = { 0 };
    return operator_command_parse(text, &command, report) < 0 ? -EINVAL : 0;
}

static int execute(Client *client, const OperatorCommand *command, Report *report) {
    if (command->subject == &initiator_subject)
        return execute_on_initiators(client, command, report);
    if (command->subject == &job_subject)
        return execute_on_jobs(client, command, report);
    if (command->subject == &member_subject)
        return execute_on_members(client, command, report);
    if (command->subject == &selection_subject)
        return execute_on_selection(client, command, report);
    if (command->subject == &job_class_subject)
        return execute_on_job_classes(client, command, report);
    return execute_on_initiator_count(client, command, report);
}

int operator_text_run(Client *client, const char *text, Report *report) {
    AUTO_OPERATOR_COMMAND OperatorCommand command = { 0 };
    if (operator_command_parse(text, &command, report) < 0)
        return -EINVAL;
    AUTO_REPORT Report said = { 0 };
    int r = execute(client, &command, &said);
    /* The answer is JES2's, so what the daemon says in the manner of CL is dropped, or becomes a refusal's cause. */
    bool has_refused = false;
    for (const Message *message = said.messages; message && message < said.messages + said.count; message++) {
        if (message->kind == MESSAGE_INFO || (message->kind == MESSAGE_ERROR && has_refused))
            continue;
        if (message->kind == MESSAGE_ERROR && r != -ENOTCONN && !text_equal(message->id, REFUSAL_ID))
            report_add(report, MESSAGE_ERROR, REFUSAL_ID, "%s %.80s - %s: %s", command.verb, command.target,
                       message->id, message->text);
        else
            report_add(report, message->kind, message->id, "%s", message->text);
        if (message->kind == MESSAGE_ERROR)
            has_refused = true;
    }
    return r;
}
