/* The growing delay between the starts of a program that keeps failing. The daemon keeps one for an entry, and the gate
 * keeps one while the daemon is away. Times are on the monotonic clock. */
#pragma once

#include <stdint.h>

/* A zeroed one holds nothing back. */
typedef struct Backoff {
    int64_t delay;
    int64_t due_at; /* no job starts before this */
} Backoff;

/* Failures during a delay count as one, and a minute without any makes the next the first. */
void backoff_note_failure(Backoff *backoff, int64_t now);
