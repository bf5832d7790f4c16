/* Setting a spool up, and looking after its members. */
#include <inttypes.h>
#include <limits.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/process.h"
#include "common/protocol/socket.h"
#include "common/protocol/spool.h"
#include "sbsmgr/text/encoding.h"
#include "sbsmgr/verbs/verbs.h"

#define INVITATION_BYTES_LIMIT (2 << 20)
#define URL_TEXT \
    "The URL names a role that may create schemas and roles in that database, and is not kept. Its password may be " \
    "in PGPASSWORD or ~/.pgpass."

/* The helper runs as our child, so that libpq finds the caller's own passwords and certificates. */
static int ask_helper(const ToSpool *request, Value **ret, Report *report) {
    AUTO_FREE char *program = NULL;
    int r = spool_helper_find(&program, report);
    if (r < 0)
        return r;
    pid_t pid;
    AUTO_CLOSE int ours = spool_helper_start(program, process_spawn, &pid);
    if (ours < 0)
        return report_error(report, -EIO, "SBS8007", "Cannot run %s: %s.", program, strerror(-ours));

    AUTO_VALUE Value *encoded = to_spool_encode(request), *record = NULL;
    AUTO_FREE char *line = text_format("%s\n", value_serialize(encoded));
    AUTO_BUFFER Buffer answer = { 0 };
    socket_send_all(ours, line, strlen(line), NULL, 0);
    shutdown(ours, SHUT_WR);
    fd_read_all(ours, INVITATION_BYTES_LIMIT, &answer);
    fd_close(&ours);
    TEMP_FAILURE_RETRY(waitpid(pid, NULL, 0));
    value_parse(buffer_text(&answer), strcspn(buffer_text(&answer), "\n"), &record);

    CLEANUP(from_spool_clear) FromSpool message = from_spool_decode(record);
    if (message.kind != FROM_SPOOL_ANSWER)
        return report_error(report, -EIO, "SBS8007", "%s",
                            message.kind == FROM_SPOOL_FAILURE && message.failure.text
                                ? message.failure.text
                                : "sbsmgr-spool gave no answer.");
    *ret = value_ref(message.answer.value);
    return 0;
}

/* Gives the spool's id and key, which are empty on a host that is no member. */
static int fetch_key(const Invocation *invocation, Value **ret) {
    return client_call(invocation->client, "GetSpoolKey", "", NULL, ret, invocation->report);
}

static int fetch_key_of_member(const Invocation *invocation, Value **ret) {
    int r = fetch_key(invocation, ret);
    if (r >= 0 && text_is_empty(value_text(value_at(*ret, 0))))
        return report_error(invocation->report, -ENOENT, "SBS8010", NO_MEMBER_TEXT);
    return r;
}

int require_spool_member(const Invocation *invocation) {
    AUTO_VALUE Value *key = NULL;
    return fetch_key_of_member(invocation, &key);
}

static int join(const Invocation *invocation, const Value *invitation) {
    return client_call_for_messages(invocation->client, "JoinSpool", "a{sv}", VALUE_LIST(value_ref(invitation)),
                                    invocation->report);
}

static int run_init(const Invocation *invocation) {
    AUTO_VALUE Value *key = NULL, *invitation = NULL;
    int r = fetch_key(invocation, &key);
    if (r < 0)
        return r;
    if (!text_is_empty(value_text(value_at(key, 0))))
        return report_error(invocation->report, -EEXIST, "SBS8042",
                            "This host is a member of a spool already. 'sbsmgr members' lists them.");
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    host[SMALLER(strcspn(host, "."), MEMBER_NAME_LENGTH)] = '\0';
    const char *name = value_get_text(invocation->options, "name");
    r = ask_helper(&(ToSpool){ TO_SPOOL_INIT, .setup = { verb_operand(invocation, 0), name ? name : host } },
                   &invitation, invocation->report);
    return r < 0 ? r : join(invocation, invitation);
}

static int run_invite(const Invocation *invocation) {
    AUTO_VALUE Value *key = NULL, *invitation = NULL, *members = NULL;
    const char *name = verb_operand(invocation, 1);
    int r = fetch_key_of_member(invocation, &key);
    if (r < 0 || (r = client_list(invocation->client, "members", NULL, &members, invocation->report)) < 0)
        return r;
    VALUE_FOREACH (member, members)
        if (strcasecmp(value_get_text(member, "name"), name) == 0 && !value_is(member, "status", "silent") &&
            !value_get_flag(invocation->options, "force"))
            return report_error(invocation->report, -EEXIST, "SBS8046",
                                "Member %s is at work. With --force it gets a new password, and must join again.",
                                name);
    SpoolSetup setup = { verb_operand(invocation, 0), name, value_text(value_at(key, 0)),
                         value_text(value_at(key, 1)) };
    if ((r = ask_helper(&(ToSpool){ TO_SPOOL_INVITE, .setup = setup }, &invitation, invocation->report)) < 0)
        return r;
    /* The shell has made the file, for all to read. */
    struct stat status;
    if (fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode))
        fchmod(STDOUT_FILENO, status.st_mode & S_IRWXU);
    puts(value_serialize(invitation));
    return 0;
}

static int run_join(const Invocation *invocation) {
    const char *path = verb_operand(invocation, 0);
    AUTO_BUFFER Buffer bytes = { 0 };
    int r = input_read(path, INVITATION_BYTES_LIMIT, &bytes);
    if (r < 0)
        return report_error(invocation->report, -EIO, "SBS8047",
                            "Cannot read %s: %s. On any member, 'sbsmgr spool invite' prints a new invitation.", path,
                            strerror(-r));
    const char *text = skip_byte_order_mark(buffer_text(&bytes));
    AUTO_VALUE Value *invitation = NULL;
    if (value_parse(text, strlen(text), &invitation) < 0 || !value_is_record(invitation))
        return report_error(
            invocation->report, -EIO, "SBS8047",
            "%s is no invitation, or is cut short. On any member, 'sbsmgr spool invite' prints a new one.", path);
    return join(invocation, invitation);
}

static int run_upgrade(const Invocation *invocation) {
    AUTO_VALUE Value *before = NULL;
    int r = ask_helper(&(ToSpool){ TO_SPOOL_UPGRADE, .setup = { verb_operand(invocation, 0) } }, &before,
                       invocation->report);
    if (r >= 0)
        report_info(invocation->report, "SBS8048",
                    "The spool was in format %" PRId64 ". It is in format %d, with this version's functions.",
                    value_number(value_at(before, 0), 0), SPOOL_FORMAT);
    return r;
}

/* The action is the verb's second word. */
static int run_control(const Invocation *invocation) {
    const char *action = strchr(invocation->verb->name, ' ') + 1, *name = verb_operand(invocation, 0);
    return client_call_for_messages(invocation->client, "ControlMember", "ss",
                                    VALUE_LIST(value_new_text(action), value_new_text(name ? name : "")),
                                    invocation->report);
}

static int run_leave(const Invocation *invocation) {
    return client_call_for_messages(invocation->client, "LeaveSpool", "b",
                                    VALUE_LIST(value_new_flag(value_get_flag(invocation->options, "force"))),
                                    invocation->report);
}

static int run_resume(const Invocation *invocation) {
    return client_call_for_messages(invocation->client, "ResumeSpool", "", NULL, invocation->report);
}

static int run_trust(const Invocation *invocation) {
    bool trusts = !value_get_flag(invocation->options, "revoke");
    Value *parameters = parameters_with("SYSVAL", "QMBRADMIN");
    value_set_text(parameters, "VALUE", trusts ? "*YES" : "*NO");
    int r = verb_run_command(invocation, "CHGSYSVAL", parameters);
    report_drop_information(invocation->report);
    if (r >= 0)
        report_info(invocation->report, "SBS8049", "Administrators' jobs from other members %s run on this host.",
                    trusts ? "may" : "do not");
    return r;
}

static int run_spool(const Invocation *invocation) {
    return verb_refuse(invocation, "spool needs a second word, such as init or join. 'sbsmgr help' lists them.");
}

/* clang-format off */
const Verb spool_verbs[] = {
    { "spool", .summary = "Share queues with other hosts, through PostgreSQL",
      .details = "'spool init' on one host, 'spool invite' there and 'spool join' on each other, and then 'create NAME "
                 "--shared' on all that are to run the jobs. Each needs the package sbsmgr-spool.",
      .example = "sbsmgr spool init postgresql://admin@db.example.org/jobs", .run = run_spool },
    { "spool init", "URL", "Make a spool in a database, with this host as a member",
      URL_TEXT " A database on another host needs a certificate from an authority that this host trusts, or that "
               "?sslrootcert=FILE names.",
      "sbsmgr spool init postgresql://admin@db.example.org/jobs",
      OPTIONS({ "name", "MEMBER", "This member's name; by default the host's" }), 1, 1, .run = run_init },
    { "spool invite", "URL MEMBER", "Print the file that lets another host join",
      URL_TEXT " The new member finds the database by the same host name. Whoever has the file can read all shared "
               "jobs and submit them as any user. A new one for the same member voids the last.",
      "sbsmgr spool invite postgresql://admin@db.example.org/jobs beta | ssh beta sbsmgr spool join -",
      OPTIONS({ "force", NULL, "Even for a member that is at work" }), 2, 2, .run = run_invite },
    { "spool join", "FILE|-", "Become a member of a spool", "The file is not needed afterwards, and is best removed.",
      "sbsmgr spool join beta.json", .least = 1, .most = 1, .run = run_join },
    { "spool drain", "[MEMBER]", "Have a member take no more shared jobs",
      "By default it is this one. Its active jobs go on. Its JES2 initiators select nothing either.",
      "sbsmgr spool drain", .most = 1, .run = run_control },
    { "spool undrain", "[MEMBER]", "Have a member take jobs again", .example = "sbsmgr spool undrain", .most = 1,
      .run = run_control },
    { "spool reset", "MEMBER", "Give up the active jobs of a silent member",
      "They end as lost, or are tried again if they have retries. Be sure that the host is down: if it only cannot "
      "reach the database, they go on running there until it can.",
      "sbsmgr spool reset beta", .least = 1, .most = 1, .run = run_control },
    { "spool remove", "MEMBER", "Reset a silent member, and take away its role",
      .example = "sbsmgr spool remove beta", .least = 1, .most = 1, .run = run_control },
    { "spool leave", NULL, "Stop being a member", "Shared jobs that wait stay in the spool, for the other members.",
      "sbsmgr spool leave", OPTIONS({ "force", NULL, "Without telling the database, where it stays as a silent member" }),
      .run = run_leave },
    { "spool trust", NULL, "Let administrators' jobs from other members run on this host",
      "Whoever is root on any member is then root here.", "sbsmgr spool trust",
      OPTIONS({ "revoke", NULL, "Take that back" }), .run = run_trust },
    { "spool resume", NULL, "Go on after the database has lost commits", "Every shared queue is then held.",
      "sbsmgr spool resume", .run = run_resume },
    { "spool upgrade", "URL", "Bring the database's tables and functions up to this version", URL_TEXT,
      "sbsmgr spool upgrade postgresql://admin@db.example.org/jobs", .least = 1, .most = 1, .run = run_upgrade },
    { 0 },
};
/* clang-format on */
