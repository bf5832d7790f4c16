/* The command's calls to the daemon. Failures come back as a report and an errno, as report.h has them, with
 * -ENOTCONN for a daemon that cannot be reached. */
#pragma once

#include <errno.h>
#include <stdio.h>

#include "common/base/report.h"
#include "common/model/catalog.h"
#include "common/protocol/instance.h"
#include "sbsmgr/client/command-list.h"
#include "sbsmgr/client/name-space.h"
#include "sbsmgr/dbus/connection.h"

enum {
    EXIT_REFUSED = 1,
    EXIT_USAGE = 2,
};

/* Connects on first use, so a verb that needs no daemon may hold one. Start from { .mode = ... }. */
typedef struct Client {
    Mode mode;
    Instance instance;
    BusConnection *connection;
    NameSpaceChanges name_space;
} Client;

void client_clear(Client *client);

/* Calls a method with a list of arguments, which it frees, and gives the list of results if `ret` is not NULL.
 * A call that is safe to repeat is sent again if the daemon restarts before it answers. */
int client_call(Client *client, const char *method, const char *signature, Value *arguments, Value **ret,
                Report *report);
/* The same for a method whose first result is a descriptor, which becomes the caller's. */
int client_call_for_fd(Client *client, const char *method, const char *signature, Value *arguments, int *ret_fd,
                       Report *report);

/* The same for a method whose first result is messages, which are added to the report. */
int client_call_for_messages(Client *client, const char *method, const char *signature, Value *arguments,
                             Report *report);

/* Whether a call has failed because the daemon, not yet restarted after an upgrade, lacks the method. If so it takes
 * that out of the report, since the caller has an older method to try. */
bool client_may_fall_back(int error, Report *report);

/* What a job takes from its submitter: directory, environment, umask, limits, name space, and a key of its own. */
int client_submit_options(Client *client, Value **ret, Report *report);

/* Runs a command that the daemon carries out, and adds its messages to the report. */
int client_run_command(Client *client, const Command *command, const Value *parameters, Report *report);
/* Runs commands that define, all or none. */
int client_run_commands(Client *client, const CommandList *commands, Report *report);

/* Every record of a view, page after page. The filter may be NULL. */
int client_list(Client *client, const char *view, const Value *filter, Value **ret, Report *report);
/* The same without keeping them: each page's records last until the visitor returns. The daemon makes the next page
 * meanwhile, so the visitor may not call it. */
typedef void (*PageVisitor)(const Value *records, void *userdata);
int client_list_pages(Client *client, const char *view, const Value *filter, PageVisitor visit, void *userdata,
                      Report *report);
/* Fills an empty catalog with the definitions that the caller may see. */
int client_fetch_catalog(Client *client, Catalog *catalog, Report *report);
/* The id of the job that this process belongs to, or NULL. */
const char *client_own_job(void);
/* The caller's name space, as library_list_from_record() reads it, with "job" if the caller is one. */
Value *client_context(const Client *client);

/* Prints and empties a report: information to stdout, the rest to stderr. `place` is "file:line", or NULL. */
void report_print(Report *report, const char *place);

static inline int exit_status_of(int error) {
    if (error >= 0)
        return 0;
    return error == -EINVAL ? EXIT_USAGE : EXIT_REFUSED;
}
