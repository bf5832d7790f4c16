/* A connection to PostgreSQL that never waits for ever, and that leaves this host only over verified TLS. */
#pragma once

#include <libpq-fe.h>

#include "common/base/report.h"
#include "common/base/value.h"

/* The SQLSTATE with which the spool tells a host that it is no member. */
#define DISMISSAL_CODE "SB001"

typedef struct Database {
    PGconn *connection; /* NULL while it is closed */
    char *warning;      /* that the server has sent during a statement */
    char code[6];       /* the SQLSTATE of the last failure */
} Database;

/* libpq's settings by name, from a URL or from KEY=VALUE pairs. */
int database_parse_url(const char *url, Value **ret, Report *report);

/* The certificate is the text of one, or NULL. The Database may not move while it is open. */
int database_open(Database *database, const Value *given, const char *certificate, Report *report);
void database_close(Database *database);

/* Runs one statement with up to two parameters, and gives the first value of its result, or NULL, if `ret` is set. */
int database_query(Database *database, const char *sql, const char *first, const char *second, char **ret,
                   Report *report);
/* Runs any number of statements. */
int database_run(Database *database, const char *sql, Report *report);

/* Returns whether another session has sent a notification since this was last asked. */
bool database_take_news(Database *database);
