#include "sbsmgr/cl/messages.h"

#include "sbsmgr/cl/local.h"

#define COMPLETIONS_KEPT 100

void inbox_clear(Inbox *inbox) {
    report_clear(&inbox->failure);
    report_clear(&inbox->completions);
}

static void remove_message(Report *report, size_t index) {
    free(report->messages[index].text);
    memmove(&report->messages[index], &report->messages[index + 1], (--report->count - index) * sizeof(Message));
}

static void add_completion(Inbox *inbox, const char *id, const char *text) {
    if (inbox->completions.count == COMPLETIONS_KEPT)
        remove_message(&inbox->completions, 0);
    report_info(&inbox->completions, id, "%s", text);
    inbox->ends_with_failure = false;
}

void inbox_add_completions(Inbox *inbox, const Report *report) {
    for (size_t i = 0; i < report->count; i++)
        if (report->messages[i].kind == MESSAGE_INFO && !text_after(report->messages[i].id, "SBS"))
            add_completion(inbox, report->messages[i].id, report->messages[i].text);
}

void inbox_set_failure(Inbox *inbox, Report *report) {
    report_clear(&inbox->failure);
    inbox->failure = *report;
    inbox->ends_with_failure = true;
    *report = (Report){ 0 };
}

LOCAL_HANDLER(local_send_message) {
    const char *id = value_get_text(parameters, "MSGID"), *text = value_get_text(parameters, id ? "MSGDTA" : "MSG");
    bool has_id = id, has_message = value_get(parameters, "MSG");
    if (has_id == has_message)
        return report_error(report, -EINVAL, "CPD0072", "Exactly one of MSG and MSGID is needed.");
    if (!text)
        text = "(no text)";
    if (value_is(parameters, "MSGTYPE", "*ESCAPE")) {
        frame->has_escape = true;
        return report_error(report, -ECANCELED, id ? id : "CPF9898", "%s", text);
    }
    if (frame->caller && value_is(parameters, "MSGTYPE", "*COMP"))
        add_completion(&frame->caller->inbox, id ? id : "", text);
    /* These two ids are IBM's way to send a text of one's own. */
    bool shows_id = id && !words_contain("CPF9897 CPF9898", id);
    AUTO_FREE char *shown = text_printable(text);
    fprintf(value_is(parameters, "MSGTYPE", "*DIAG") ? stderr : stdout, "%s%s%s\n", shows_id ? id : "",
            shows_id ? ": " : "", shown);
    return 0;
}

/* Where the message is that a type asks for, or NULL if there is none. */
static Report *find_message(Inbox *inbox, const char *type, size_t *ret_index) {
    Report *failure = &inbox->failure, *completions = &inbox->completions;
    bool takes_oldest = words_contain("*ANY *FIRST *DIAG", type), is_last = text_equal(type, "*LAST");
    /* The last message closes the failure, and is no cause. */
    size_t n_needed = text_equal(type, "*DIAG") ? 2 : 1;
    bool wants_failure =
        is_last ? inbox->ends_with_failure || completions->count == 0 : takes_oldest || text_equal(type, "*EXCP");
    if (wants_failure && failure->count >= n_needed) {
        *ret_index = takes_oldest ? 0 : failure->count - 1;
        return failure;
    }
    *ret_index = completions->count - 1;
    return completions->count > 0 && words_contain("*ANY *FIRST *LAST *COMP", type) ? completions : NULL;
}

/* Programs cut the job's name, user and number out of CPC1221 by position. Any other message's data is its text. */
static char *message_data(const Message *message) {
    char number[8], user[USER_NAME_SIZE], name[NAME_SIZE], queue[NAME_SIZE], library[NAME_SIZE];
    if (!text_equal(message->id, "CPC1221") ||
        sscanf(message->text, "Job %6[0-9]/%32[^/]/%10s submitted to job queue %10s in library %11s", number, user,
               name, queue, library) != 5)
        return text_copy(message->text);
    return text_format("%-10s%-10.10s%-6s%-10s%-10.*s", name, text_upper(user), number, queue,
                       (int) strlen(library) - 1, library);
}

/* IBM's codes for a completion, a diagnostic and an escape message. */
static const char *type_code(const Inbox *inbox, const Report *holder, size_t index) {
    if (holder == &inbox->completions)
        return "01";
    return index + 1 < holder->count ? "02" : "15";
}

LOCAL_HANDLER(local_receive_message) {
    size_t index;
    Report *holder = find_message(&frame->inbox, value_get_text(parameters, "MSGTYPE"), &index);
    const Message *message = holder ? &holder->messages[index] : NULL;
    const char *text = message ? message->text : "", *library = message ? "QSYS" : "";
    AUTO_FREE char *data = message ? message_data(message) : text_copy("");
    Label text_length = label_format("%zu", utf8_length(text)), data_length = label_format("%zu", utf8_length(data));
    const char *const results[][2] = {
        { "MSGID", message ? message->id : "" },
        { "MSG", text },
        { "MSGLEN", text_length.text },
        { "MSGDTA", data },
        { "MSGDTALEN", data_length.text },
        { "RTNTYPE", message ? type_code(&frame->inbox, holder, index) : "" },
        { "MSGF", message ? "QCPFMSG" : "" },
        { "MSGFLIB", library },
        { "SNDMSGFLIB", library },
    };
    int r = local_set_results(frame, parameters, results, COUNT_OF(results), report);
    if (message && value_is(parameters, "RMV", "*YES"))
        remove_message(holder, index);
    return r;
}
