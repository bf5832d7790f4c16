/* What the live screen shows, and the order of its rows. Only snapshot_refresh() does I/O. */
#pragma once

#include "sbsmgr/client.h"

typedef enum SortOrder {
    SORT_BY_NUMBER,
    SORT_BY_CPU,
    SORT_BY_MEMORY,
    SORT_BY_ELAPSED,
    SORT_BY_NAME,
    SORT_ORDER_COUNT,
} SortOrder;

const char *sort_order_to_text(SortOrder order);

/* A zeroed snapshot is empty. Its members are lists of records, but for `status`. */
typedef struct Snapshot {
    Value *status, *subsystems, *pools, *queues, *prestart;
    Value *jobs; /* the active ones, with "cpu_percent" from the second snapshot on, and the first that wait */
    int64_t taken_at;
} Snapshot;

void snapshot_clear(Snapshot *snapshot);
/* A failure leaves the snapshot as it was. */
int snapshot_refresh(Snapshot *snapshot, Client *client, Report *report);

/* Each subsystem's record followed by those of its jobs. Jobs that no subsystem would take come last, under a record
 * with no name. With a filter, only the jobs that have that text somewhere, in any case, and their subsystems. */
Value *snapshot_rows(const Snapshot *snapshot, SortOrder order, const char *filter);

/* NULL for a subsystem's row. */
static inline const char *row_job(const Value *row) {
    return value_get_text(row, "id");
}
