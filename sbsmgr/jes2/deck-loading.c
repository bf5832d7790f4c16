#include "sbsmgr/jes2/deck-loading.h"

#include <stdio.h>

#include "sbsmgr/jes2/deck.h"
#include "sbsmgr/jes2/operator-text.h"

int deck_check(const Source *source) {
    AUTO_DECK Deck deck = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    AUTO_CATALOG Catalog empty = { 0 };
    deck_parse(source, &deck, &findings);
    CommandList commands = deck_definitions(&deck, &empty, &findings);
    command_list_clear(&commands);
    AUTO_FREE char *summary =
        text_format("%s will run, %zu will be skipped, %s no effect",
                    COUNTED(deck.n_read + deck.commands.count, "statement", "statements"), deck.n_skipped,
                    COUNTED(deck.n_ignored_operands, "operand has", "operands have"));
    return findings_conclude(&findings, source, summary);
}

static size_t count_named(const CommandList *commands, const char *name) {
    size_t count = 0;
    VECTOR_FOREACH (const CommandListItem, item, &commands->items)
        if (text_equal(item->command->name, name))
            count++;
    return count;
}

static int define(Client *client, const Deck *deck, Findings *findings, Report *report) {
    AUTO_CATALOG Catalog catalog = { 0 };
    int r = client_fetch_catalog(client, &catalog, report);
    if (r < 0)
        return r;
    AUTO_COMMAND_LIST CommandList commands = deck_definitions(deck, &catalog, findings);
    if (findings->n_errors > 0)
        return -EINVAL;
    if (commands.items.count > 0 && (r = client_run_commands(client, &commands, report)) < 0)
        return r;
    printf("SBS5100: Loaded %s for %s and %s, and skipped %zu.\n", COUNTED(deck->n_read, "statement", "statements"),
           COUNTED(count_named(&commands, "CHGINIT"), "initiator", "initiators"),
           COUNTED(count_named(&commands, "CHGJOBCLS"), "job class", "job classes"), deck->n_skipped);
    return 0;
}

static int start_jes2(Client *client, Report *report) {
    AUTO_REPORT Report failure = { 0 };
    int r = client_call(client, "StartSubsystem", "s", VALUE_LIST(value_new_text(JES2_NAME)), NULL, &failure);
    /* CPF1010 says that it is active already. */
    for (size_t i = 0; i < failure.count; i++)
        if (r == -EBUSY && text_equal(failure.messages[i].id, "CPF1010"))
            return 0;
    for (size_t i = 0; i < failure.count; i++)
        report_add(report, failure.messages[i].kind, failure.messages[i].id, "%s", failure.messages[i].text);
    return r;
}

static void print_problems(const Report *report, Place place, const Source *source, Findings *findings) {
    for (size_t i = 0; i < report->count; i++)
        if (report->messages[i].kind != MESSAGE_INFO)
            findings_add_report(findings, place, &(Report){ .messages = &report->messages[i], .count = 1 });
    findings_print(findings, source);
}

int deck_load(Client *client, const Source *source) {
    AUTO_DECK Deck deck = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    AUTO_REPORT Report report = { 0 };
    int r = deck_parse(source, &deck, &findings);
    /* A file of operator commands alone is no reason to start JES2. */
    bool is_deck = deck.n_read > 0 || deck.commands.count == 0;
    if (r >= 0 && is_deck)
        r = define(client, &deck, &findings, &report);
    const char *outcome = r < 0 ? "Nothing was loaded." : "The deck was loaded, but what comes after this was not run.";
    if (r >= 0 && is_deck)
        r = start_jes2(client, &report);
    print_problems(&report, (Place){ 0 }, source, &findings);

    for (size_t i = 0; r >= 0 && i < deck.commands.count; i++) {
        const DeckCommand *command = deck.commands.items[i];
        report_clear(&report);
        r = operator_text_run(client, command->text, &report);
        print_problems(&report, command->place, source, &findings);
    }
    if (r < 0)
        findings_add(&findings, MESSAGE_INFO, (Place){ 0 }, "SBS5040", "%s", outcome);
    findings_print(&findings, source);
    return r;
}
