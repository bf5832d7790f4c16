#include "sbsmgr/jes2/operator-command.h"

#include "sbsmgr/jes2/execution.h"
#include "sbsmgr/jes2/refusal.h"

bool operator_text_is_command(const char *text) {
    return order_skip_prefix(text);
}

bool operator_text_only_displays(const char *text) {
    AUTO_ORDER Order order = { 0 };
    return order_parse(text, &order, NULL) >= 0 && text_equal(order.verb, "D");
}

int operator_text_check(const char *text, Report *report) {
    AUTO_ORDER Order order = { 0 };
    return order_parse(text, &order, report) < 0 ? -EINVAL : 0;
}

int execute_settings(Client *client, const Order *order, const char *command_name, const Value *entries,
                     const char *member, Report *report) {
    const char *key = command_attribute_at(command_find(command_name), 0)->keyword;
    AUTO_VALUE Value *commands = value_new_list();
    VALUE_FOREACH (entry, entries) {
        Value *parameters = value_new_record();
        value_set(parameters, key, value_ref(value_get(entry, member)));
        VALUE_FOREACH_MEMBER (setting, order->settings)
            value_set(parameters, subject_keyword(order->subject, setting.key, USE_SET)->attribute,
                      value_ref(setting.value));
        value_append(commands, VALUE_LIST(value_new_text(command_name), parameters));
    }
    return client_run_commands(client, commands, report);
}

int operator_text_run(Client *client, const char *text, Report *report) {
    AUTO_ORDER Order order = { 0 };
    if (order_parse(text, &order, report) < 0)
        return -EINVAL;
    AUTO_REPORT Report said = { 0 };
    int r = order.subject == &initiator_subject   ? execute_on_initiators(client, &order, &said)
            : order.subject == &job_subject       ? execute_on_jobs(client, &order, &said)
            : order.subject == &job_class_subject ? execute_on_job_classes(client, &order, &said)
                                                  : execute_on_initiator_count(client, &order, &said);
    /* The answer is JES2's, so what the daemon says in the manner of CL is dropped, or becomes a refusal's cause. */
    bool has_refused = false;
    for (const Message *message = said.messages; message && message < said.messages + said.count; message++) {
        if (message->kind == MESSAGE_INFO || (message->kind == MESSAGE_ERROR && has_refused))
            continue;
        if (message->kind == MESSAGE_ERROR && r != -ENOTCONN && !text_equal(message->id, REFUSAL_ID))
            report_add(report, MESSAGE_ERROR, REFUSAL_ID, "%s %.80s - %s: %s", order.verb, order.target, message->id,
                       message->text);
        else
            report_add(report, message->kind, message->id, "%s", message->text);
        has_refused |= message->kind == MESSAGE_ERROR;
    }
    return r;
}
