#include "units/launch/user-spawners.h"

#include <sys/socket.h>

#include "common/base/event.h"
#include "common/base/memory.h"

/* For so long does PAM's answer stand. */
#define PERIOD (3 * SECOND)
#define JOBS_WORTH_A_SPAWNER 8

typedef struct UserSpawner {
    UserSpawners *owner;
    uid_t uid;
    Spawner spawner;
    int64_t period_end;
    unsigned n_jobs; /* in this period */
    bool is_asked_for, is_ready;
    sd_event_source *timer, *greeting;
} UserSpawner;

static void stop(UserSpawner *user) {
    source_drop(&user->greeting);
    spawner_kill(&user->spawner);
    user->is_ready = false;
}

static void user_spawner_free(UserSpawner *user) {
    stop(user);
    source_drop(&user->timer);
    vector_remove(&user->owner->users, user);
    free(user);
}

/* One that PAM refuses just exits. Each job then asks for itself, and is told why. */
static int on_greeting(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    UserSpawner *user = userdata;
    char greeting;
    source_drop(&user->greeting);
    user->is_ready = recv(fd, &greeting, 1, MSG_DONTWAIT) == 1;
    return 0;
}

static int on_period_end(sd_event_source *source, uint64_t now, void *userdata);

static void begin_period(UserSpawner *user, bool wants_spawner) {
    sd_event *event = user->owner->event;
    stop(user);
    user->n_jobs = 0;
    user->is_asked_for = wants_spawner;
    user->period_end = clock_now(CLOCK_BOOTTIME) + PERIOD;
    timer_set(event, &user->timer, CLOCK_BOOTTIME, user->period_end, on_period_end, user);
    if (wants_spawner && spawner_start_for_user(&user->spawner, user->uid) >= 0)
        sd_event_add_io(event, &user->greeting, user->spawner.socket, EPOLLIN, on_greeting, user);
}

static int on_period_end(sd_event_source *source, uint64_t now, void *userdata) {
    UserSpawner *user = userdata;
    if (user->n_jobs >= JOBS_WORTH_A_SPAWNER)
        begin_period(user, true);
    else
        user_spawner_free(user);
    return 0;
}

static UserSpawner *find_or_add(UserSpawners *spawners, uid_t uid) {
    VECTOR_FOREACH (UserSpawner, user, &spawners->users)
        if (user->uid == uid)
            return user;
    UserSpawner *user = NEW(UserSpawner);
    *user = (UserSpawner){ spawners, uid, { spawners->open_files } };
    vector_append(&spawners->users, user);
    begin_period(user, false);
    return user;
}

Spawner *user_spawners_use(UserSpawners *spawners, uid_t uid) {
    UserSpawner *user = find_or_add(spawners, uid);
    if (++user->n_jobs >= JOBS_WORTH_A_SPAWNER && !user->is_asked_for)
        begin_period(user, true);
    return user->is_ready && user->spawner.pid > 0 && clock_now(CLOCK_BOOTTIME) < user->period_end ? &user->spawner
                                                                                                   : NULL;
}

void user_spawners_clear(UserSpawners *spawners) {
    while (spawners->users.count > 0)
        user_spawner_free(spawners->users.items[0]);
    vector_clear(&spawners->users);
}
