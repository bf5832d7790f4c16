#include "spool/database.h"

#include <arpa/inet.h>
#include <errno.h>
#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"

#define CONNECT_PATIENCE "10"
#define PATIENCE (20 * SECOND)
#define PATIENCE_PER_BYTE 5

static const char *const trusted_authorities[] = { "/etc/ssl/certs/ca-certificates.crt",
                                                   "/etc/pki/tls/certs/ca-bundle.crt" };

/* libpq writes several lines, with tabs. */
static int refuse(Report *report, const char *prefix, const char *message) {
    AUTO_BUFFER Buffer line = { 0 };
    AUTO_FREE char *copy = text_copy(message);
    for (char *rest = copy, *word; (word = strsep(&rest, " \t\n"));)
        if (*word)
            buffer_join(&line, " ", word);
    bool is_ended = line.length > 0 && strchr(".?", line.data[line.length - 1]);
    return report_error(report, -EIO, "SBS8001", "%s%s%s", prefix, buffer_text(&line), is_ended ? "" : ".");
}

int database_parse_url(const char *url, Value **ret, Report *report) {
    /* libpq's own message may quote the password. */
    PQconninfoOption *options = url && *url ? PQconninfoParse(url, NULL) : NULL;
    if (!options)
        return report_error(report, -EINVAL, "SBS8002",
                            "That is not the URL of a database, such as postgresql://admin@db.example.org/jobs.");
    AUTO_VALUE Value *settings = value_new_record();
    for (const PQconninfoOption *option = options; option->keyword; option++)
        if (option->val)
            value_set_text(settings, option->keyword, option->val);
    PQconninfoFree(options);
    if (value_get(settings, "service"))
        return report_error(report, -EINVAL, "SBS8002", "The URL must name the server itself, and no service.");
    *ret = TAKE(settings);
    return 0;
}

static bool is_this_host(const char *host) {
    struct in_addr v4;
    struct in6_addr v6;
    if (inet_pton(AF_INET, host, &v4) == 1)
        return ntohl(v4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    if (inet_pton(AF_INET6, host, &v6) == 1)
        return IN6_IS_ADDR_LOOPBACK(&v6);
    return !*host || *host == '/' || *host == '@' || strcasecmp(host, "localhost") == 0;
}

/* Whether every server that the settings name is on this host. */
static bool database_is_local(const Value *settings) {
    static const char *const keys[] = { "host", "hostaddr" };
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        AUTO_FREE char *hosts = text_copy(value_get_text(settings, keys[i]));
        for (char *rest = hosts, *host; (host = strsep(&rest, ","));)
            if (!is_this_host(host))
                return false;
    }
    return true;
}

static void set_default(Value *settings, const char *key, const char *text) {
    if (!value_get(settings, key))
        value_set_text(settings, key, text);
}

/* The descriptor is that of a file with the certificate, or -1. */
static int require_tls(Value *settings, int certificate, Report *report) {
    if (certificate >= 0)
        value_set_text(settings, "sslrootcert", label_format("/proc/self/fd/%d", certificate).text);
    if (!database_is_local(settings))
        set_default(settings, "sslmode", "verify-full");
    if (!database_is_local(settings) && !value_is(settings, "sslmode", "verify-full"))
        return report_error(report, -EINVAL, "SBS8003",
                            "A database on another host must prove who it is, so sslmode can only be verify-full. "
                            "sslrootcert=FILE names the authority of its certificate.");
    for (size_t i = 0; value_is(settings, "sslmode", "verify-full") && i < COUNT_OF(trusted_authorities); i++)
        if (access(trusted_authorities[i], R_OK) == 0)
            set_default(settings, "sslrootcert", trusted_authorities[i]);
    /* It would be preferred to TLS. */
    value_set_text(settings, "gssencmode", "disable");
    return 0;
}

static void on_notice(void *userdata, const PGresult *notice) {
    Database *database = userdata;
    if (text_equal(PQresultErrorField(notice, PG_DIAG_SEVERITY_NONLOCALIZED), "WARNING"))
        text_replace(&database->warning, PQresultErrorField(notice, PG_DIAG_MESSAGE_PRIMARY));
}

static PGconn *connect_with(const Value *settings) {
    size_t count = 0;
    AUTO_FREE const char **keys = NEW_ARRAY(const char *, json_object_object_length(settings) + 1),
                         **values = NEW_ARRAY(const char *, json_object_object_length(settings) + 1);
    VALUE_FOREACH_MEMBER (setting, settings) {
        keys[count] = setting.key;
        values[count++] = value_text(setting.value);
    }
    return allocated(PQconnectdbParams(keys, values, false));
}

int database_open(Database *database, const Value *given, const char *certificate, Report *report) {
    database_close(database);
    *database->code = '\0';
    AUTO_VALUE Value *settings = value_copy(given);
    AUTO_CLOSE int file = certificate ? memfd_create("certificate", MFD_CLOEXEC) : -1;
    if (certificate && (file < 0 || fd_write_all(file, certificate, strlen(certificate)) < 0))
        return refuse(report, "Cannot pass the certificate on: ", strerror(errno));
    int r = require_tls(settings, file, report);
    if (r < 0)
        return r;
    set_default(settings, "connect_timeout", CONNECT_PATIENCE);
    set_default(settings, "target_session_attrs", "read-write");
    value_set_text(settings, "client_encoding", "UTF8");
    value_set_text(settings, "application_name", "sbsmgr");

    database->connection = connect_with(settings);
    if (PQstatus(database->connection) != CONNECTION_OK || PQsetnonblocking(database->connection, true) < 0) {
        r = refuse(report, "Cannot reach the database: ", PQerrorMessage(database->connection));
        database_close(database);
        return r;
    }
    PQsetNoticeReceiver(database->connection, on_notice, database);
    return 0;
}

void database_close(Database *database) {
    PQfinish(TAKE(database->connection));
    free(TAKE(database->warning));
}

static int refuse_broken(const Database *database, Report *report) {
    const char *message = PQerrorMessage(database->connection);
    AUTO_FREE char *first_line = text_copy_n(message, strcspn(message, "\n"));
    return refuse(report, "The connection to the database broke: ", first_line);
}

/* Until a result can be had without blocking. */
static int await(const Database *database, int64_t deadline, Report *report) {
    for (;;) {
        int has_output = PQflush(database->connection);
        if (has_output < 0)
            return refuse_broken(database, report);
        if (!has_output && !PQisBusy(database->connection))
            return 0;
        struct pollfd socket = { PQsocket(database->connection), POLLIN | (has_output ? POLLOUT : 0) };
        int64_t left = deadline - clock_now(CLOCK_MONOTONIC);
        if (poll(&socket, 1, (int) LARGER(left / MILLISECOND, 0)) == 0)
            return refuse(report, "", "The database does not answer");
        if (!PQconsumeInput(database->connection))
            return refuse_broken(database, report);
    }
}

static int take_result(Database *database, const PGresult *result, char **value, Report *report) {
    if (PQresultStatus(result) == PGRES_TUPLES_OK && PQntuples(result) > 0 && !PQgetisnull(result, 0, 0))
        text_replace(value, PQgetvalue(result, 0, 0));
    if (PQresultStatus(result) != PGRES_FATAL_ERROR)
        return 0;
    const char *code = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    if (!code)
        return refuse_broken(database, report);
    TEXT_SET(database->code, code);
    return refuse(report, "The database says: ", PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY));
}

static int collect(Database *database, size_t n_bytes_sent, char **ret, Report *report) {
    int64_t deadline = clock_now(CLOCK_MONOTONIC) + PATIENCE + (int64_t) n_bytes_sent * PATIENCE_PER_BYTE;
    AUTO_FREE char *value = NULL;
    free(TAKE(database->warning));
    for (;;) {
        int r = await(database, deadline, report);
        if (r < 0)
            return r;
        PGresult *result = PQgetResult(database->connection);
        if (!result)
            break;
        r = take_result(database, result, &value, report);
        PQclear(result);
        if (r < 0)
            return r;
    }
    /* That is how a commit tells that its standby may not have it. */
    if (database->warning)
        return refuse(report, "The database warns: ", database->warning);
    if (ret)
        *ret = TAKE(value);
    return 0;
}

int database_query(Database *database, const char *sql, const char *first, const char *second, char **ret,
                   Report *report) {
    const char *const parameters[] = { first, second };
    if (!PQsendQueryParams(database->connection, sql, (first != NULL) + (second != NULL), NULL, parameters, NULL, NULL,
                           0))
        return refuse_broken(database, report);
    return collect(database, first ? strlen(first) : 0, ret, report);
}

int database_run(Database *database, const char *sql, Report *report) {
    return PQsendQuery(database->connection, sql) ? collect(database, 0, NULL, report)
                                                  : refuse_broken(database, report);
}

bool database_take_news(Database *database) {
    bool has_news = false;
    for (PGnotify *notification; (notification = PQnotifies(database->connection)); PQfreemem(notification))
        has_news |= notification->be_pid != PQbackendPID(database->connection);
    return has_news;
}
