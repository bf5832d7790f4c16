#include "sbsmgr/cl/configuration.h"

#include <stdio.h>
#include <unistd.h>

#include "common/model/account.h"
#include "common/model/calendar.h"
#include "common/model/definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/writer.h"
#include "sbsmgr/jes2/deck.h"

#define EXPORT_HEADING "/* How this instance differs from a new one. Load it with 'sbsmgr apply' or 'sbsmgr run'. */\n"

static uid_t instance_owner(const Client *client) {
    return client->instance.mode == MODE_SYSTEM ? 0 : geteuid();
}

/* A schedule entry runs as whoever added it, and no command gives one away. Written out as it is, another's entry
 * would come to run as whoever loads the text, so the account is named. */
static void name_schedule_users(Catalog *catalog, uid_t loader) {
    AUTO_VECTOR Vector entries = catalog_list(catalog, &schedule_entry_type, NULL);
    VECTOR_FOREACH (const Object, entry, &entries) {
        if (entry->owner == loader || !object_is(entry, "USER", "*CURRENT"))
            continue;
        Object *named = object_copy(entry);
        value_set(named->attributes, "USER", value_take_text(account_user_name(entry->owner)));
        catalog_put(catalog, named);
    }
    catalog_commit(catalog);
}

/* ADDJOBSCDE refuses an entry that would never run. */
static void drop_spent_entries(Catalog *catalog, Report *report) {
    AUTO_VECTOR Vector entries = catalog_list(catalog, &schedule_entry_type, NULL);
    VECTOR_FOREACH (const Object, entry, &entries)
        if (calendar_next_run(entry->attributes, clock_now(CLOCK_REALTIME)) == 0) {
            report_warning(report, "SBS5061", "Schedule entry %s will never run again, so it is left out.",
                           entry->id.name);
            catalog_remove(catalog, entry);
        }
}

/* The daemon makes a class's queue when a job first needs it. Until someone changes that queue, it is no definition. */
static void drop_plain_class_queues(Catalog *catalog, uid_t owner) {
    AUTO_VECTOR Vector queues = catalog_list(catalog, &job_queue_type, NULL);
    VECTOR_FOREACH (const Object, queue, &queues) {
        const char *name = queue->id.name;
        if (!text_equal(queue->id.library, JES2_NAME) ||
            (name[1] && !catalog_get_named(catalog, &job_class_type, name)))
            continue;
        AUTO_OBJECT Object *plain = object_new(&job_queue_type, &queue->id, NULL, owner);
        if (queue->owner == owner && value_equal(queue->attributes, plain->attributes) &&
            value_equal(queue->grants, plain->grants))
            catalog_remove(catalog, queue);
    }
}

static int export(Client *client, Report *report) {
    AUTO_CATALOG Catalog shipped = { 0 }, live = { 0 };
    AUTO_EDITS Vector edits = { 0 };
    int r = client_fetch_catalog(client, &live, report);
    if (r < 0)
        return r;
    drop_spent_entries(&live, report);
    drop_plain_class_queues(&live, instance_owner(client));
    name_schedule_users(&live, instance_owner(client));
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

/* Defaults would be most of a batch, and the daemon takes only so many values in one. */
static Value *stated_parameters(const Edit *edit) {
    Value *stated = value_new_record();
    VALUE_FOREACH_MEMBER (member, edit->parameters) {
        AUTO_VALUE Value *fallback = edit->command->kind == COMMAND_CREATE
                                         ? attribute_default(command_attribute(edit->command, member.key))
                                         : NULL;
        if (!value_equal(member.value, fallback))
            value_set(stated, member.key, value_ref(member.value));
    }
    return stated;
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
        value_append(commands, VALUE_LIST(value_new_text(edit->command->name), stated_parameters(edit)));
    }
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
    name_schedule_users(&live, draft.owner);
    catalog_copy(&live, &draft.catalog);
    r = dialect == DIALECT_DECK ? draft_deck(&session, source, report)
                                : interpreter_run(&session, source, arguments, NULL);
    if (r >= 0)
        name_schedule_users(&draft.catalog, draft.owner);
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
