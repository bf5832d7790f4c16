#include "common/protocol/prestart-figures.h"

#include "common/base/memory.h"

static double area_until(const Gauge *gauge, int64_t now) {
    return gauge->area + (double) gauge->current * (double) (now - gauge->changed_at);
}

void gauge_set(Gauge *gauge, int64_t count, int64_t now) {
    *gauge = (Gauge){ count, LARGER(gauge->peak, count), now, area_until(gauge, now) };
}

double gauge_average(const Gauge *gauge, int64_t since, int64_t now) {
    return now > since ? area_until(gauge, now) / (double) (now - since) : (double) gauge->current;
}

static Gauge restarted(const Gauge *gauge, int64_t now) {
    return (Gauge){ gauge->current, gauge->current, now };
}

void figures_reset(Figures *figures, int64_t now) {
    *figures = (Figures){ now, restarted(&figures->jobs, now), restarted(&figures->in_use, now),
                          restarted(&figures->waiting, now), figures->available };
}
