/* A pool of workers without CL: `serve` makes a subsystem with one prestart job entry, and `reload` renews its jobs. */
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/quantity.h"
#include "common/model/account.h"
#include "common/model/pool-definition.h"
#include "common/protocol/prestart-address.h"
#include "common/protocol/prestart.h"
#include "sbsmgr/verbs/subsystem.h"
#include "sbsmgr/verbs/verbs.h"

#define MOST_WORKERS 9999
#define LONGEST_TIMEOUT 999999
#define DEFAULT_IDLE_TIMEOUT 30
#define START_PATIENCE MINUTE
#define POLL_INTERVAL (50 * MILLISECOND)

/* What `serve` was asked for. Timeouts are in seconds, with 0 for none. */
typedef struct Service {
    char *name, *directory, *program, *listen, *accept;
    int64_t least, most;
    int64_t memory_kb, timeout, idle_timeout;
} Service;

static void service_clear(Service *service) {
    free(service->name);
    free(service->directory);
    free(service->program);
    free(service->listen);
    free(service->accept);
}

/* Links are left as they are, so that a reload follows one that has been moved to a new release. */
static char *absolute_path(const Service *service, const char *path) {
    while (text_after(path, "./"))
        path += 2;
    return *path == '/' ? text_copy(path)
                        : text_format("%s/%s", text_equal(service->directory, "/") ? "" : service->directory, path);
}

static bool is_program(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

static int find_program(const Invocation *invocation, Service *service) {
    const char *typed = verb_operand(invocation, 1);
    AUTO_FREE char *folders = text_copy(strchr(typed, '/') ? "" : getenv("PATH")), *shown = text_excerpt(typed);
    for (char *rest = folders, *folder; (folder = strsep(&rest, ":"));) {
        AUTO_FREE char *candidate = *folder ? text_format("%s/%s", folder, typed) : text_copy(typed);
        if (is_program(candidate)) {
            service->program = absolute_path(service, candidate);
            return 0;
        }
    }
    return report_error(invocation->report, -ENOENT, "SBS6071",
                        strchr(typed, '/') ? "%s is not an executable file." : "There is no program %s on PATH.",
                        shown);
}

static int read_workers(const Invocation *invocation, Service *service) {
    AUTO_FREE char *least = text_copy(value_get_text(invocation->options, "workers"));
    service->least = 2;
    service->most = 2 * sysconf(_SC_NPROCESSORS_ONLN) + 1;
    if (!least)
        return 0;
    char *most = least;
    strsep(&most, "-");
    if (text_to_number(least, &service->least) < 0 || text_to_number(most ? most : least, &service->most) < 0 ||
        service->most < LARGER(service->least, 1) || service->most > MOST_WORKERS)
        return verb_refuse_option(invocation, "workers", "a number up to 9999, or the least and the most, as in 0-4");
    return 0;
}

static int read_listen(const Invocation *invocation, Service *service) {
    const char *typed = value_get_text(invocation->options, "listen");
    if (!typed)
        return 0;
    const char *port = text_after(typed, "localhost:") ? text_after(typed, "localhost:") : typed;
    int64_t number;
    service->listen = strchr(typed, '/')                   ? absolute_path(service, typed)
                      : text_to_number(port, &number) >= 0 ? text_format("127.0.0.1:%s", port)
                                                           : text_copy(typed);
    return address_accept(&service->listen) ? 0 : verb_refuse_option(invocation, "listen", "a port, " ADDRESS_FORM);
}

static int read_timeout(const Invocation *invocation, const Service *service, const char *option, int64_t *seconds) {
    const char *typed = value_get_text(invocation->options, option);
    int64_t duration = 0;
    if (!typed)
        return 0;
    if (!text_equal(typed, "none") && (duration_from_text(typed, &duration) < 0 || duration > LONGEST_TIMEOUT * SECOND))
        return verb_refuse_option(invocation, option, "a length of time up to 11 days, such as 30s or 5m, or none");
    if (duration > 0 && text_equal(service->accept, "*SOCKET"))
        return verb_refuse(invocation, "With --accept socket only the program sees requests, so --%s cannot be kept.",
                           option);
    *seconds = (duration + SECOND - 1) / SECOND;
    return 0;
}

static int read_service(const Invocation *invocation, Service *service) {
    const char *accept = value_get_text(invocation->options, "accept");
    service->name = name_respell(verb_operand(invocation, 0));
    service->accept = text_upper(text_format("*%s", accept ? accept : "stdio"));
    if (!words_contain("*STDIO *API *SOCKET", service->accept))
        return verb_refuse_option(invocation, "accept", "stdio, api or socket");
    if (!(service->directory = get_current_dir_name()))
        return report_error(invocation->report, -ENOENT, "SBS6071", "Cannot find the current folder: %m.");
    int r;
    if ((r = check_subsystem_name(invocation, service->name)) < 0 || (r = read_workers(invocation, service)) < 0 ||
        (r = read_listen(invocation, service)) < 0 ||
        (r = read_size_of_least(invocation, "memory", POOL_SMALLEST_KB, &service->memory_kb)) < 0 ||
        (r = read_timeout(invocation, service, "timeout", &service->timeout)) < 0)
        return r;
    /* A silent client is dropped before it can cost a worker its life. */
    if (!text_equal(service->accept, "*SOCKET"))
        service->idle_timeout =
            service->timeout > 0 ? SMALLER((service->timeout + 1) / 2, DEFAULT_IDLE_TIMEOUT) : DEFAULT_IDLE_TIMEOUT;
    r = read_timeout(invocation, service, "idle-timeout", &service->idle_timeout);
    return r < 0 ? r : find_program(invocation, service);
}

/* The rest of the caller's environment may hold secrets, and an entry is there for all to read. */
static Value *variables_for(const Invocation *invocation) {
    Value *variables = value_new_list();
    if (getenv("PATH"))
        value_append(variables, value_take_text(text_format("PATH=%s", getenv("PATH"))));
    value_append_all(variables, value_get(invocation->options, "env"));
    return variables;
}

static void set_unless_empty(Value *parameters, const char *keyword, Value *list) {
    if (value_count(list) > 0)
        value_set(parameters, keyword, list);
    else
        value_unref(list);
}

static Value *entry_parameters(const Invocation *invocation, const Service *service) {
    const char *account = value_get_text(invocation->options, "run-as");
    int64_t range = service->most - service->least;
    Value *entry = parameters_with("SBSD", service->name);
    value_set_text(entry, "PGM", service->program);
    set_unless_empty(entry, "PARM", value_slice(invocation->operands, 2, SIZE_MAX));
    set_unless_empty(entry, "ENVVAR", variables_for(invocation));
    value_set_text(entry, "CURDIR", service->directory);
    value_set(entry, "USER", value_take_text(account ? text_copy(account) : account_user_name(getuid())));
    value_set_text(entry, "JOB", service->name);
    value_set_text(entry, "ACCEPT", service->accept);
    value_set_text(entry, "LISTEN", service->listen);
    value_set_text(entry, "GROUP", value_get_text(invocation->options, "group"));
    value_set_number(entry, "INLJOBS", service->least);
    value_set_number(entry, "THRESHOLD", 1);
    value_set_number(entry, "ADLJOBS", range > 0 && service->most > 1 ? SMALLER(LARGER(range / 4, 1), 8) : 0);
    value_set_number(entry, "MAXJOBS", service->most);
    value_set_text(entry, "MAXUSE", "*NOMAX");
    value_set_text(entry, "RESTART", "*YES");
    value_set_number(entry, "POOLID", pool_id_for(service->memory_kb));
    if (service->timeout > 0)
        value_set_number(entry, "RQSTIMEOUT", service->timeout);
    if (service->idle_timeout > 0)
        value_set_number(entry, "IDLTIMEOUT", service->idle_timeout);
    return entry;
}

static int plan_service(const Invocation *invocation, const Service *service, CommandList *plan) {
    Value *description = parameters_with("SBSD", service->name);
    value_set(description, "POOLS", pools_for(service->memory_kb, service->most));
    int r = verb_plan_command(plan, "CRTSBSD", description, invocation->report);
    if (r < 0 || (r = verb_plan_command(plan, "CRTCLS", parameters_with("CLS", service->name), invocation->report)) < 0)
        return r;
    return verb_plan_command(plan, "ADDPJE", entry_parameters(invocation, service), invocation->report);
}

static int fetch_entry(const Invocation *invocation, const Service *service, Value **ret) {
    AUTO_VALUE Value *filter = parameters_with("subsystem", service->name), *entries = NULL;
    int r = client_list(invocation->client, "prestart", filter, &entries, invocation->report);
    if (r >= 0)
        value_replace(ret, value_ref(value_at(entries, 0)));
    return r;
}

static int has_ready_worker(const Invocation *invocation, const Service *service) {
    AUTO_VALUE Value *filter = parameters_with("subsystem", service->name), *jobs = NULL;
    value_set_text(filter, "status", "active");
    int r = client_list(invocation->client, "jobs", filter, &jobs, invocation->report);
    VALUE_FOREACH (job, jobs)
        if (value_get_number(job, "enhanced_type", 0) > ENHANCED_PRESTART)
            return true;
    return SMALLER(r, 0);
}

/* Gives the entry's record once a worker is ready or has failed. */
static int await_workers(const Invocation *invocation, const Service *service, Value **ret) {
    for (int64_t deadline = clock_now(CLOCK_MONOTONIC) + START_PATIENCE;; usleep(POLL_INTERVAL)) {
        int is_ready = service->least == 0 ? true : has_ready_worker(invocation, service);
        int r = is_ready < 0 ? is_ready : fetch_entry(invocation, service, ret);
        if (r < 0 || is_ready || value_get_text(*ret, "reason") || !value_is(*ret, "status", "active"))
            return r;
        if (clock_now(CLOCK_MONOTONIC) >= deadline) {
            report_warning(invocation->report, "SBS6072", "No worker is ready yet. 'sbsmgr jobs' lists them.");
            return 0;
        }
    }
}

/* So that the same command can be typed again once the cause is gone. */
static int withdraw(const Invocation *invocation, const Service *service) {
    Invocation quiet = *invocation;
    AUTO_REPORT Report unheard = { 0 };
    quiet.report = &unheard;
    Value *end = parameters_with("SBS", service->name);
    value_set_text(end, "OPTION", "*IMMED");
    verb_run_command(&quiet, "ENDSBS", end);
    bool is_gone = verb_run_command(&quiet, "DLTSBSD", parameters_with("SBSD", service->name)) >= 0 &&
                   verb_run_command(&quiet, "DLTCLS", parameters_with("CLS", service->name)) >= 0;
    report_keep_errors(invocation->report);
    return report_error(invocation->report, -EIO, "SBS6073", "%s did not start, %s.", service->name,
                        is_gone ? "and nothing of it is left" : "but is defined. 'sbsmgr delete' removes it");
}

static int start_service(const Invocation *invocation, const Service *service) {
    Report *report = invocation->report;
    AUTO_VALUE Value *entry = NULL;
    if (start_subsystem(invocation, service->name) < 0)
        return withdraw(invocation, service);
    int r = await_workers(invocation, service, &entry);
    if (r < 0)
        return r;
    const char *reason = value_get_text(entry, "reason");
    if (!value_is(entry, "status", "active")) {
        report_add(report, MESSAGE_ERROR, "SBS6073", "%s", reason ? reason : "Its prestart job entry was ended.");
        return withdraw(invocation, service);
    }
    report_drop_information(report);
    if (reason)
        return report_error(report, -EIO, "SBS6074",
                            "%s is set up, and keeps trying, but its program does not start. %s", service->name,
                            reason);
    report_info(report, "SBS6075", "%s takes requests at %s. 'sbsmgr call %s' sends one.", service->name,
                value_get_text(entry, "listen"), service->name);
    return 0;
}

static int run_serve(const Invocation *invocation) {
    CLEANUP(service_clear) Service service = { 0 };
    AUTO_COMMAND_LIST CommandList plan = { 0 };
    int r = read_service(invocation, &service);
    if (r < 0 || (r = plan_service(invocation, &service, &plan)) < 0)
        return r;
    if (value_get_flag(invocation->options, "print")) {
        print_plan(&plan);
        print_start(service.name);
        return 0;
    }
    r = define_subsystem(invocation, service.name, &plan);
    return r < 0 ? r : start_service(invocation, &service);
}

static int run_reload(const Invocation *invocation) {
    AUTO_FREE char *name = name_respell(verb_operand(invocation, 0));
    Value *parameters = parameters_with("SBS", name);
    value_set_text(parameters, "PGM", verb_operand(invocation, 1));
    return verb_run_command(invocation, "RLDPJ", parameters);
}

const Verb serve_verb = {
    .name = "serve",
    .operands = "NAME -- PROGRAM [ARGUMENT...]",
    .summary = "Keep copies of a program started, to answer requests on a socket",
    .details =
        "It creates a subsystem with one prestart job entry, and starts it, now and at every boot. The workers run "
        "as you, in this folder, with your PATH. One that is lost is replaced. 'sbsmgr delete' removes it all.",
    .example = "sbsmgr serve prices --workers 2-8 -- ./prices.py",
    .options = OPTIONS(
        { "listen", "ADDRESS", "A port on 127.0.0.1, IP:PORT, or a path; by default a socket in the runtime folder" },
        { "workers", "MIN-MAX", "How many; by default from 2 to twice the CPUs and 1. With 0, a request starts one" },
        { "accept", "stdio|api|socket",
          "How it takes requests: as a filter, which is the default, through the library, or by socket activation" },
        { "memory", "SIZE", "Give the workers a private pool of this size; by default they share *BASE", 'm' },
        { "timeout", "DURATION", "End a worker whose request takes longer" },
        { "idle-timeout", "DURATION",
          "Drop a client that is silent for so long; by default 30s, or half of --timeout" },
        { "env", "NAME=VALUE", "A variable for the workers, which all users can read", .repeats = true },
        { "run-as", "USER", "The workers' account" },
        { "group", "GROUP", "A group that may connect to the Unix socket, beside that account" },
        { "print", NULL, "Print the CL that this stands for, and do nothing" }),
    .least = 2,
    .most = ANY_NUMBER,
    .takes_command = true,
    .n_before_command = 1,
    .run = run_serve,
};

const Verb reload_verb = {
    .name = "reload",
    .operands = "SUBSYSTEM [PROGRAM]",
    .summary = "Replace a subsystem's workers with new ones, and lose no request",
    .details = "The old ones end between two requests, once all the new have started. If one does not start, the old "
               "go on, and this fails with what it said. 'systemctl reload sbs@NAME' does the same.",
    .example = "sbsmgr reload prices",
    .least = 1,
    .most = 2,
    .run = run_reload,
};
