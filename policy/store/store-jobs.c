/* Jobs, their submissions and the history log. */
#include <assert.h>
#include <inttypes.h>
#include <stddef.h>

#include "policy/rules/admission.h"
#include "policy/store/sql.h"

/* The columns of the jobs table, in its order: the numbers, the names, routing_data and details. */
/* clang-format off */
#define AT(member) offsetof(JobRow, member)
#define NAME_AT(member) { AT(member), sizeof((JobRow *) NULL)->member }
/* clang-format on */
static const size_t numbers[] = {
    AT(serial),   AT(number),     AT(uid),        AT(submitter), AT(submission),   AT(type),
    AT(state),    AT(is_held),    AT(priority),   AT(arrival),   AT(submitted_at), AT(scheduled_at),
    AT(ended_at), AT(end_reason), AT(has_failed), AT(log_bytes),
};
static const struct {
    size_t offset, size;
} names[] = { NAME_AT(user), NAME_AT(name), NAME_AT(queue.library), NAME_AT(queue.name), NAME_AT(subsystem) };

void job_row_clear(JobRow *row) {
    free(TAKE(row->routing_data));
    job_details_free(TAKE(row->details));
}

void store_save_job(Store *store, const JobRow *row) {
    assert(row->state != JOB_NEW);
    /* Leaving the number and the name out of the update leaves their indexes unwritten. */
    sqlite3_stmt *statement = sql_query(
        store,
        "INSERT INTO jobs VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?) ON CONFLICT (serial) DO UPDATE SET "
        "(uid, submitter, state, is_held, priority, arrival, submitted_at, scheduled_at, ended_at, end_reason, "
        "has_failed, log_bytes, queue_library, queue, subsystem, routing_data, details) = "
        "(?3,?4,?7,?8,?9,?10,?11,?12,?13,?14,?15,?16,?19,?20,?21,?22,?23)",
        "");
    if (!statement)
        return;
    int index = 1;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        sqlite3_bind_int64(statement, index++, *(const int64_t *) ((const char *) row + numbers[i]));
    for (size_t i = 0; i < COUNT_OF(names); i++)
        sql_bind_text(statement, index++, (const char *) row + names[i].offset);
    sql_bind_text(statement, index++, row->routing_data);
    AUTO_VALUE Value *details = row->details ? job_details_encode(row->details) : NULL;
    sql_bind_text(statement, index, details ? value_serialize(details) : NULL);
    sql_write(store, statement);
}

static bool is_within(int64_t number, int64_t limit) {
    return number >= 0 && number <= limit;
}

static int read_job(Store *store, sqlite3_stmt *statement, int64_t details_since, JobRow *row) {
    int column = 0;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        *(int64_t *) ((char *) row + numbers[i]) = sqlite3_column_int64(statement, column++);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        text_set_n((char *) row + names[i].offset, names[i].size, sql_text(statement, column++));
    row->routing_data = text_copy(sql_text(statement, column++));
    JobDetails details;
    if ((details_since == 0 || row->ended_at >= details_since) &&
        sql_record(store, statement, column, &job_details_record, &details))
        *(row->details = allocated(malloc(sizeof details))) = details;
    bool is_sound = row->routing_data && is_within(row->type, JOB_TYPE_COUNT - 1) && is_within(row->state, JOB_ENDED) &&
                    is_within(row->priority, PRIORITY_COUNT - 1) && is_within(row->end_reason, END_LOST);
    return is_sound ? 0 : sql_damaged(store, "a job");
}

#define OF_USER "(?2 IS NULL OR user = ?2 COLLATE NOCASE)"

static sqlite3_stmt *query_jobs(Store *store, const JobSearch *search) {
    switch (search->query) {
    case JOBS_UNFINISHED:
        return sql_query(store,
                         "SELECT * FROM jobs INDEXED BY jobs_by_end WHERE ended_at = 0 AND log_bytes = 0 AND serial > "
                         "? ORDER BY serial",
                         "i", search->number);
    case JOBS_ALL:
        return sql_query(store, "SELECT * FROM jobs WHERE serial > ? ORDER BY serial", "i", search->number);
    case JOBS_BEFORE:
        return sql_query(store, "SELECT * FROM jobs WHERE serial < ? ORDER BY serial DESC", "i", search->number);
    case JOBS_UNFINISHED_BEFORE:
        return sql_query(store,
                         "SELECT * FROM jobs INDEXED BY jobs_by_end WHERE ended_at = 0 AND log_bytes = 0 AND serial < "
                         "? ORDER BY serial DESC",
                         "i", search->number);
    case JOBS_BY_SERIAL:
        return sql_query(store, "SELECT * FROM jobs WHERE serial = ?", "i", search->number);
    case JOBS_BY_NUMBER:
        return sql_query(store, "SELECT * FROM jobs WHERE number = ?", "i", search->number);
    case JOBS_BY_NAME:
        return sql_query(store, "SELECT * FROM jobs WHERE name = ?1 AND " OF_USER " ORDER BY serial DESC", "ss",
                         search->text, search->user);
    case JOBS_UNFINISHED_BY_NAME:
        return sql_query(store,
                         "SELECT * FROM jobs WHERE name = ?1 AND ended_at = 0 AND " OF_USER " ORDER BY serial DESC",
                         "ss", search->text, search->user);
    case JOBS_NEWEST:
        return sql_query(store, "SELECT * FROM jobs WHERE uid = ? AND type = 0 ORDER BY serial DESC", "i", search->uid);
    case JOBS_ENDED_AFTER:
        return sql_query(store, "SELECT * FROM jobs WHERE ended_at > ?", "i", search->number);
    case JOBS_OLDEST_ENDED:
        return sql_query(store, "SELECT * FROM jobs WHERE ended_at > 0 ORDER BY ended_at", "");
    case JOBS_OLDEST_OF_USER:
        return sql_query(store, "SELECT * FROM jobs WHERE ended_at >= max(?, 1) AND uid = ? ORDER BY ended_at", "ii",
                         search->number, search->uid);
    case JOBS_LAST_ENDED:
        return sql_query(store, "SELECT * FROM jobs WHERE ended_at > 0 ORDER BY ended_at DESC", "");
    case JOBS_FAILED:
        return sql_query(
            store, "SELECT * FROM jobs WHERE serial > ? AND submitter = ? AND type = 0 AND has_failed ORDER BY serial",
            "ii", search->number, search->uid);
    }
    return NULL;
}

int store_find_jobs(Store *store, JobSearch search, JobVisitor visit, void *userdata) {
    AUTO_STATEMENT sqlite3_stmt *rows = query_jobs(store, &search);
    while (sql_next(store, rows)) {
        CLEANUP(job_row_clear) JobRow row = { 0 };
        if (read_job(store, rows, search.details_since, &row) < 0 || !visit(&row, userdata))
            break;
    }
    return store->error;
}

static void read_two_counts(Store *store, sqlite3_stmt *statement, int64_t *ret_first, int64_t *ret_second) {
    bool has_row = sql_next(store, statement);
    *ret_first = has_row ? sqlite3_column_int64(statement, 0) : 0;
    *ret_second = has_row ? sqlite3_column_int64(statement, 1) : 0;
    sqlite3_reset(statement);
}

int64_t store_count_jobs(Store *store) {
    int64_t count, unused;
    read_two_counts(store, sql_query(store, "SELECT count(*) FROM jobs", ""), &count, &unused);
    return count;
}

void store_count_ended(Store *store, void (*visit)(uid_t uid, int64_t n_jobs, int64_t log_bytes, void *userdata),
                       void *userdata) {
    AUTO_STATEMENT sqlite3_stmt *rows =
        sql_query(store, "SELECT uid, count(*), sum(log_bytes) FROM jobs WHERE ended_at > 0 GROUP BY uid", "");
    while (sql_next(store, rows))
        visit((uid_t) sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1), sqlite3_column_int64(rows, 2),
              userdata);
}

void store_count_submitted(Store *store, int64_t uid, int64_t after, int64_t *ret_jobs, int64_t *ret_failed) {
    const char *sql =
        "SELECT count(*), sum(has_failed) FROM jobs WHERE serial > ? AND submitter = ? AND type = 0 AND ended_at > 0";
    read_two_counts(store, sql_query(store, sql, "ii", after, uid), ret_jobs, ret_failed);
}

void store_put_command(Store *store, int64_t serial, const JobCommand *command) {
    AUTO_VALUE Value *encoded = job_command_encode(command);
    sql_write(store, sql_query(store, "INSERT OR REPLACE INTO commands VALUES (?, ?)", "iv", serial, encoded));
}

bool store_get_command(Store *store, int64_t serial, JobCommand *ret) {
    AUTO_STATEMENT sqlite3_stmt *row = sql_query(store, "SELECT command FROM commands WHERE serial = ?", "i", serial);
    *ret = (JobCommand){ 0 };
    return sql_next(store, row) && sql_record(store, row, 0, &job_command_record, ret);
}

#define INPUT_KEY "input/%" PRId64
/* After this comes a submission's id, or an environment's with a minus sign. */
#define SIZES_PREFIX "size/%" PRId64 "/"
#define FREE_ENVIRONMENT_BYTES 16384

void store_put_input(Store *store, int64_t submission, const char *base64) {
    AUTO_VALUE Value *note = value_new_record();
    value_set_text(note, "base64", base64);
    store_put_note(store, label_format(INPUT_KEY, submission).text, note);
}

char *store_get_input(Store *store, int64_t submission) {
    AUTO_VALUE Value *note = store_get_note(store, label_format(INPUT_KEY, submission).text);
    return text_copy(value_get_text(note, "base64"));
}

static bool add_size(const char *key, const Value *note, void *sum) {
    *(int64_t *) sum += value_get_number(note, "bytes", 0);
    return true;
}

void store_put_size(Store *store, int64_t submission, uid_t submitter, int64_t n_bytes) {
    AUTO_VALUE Value *note = value_new_record();
    value_set_number(note, "bytes", n_bytes);
    store_put_note(store, label_format(SIZES_PREFIX "%" PRId64, (int64_t) submitter, submission).text, note);
}

int64_t store_measure(Store *store, uid_t submitter) {
    int64_t sum = 0;
    store_find_notes(store, label_format(SIZES_PREFIX, (int64_t) submitter).text, add_size, &sum);
    return sum;
}

static void release_notes(Store *store, const JobRow *row) {
    Label input = label_format(INPUT_KEY, row->submission),
          size = label_format(SIZES_PREFIX "%" PRId64, row->submitter, row->submission);
    sql_write(store, sql_query(store, "DELETE FROM notes WHERE key IN (?, ?)", "ss", input.text, size.text));
}

void store_delete_job(Store *store, const JobRow *row) {
    sql_write(store, sql_query(store, "DELETE FROM jobs WHERE serial = ?", "i", row->serial));
    sql_write(store, sql_query(store, "DELETE FROM commands WHERE serial = ?", "i", row->serial));
    sql_write(store, sql_query(store, "DELETE FROM history WHERE job = ?", "i", row->serial));
    sql_write(store, sql_query(store, "UPDATE submissions SET n_kept = n_kept - 1 WHERE id = ?", "i", row->submission));
    sql_write(
        store,
        sql_query(
            store,
            "DELETE FROM notes WHERE key = (SELECT 'size/' || uid || '/-' || environment FROM submissions AS last "
            "WHERE id = ?1 AND n_kept <= 0 AND NOT EXISTS "
            "(SELECT 1 FROM submissions WHERE environment = last.environment AND id != ?1))",
            "i", row->submission));
    sql_write(store, sql_query(store, "DELETE FROM submissions WHERE id = ? AND n_kept <= 0", "i", row->submission));
    if (sqlite3_changes(store->database) > 0)
        release_notes(store, row);
}

/* FNV-1a. It only narrows the search: the texts are compared too. */
static int64_t digest_of(const char *text) {
    uint64_t digest = UINT64_C(14695981039346656037);
    for (; *text; text++)
        digest = (digest ^ (unsigned char) *text) * UINT64_C(1099511628211);
    return (int64_t) (digest >> 1);
}

/* Gives its id, or 0. */
static int64_t find_environment(Store *store, const char *text) {
    int64_t id, unused;
    read_two_counts(store,
                    sql_query(store, "SELECT id, 0 FROM environments WHERE digest = ? AND variables = ?", "is",
                              digest_of(text), text),
                    &id, &unused);
    return id;
}

static int64_t charge_for(const char *environment) {
    return LARGER((int64_t) strlen(environment) - FREE_ENVIRONMENT_BYTES, 0);
}

int64_t store_environment_charge(Store *store, const Value *environment) {
    const char *text = environment ? value_serialize(environment) : "";
    return charge_for(text) > 0 && find_environment(store, text) == 0 ? charge_for(text) : 0;
}

static int64_t put_environment(Store *store, uid_t uid, const Value *environment) {
    const char *text = value_serialize(environment);
    int64_t id = find_environment(store, text);
    if (id > 0)
        return id;
    sql_write(store, sql_query(store, "INSERT INTO environments VALUES (NULL, ?, ?)", "is", digest_of(text), text));
    id = sqlite3_last_insert_rowid(store->database);
    if (charge_for(text) > 0)
        store_put_size(store, -id, uid, charge_for(text));
    return id;
}

void store_put_submission(Store *store, int64_t first, int64_t count, uid_t uid, const char *key,
                          const JobContext *context) {
    int64_t environment_id = context->environment ? put_environment(store, uid, context->environment) : 0;
    JobContext rest = *context;
    rest.environment = NULL;
    AUTO_VALUE Value *encoded = job_context_encode(&rest);
    sql_write(store, sql_query(store, "INSERT INTO submissions VALUES (?1, ?2, ?2, ?3, ?4, ?5, ?6)", "iiisiv", first,
                               count, (int64_t) uid, key, environment_id, encoded));
}

bool store_find_submission(Store *store, uid_t uid, const char *key, int64_t *ret_first, int64_t *ret_count) {
    read_two_counts(
        store,
        sql_query(store, "SELECT id, count FROM submissions WHERE uid = ? AND key = ?", "is", (int64_t) uid, key),
        ret_first, ret_count);
    return *ret_count > 0;
}

void store_add_to_submission(Store *store, int64_t submission) {
    sql_write(store, sql_query(store, "UPDATE submissions SET n_kept = n_kept + 1 WHERE id = ?", "i", submission));
}

bool store_get_context(Store *store, int64_t submission, bool with_environment, JobContext *ret) {
    AUTO_STATEMENT sqlite3_stmt *row = sql_query(store,
                                                 "SELECT context, iif(?2, (SELECT variables FROM environments WHERE id "
                                                 "= environment), NULL) FROM submissions WHERE id = ?1",
                                                 "ii", submission, (int64_t) with_environment);
    *ret = (JobContext){ 0 };
    if (!sql_next(store, row) || !sql_record(store, row, 0, &job_context_record, ret))
        return false;
    record_set_value(&ret->environment, sql_value(store, row, 1));
    return true;
}

void store_add_history(Store *store, const HistoryRow *row) {
    sql_write(store, sql_query(store, "INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", "iiissss", row->time,
                               row->job, row->uid, row->id, row->subsystem, row->job_id, row->text));
}

int store_find_history(Store *store, int64_t job, int64_t after, bool (*visit)(const HistoryRow *row, void *userdata),
                       void *userdata) {
    AUTO_STATEMENT sqlite3_stmt *rows =
        job > 0 ? sql_query(store, "SELECT * FROM history WHERE job = ? AND sequence > ? ORDER BY sequence", "ii", job,
                            after)
                : sql_query(store, "SELECT * FROM history WHERE sequence > ? ORDER BY sequence", "i", after);
    while (sql_next(store, rows)) {
        HistoryRow row = { sqlite3_column_int64(rows, 0),
                           sqlite3_column_int64(rows, 1),
                           sqlite3_column_int64(rows, 2),
                           sqlite3_column_int64(rows, 3),
                           sql_text(rows, 4),
                           sql_text(rows, 5),
                           sql_text(rows, 6),
                           sql_text(rows, 7) };
        if (!visit(&row, userdata))
            break;
    }
    return store->error;
}

void store_prune_history(Store *store, int64_t before, int64_t n_kept) {
    sql_write(store, sql_query(store,
                               "DELETE FROM history WHERE job = 0 AND (time < ? OR sequence <= "
                               "(SELECT sequence FROM history WHERE job = 0 ORDER BY sequence DESC LIMIT 1 OFFSET ?))",
                               "ii", before, n_kept));
}
