#include "policy/core/job-size.h"

#include <inttypes.h>

#include "policy/core/module.h"
#include "policy/core/pool.h"

/* A job below this fits in any first grant, and is not worth a write. */
#define TINY_KB 2048
/* The submissions whose jobs are remembered together. */
#define FAMILIES 256

typedef struct Family {
    int64_t submission;
    Peaks peaks;
    int64_t pool_kb; /* of the last that ended */
} Family;

typedef struct Sizes {
    int64_t generation, last_rank;
    Family families[FAMILIES];
} Sizes;

const Module job_sizes_module = { .state_size = sizeof(Sizes) };

typedef struct StoredPeaks {
    int64_t key;
    int64_t count, least_kb, most_kb;
    bool is_guess;
} StoredPeaks;
DECLARE_RECORD(StoredPeaks, stored_peaks)

/* clang-format off */
DEFINE_SPARSE_RECORD(StoredPeaks, stored_peaks,
    MEMBER(StoredPeaks, key, "key"),
    MEMBER(StoredPeaks, count, "count"),
    MEMBER(StoredPeaks, least_kb, "least_kb"),
    MEMBER(StoredPeaks, most_kb, "most_kb"),
    MEMBER(StoredPeaks, is_guess, "guess"));
/* clang-format on */

static Sizes *sizes_of(const Job *job) {
    return manager_state(job->manager, &job_sizes_module);
}

/* FNV-1a, with the terminator. The keys are stored, so this must never change. */
#define EMPTY_KEY UINT64_C(14695981039346656037)
static uint64_t key_add(uint64_t key, const char *text) {
    for (const char *c = text ? text : "";; c++) {
        key = (key ^ (unsigned char) *c) * UINT64_C(1099511628211);
        if (!*c)
            return key;
    }
}

/* `make` in one folder says nothing of `make` in another. */
static uint64_t command_key(const Job *job) {
    CLEANUP(job_command_clear) JobCommand command = { 0 };
    CLEANUP(job_context_clear) JobContext context = { 0 };
    store_get_command(job->manager->store, job->row.serial, &command);
    store_get_context(job->manager->store, job->row.submission, false, &context);
    uint64_t key = key_add(key_add(EMPTY_KEY, context.directory), command.request);
    VALUE_FOREACH (word, command.argv)
        key = key_add(key, value_text(word));
    return key_add(key, job->row.type == JOB_BATCH ? NULL : job->row.name);
}

JobSize *job_size(Job *job) {
    if (!job->size) {
        Sizes *sizes = sizes_of(job);
        sizes->last_rank = LARGER(sizes->last_rank + 1, clock_now(CLOCK_REALTIME));
        job->size = NEW(JobSize);
        *job->size = (JobSize){ command_key(job), key_add(EMPTY_KEY, job->row.name), .generation = -1,
                                .rank = sizes->last_rank, .ranked_at = clock_now(CLOCK_MONOTONIC) };
    }
    return job->size;
}

static Label note_key(const Job *job, uint64_t key) {
    return label_format("peak/%" PRId64 "/%" PRIu64, job->row.uid, (key >> 32) % PEAKS_PER_USER);
}

static Peaks read_peaks(const Job *job, uint64_t key) {
    AUTO_VALUE Value *note = store_get_note(job->manager->store, note_key(job, key).text);
    StoredPeaks stored = stored_peaks_decode(note);
    return stored.key == (int64_t) (key >> 1)
               ? (Peaks){ stored.count, stored.least_kb, stored.most_kb, stored.is_guess }
               : (Peaks){ 0 };
}

static void write_peaks(const Job *job, uint64_t key, const Peaks *before, const Peaks *after) {
    if (!peaks_differ(before, after) || (before->count == 0 && after->most_kb < TINY_KB))
        return;
    AUTO_VALUE Value *note = stored_peaks_encode(
        &(StoredPeaks){ (int64_t) (key >> 1), after->count, after->least_kb, after->most_kb, after->is_guess });
    store_put_note(job->manager->store, note_key(job, key).text, note);
    sizes_of(job)->generation++;
}

static Family *family_of(const Job *job) {
    return &sizes_of(job)->families[job->row.submission % FAMILIES];
}

Expectation job_expectation(Job *job) {
    Optional declared_kb = job_details(job)->request.memory_kb;
    if (declared_kb.is_set)
        return (Expectation){ EXPECT_DECLARED, declared_kb.value };
    JobSize *size = job_size(job);
    if (size->generation != sizes_of(job)->generation) {
        const Family *family = family_of(job);
        Peaks same_command = read_peaks(job, size->command_key), same_name = read_peaks(job, size->name_key);
        size->expected =
            expectation_from(&same_command, family->submission == job->row.submission ? &family->peaks : &(Peaks){ 0 },
                             &same_name, family->pool_kb);
        size->generation = sizes_of(job)->generation;
    }
    return size->expected;
}

int64_t job_memory_limit_kb(const Job *job, int64_t class_limit_kb) {
    return SMALLER(optional_or(job_details(job)->request.memory_kb, NO_LIMIT), class_limit_kb);
}

static void follow(const Job *job, uint64_t key, int64_t peak_kb, bool is_whole) {
    Peaks before = read_peaks(job, key), after = before;
    if (is_whole || (before.count > 0 && peak_kb > before.most_kb))
        peaks_follow(&after, peak_kb);
    write_peaks(job, key, &before, &after);
}

static void tell_siblings(const Job *job, int64_t peak_kb, int64_t pool_kb) {
    Family *family = family_of(job);
    if (family->submission != job->row.submission)
        *family = (Family){ job->row.submission };
    peaks_add(&family->peaks, peak_kb);
    family->pool_kb = pool_kb;
    sizes_of(job)->generation++;
}

void job_size_learn(Job *job, const JobResult *result, int64_t pool_kb) {
    int64_t peak_kb = SMALLER(result->peak_need_kb, job->manager->pools->plan.total_kb * 64);
    if (peak_kb <= 0 || job->row.type == JOB_INTERACTIVE)
        return;
    const JobSize *size = job_size(job);
    if (result->reason == END_OUT_OF_MEMORY && !result->hit_own_limit) {
        Peaks before = read_peaks(job, size->command_key), after = before;
        peaks_note_kill(&after, peak_kb, pool_kb);
        write_peaks(job, size->command_key, &before, &after);
        return;
    }

    /* One that failed or was cut short may not have come to its peak. */
    bool is_whole = result->has_served || (result->reason == END_EXITED && result->figures.exit_code.value == 0);
    follow(job, size->command_key, peak_kb, is_whole);
    follow(job, size->name_key, peak_kb, is_whole);
    if (is_whole && job->row.submission > 0)
        tell_siblings(job, peak_kb, pool_kb);
}
