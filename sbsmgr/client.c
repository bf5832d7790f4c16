#include "sbsmgr/client.h"

#include <stdio.h>
#include <sys/stat.h>
#include <systemd/sd-id128.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"
#include "common/model/program.h"
#include "common/protocol/socket.h"

/* How long a daemon that was there gets to come back. */
#define RESTART_PATIENCE (60 * SECOND)
#define RETRY_INTERVAL (20 * MILLISECOND)

/* These change nothing, or carry a key that makes a second call do nothing. */
#define REPEATABLE_METHODS \
    "GetStatus List ListDefinitions GetJob ExplainJob WaitJobs WaitAllJobs MarkWaited OpenLog SubmitJob SubmitLines"

void client_clear(Client *client) {
    client->bus = sd_bus_close_unref(client->bus);
    instance_clear(&client->instance);
    value_replace(&client->name_space, NULL);
}

static int connect_directly(Client *client) {
    AUTO_FREE char *path = instance_path(&client->instance, BUS_SOCKET_NAME);
    AUTO_CLOSE int fd = socket_connect(path, true);
    if (fd < 0)
        return fd;
    CLEANUP(sd_bus_unrefp) sd_bus *bus = NULL;
    int r = sd_bus_new(&bus);
    if (r < 0 || (r = sd_bus_set_fd(bus, fd, fd)) < 0)
        return r;
    fd_take(&fd);
    if (sd_bus_start(bus) < 0)
        return -ECONNRESET;
    client->bus = TAKE(bus);
    return 0;
}

/* A call through the message bus starts the daemon, if it is installed. */
static int activate(const Client *client) {
    CLEANUP(sd_bus_close_unrefp) sd_bus *bus = NULL;
    int r = client->instance.mode == MODE_SYSTEM ? sd_bus_open_system(&bus) : sd_bus_open_user(&bus);
    return r < 0 ? r : sd_bus_call_method(bus, BUS_NAME, BUS_PATH, "org.freedesktop.DBus.Peer", "Ping", NULL, NULL, "");
}

static int refuse_unreachable(const Client *client, Report *report) {
    if (client->instance.mode == MODE_SANDBOX)
        return report_error(report, -ENOTCONN, "SBS0002",
                            "The sandbox in %s has ended. 'sbsmgr sandbox' starts another.",
                            client->instance.runtime_folder);
    if (client->instance.mode == MODE_USER)
        return report_error(report, -ENOTCONN, "SBS0002",
                            "Your own sbsmgrd is not running. Start it with 'systemctl --user start sbsmgrd'.");
    return report_error(report, -ENOTCONN, "SBS0002",
                        "sbsmgrd is not running. Start it with 'systemctl start sbsmgrd', or one of your "
                        "own with 'systemctl --user start sbsmgrd'. 'sbsmgr sandbox' needs neither root nor systemd.");
}

static int client_connect(Client *client, int64_t deadline, Report *report) {
    if (!client->instance.runtime_folder && instance_locate(client->mode, &client->instance) < 0)
        return report_error(report, -ENOTCONN, "SBS0002", ENV_MODE " names a sandbox, but " ENV_RUNTIME " is not set.");
    /* A sandbox holds the socket open while it restarts its daemon, so there a refusal is final. */
    bool is_sandbox = client->instance.mode == MODE_SANDBOX;
    for (int r; (r = connect_directly(client)) < 0;) {
        /* A daemon that died as it took the connection has seen no call. */
        if (r == -ECONNRESET)
            return -EAGAIN;
        if (!is_sandbox && activate(client) >= 0 && connect_directly(client) >= 0)
            break;
        if (is_sandbox || clock_now(CLOCK_MONOTONIC) >= deadline)
            return refuse_unreachable(client, report);
        usleep(10 * RETRY_INTERVAL);
    }
    return 0;
}

/* Returns -ECONNRESET if the call may have been taken and -EAGAIN if it was not, both without a report. */
static int call_once(Client *client, const char *method, const char *signature, const Value *arguments,
                     sd_bus_message **ret, Report *report) {
    AUTO_BUS_MESSAGE sd_bus_message *call = NULL;
    AUTO_BUS_ERROR sd_bus_error error = SD_BUS_ERROR_NULL;
    int r = sd_bus_message_new_method_call(client->bus, &call, NULL, BUS_PATH, BUS_INTERFACE, method);
    if (r == -ENOTCONN)
        return -EAGAIN;
    if (r >= 0)
        r = bus_append_values(call, signature, arguments);
    if (r >= 0)
        r = sd_bus_message_set_allow_interactive_authorization(call, isatty(STDIN_FILENO));
    if (r < 0)
        return report_error(report, r, "SBS0001", "Cannot make the request: %s.", strerror(-r));

    if (sd_bus_call(client->bus, call, UINT64_MAX, &error, ret) >= 0)
        return 0;
    r = bus_error_number(error.name);
    if (r == -EAGAIN)
        return r;
    if (r == 0 && sd_bus_is_ready(client->bus) <= 0)
        return -ECONNRESET;
    report_from_lines(report, error.message ? error.message : error.name);
    return r < 0 ? r : -EIO;
}

static int call(Client *client, const char *method, const char *signature, Value *taken, sd_bus_message **ret,
                Report *report) {
    AUTO_VALUE Value *arguments = taken;
    /* A daemon that went away between two calls has not seen the second. */
    bool was_connected = client->bus;
    if (was_connected && sd_bus_process(client->bus, NULL) != 0 && sd_bus_is_open(client->bus) <= 0)
        client->bus = sd_bus_close_unref(client->bus);

    for (int64_t deadline = was_connected ? clock_now(CLOCK_MONOTONIC) + RESTART_PATIENCE : 0;;) {
        int r = client->bus ? 0 : client_connect(client, deadline, report);
        if (r >= 0)
            r = call_once(client, method, signature, arguments, ret, report);
        if (r != -ECONNRESET && r != -EAGAIN)
            return r;
        client->bus = sd_bus_close_unref(client->bus);
        if (r == -ECONNRESET && !words_contain(REPEATABLE_METHODS, method))
            return report_error(report, -ENOTCONN, "SBS0003",
                                "sbsmgrd went away before it answered. The request took "
                                "effect whole or not at all: look before you repeat it.");
        deadline = clock_now(CLOCK_MONOTONIC) + RESTART_PATIENCE;
        usleep(RETRY_INTERVAL);
    }
}

int client_call(Client *client, const char *method, const char *signature, Value *arguments, Value **ret,
                Report *report) {
    AUTO_BUS_MESSAGE sd_bus_message *reply = NULL;
    int r = call(client, method, signature, arguments, &reply, report);
    if (r < 0 || !ret)
        return r;
    r = bus_read_values(reply, SIZE_MAX, ret);
    return r < 0 ? report_error(report, -EIO, "SBS0001", "Cannot read the answer: %s.", strerror(-r)) : 0;
}

int client_call_for_fd(Client *client, const char *method, const char *signature, Value *arguments, int *ret_fd,
                       Report *report) {
    AUTO_BUS_MESSAGE sd_bus_message *reply = NULL;
    int fd, r = call(client, method, signature, arguments, &reply, report);
    if (r < 0)
        return r;
    if (sd_bus_message_read(reply, "h", &fd) <= 0 || (fd = fcntl(fd, F_DUPFD_CLOEXEC, 3)) < 0)
        return report_error(report, -EIO, "SBS0001", "The answer has no descriptor in it.");
    *ret_fd = fd;
    return 0;
}

Value *client_context(const Client *client) {
    static const char *const variables[][2] = {
        { "job", ENV_JOB },
        { "current_library", ENV_CURRENT_LIBRARY },
        { "subsystem_library", ENV_SUBSYSTEM_LIBRARY },
        { "asp_group", ENV_ASP_GROUP },
    };
    Value *context = value_new_record();
    for (size_t i = 0; i < COUNT_OF(variables); i++)
        if (!text_is_empty(getenv(variables[i][1])))
            value_set(context, variables[i][0], value_new_text(getenv(variables[i][1])));
    if (getenv(ENV_USER_LIST)) {
        Value *libraries = value_new_list();
        char library[64];
        for (const char *cursor = getenv(ENV_USER_LIST); words_next(&cursor, library, sizeof library);)
            value_append_text(libraries, text_upper(library));
        value_set(context, "library_list", libraries);
    }
    value_merge(context, client->name_space);
    return context;
}

int client_submit_options(Client *client, Value **ret, Report *report) {
    AUTO_FREE char *directory = getcwd(NULL, 0);
    if (!directory)
        return report_error(report, -ENOENT, "SBS0004",
                            "The current directory has no name, so a job cannot run in it: %m.");
    sd_id128_t key;
    int r = sd_id128_randomize(&key);
    if (r < 0)
        return report_error(report, -EIO, "SBS0001", "Cannot make a key for the request: %s.", strerror(-r));
    mode_t mask = umask(0);
    umask(mask);

    Value *options = client_context(client);
    value_set_text(options, "directory", directory);
    value_set(options, "environment", value_new_texts(environ));
    value_set_number(options, "umask", mask);
    value_set_text(options, "key", sd_id128_to_string(key, (char[SD_ID128_STRING_MAX]){ 0 }));
    *ret = options;
    return 0;
}

static int call_for_messages(Client *client, const char *method, const char *signature, Value *arguments,
                             Report *report) {
    AUTO_VALUE Value *results = NULL;
    int r = client_call(client, method, signature, arguments, &results, report);
    VALUE_FOREACH (message, value_at(results, 0))
        report_add(report, message_kind_from_text(value_text(value_at(message, 0))), value_text(value_at(message, 1)),
                   "%s", value_text(value_at(message, 2)));
    return r;
}

int client_run_command(Client *client, const Command *command, const Value *parameters, Report *report) {
    Value *context = NULL;
    if (command_attribute(command, "CMD")) {
        int r = client_submit_options(client, &context, report);
        if (r < 0)
            return r;
    } else {
        context = client_context(client);
    }
    return call_for_messages(client, "RunCommand", "sa{sv}a{sv}",
                             VALUE_LIST(value_new_text(command->name), value_ref(parameters), context), report);
}

int client_run_commands(Client *client, const Value *commands, Report *report) {
    return call_for_messages(client, "RunCommands", "a(sa{sv})a{sv}",
                             VALUE_LIST(value_ref(commands), client_context(client)), report);
}

int client_list(Client *client, const char *view, const Value *filter, Value **ret, Report *report) {
    AUTO_VALUE Value *records = value_new_list(), *request = value_new_record();
    value_merge(request, filter);
    do {
        AUTO_VALUE Value *results = NULL;
        int r = client_call(client, "List", "sa{sv}", VALUE_LIST(value_new_text(view), value_ref(request)), &results,
                            report);
        if (r < 0)
            return r;
        VALUE_FOREACH (record, value_at(results, 0))
            value_append(records, value_ref(record));
        value_set(request, "page", value_ref(value_at(results, 1)));
    } while (!text_is_empty(value_get_text(request, "page")));
    *ret = TAKE(records);
    return 0;
}

int client_fetch_catalog(Client *client, Catalog *catalog, Report *report) {
    AUTO_VALUE Value *results = NULL;
    int r = client_call(client, "ListDefinitions", "", NULL, &results, report);
    VALUE_FOREACH (record, value_at(results, 0)) {
        Object *object;
        /* A newer daemon may know types that this command does not. */
        if (object_from_record(record, &object) >= 0)
            catalog_put(catalog, object);
    }
    catalog_commit(catalog);
    return r;
}

void report_print(Report *report, const char *place) {
    AUTO_FREE char *prefix = place ? text_printable(place) : NULL;
    for (size_t i = 0; i < report->count; i++) {
        const Message *message = &report->messages[i];
        if (message->kind == MESSAGE_INFO) {
            printf("%s: %s\n", message->id, message->text);
            continue;
        }
        fflush(stdout);
        fprintf(stderr, "%s%s%s%s: %s\n", prefix ? prefix : "", prefix ? ": " : "",
                message->kind == MESSAGE_WARNING ? "warning: " : "", message->id, message->text);
    }
    report_clear(report);
}
