/* Any bytes as a deck, and each line as an operator command. A deck that is accepted must give valid commands. */
#include <assert.h>

#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/jes2/deck.h"
#include "sbsmgr/jes2/row.h"

/* A deck's definitions are all made alike, so a few stand for thousands. */
#define COMMANDS_CHECKED 8

int LLVMFuzzerTestOneInput(const char *bytes, size_t length);

static void try_command(const char *text) {
    AUTO_OPERATOR_COMMAND OperatorCommand command = { 0 };
    AUTO_REPORT Report report = { 0 };
    if (operator_command_parse(text, &command, &report) < 0) {
        assert(report.count == 1);
        return;
    }
    Row *initiator = row_new(1, "AB", NULL);
    row_set(initiator, KEYWORD_NAME, value_new_text("AB"));
    row_set(initiator, KEYWORD_STATUS, value_new_text("ACTIVE"));
    row_set(initiator, KEYWORD_ASID, value_new_number(28));
    row_set(initiator, KEYWORD_STC, value_new_number(3));
    AUTO_ROWS Vector rows = { 0 };
    vector_append(&rows, initiator);
    rows_select(&rows, &command, &report);

    AUTO_ROW Row *changed = row_new(1, "AB", NULL);
    row_apply_settings(changed, &command);
    for (KeywordId id = 0; id < KEYWORD_COUNT; id++)
        free(row_format(changed, command.subject, FIELDS(id)));
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    AUTO_FREE char *argument = text_copy_n(bytes, length);
    try_command(argument);

    AUTO_SOURCE Source source = { 0 };
    if (source_from_bytes("fuzz", bytes, length, 0, &source, NULL) < 0)
        return 0;
    source_dialect(&source);
    VECTOR_FOREACH (const char, line, &source.lines)
        try_command(line);

    AUTO_DECK Deck deck = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    deck_parse(&source, &deck, &findings);
    AUTO_COMMAND_LIST CommandList commands = deck_definitions(&deck, &(Catalog){ 0 }, &findings);
    for (size_t i = 0; i < commands.items.count; i += 1 + commands.items.count / COMMANDS_CHECKED) {
        const CommandListItem *item = commands.items.items[i];
        AUTO_VALUE Value *parameters = NULL;
        assert(command_check(item->command, item->parameters, &parameters, NULL) >= 0);
    }
    findings_print(&findings, &source);
    return 0;
}
