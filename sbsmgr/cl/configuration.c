#include "sbsmgr/cl/configuration.h"

#include <stdio.h>
#include <unistd.h>

#include "common/model/account.h"
#include "common/model/definition.h"
#include "common/model/schedule-entry.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/compiler.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/verify.h"
#include "sbsmgr/cl/writer.h"
#include "sbsmgr/jes2/deck.h"

#define EXPORT_HEADING EXPORT_MARK " Load it with 'sbsmgr apply' or 'sbsmgr run'. */\n"

static uid_t instance_owner(const Client *client) {
    return client->instance.mode == MODE_SYSTEM ? 0 : geteuid();
}

/* The daemon does not read an entry's CMD, so a user can store one that no file may have. */
static bool can_be_loaded(const Object *entry) {
    const Command *command = command_for_type(entry->type, COMMAND_CREATE);
    AUTO_VALUE Value *given = object_parameters(entry, false), *parameters = NULL;
    AUTO_DRAFT Draft draft = { 0 };
    if (command_check(command, given, &parameters, NULL) < 0 ||
        draft_apply(&draft, &(LibraryList){ 0 }, command, parameters, NULL) < 0)
        return false;
    AUTO_BUFFER Buffer text = { 0 };
    command_write(&text, command, parameters);
    AUTO_SOURCE Source source = source_from_text(SOURCE_FILE, buffer_text(&text));
    AUTO_PROGRAM Program program = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    return program_compile(&source, &program, &findings) >= 0 && program_verify(&program, &findings) >= 0;
}

/* One entry that ADDJOBSCDE refuses would keep the whole text from loading. */
static void drop_unloadable_entries(Catalog *catalog, Report *report) {
    AUTO_VECTOR Vector entries = catalog_list(catalog, &schedule_entry_type, NULL);
    VECTOR_FOREACH (const Object, entry, &entries) {
        bool is_spent =
            !schedule_entry_runs_at_boot(entry) && schedule_entry_next_run(entry, clock_now(CLOCK_REALTIME)) == 0;
        if (!is_spent && can_be_loaded(entry))
            continue;
        AUTO_FREE char *owner = account_user_name(entry->owner);
        report_warning(report, "SBS5061", "Schedule entry %s %s, so it is left out. It is %s's.",
                       schedule_entry_title(entry),
                       is_spent ? "will never run again" : "could not be added again as it is", owner);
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
        AUTO_OBJECT Object *plain = definition_class_queue(catalog, &queue->id, owner);
        if (queue->owner == owner && value_equal(queue->attributes, plain->attributes) &&
            value_equal(queue->grants, plain->grants))
            catalog_remove(catalog, queue);
    }
}

/* Only an administrator can tell what has been deleted from what is hidden. */
static int assume_unseen_unchanged(Client *client, const Catalog *shipped, Catalog *live, Report *report) {
    if (geteuid() == instance_owner(client))
        return 0;
    AUTO_VALUE Value *results = NULL;
    int r = client_call(client, "GetStatus", "", NULL, &results, report);
    if (r < 0 || value_is(value_at(results, 0), "rank", "administrator"))
        return r;
    AUTO_VECTOR Vector unseen = { 0 };
    VECTOR_FOREACH (const Object, object, &shipped->objects)
        if (!catalog_get(live, object->type->parent ? object->type->parent : object->type, &object->id))
            vector_append(&unseen, object);
    VECTOR_FOREACH (const Object, object, &unseen)
        catalog_put(live, object_copy(object));
    report_warning(report, "SBS5062", "This has only what you may see.");
    return 0;
}

static int export(Client *client, Report *report) {
    AUTO_CATALOG Catalog shipped = { 0 }, live = { 0 };
    AUTO_EDITS Vector edits = { 0 };
    int r = client_fetch_catalog(client, &live, report);
    if (r < 0)
        return r;
    drop_unloadable_entries(&live, report);
    drop_plain_class_queues(&live, instance_owner(client));
    definition_add_shipped(&shipped, instance_owner(client));
    if ((r = assume_unseen_unchanged(client, &shipped, &live, report)) < 0 ||
        (r = difference_between(&shipped, &live, instance_owner(client), &edits, report)) < 0)
        return r;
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

static int draft_deck(Executor *executor, const Source *source, Report *report) {
    AUTO_DECK Deck deck = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    deck_parse(source, &deck, &findings);
    AUTO_COMMAND_LIST CommandList commands = deck_definitions(&deck, &executor->draft->catalog, &findings);
    VECTOR_FOREACH (const DeckCommand, command, &deck.commands)
        findings_add(&findings, MESSAGE_INFO, command->place, "SBS5032", SKIPPED_BY_APPLY, command->text);
    int r = findings.n_errors > 0 ? -EINVAL : 0;
    findings_print(&findings, source);
    VECTOR_FOREACH (const CommandListItem, item, &commands.items) {
        AUTO_VALUE Value *parameters = NULL;
        if (r >= 0 && (r = command_check(item->command, item->parameters, &parameters, report)) >= 0)
            r = executor_perform(executor, item->command, parameters, report);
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
static int send_edits(Executor *executor, const Vector *edits, Report *report) {
    AUTO_COMMAND_LIST CommandList commands = { 0 };
    const char *group = NULL;
    VECTOR_FOREACH (const Edit, edit, edits) {
        if (group && edit->asp_group && !text_equal(group, edit->asp_group))
            return report_error(
                report, -EINVAL, "SBS5063",
                "The changes are in the ASP groups %s and %s. Apply a file for each, or use 'sbsmgr run'.", group,
                edit->asp_group);
        group = edit->asp_group ? edit->asp_group : group;
        command_list_add(&commands, edit->command, stated_parameters(edit));
    }
    if (group)
        text_replace(&executor->client->name_space.asp_group, group);
    int r = client_run_commands(executor->client, &commands, report);
    report_drop_information(report);
    return r;
}

static int apply(Client *client, const Source *source, Dialect dialect, Value *arguments, bool is_dry_run,
                 Report *report) {
    AUTO_CATALOG Catalog live = { 0 };
    AUTO_DRAFT Draft draft = { .owner = geteuid(), .is_declarative = true };
    AUTO_EXECUTOR Executor executor = { .client = client, .draft = &draft };
    AUTO_EDITS Vector edits = { 0 };
    int r = client_fetch_catalog(client, &live, report);
    if (r < 0)
        return r;
    catalog_copy(&live, &draft.catalog);
    r = dialect == DIALECT_DECK ? draft_deck(&executor, source, report)
                                : interpreter_run(&executor, source, arguments, NULL);
    if (r >= 0)
        r = difference_between(&live, &draft.catalog, draft.owner, &edits, report);
    if (r >= 0 && edits.count > 0 && !is_dry_run)
        r = send_edits(&executor, &edits, report);
    if (r < 0)
        return r == -ENOTCONN ? r : report_error(report, r, "SBS5064", "Nothing was changed.");

    AUTO_FREE char *text = edits_to_text(&edits, true);
    const char *was = edits.count == 1 ? "was" : "were";
    if (edits.count == 0)
        puts("/* No changes: the definitions match already. */");
    else
        printf("%s/* %s %s made. */\n", text, COUNTED(edits.count, "change", "changes"), is_dry_run ? "would be" : was);
    return 0;
}

int configuration_apply(Client *client, const Source *source, Dialect dialect, Value *arguments, bool is_dry_run) {
    AUTO_REPORT Report report = { 0 };
    int r = apply(client, source, dialect, arguments, is_dry_run, &report);
    report_print(&report, source->name);
    return r;
}
