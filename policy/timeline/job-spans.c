#include "policy/timeline/job-spans.h"

#include <inttypes.h>

#include "policy/core/module.h"
#include "policy/core/subsystem.h"
#include "policy/timeline/saving.h"

/* Most jobs wait this long for their first grant. */
#define SHORTEST_FREEZE (20 * MILLISECOND)

/* An active job's run. */
typedef struct Track {
    int64_t serial, run, started_at, due_at;
    int64_t frozen_since; /* 0 while it is not */
    JobSpans *unsaved;    /* all of its spans, if they are more than its note has */
} Track;

typedef struct Tracks {
    Vector tracks; /* by serial */
    bool has_looked, had_frozen_subsystem;
    bool has_unsaved;
    sd_event_source *save_timer;
} Tracks;

extern const Module job_spans_module;

static Tracks *tracks_of(const Manager *manager) {
    return manager_state(manager, &job_spans_module);
}

static Label note_key(int64_t serial) {
    return label_format("timeline/job/%" PRId64, serial);
}

static JobSpans read_note(Store *store, int64_t serial) {
    AUTO_VALUE Value *note = store_get_note(store, note_key(serial).text);
    return job_spans_decode(note);
}

static int compare_serials(const void *track, const void *serial) {
    return COMPARE(((const Track *) track)->serial, *(const int64_t *) serial);
}

static size_t place_of(const Tracks *tracks, int64_t serial) {
    return vector_lower_bound(&tracks->tracks, &serial, compare_serials);
}

static Track *find_track(const Tracks *tracks, int64_t serial) {
    size_t place = place_of(tracks, serial);
    Track *track = place < tracks->tracks.count ? tracks->tracks.items[place] : NULL;
    return track && track->serial == serial ? track : NULL;
}

static Track *add_track(Tracks *tracks, const Job *job) {
    Track *track = NEW(Track);
    *track = (Track){ job->row.serial, job_details(job)->run.number, job_details(job)->run.started_at,
                      job->row.scheduled_at };
    vector_insert(&tracks->tracks, place_of(tracks, track->serial), track);
    return track;
}

static void track_free(Track *track) {
    job_spans_free(track->unsaved);
    free(track);
}

static void drop_track(Tracks *tracks, Track *track) {
    vector_remove_at(&tracks->tracks, place_of(tracks, track->serial));
    track_free(track);
}

static JobSpans *edit_spans(Store *store, Track *track) {
    if (!track->unsaved) {
        track->unsaved = NEW(JobSpans);
        *track->unsaved = read_note(store, track->serial);
    }
    return track->unsaved;
}

static void note_freeze_so_far(Store *store, Track *track, int64_t now) {
    if (track->frozen_since == 0 || now - track->frozen_since < SHORTEST_FREEZE)
        return;
    job_spans_add_freeze(edit_spans(store, track), track->frozen_since, now);
    track->frozen_since = now;
}

static void save_track(Store *store, Track *track, int64_t now) {
    note_freeze_so_far(store, track, now);
    if (!track->unsaved)
        return;
    AUTO_VALUE Value *note = job_spans_encode(track->unsaved);
    store_put_note(store, note_key(track->serial).text, note);
    job_spans_free(TAKE(track->unsaved));
}

static void end_track(const Job *job, Track *track, int64_t now) {
    Store *store = job->manager->store;
    if (job_details(job)->run.started_at != track->started_at) {
        JobSpans *spans = edit_spans(store, track);
        spans->first_due_at = track->run == 1 ? track->due_at : spans->first_due_at;
        job_spans_add_run(spans, track->started_at, now);
    }
    save_track(store, track, job->row.state == JOB_ENDED ? job->row.ended_at : now);
    drop_track(tracks_of(job->manager), track);
}

static void observe(const Job *job, int64_t now) {
    Tracks *tracks = tracks_of(job->manager);
    Track *track = find_track(tracks, job->row.serial);
    if (track && (!job->activity || job_details(job)->run.number != track->run))
        end_track(job, TAKE(track), now);
    if (!job->activity)
        return;
    track = track ? track : add_track(tracks, job);

    bool is_frozen = job_is_held(job) || job_is_ineligible(job) || job->activity->subsystem->is_frozen;
    if (is_frozen == (track->frozen_since > 0))
        return;
    note_freeze_so_far(job->manager->store, track, now);
    track->frozen_since = is_frozen ? now : 0;
    tracks->has_unsaved = true;
}

/* A subsystem freezes and thaws without a change to any of its jobs. */
static void observe_subsystems(Manager *manager, int64_t now) {
    Tracks *tracks = tracks_of(manager);
    bool has_frozen = false;
    VECTOR_FOREACH (const Subsystem, subsystem, &manager->subsystems) {
        has_frozen |= subsystem->is_frozen;
        if (subsystem->is_frozen || tracks->had_frozen_subsystem || !tracks->has_looked)
            VECTOR_FOREACH (const Job, job, &subsystem->jobs)
                observe(job, now);
    }
    tracks->had_frozen_subsystem = has_frozen;
    tracks->has_looked = true;
}

static void save(Manager *manager) {
    Tracks *tracks = tracks_of(manager);
    int64_t now = clock_now(CLOCK_REALTIME);
    VECTOR_FOREACH (const Job, job, jobs_changed(manager))
        observe(job, now);
    observe_subsystems(manager, now);

    if (!saving_is_due(manager->event, &tracks->save_timer, tracks->has_unsaved))
        return;
    tracks->has_unsaved = false;
    VECTOR_FOREACH (Track, track, &tracks->tracks) {
        save_track(manager->store, track, now);
        tracks->has_unsaved |= track->frozen_since > 0;
    }
}

static void before_removal(Manager *manager, const JobRow *row) {
    Track *track = find_track(tracks_of(manager), row->serial);
    if (track)
        drop_track(tracks_of(manager), track);
    store_put_note(manager->store, note_key(row->serial).text, NULL);
}

static void unload(Manager *manager) {
    Tracks *tracks = tracks_of(manager);
    VECTOR_FOREACH (Track, track, &tracks->tracks)
        track_free(track);
    vector_clear(&tracks->tracks);
    source_drop(&tracks->save_timer);
}

JobSpans job_spans_read(const Job *job, int64_t now) {
    const Track *track = find_track(tracks_of(job->manager), job->row.serial);
    if (job_details(job)->run.number == 0)
        return (JobSpans){ 0 };
    JobSpans spans =
        track && track->unsaved ? job_spans_copy(track->unsaved) : read_note(job->manager->store, job->row.serial);
    if (track && track->frozen_since > 0)
        job_spans_add_freeze(&spans, track->frozen_since, now);
    return spans;
}

const Module job_spans_module = {
    .state_size = sizeof(Tracks), .unload = unload, .save = save, .before_removal = before_removal
};
