#include "policy/core/presence.h"

#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/log.h"
#include "policy/core/module.h"
#include "policy/core/subsystem.h"

/* logind leaves what a system account has alone, but for its runtime folder. */
#define HIGHEST_SYSTEM_UID 999
/* A session outlasts the user's last job by one or two of these, so that a series of jobs needs only one. */
#define REVIEW_INTERVAL (30 * SECOND)
/* In the runtime folder, with a file for each session, which tells the next daemon of it. */
#define MARKS_FOLDER_NAME "present"

typedef struct Session {
    uid_t uid;
    int64_t requested_at; /* 0 if it may not be there */
    bool was_used;        /* since the last review */
    HostCall call;
} Session;

typedef struct Presence {
    Vector sessions;
    sd_event_source *timer;
} Presence;

extern const Module presence_module;

static Presence *presence_of(const Manager *manager) {
    return manager_state(manager, &presence_module);
}

static char *mark_path(const Manager *manager, uid_t uid) {
    return instance_path(&manager->instance, label_format(MARKS_FOLDER_NAME "/%u", uid).text);
}

static Session *find_session(const Manager *manager, uid_t uid) {
    VECTOR_FOREACH (Session, session, &presence_of(manager)->sessions)
        if (session->uid == uid)
            return session;
    return NULL;
}

static void on_answer(void *userdata, const char *error) {
    if (error)
        log_warning("Cannot keep user %u present, so a logout may harm their jobs: %s", ((Session *) userdata)->uid,
                    error);
}

static Session *add_session(Manager *manager, uid_t uid) {
    Session *session = NEW(Session);
    *session = (Session){ uid, .call = { .done = on_answer, .userdata = session } };
    vector_append(&presence_of(manager)->sessions, session);
    return session;
}

static void session_free(Manager *manager, Session *session) {
    host_call_cancel(&session->call);
    vector_remove(&presence_of(manager)->sessions, session);
    free(session);
}

static Value *unit_arguments(uid_t uid) {
    return VALUE_LIST(value_take_text(text_format("sbsmgr-presence@%u.service", uid)), value_new_text("replace"));
}

static void use_session(Manager *manager, Session *session) {
    session->was_used = true;
    if (session->requested_at > 0)
        return;
    session->requested_at = clock_now(CLOCK_MONOTONIC);
    AUTO_FREE char *path = mark_path(manager, session->uid);
    file_replace(path, "", 0644);
    host_call(&manager->host, &session->call, "StartUnit", "ss", unit_arguments(session->uid));
}

static void end_session(Manager *manager, Session *session) {
    AUTO_FREE char *path = mark_path(manager, session->uid);
    host_call(&manager->host, NULL, "StopUnit", "ss", unit_arguments(session->uid));
    unlink(path);
    session_free(manager, session);
}

/* NULL if the user needs none. */
static Session *session_for(const Job *job, bool has_runtime_folder) {
    Session *session = find_session(job->manager, (uid_t) job->row.uid);
    if (!session && (has_runtime_folder || job->row.uid > HIGHEST_SYSTEM_UID))
        session = add_session(job->manager, (uid_t) job->row.uid);
    if (session)
        use_session(job->manager, session);
    return session;
}

char *presence_ensure(const Job *job, const Value *environment) {
    if (job->manager->instance.mode != MODE_SYSTEM)
        return NULL;
    Label folder = label_format("/run/user/%" PRId64, job->row.uid);
    bool has_folder = false;
    VALUE_FOREACH (variable, environment)
        has_folder |= text_equal(text_after(value_text(variable), "XDG_RUNTIME_DIR="), folder.text);
    const Session *session = session_for(job, has_folder);

    struct stat status;
    bool is_on_its_way = has_folder && clock_now(CLOCK_MONOTONIC) - session->requested_at < REVIEW_INTERVAL &&
                         (stat(folder.text, &status) < 0 || status.st_uid != job->row.uid);
    return is_on_its_way ? text_copy(folder.text) : NULL;
}

static void use_for_active_jobs(Manager *manager) {
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems)
        VECTOR_FOREACH (const Job, job, &subsystem->jobs)
            session_for(job, false);
}

static void review(Manager *manager) {
    use_for_active_jobs(manager);
    AUTO_VECTOR Vector sessions = vector_copy(&presence_of(manager)->sessions);
    VECTOR_FOREACH (Session, session, &sessions)
        if (session->was_used)
            session->was_used = false;
        else
            end_session(manager, session);
}

static void publish(Manager *manager) {
    Presence *presence = presence_of(manager);
    if (manager->instance.mode != MODE_SYSTEM)
        return;
    /* The units go when the last subsystem does. */
    if (manager->subsystems_changed) {
        VECTOR_FOREACH (Session, session, &presence->sessions)
            session->requested_at = 0;
        use_for_active_jobs(manager);
    }
    if (presence->timer && !timer_is_armed(presence->timer)) {
        source_drop(&presence->timer);
        review(manager);
    }
    if (!presence->timer && presence->sessions.count > 0)
        timer_after(manager->event, &presence->timer, REVIEW_INTERVAL, timer_only_wakes, NULL);
}

static int load(Manager *manager) {
    if (manager->instance.mode != MODE_SYSTEM)
        return 0;
    AUTO_FREE char *path = instance_path(&manager->instance, MARKS_FOLDER_NAME);
    folder_make(path, 0755);
    CLEANUP(closedirp) DIR *folder = opendir(path);
    int64_t uid;
    for (struct dirent *entry; folder && (entry = folder_next(folder));)
        if (text_to_number(entry->d_name, &uid) >= 0)
            add_session(manager, (uid_t) uid);
    return 0;
}

static void unload(Manager *manager) {
    Presence *presence = presence_of(manager);
    while (presence->sessions.count > 0)
        session_free(manager, presence->sessions.items[0]);
    vector_clear(&presence->sessions);
    source_drop(&presence->timer);
}

const Module presence_module = { .state_size = sizeof(Presence), .load = load, .unload = unload, .publish = publish };
