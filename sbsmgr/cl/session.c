#include "sbsmgr/cl/session.h"

#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/definition.h"

#include "common/model/program.h"
#include "sbsmgr/display/display.h"

/* Fetching every definition for each CHKOBJ would make a long script's time grow with its square. */
#define KNOWLEDGE_LIFETIME SECOND

void session_clear(Session *session) {
    catalog_clear(&session->known);
}

void outlook_clear(Outlook *outlook) {
    value_unref(outlook->context);
}

void session_forget(Session *session) {
    session->known_until = 0;
}

static bool knows_catalog(const Session *session) {
    return session->known_until > 0 && clock_now(CLOCK_MONOTONIC) < session->known_until;
}

int session_look(Session *session, Outlook *ret, Report *report) {
    if (!session->draft && !knows_catalog(session)) {
        catalog_clear(&session->known);
        int r = client_fetch_catalog(session->client, &session->known, report);
        if (r < 0)
            return r;
        session->known_until = clock_now(CLOCK_MONOTONIC) + KNOWLEDGE_LIFETIME;
    }
    ret->catalog = session->draft ? &session->draft->catalog : &session->known;
    ret->context = client_context(session->client);
    return library_list_from_record(ret->context, &ret->list, report);
}

/* Keeps what is known of the instance in step with a command that the daemon has carried out. */
static void remember(Session *session, const Command *command, const Value *parameters) {
    AUTO_OUTLOOK Outlook outlook = { 0 };
    if (!definition_takes(command))
        return;
    if (!knows_catalog(session) || session_look(session, &outlook, NULL) < 0 ||
        definition_apply(&session->known, &outlook.list, getuid(), command, parameters, NULL) < 0)
        session_forget(session);
    catalog_commit(&session->known);
}

int session_perform(Session *session, const Command *command, const Value *parameters, Report *report) {
    if (session->draft) {
        AUTO_OUTLOOK Outlook outlook = { 0 };
        int r = session_look(session, &outlook, report);
        return r < 0 ? r : draft_apply(session->draft, &outlook.list, command, parameters, report);
    }
    if (command->kind == COMMAND_DISPLAY || command->kind == COMMAND_VIEW)
        return display_command(session->client, command, parameters, report);
    int r = client_run_command(session->client, command, parameters, report);
    if (r < 0)
        return r;
    session->n_done++;
    remember(session, command, parameters);
    return 0;
}

int session_define(Session *session, const Value *commands, Report *report) {
    if (!session->draft) {
        int r = client_run_commands(session->client, commands, report);
        if (r < 0)
            return r;
        session->n_done++;
        VALUE_FOREACH (item, commands)
            remember(session, command_find(value_text(value_at(item, 0))), value_at(item, 1));
        return 0;
    }
    size_t n_changes = session->draft->catalog.changes.count;
    VALUE_FOREACH (item, commands) {
        int r = session_perform(session, command_find(value_text(value_at(item, 0))), value_at(item, 1), report);
        if (r < 0) {
            catalog_rollback(&session->draft->catalog, n_changes);
            return r;
        }
    }
    return 0;
}

void session_set_name_space(Session *session, const char *key, Value *value) {
    if (!session->client->name_space)
        session->client->name_space = value_new_record();
    value_set(session->client->name_space, key, value);
}

void session_report_start(Session *session) {
    if (session->is_request)
        close(START_REPORT_FD);
    session->is_request = false;
}
