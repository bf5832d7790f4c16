#include "spool/setup.h"

#include <errno.h>
#include <inttypes.h>

#include "common/base/file.h"
#include "common/base/random.h"
#include "spool/database.h"
#include "spool/seal.h"

#define CERTIFICATE_BYTES_LIMIT (1 << 20)
#define INHERITED_SETTINGS "host hostaddr port sslmode target_session_attrs"

/* clang-format off */
static const char format_1[] = {
#include "format-1.sql.inc"
};
static const char job_functions[] = {
#include "jobs.sql.inc"
};
static const char request_functions[] = {
#include "requests.sql.inc"
};
static const char api_functions[] = {
#include "api.sql.inc"
};
/* clang-format on */

/* Each leads from the format before it. */
static const char *const migrations[SPOOL_FORMAT] = { format_1 };
static const char *const functions[] = { job_functions, request_functions, api_functions };

/* The first parameter is a record of these names, and the result is what to run. A member that holds the lock and
 * hangs is cut off before the others give up. */
static const char role_script[] =
    "SELECT format('%s ROLE %2$I LOGIN PASSWORD %3$L;"
    "  GRANT CONNECT ON DATABASE %4$I TO %2$I; GRANT USAGE ON SCHEMA sbsmgr TO %2$I;"
    "  ALTER ROLE %2$I SET statement_timeout = ''2min''; ALTER ROLE %2$I SET tcp_user_timeout = ''10s'';"
    "  ALTER ROLE %2$I SET default_transaction_isolation = ''read committed'';"
    "  INSERT INTO members (name, role) VALUES (%5$L, %2$L) ON CONFLICT DO NOTHING',"
    "  CASE WHEN EXISTS (SELECT FROM pg_roles WHERE rolname = role) THEN 'ALTER' ELSE 'CREATE' END,"
    "  role, verifier, current_database(), member)"
    " FROM jsonb_to_record($1) AS (role text, verifier text, member text)";

typedef struct Session {
    Database database;
    Value *settings;
    char *spool; /* its id, or NULL if the database has none */
} Session;

static void session_clear(Session *session) {
    database_close(&session->database);
    value_unref(session->settings);
    free(session->spool);
}

static int session_begin(Session *session, const char *url, Report *report) {
    Database *database = &session->database;
    AUTO_FREE char *table = NULL;
    int r = database_parse_url(url, &session->settings, report);
    if (r < 0 || (r = database_open(database, session->settings, NULL, report)) < 0 ||
        (r = database_run(database, "BEGIN; SET LOCAL search_path = sbsmgr", report)) < 0 ||
        (r = database_query(database, "SELECT to_regclass('spool')", NULL, NULL, &table, report)) < 0 || !table)
        return r;
    r = database_run(database, "LOCK spool IN EXCLUSIVE MODE", report);
    return r < 0 ? r : database_query(database, "SELECT id FROM spool", NULL, NULL, &session->spool, report);
}

static int require_spool(const Session *session, Report *report) {
    return session->spool
               ? 0
               : report_error(report, -ENOENT, "SBS8004", "That database has no spool. 'sbsmgr spool init' makes one.");
}

static int migrate(Database *database, int64_t from_format, Report *report) {
    int r = 0;
    for (int64_t format = from_format; r >= 0 && format < SPOOL_FORMAT; format++)
        r = database_run(database, migrations[format], report);
    for (size_t i = 0; r >= 0 && i < COUNT_OF(functions); i++)
        r = database_run(database, functions[i], report);
    return r;
}

static int read_certificate(const Session *session, Membership *membership, Report *report) {
    const char *path = value_get_text(session->settings, "sslrootcert");
    AUTO_BUFFER Buffer text = { 0 };
    if (!path)
        return 0;
    AUTO_CLOSE int file = open(path, O_RDONLY | O_CLOEXEC);
    int r = file < 0 ? -errno : fd_read_all(file, CERTIFICATE_BYTES_LIMIT, &text);
    if (r < 0)
        return report_error(report, -EIO, "SBS0010", "Cannot read %s: %s.", path, strerror(-r));
    membership->certificate = buffer_take(&text);
    return 0;
}

/* Roles are common to all of a server's databases, so the name has a part of the spool's id. */
static int make_role(Session *session, const char *member, Value *settings, Report *report) {
    PGconn *connection = session->database.connection;
    AUTO_FREE char *role = text_lower(text_format("sbsmgr_%.8s_%s", session->spool, member)), *script = NULL;
    Label password = random_id();
    /* The password itself would show in the server's log. */
    AUTO_FREE char *verifier = allocated(PQencryptPasswordConn(connection, password.text, role, "scram-sha-256"));
    AUTO_VALUE Value *names = value_new_record();
    value_set_text(names, "role", role);
    value_set_text(names, "verifier", verifier);
    value_set_text(names, "member", member);
    value_set_text(settings, "dbname", PQdb(connection));
    value_set_text(settings, "user", role);
    value_set_text(settings, "password", password.text);
    int r = database_query(&session->database, role_script, value_serialize(names), NULL, &script, report);
    return r < 0 ? r : database_run(&session->database, script, report);
}

/* Ends the session's transaction. */
static int add_member(Session *session, const char *typed, const char *key, Value **ret, Report *report) {
    if (!member_name_is_valid(typed))
        return report_error(report, -EINVAL, "SBS8005", "A member's name is " MEMBER_NAME_FORM ", and not 'any'.");
    Value *settings = value_new_record();
    CLEANUP(membership_clear)
    Membership membership = { .spool = text_copy(session->spool), .database = settings, .key = text_copy(key) };
    VALUE_FOREACH_MEMBER (setting, session->settings)
        if (words_contain(INHERITED_SETTINGS, setting.key))
            value_set(settings, setting.key, value_ref(setting.value));

    char *member = NULL;
    int r =
        database_query(&session->database, "SELECT coalesce(min(name), $1) FROM members WHERE lower(name) = lower($1)",
                       typed, NULL, &member, report);
    membership.member = member;
    if (r < 0 || (r = read_certificate(session, &membership, report)) < 0 ||
        (r = make_role(session, member, settings, report)) < 0 ||
        (r = database_run(&session->database, "COMMIT", report)) < 0)
        return r;
    *ret = membership_encode(&membership);
    return 0;
}

/* One that nobody could ever join has nothing to lose, and its key is gone. */
static int remove_unused_spool(Session *session, Report *report) {
    AUTO_FREE char *script = NULL;
    int r = database_query(&session->database,
                           "SELECT concat('DROP SCHEMA sbsmgr CASCADE;', (SELECT string_agg(format("
                           "'REVOKE CONNECT ON DATABASE %I FROM %2$I; DROP ROLE %2$I;', current_database(), role), '')"
                           " FROM members)) FROM spool WHERE NOT has_had_member",
                           NULL, NULL, &script, report);
    if (r >= 0 && !script)
        return report_error(report, -EEXIST, "SBS8004",
                            "That database has a spool already. On one of its members, 'sbsmgr spool invite' lets "
                            "this host join.");
    return r < 0 ? r : database_run(&session->database, script, report);
}

/* A user's text that could not be converted would fail the whole round that it is in. SQL_ASCII converts nothing. */
static int check_encoding(const Session *session, Report *report) {
    const char *encoding = PQparameterStatus(session->database.connection, "server_encoding");
    if (!encoding || words_contain("UTF8 SQL_ASCII", encoding))
        return 0;
    return report_error(report, -EINVAL, "SBS8004",
                        "That database is in %s, which cannot hold every name. 'createdb --encoding UTF8' makes one "
                        "that can.",
                        encoding);
}

int setup_init(const SpoolSetup *setup, Value **ret, Report *report) {
    CLEANUP(session_clear) Session session = { 0 };
    Database *database = &session.database;
    AUTO_FREE char *key = seal_key_make();
    int r = session_begin(&session, setup->url, report);
    if (r < 0 || (r = check_encoding(&session, report)) < 0 ||
        (session.spool && (r = remove_unused_spool(&session, report)) < 0))
        return r;
    text_replace(&session.spool, random_id().text);
    if ((r = database_run(database, "CREATE SCHEMA sbsmgr", report)) < 0 || (r = migrate(database, 0, report)) < 0 ||
        (r = database_query(database, "INSERT INTO spool (id) VALUES ($1)", session.spool, NULL, NULL, report)) < 0)
        return r;
    return add_member(&session, setup->member, key, ret, report);
}

int setup_invite(const SpoolSetup *setup, Value **ret, Report *report) {
    CLEANUP(session_clear) Session session = { 0 };
    int r = session_begin(&session, setup->url, report);
    if (r < 0 || (r = require_spool(&session, report)) < 0)
        return r;
    if (!text_equal(session.spool, setup->spool))
        return report_error(report, -EINVAL, "SBS8004", "That database has another spool than this host's.");
    return add_member(&session, setup->member, setup->key, ret, report);
}

int setup_upgrade(const SpoolSetup *setup, Value **ret, Report *report) {
    CLEANUP(session_clear) Session session = { 0 };
    Database *database = &session.database;
    AUTO_FREE char *text = NULL;
    int64_t format = 0;
    int r = session_begin(&session, setup->url, report);
    if (r < 0 || (r = require_spool(&session, report)) < 0 ||
        (r = database_query(database, "SELECT format FROM spool", NULL, NULL, &text, report)) < 0)
        return r;
    if (text_to_number(text, &format) < 0 || format < 1 || format > SPOOL_FORMAT)
        return report_error(report, -EBUSY, "SBS8004",
                            "The spool is in format %" PRId64 ", which this sbsmgr does not know. It is left as it is.",
                            format);
    if ((r = migrate(database, format, report)) < 0 ||
        (r = database_run(database, label_format("UPDATE spool SET format = %d; COMMIT", SPOOL_FORMAT).text, report)) <
            0)
        return r;
    *ret = VALUE_LIST(value_new_number(format));
    return 0;
}
