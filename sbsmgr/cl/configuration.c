#include "sbsmgr/cl/configuration.h"

#include <stdio.h>
#include <unistd.h>

#include "common/model/definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/grant.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/writer.h"
#include "sbsmgr/jes2/deck.h"

#define EXPORT_HEADING "/* How this instance differs from a new one. Load it with 'sbsmgr apply' or 'sbsmgr run'. */\n"

static uid_t instance_owner(const Client *client) {
    return client->instance.mode == MODE_SYSTEM ? 0 : geteuid();
}

/* A schedule entry runs as whoever added it, and no command gives one away. Written out as it is, another's entry
 * would come to run as whoever loads the text, so the account is named. */
static int name_schedule_users(Catalog *catalog, uid_t loader, Report *report) {
    Vector range = catalog_range(catalog, &schedule_entry_type, NULL);
    AUTO_VECTOR Vector entries = vector_copy(&range);
    VECTOR_FOREACH (const Object, entry, &entries) {
        if (entry->owner == loader || !object_is(entry, "USER", "*CURRENT"))
            continue;
        AUTO_FREE char *name = grant_user_name(entry->owner);
        if (!name)
            return report_error(
                report, -ENOENT, "SBS5061",
                "The owner of schedule entry %s has no account any more. RMVJOBSCDE %s would remove it.",
                entry->id.name, entry->id.name);
        Object *named = object_copy(entry);
        value_set_text(named->attributes, "USER", name);
        catalog_put(catalog, named);
    }
    catalog_commit(catalog);
    return 0;
}

static int export(Client *client, Report *report) {
    AUTO_CATALOG Catalog shipped = { 0 }, live = { 0 };
    AUTO_EDITS Vector edits = { 0 };
    int r = client_fetch_catalog(client, &live, report);
    if (r < 0 || (r = name_schedule_users(&live, instance_owner(client), report)) < 0)
        return r;
    definition_add_shipped(&shipped, instance_owner(client));
    if ((r = difference_between(&shipped, &live, instance_owner(client), &edits, report)) < 0)
        return r;
    if (geteuid() != instance_owner(client))
        report_warning(report, "SBS5062",
                       "This has only what you may see. A shipped object that you may not see is shown as deleted.");
    AUTO_FREE char *text = edits_to_text(&edits, false);
    if (printf(EXPORT_HEADING "%s%s", *text ? "\n" : "", text) < 0 || fflush(stdout) != 0)
        return report_error(report, -EIO, "SBS5001", "Cannot write the definitions: %m.");
    return 0;
}

int configuration_export(Client *client) {
    AUTO_REPORT Report report = { 0 };
    int r = export(client, &report);
    report_print(&report, NULL);
    return r < 0 ? -EIO : 0;
}

static int draft_deck(Session *session, const Source *source, Report *report) {
    AUTO_DECK Deck deck = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    deck_parse(source, &deck, &findings);
    AUTO_VALUE Value *commands = deck_definitions(&deck, &session->draft->catalog, &findings);
    VECTOR_FOREACH (const DeckCommand, command, &deck.commands)
        findings_add(&findings, MESSAGE_INFO, command->place, "SBS5032", SKIPPED_BY_APPLY, command->text);
    int r = findings.n_errors > 0 ? -EINVAL : 0;
    findings_print(&findings, source);
    VALUE_FOREACH (item, commands) {
        const Command *command = command_find(value_text(value_at(item, 0)));
        AUTO_VALUE Value *parameters = NULL;
        if (r >= 0 && (r = command_check(command, value_at(item, 1), &parameters, report)) >= 0)
            r = session_perform(session, command, parameters, report);
    }
    report_keep_errors(report);
    return r;
}

/* One batch has one name space, which has room for one ASP group. */
static int send_edits(Session *session, const Vector *edits, Report *report) {
    AUTO_VALUE Value *commands = value_new_list();
    const char *group = NULL;
    VECTOR_FOREACH (const Edit, edit, edits) {
        if (group && edit->asp_group && !text_equal(group, edit->asp_group))
            return report_error(
                report, -EINVAL, "SBS5063",
                "The changes are in the ASP groups %s and %s. Apply a file for each, or use 'sbsmgr run'.", group,
                edit->asp_group);
        group = edit->asp_group ? edit->asp_group : group;
        value_append(commands, VALUE_LIST(value_new_text(edit->command->name), value_ref(edit->parameters)));
    }
    /* Every name in an edit has its library, and the script's own list may name libraries that do not exist yet. */
    value_replace(&session->client->name_space, NULL);
    if (group)
        session_set_name_space(session, "asp_group", value_new_text(group));
    AUTO_REPORT Report said = { 0 };
    int r = client_run_commands(session->client, commands, &said);
    for (size_t i = 0; i < said.count; i++)
        if (said.messages[i].kind != MESSAGE_INFO)
            report_add(report, said.messages[i].kind, said.messages[i].id, "%s", said.messages[i].text);
    return r;
}

static int apply(Client *client, const Source *source, Dialect dialect, Value *arguments, bool is_dry_run,
                 Report *report) {
    AUTO_CATALOG Catalog live = { 0 };
    AUTO_DRAFT Draft draft = { .owner = geteuid(), .is_declarative = true };
    AUTO_SESSION Session session = { client, &draft };
    AUTO_EDITS Vector edits = { 0 };
    int r = client_fetch_catalog(client, &live, report);
    if (r < 0)
        return r;
    name_schedule_users(&live, draft.owner, NULL);
    catalog_copy(&live, &draft.catalog);
    r = dialect == DIALECT_DECK ? draft_deck(&session, source, report)
                                : interpreter_run(&session, source, arguments, NULL);
    if (r >= 0)
        name_schedule_users(&draft.catalog, draft.owner, NULL);
    if (r >= 0)
        r = difference_between(&live, &draft.catalog, draft.owner, &edits, report);
    if (r >= 0 && edits.count > 0 && !is_dry_run)
        r = send_edits(&session, &edits, report);
    if (r < 0)
        return r == -ENOTCONN ? r : report_error(report, r, "SBS5064", "Nothing was changed.");

    AUTO_FREE char *text = edits_to_text(&edits, true);
    if (edits.count == 0)
        puts("/* No changes: the definitions match already. */");
    else
        printf("%s/* %s %s made. */\n", text, COUNTED(edits.count, "change", "changes"),
               is_dry_run         ? "would be"
               : edits.count == 1 ? "was"
                                  : "were");
    return 0;
}

int configuration_apply(Client *client, const Source *source, Dialect dialect, Value *arguments, bool is_dry_run) {
    AUTO_REPORT Report report = { 0 };
    int r = apply(client, source, dialect, arguments, is_dry_run, &report);
    report_print(&report, source->name);
    return r;
}
