#include "sbsmgr/top/top.h"

#include "common/base/quantity.h"
#include "sbsmgr/verbs/verbs.h"

#define SHORTEST_INTERVAL (100 * MILLISECOND)

static int run_top(const Invocation *invocation) {
    int64_t interval = SECOND;
    int r = verb_duration_option(invocation, "interval", &interval);
    if (r < 0)
        return r;
    if (interval < SHORTEST_INTERVAL)
        return verb_refuse_option(invocation, "interval", "100ms or more");
    return top_run(invocation->client, interval, invocation->report);
}

const Verb top_verb = {
    .name = "top",
    .summary = "Watch and control the jobs, pools and queues on a live screen",
    .details =
        "The arrow keys choose a job. Then h holds it, r releases it, e ends it, w says why it waits and l shows "
        "its log. s changes the order, / filters, and q quits. It shows the first 1,000 of the jobs that wait.",
    .example = "sbsmgr top --interval 5s",
    .options = OPTIONS({ "interval", "DURATION", "Time between updates; by default 1s", 'n' }),
    .run = run_top,
};
