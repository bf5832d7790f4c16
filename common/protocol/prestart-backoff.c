#include "common/protocol/prestart-backoff.h"

#include "common/base/quantity.h"

#define FIRST_DELAY (100 * MILLISECOND)
#define LONGEST_DELAY (30 * SECOND)
#define FORGIVEN_AFTER MINUTE

void backoff_note_failure(Backoff *backoff, int64_t now) {
    if (now < backoff->due_at)
        return;
    bool is_first = backoff->delay == 0 || now - backoff->due_at >= FORGIVEN_AFTER;
    backoff->delay = is_first ? FIRST_DELAY : SMALLER(2 * backoff->delay, LONGEST_DELAY);
    backoff->due_at = now + backoff->delay;
}
