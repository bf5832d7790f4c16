/* The signal Changed, which tells a display to look again. However much happens, it comes twice a second at most. */
#include "policy/bus/server.h"
#include "policy/core/job.h"
#include "policy/core/module.h"

#define GATHERING_TIME (500 * MILLISECOND)

typedef struct Changes {
    bool has_removed_job; /* in this transaction */
    sd_event_source *timer;
} Changes;

extern const Module changes_module;

static const BusSignal changed[] = { { "Changed", "", "" }, { 0 } };

static Changes *changes_of(const Manager *manager) {
    return manager_state(manager, &changes_module);
}

static int on_gathered(sd_event_source *source, uint64_t now, void *userdata) {
    const Manager *manager = userdata;
    server_emit(manager->server, changed);
    return 0;
}

static void before_removal(Manager *manager, const JobRow *row) {
    changes_of(manager)->has_removed_job = true;
}

static void publish(Manager *manager) {
    Changes *changes = changes_of(manager);
    bool has_news = changes->has_removed_job || jobs_changed(manager)->count > 0 || manager->definitions_changed ||
                    manager->subsystems_changed;
    changes->has_removed_job = false;
    if (has_news && !timer_is_armed(changes->timer))
        timer_after(manager->event, &changes->timer, GATHERING_TIME, on_gathered, manager);
}

static void unload(Manager *manager) {
    source_drop(&changes_of(manager)->timer);
}

const Module changes_module = {
    .state_size = sizeof(Changes),
    .unload = unload,
    .publish = publish,
    .before_removal = before_removal,
    .signals = changed,
};
