/* What is declared and not yet written says so. */
#include "sbsmgr/cl/configuration.h"
#include "sbsmgr/jes2/deck-loading.h"
#include "sbsmgr/jes2/operator-command.h"

static int refuse(void) {
    fputs("SBS5000: This is not implemented yet.\n", stderr);
    return -EOPNOTSUPP;
}

bool operator_text_is_command(const char *text) {
    return *text == '$';
}

int operator_text_check(const char *text, Report *report) {
    return 0;
}

int operator_text_run(Client *client, const char *text, Report *report) {
    return refuse();
}

int deck_check(const Source *source) {
    return refuse();
}

int deck_load(Client *client, const Source *source) {
    return refuse();
}

int configuration_export(Client *client) {
    return refuse();
}

int configuration_apply(Client *client, const Source *source, Dialect dialect, Value *arguments, bool is_dry_run) {
    return refuse();
}
