/* $D MEMBER, $E MEMBER, $P XEQ and $S XEQ. */
#include <stdio.h>

#include "common/base/quantity.h"
#include "sbsmgr/jes2/execution.h"

static int control(Client *client, const char *action, const char *name, Report *report) {
    return client_call_for_messages(client, "ControlMember", "ss",
                                    VALUE_LIST(value_new_text(action), value_new_text(name)), report);
}

static Row *member_row(const Value *member, int64_t number) {
    AUTO_FREE char *name = text_upper(text_copy(value_get_text(member, "name")));
    Row *row = row_new(number, name, member);
    row_set(row, KEYWORD_NAME, value_new_text(name));
    row_set(row, KEYWORD_STATUS, value_take_text(text_upper(text_copy(value_get_text(member, "status")))));
    return row;
}

int execute_on_members(Client *client, const OperatorCommand *command, Report *report) {
    AUTO_VALUE Value *members = NULL;
    AUTO_ROWS Vector rows = { 0 };
    int r = client_list(client, "members", NULL, &members, report);
    VALUE_FOREACH (member, members)
        vector_append(&rows, member_row(member, (int64_t) member_index + 1));
    if (r < 0 || (r = rows_select(&rows, command, report)) < 0)
        return r;
    VECTOR_FOREACH (const Row, row, &rows) {
        if (text_equal(command->verb, "E") && (r = control(client, "reset", row->name, report)) < 0)
            return r;
        AUTO_FREE char *line = row_format_requested(row, command, FIELDS(KEYWORD_NAME, KEYWORD_STATUS));
        printf("$HASP840 %-10s %s\n", label_format("MEMBER(%d)", (int) row->number).text, line);
    }
    return 0;
}

int execute_on_selection(Client *client, const OperatorCommand *command, Report *report) {
    int r = control(client, text_equal(command->verb, "P") ? "drain" : "undrain", "", report);
    if (r >= 0)
        puts("$HASP000 OK");
    return r;
}
