/* What the live screen shows, and the order of its rows. Only snapshot_refresh() does I/O. */
#pragma once

#include "sbsmgr/client/client.h"

typedef enum SortKey {
    SORT_BY_START, /* the active by number, and then those that wait as they stand in line */
    SORT_BY_CPU,
    SORT_BY_MEMORY,
    SORT_BY_ELAPSED,
    SORT_BY_NAME,
    SORT_KEY_COUNT,
} SortKey;

const char *sort_key_to_text(SortKey sort_key);

/* A zeroed snapshot is empty. Its members are lists of records, but for `status`. */
typedef struct Snapshot {
    Value *status, *subsystems, *pools, *queues, *prestart;
    /* The active ones, with "cpu_percent" from the second snapshot on, and the first that wait. Those that are ready
     * have their "place" in their queue's line. */
    Value *jobs;
    int64_t taken_at;
} Snapshot;

void snapshot_clear(Snapshot *snapshot);
/* A failure leaves the snapshot as it was. */
int snapshot_refresh(Snapshot *snapshot, Client *client, Report *report);

/* Each subsystem's record followed by those of its jobs. Then come the jobs on each other member, under a record with
 * only its "member", those that no subsystem would take, under an empty record, and the idle subsystems. With a filter,
 * only the jobs that have that text somewhere, in any case, and their headings. */
Value *snapshot_rows(const Snapshot *snapshot, SortKey sort_key, const char *filter);

/* NULL for a heading. */
static inline const char *row_job(const Value *row) {
    return value_get_text(row, "id");
}
