#include "policy/rules/turns.h"
#include "test.h"

#define MB INT64_C(1024)
#define SLICE (2 * SECOND)

typedef struct Scene {
    Arena arena;
    Contender jobs[24];
    size_t count;
} Scene;

static Scene scene_of(int64_t level, int64_t size_mb, size_t count) {
    Scene scene = { { level, size_mb * MB, .now = HOUR }, .count = count };
    for (size_t i = 0; i < count; i++)
        scene.jobs[i] = contender_new(50, SLICE, (int64_t) i, HOUR);
    return scene;
}

/* Lets time pass, in which each eligible busy job grows to the size, and gives a letter for each job: running,
 * waiting, frozen or not started. */
static Label after(Scene *scene, int64_t time, int64_t job_mb) {
    AUTO_VECTOR Vector contenders = { 0 };
    scene->arena.now += time;
    scene->arena.pinned_kb = 0;
    for (Contender *job = scene->jobs; job < scene->jobs + scene->count; job++) {
        if (!job->is_ineligible && job->n_busy > 0)
            job->resident_kb = job->peak_kb = job_mb * MB;
        scene->arena.pinned_kb += job->resident_kb;
        vector_append(&contenders, job);
    }
    turns_decide(&scene->arena, &contenders);
    Label picture = { "" };
    for (size_t i = 0; i < scene->count; i++)
        picture.text[i] = !scene->jobs[i].has_run        ? '.'
                          : scene->jobs[i].is_ineligible ? 'f'
                          : scene->jobs[i].n_busy        ? 'R'
                                                         : 'w';
    return picture;
}

#define expect(scene, time, job_mb, picture) \
    do { \
        Label seen = after(scene, time, job_mb); \
        ck_assert_str_eq(seen.text, picture); \
    } while (0)

START_TEST(with_room_turns_go_round) {
    Scene scene = scene_of(2, 600, 3);
    expect(&scene, 0, 24, "RR.");
    expect(&scene, SLICE - 1, 24, "RR.");
    expect(&scene, 1, 24, "fRR");
    expect(&scene, 1, 24, "RfR");
    expect(&scene, 1, 24, "RfR");
}
END_TEST

START_TEST(without_room_or_swap_a_turn_lasts_to_the_end) {
    Scene scene = scene_of(2, 60, 4);
    expect(&scene, 0, 24, "RR..");
    expect(&scene, DAY, 24, "RR..");
    scene.jobs[0] = scene.jobs[--scene.count];
    expect(&scene, 1, 24, ".RR");
}
END_TEST

START_TEST(with_swap_and_no_room_turns_are_long) {
    Scene scene = scene_of(2, 60, 3);
    scene.arena.has_swap = true;
    expect(&scene, 0, 24, "RR.");
    expect(&scene, 40 * SECOND, 24, "RR.");
    expect(&scene, 10 * SECOND, 24, "fRR");
}
END_TEST

START_TEST(a_worse_priority_never_ends_a_turn_and_a_better_one_goes_first) {
    Scene scene = scene_of(1, 600, 3);
    scene.jobs[0].run_priority = 60;
    scene.jobs[2].run_priority = 40;
    expect(&scene, 0, 1, "..R");
    expect(&scene, DAY, 1, "..R");
    scene.jobs[2].n_busy = 0;
    expect(&scene, 1, 1, ".Rw");
    scene.jobs[2].n_busy = 1;
    expect(&scene, 1, 1, ".fR");
}
END_TEST

START_TEST(sleepers_keep_no_slot_and_are_cut_back_when_they_wake) {
    Scene scene = scene_of(2, 60, 6);
    for (size_t i = 0; i < scene.count; i++) {
        after(&scene, MILLISECOND, 1);
        scene.jobs[i].n_busy = 0;
    }
    expect(&scene, DAY, 1, "wwwwww");
    for (size_t i = 0; i < scene.count; i++)
        scene.jobs[i].n_busy = 1;
    expect(&scene, 1, 2, "RRffff");
}
END_TEST

START_TEST(when_all_wait_one_that_has_run_goes_on_without_room) {
    Scene scene = scene_of(1, 50, 3);
    scene.jobs[2].has_run = true;
    scene.jobs[2].resident_kb = scene.jobs[2].peak_kb = 20 * MB;
    expect(&scene, 0, 28, "R.f");
    expect(&scene, 1, 28, "R.f");
    scene.jobs[0].n_busy = 0;
    expect(&scene, 1, 28, "w.R");
}
END_TEST

START_TEST(without_swap_a_newcomer_does_not_join_sleepers_that_fill_the_pool) {
    Scene scene = scene_of(2, 60, 3);
    expect(&scene, 0, 24, "RR.");
    expect(&scene, 1, 24, "RR.");
    scene.jobs[0].n_busy = scene.jobs[1].n_busy = 0;
    expect(&scene, 1, 24, "ww.");
    scene.arena.has_swap = true;
    expect(&scene, 1, 24, "wwR");
}
END_TEST

START_TEST(threads_take_slots_but_one_job_always_runs) {
    Scene scene = scene_of(2, 600, 3);
    expect(&scene, 0, 1, "RR.");
    scene.jobs[0].n_busy = 8;
    expect(&scene, 1, 1, "Rf.");
    expect(&scene, SLICE, 1, "fRR");
    expect(&scene, SLICE, 1, "Rff");
}
END_TEST

TESTS(with_room_turns_go_round, without_room_or_swap_a_turn_lasts_to_the_end, with_swap_and_no_room_turns_are_long,
      a_worse_priority_never_ends_a_turn_and_a_better_one_goes_first,
      sleepers_keep_no_slot_and_are_cut_back_when_they_wake, when_all_wait_one_that_has_run_goes_on_without_room,
      without_swap_a_newcomer_does_not_join_sleepers_that_fill_the_pool, threads_take_slots_but_one_job_always_runs)
