#include "policy/timeline/period.h"

#include "common/base/event.h"

int call_read_period(Call *call, Period *ret) {
    Period period = { value_number(call_argument(call, 0), 0), value_number(call_argument(call, 1), 0) };
    if (period.since != delay_bounded(period.since) || period.until != delay_bounded(period.until) ||
        period.until - period.since < SECOND || period.until - period.since > LONGEST_PERIOD)
        return report_error(&call->report, -EINVAL, "CPD0084",
                            "A period is two times in microseconds since 1970, from a second to %d days apart.",
                            (int) (LONGEST_PERIOD / DAY));
    *ret = period;
    return 0;
}
