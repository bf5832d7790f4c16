/* Any bytes as a deck, and each line as an operator command. A deck that is accepted must give valid commands. */
#include <assert.h>

#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/jes2/deck.h"
#include "sbsmgr/jes2/order.h"

/* A deck's definitions are all made alike, so a few stand for thousands. */
#define COMMANDS_CHECKED 8

int LLVMFuzzerTestOneInput(const char *bytes, size_t length);

static void try_order(const char *text) {
    static const char json[] =
        "[{\"number\":1,\"name\":\"AB\",\"NAME\":\"AB\",\"STATUS\":\"ACTIVE\",\"ASID\":28,\"STC\":3}]";
    AUTO_ORDER Order order = { 0 };
    AUTO_REPORT Report report = { 0 };
    if (order_parse(text, &order, &report) < 0) {
        assert(report.count == 1);
        return;
    }
    AUTO_VALUE Value *entries = NULL, *selected = NULL;
    assert(value_parse(json, strlen(json), &entries) >= 0);
    order_select(&order, entries, &selected, &report);
    AUTO_FREE char *fields = subject_keyword_names(order.subject, USE_SET);
    free(order_format_fields(&order, order.settings, fields));
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    AUTO_FREE char *argument = text_copy_n(bytes, length);
    try_order(argument);

    AUTO_SOURCE Source source = { 0 };
    if (source_from_bytes("fuzz", bytes, length, 0, &source, NULL) < 0)
        return 0;
    source_dialect(&source);
    VECTOR_FOREACH (const char, line, &source.lines)
        try_order(line);

    AUTO_DECK Deck deck = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    deck_parse(&source, &deck, &findings);
    AUTO_VALUE Value *commands = deck_definitions(&deck, &(Catalog){ 0 }, &findings);
    for (size_t i = 0; i < value_count(commands); i += 1 + value_count(commands) / COMMANDS_CHECKED) {
        const Value *item = value_at(commands, i);
        AUTO_VALUE Value *parameters = NULL;
        assert(command_check(command_find(value_text(value_at(item, 0))), value_at(item, 1), &parameters, NULL) >= 0);
    }
    findings_print(&findings, &source);
    return 0;
}
