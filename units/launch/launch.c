#include "units/launch/launch.h"

#include <inttypes.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/program.h"
#include "common/protocol/instance.h"

#define PLAIN_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

Value *launch_plain_environment(const struct passwd *account) {
    Value *environment = VALUE_LIST(value_new_text("PATH=" PLAIN_PATH), value_new_text("LANG=C.UTF-8"));
    if (account) {
        value_append(environment, value_take_text(text_format("HOME=%s", account->pw_dir)));
        value_append(environment, value_take_text(text_format("USER=%s", account->pw_name)));
        value_append(environment, value_take_text(text_format("LOGNAME=%s", account->pw_name)));
        value_append(environment, value_take_text(text_format("SHELL=%s", account->pw_shell)));
    }
    return environment;
}

static bool is_replaced(const Value *variables, const char *entry) {
    if (!text_after(entry, "SBSMGR_"))
        return false;
    AUTO_FREE char *name = text_copy_n(entry, strcspn(entry, "="));
    return json_object_object_get_ex(variables, name, NULL);
}

static void plan_environment(Buffer *packed, const Launch *launch, const struct passwd *account) {
    const Value *given = launch->environment, *variables = launch->variables;
    AUTO_VALUE Value *inherited = given ? value_ref(given) : launch_plain_environment(account);
    const char *inherited_path = PLAIN_PATH;
    VALUE_FOREACH (entry, inherited)
        if (text_after(value_text(entry), "PATH="))
            inherited_path = text_after(value_text(entry), "PATH=");
        else if (value_is_text(entry) && !is_replaced(variables, value_text(entry)))
            plan_add(packed, PLAN_VARIABLE, value_text(entry));
    AUTO_FREE char *search_path = program_search_path(value_get_text(variables, ENV_LIBRARIES),
                                                      value_get_text(variables, ENV_SEARCH_LIST), inherited_path);
    AUTO_FREE char *path = text_format("PATH=%s", search_path);
    plan_add(packed, PLAN_VARIABLE, path);
    VALUE_FOREACH_MEMBER (variable, variables) {
        AUTO_FREE char *entry =
            value_is_text(variable.value) ? text_format("%s=%s", variable.key, value_text(variable.value)) : NULL;
        if (entry)
            plan_add(packed, PLAN_VARIABLE, entry);
    }
}

static void plan_number(Buffer *packed, PlanItem item, int64_t number) {
    plan_add(packed, item, label_format("%" PRId64, number).text);
}

static void plan_oom_score(Buffer *packed, const Launch *launch) {
    plan_number(packed, PLAN_OOM_SCORE_ADJ, launch->oom_score_adj);
}

static void plan_own_program(Buffer *packed, const char *name) {
    AUTO_FREE char *path = program_path(name);
    plan_add(packed, PLAN_ARGUMENT, path);
    plan_add(packed, PLAN_KEEPS_REPORT, "");
}

/* `program` is the routing program's path, or NULL. */
static void plan_job(Buffer *packed, const Launch *launch, const struct passwd *account, const char *program) {
    const char *request = launch->request, *directory = launch->directory;
    plan_oom_score(packed, launch);
    if (launch->sets_login_id)
        plan_number(packed, PLAN_LOGIN_ID, launch->uid.value);
    plan_number(packed, PLAN_UMASK, optional_or(launch->umask, 022));
    if (launch->avoids_huge_pages)
        plan_add(packed, PLAN_NO_HUGE_PAGES, "");
    if (launch->limits)
        plan_add(packed, PLAN_LIMITS, launch->limits);
    if (launch->nice.is_set)
        plan_number(packed, PLAN_NICE, launch->nice.value);
    if (directory)
        plan_add(packed, PLAN_DIRECTORY, directory);
    plan_environment(packed, launch, account);
    if (program) {
        plan_add(packed, PLAN_ARGUMENT, program);
    } else if (request) {
        plan_own_program(packed, "sbsmgr");
        plan_add(packed, PLAN_ARGUMENT, "qcmd");
    }
    if (launch->keeps_report && !program)
        plan_add(packed, PLAN_KEEPS_REPORT, "");
    if (request)
        plan_add(packed, PLAN_ARGUMENT, request);
    VALUE_FOREACH (argument, launch->argv)
        if (value_is_text(argument))
            plan_add(packed, PLAN_ARGUMENT, value_text(argument));
}

_Noreturn static void run(const Buffer *packed, const Builtin *builtin) {
    Plan plan = plan_unpack(packed);
    plan.builtin = builtin;
    plan_run(&plan);
}

static char *find_program(const Launch *launch) {
    const Value *variables = launch->variables;
    const char *program = launch->program, *folder = value_get_text(variables, ENV_LIBRARIES);
    char *path = NULL;
    if (program && program_find(folder, value_get_text(variables, ENV_SEARCH_LIST),
                                value_get_text(variables, ENV_CURRENT_LIBRARY), program, &path) < 0)
        launch_fail("There is no program %s in %s.", program, folder);
    return path;
}

void launch_as_self(const Launch *launch, const struct passwd *account, const Builtin *builtin) {
    if (!launch->directory && (!account || chdir(account->pw_dir) < 0) && chdir("/") < 0)
        launch_fail("Cannot enter /: %m.");
    Buffer packed = { 0 };
    plan_job(&packed, launch, account, find_program(launch));
    run(&packed, builtin);
}

static bool is_ours(const Launch *launch) {
    return optional_or(launch->uid, -1) == getuid();
}

static bool needs_lookups(const Launch *launch) {
    return !launch->environment || !launch->directory || launch->program || launch->awaited_folder;
}

bool launch_suits_user_spawner(const Launch *launch) {
    return launch->uid.is_set && !is_ours(launch) && getuid() == 0 && !needs_lookups(launch);
}

void launch_plan_for_user_spawner(const Launch *launch, Buffer *packed) {
    Launch rest = *launch;
    rest.sets_login_id = false;
    plan_job(packed, &rest, NULL, NULL);
}

void launch_plan(const Launch *launch, Buffer *packed) {
    if (is_ours(launch) && !needs_lookups(launch)) {
        plan_job(packed, launch, NULL, NULL);
        return;
    }
    /* The helper may run as root, so the job's environment goes to it as data, never as its own. */
    plan_own_program(packed, "sbsmgr-enter");
    plan_oom_score(packed, launch);
    AUTO_VALUE Value *encoded = launch_encode(launch);
    plan_add(packed, PLAN_RECORD, value_serialize(encoded));
}

void launch_job(const Launch *launch, const struct passwd *own_account, const Builtin *builtin) {
    if (is_ours(launch))
        launch_as_self(launch, own_account ? own_account : getpwuid(getuid()), builtin);
    Buffer packed = { 0 };
    launch_plan(launch, &packed);
    run(&packed, NULL);
}
