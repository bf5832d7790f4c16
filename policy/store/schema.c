#include "policy/store/schema.h"

#include <stddef.h>

/* Columns that hold records hold JSON, in which a text may have any byte but NUL. Times are microseconds since 1970. */
static const char format_1[] =
    "CREATE TABLE notes (key TEXT PRIMARY KEY, note TEXT NOT NULL) WITHOUT ROWID;"
    "CREATE TABLE objects (type TEXT, library TEXT, name TEXT, key TEXT, record TEXT NOT NULL,"
    "  PRIMARY KEY (type, library, name, key)) WITHOUT ROWID;"
    "CREATE TABLE jobs (serial INTEGER PRIMARY KEY, number INTEGER NOT NULL UNIQUE, uid INTEGER, submitter INTEGER,"
    "  submission INTEGER, type INTEGER, state INTEGER, is_held INTEGER, priority INTEGER, arrival INTEGER,"
    "  submitted_at INTEGER, scheduled_at INTEGER, ended_at INTEGER, end_reason INTEGER, has_failed INTEGER,"
    "  log_bytes INTEGER, user TEXT, name TEXT, queue_library TEXT, queue TEXT, subsystem TEXT, routing_data TEXT,"
    "  details TEXT);"
    "CREATE INDEX jobs_by_name ON jobs (name);"
    "CREATE INDEX jobs_by_end ON jobs (ended_at, log_bytes);"
    "CREATE TABLE commands (serial INTEGER PRIMARY KEY, command TEXT NOT NULL);"
    "CREATE TABLE submissions (id INTEGER PRIMARY KEY, count INTEGER, n_kept INTEGER, uid INTEGER, key TEXT,"
    "  environment INTEGER, context TEXT, UNIQUE (uid, key));"
    "CREATE TABLE environments (id INTEGER PRIMARY KEY, digest INTEGER, variables TEXT NOT NULL);"
    "CREATE INDEX environments_by_digest ON environments (digest);"
    "CREATE INDEX submissions_by_environment ON submissions (environment);"
    "CREATE TRIGGER release_environment AFTER DELETE ON submissions"
    "  WHEN NOT EXISTS (SELECT 1 FROM submissions WHERE environment = old.environment)"
    "  BEGIN DELETE FROM environments WHERE id = old.environment; END;"
    "CREATE TABLE history (sequence INTEGER PRIMARY KEY, time INTEGER, job INTEGER, uid INTEGER, id TEXT,"
    "  subsystem TEXT, job_id TEXT, text TEXT);"
    "CREATE INDEX history_by_job ON history (job);";

const char *const schema_migrations[] = { format_1, NULL };
