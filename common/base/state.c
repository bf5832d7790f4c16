#include "common/base/state.h"

#include "common/base/log.h"

void state_check_change(const StateRow *table, const char *noun, const char *name, int from, int to) {
    if (!(table[from].next & STATE_BIT(to))) {
        log_at(LOG_CRIT, "%s %s cannot go from %s to %s.", noun, name, table[from].name, table[to].name);
        abort();
    }
    log_debug("%s %s: %s -> %s", noun, name, table[from].name, table[to].name);
}
