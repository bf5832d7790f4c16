#include "sbsmgr/client/client.h"

#include <inttypes.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/base/quantity.h"
#include "common/base/random.h"
#include "common/model/program.h"
#include "common/model/soft-limits.h"
#include "common/protocol/bus-types.h"

/* How long a daemon that was there gets to come back. */
#define RESTART_TIMEOUT (60 * SECOND)
#define RETRY_INTERVAL (20 * MILLISECOND)
#define UNKNOWN_METHOD "org.freedesktop.DBus.Error.UnknownMethod"

#define LOOKING_METHODS \
    "GetDataArea GetJobSwitches GetSpoolKey ListJson " \
    "GetStatus List ListDefinitions GetJob GetLatestJob GetInput ExplainJob WaitJobs WaitAllJobs MarkWaited OpenLog"
/* The others carry a key that makes a second call do nothing. */
#define REPEATABLE_METHODS LOOKING_METHODS " LockObject SubmitJob SubmitLines SubmitJobs"

void client_clear(Client *client) {
    bus_connection_free(TAKE(client->connection));
    instance_clear(&client->instance);
    name_space_changes_clear(&client->name_space);
}

static int connect_directly(Client *client) {
    AUTO_FREE char *path = instance_path(&client->instance, BUS_SOCKET_NAME);
    return bus_connection_open(path, &client->connection);
}

/* Returns whether the daemon runs now. */
static bool activate_daemon(const Client *client) {
    AUTO_FREE char *program = program_path("sbsmgr-wake");
    pid_t pid;
    int status = 0;
    if (process_spawn((char *[]){ program, (char *) mode_to_text(client->instance.mode), NULL }, (int[]){ -1, -1, -1 },
                      3, &pid) < 0)
        return false;
    TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
    return status == 0;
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

/* The mark comes first, so that no other command of the user's sees the instance without it. */
static bool activate_to_look(const Client *client) {
    AUTO_FREE char *socket = instance_path(&client->instance, BUS_SOCKET_NAME),
                   *mark = instance_path(&client->instance, UNCHOSEN_MARK_NAME);
    bool marks = client->instance.mode == MODE_USER && access(socket, F_OK) < 0 &&
                 folder_make(client->instance.runtime_folder, 0755) >= 0 && file_replace(mark, "", 0644) >= 0;
    bool is_running = activate_daemon(client);
    if (marks && !is_running)
        unlink(mark);
    return is_running;
}

static void choose_instance(const Client *client) {
    AUTO_FREE char *mark =
        client->instance.mode == MODE_USER ? instance_path(&client->instance, UNCHOSEN_MARK_NAME) : NULL;
    if (mark)
        unlink(mark);
}

static int client_connect(Client *client, bool only_looks, int64_t deadline, Report *report) {
    /* A daemon that we have lost is being restarted, and stays as chosen as it was. */
    bool is_first = !client->instance.runtime_folder;
    if (is_first && instance_locate(client->mode, &client->instance) < 0)
        return report_error(report, -ENOTCONN, "SBS0002", ENV_MODE " names a sandbox, but " ENV_RUNTIME " is not set.");
    /* A sandbox holds the socket open while it restarts its daemon, so there a refusal is final. */
    bool is_sandbox = client->instance.mode == MODE_SANDBOX;
    while (connect_directly(client) < 0) {
        if (is_sandbox)
            return refuse_unreachable(client, report);
        if ((is_first && only_looks ? activate_to_look(client) : activate_daemon(client)) &&
            connect_directly(client) >= 0)
            break;
        if (clock_now(CLOCK_MONOTONIC) >= deadline)
            return refuse_unreachable(client, report);
        usleep(10 * RETRY_INTERVAL);
    }
    return 0;
}

static int refuse_answer(Report *report) {
    return report_error(report, -EIO, "SBS0001", "The answer of sbsmgrd makes no sense.");
}

/* Returns -ECONNRESET if the call may have been taken and -EAGAIN if it was not, both without a report. */
static int call_once(Client *client, const MethodCall *request, MethodReply *ret, Report *report) {
    int r = bus_connection_call(client->connection, request, ret);
    if (r == -E2BIG)
        return report_error(report, r, "SBS0001", "The request is larger than the %d MB that D-Bus carries.",
                            BUS_MESSAGE_LIMIT >> 20);
    if (r == -EBADMSG)
        return refuse_answer(report);
    if (r < 0 || !ret->error)
        return r;
    if (text_equal(ret->error, UNKNOWN_METHOD)) {
        method_reply_clear(ret);
        return report_error(report, -ENOSYS, "SBS0001",
                            "The sbsmgrd that runs is older than this command, and lacks the method %s. Restart it.",
                            request->method);
    }
    r = bus_error_number(ret->error);
    const char *lines = value_text(value_at(ret->results, 0));
    if (r != -EAGAIN)
        report_from_lines(report, lines ? lines : ret->error);
    method_reply_clear(ret);
    return r < 0 ? r : -EIO;
}

static MethodCall method_call(const char *method, const char *signature, const Value *arguments) {
    return (MethodCall){ method, signature, arguments, .may_ask_user = isatty(STDIN_FILENO) };
}

static int call(Client *client, const char *method, const char *signature, Value *taken, MethodReply *ret,
                Report *report) {
    AUTO_VALUE Value *arguments = taken;
    MethodCall request = method_call(method, signature, arguments);
    bool only_looks = words_contain(LOOKING_METHODS, method);
    for (int64_t deadline = client->connection ? clock_now(CLOCK_MONOTONIC) + RESTART_TIMEOUT : 0;;) {
        int r = client->connection ? 0 : client_connect(client, only_looks, deadline, report);
        if (r >= 0)
            r = call_once(client, &request, ret, report);
        if (r >= 0 && !only_looks)
            choose_instance(client);
        if (r != -ECONNRESET && r != -EAGAIN)
            return r;
        bus_connection_free(TAKE(client->connection));
        if (r == -ECONNRESET && !words_contain(REPEATABLE_METHODS, method))
            return report_error(report, -ENOTCONN, "SBS0003",
                                "sbsmgrd went away before it answered. The request took "
                                "effect whole or not at all: look before you repeat it.");
        if (r == -ECONNRESET || deadline == 0)
            deadline = clock_now(CLOCK_MONOTONIC) + RESTART_TIMEOUT;
        else if (clock_now(CLOCK_MONOTONIC) >= deadline)
            return report_error(report, -ENOTCONN, "SBS0002",
                                "sbsmgrd keeps closing the connection unheard. You may have too many open to it.");
        usleep(RETRY_INTERVAL);
    }
}

int client_call(Client *client, const char *method, const char *signature, Value *arguments, Value **ret,
                Report *report) {
    AUTO_METHOD_REPLY MethodReply reply = { .fd = -1 };
    int r = call(client, method, signature, arguments, &reply, report);
    if (r >= 0 && ret)
        *ret = TAKE(reply.results);
    return r;
}

bool client_may_fall_back(int error, Report *report) {
    if (error == -ENOSYS)
        report_drop_last(report);
    return error == -ENOSYS;
}

int client_call_for_fd(Client *client, const char *method, const char *signature, Value *arguments, int *ret_fd,
                       Report *report) {
    AUTO_METHOD_REPLY MethodReply reply = { .fd = -1 };
    int r = call(client, method, signature, arguments, &reply, report);
    if (r < 0)
        return r;
    if (reply.fd < 0)
        return report_error(report, -EIO, "SBS0001", "The answer has no descriptor in it.");
    *ret_fd = fd_take(&reply.fd);
    return 0;
}

const char *client_own_job(void) {
    const char *id = getenv(ENV_JOB);
    return text_is_empty(id) ? NULL : id;
}

Value *client_context(const Client *client) {
    Value *context = name_space_to_record(&client->name_space);
    value_set_text(context, "job", client_own_job());
    return context;
}

int client_submit_options(Client *client, Value **ret, Report *report) {
    AUTO_FREE char *directory = getcwd(NULL, 0);
    if (!directory)
        return report_error(report, -ENOENT, "SBS0004",
                            "The current directory has no name, so a job cannot run in it: %m.");

    mode_t mask = umask(0);
    umask(mask);

    Value *options = client_context(client);
    value_set_text(options, "directory", directory);
    value_set(options, "environment", value_new_texts(environ));
    value_set_number(options, "umask", mask);
    value_set(options, "soft_limits", value_take_text(soft_limits_of_self()));
    value_set_number(options, "nice", getpriority(PRIO_PROCESS, 0));
    value_set_text(options, "key", random_id().text);
    *ret = options;
    return 0;
}

int client_call_for_messages(Client *client, const char *method, const char *signature, Value *arguments,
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
    return client_call_for_messages(client, "RunCommand", "sa{sv}a{sv}",
                                    VALUE_LIST(value_new_text(command->name), value_ref(parameters), context), report);
}

int client_run_commands(Client *client, const CommandList *commands, Report *report) {
    return client_call_for_messages(client, "RunCommands", "a(sa{sv})a{sv}",
                                    VALUE_LIST(command_list_to_value(commands), client_context(client)), report);
}

static int list_pages(Client *client, bool is_json, const char *view, const Value *filter, PageVisitor visit,
                      void *userdata, Report *report) {
    AUTO_VALUE Value *request = value_new_record(), *arguments = VALUE_LIST(value_new_text(view), value_ref(request));
    MethodCall list = method_call(is_json ? "ListJson" : "List", "sa{sv}", arguments);
    value_merge(request, filter);
    if (!is_json)
        value_unset(request, "fields");
    for (bool has_more = true; has_more;) {
        AUTO_VALUE Value *results = NULL, *parsed = NULL;
        int r = client_call(client, list.method, list.signature, value_ref(arguments), &results, report);
        if (r < 0)
            return r;
        value_set(request, "page", value_ref(value_at(results, 1)));
        has_more = !text_is_empty(value_get_text(request, "page"));
        if (has_more)
            bus_connection_send_ahead(client->connection, &list);
        const char *json = value_text(value_at(results, 0));
        if (is_json && (!json || value_parse(json, strlen(json), &parsed) < 0)) {
            bus_connection_free(TAKE(client->connection));
            return refuse_answer(report);
        }
        visit(is_json ? parsed : value_at(results, 0), userdata);
    }
    return 0;
}

int client_list_pages(Client *client, const char *view, const Value *filter, PageVisitor visit, void *userdata,
                      Report *report) {
    int r = list_pages(client, true, view, filter, visit, userdata, report);
    if (!client_may_fall_back(r, report))
        return r;
    /* Such a daemon is in no spool, and has no view of one. */
    return text_equal(view, "members") ? 0 : list_pages(client, false, view, filter, visit, userdata, report);
}

static void gather(const Value *page, void *records) {
    value_append_all(records, page);
}

int client_list(Client *client, const char *view, const Value *filter, Value **ret, Report *report) {
    AUTO_VALUE Value *records = value_new_list();
    int r = client_list_pages(client, view, filter, gather, records, report);
    if (r >= 0)
        *ret = TAKE(records);
    return r;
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
