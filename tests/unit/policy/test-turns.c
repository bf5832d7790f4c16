#include "policy/rules/turns.h"
#include "test.h"

#define MB INT64_C(1024)
#define SLICE (2 * SECOND)

typedef struct Scene {
    Room room;
    Contender jobs[24];
    size_t count;
} Scene;

/* The jobs are known to be of that size. */
static Scene scene_of(int64_t level, int64_t size_mb, size_t count, int64_t job_mb) {
    Scene scene = { { .size_kb = size_mb * MB, .level = level, .patience = 2 * DAY, .now = HOUR }, .count = count };
    for (size_t i = 0; i < count; i++) {
        scene.jobs[i] = contender_new(grant_new(GRANT_BATCH, (int64_t) i, HOUR), 50, SLICE, HOUR);
        scene.jobs[i].grant.expected = (Expectation){ EXPECT_LEARNED, job_mb * MB };
    }
    return scene;
}

/* Lets time pass, in which each eligible job grows to its size, and gives a letter for each job: running, waiting,
 * frozen or not started. Supervisors answer at once. */
static Label after(Scene *scene, int64_t time) {
    AUTO_VECTOR Vector contenders = { 0 }, grants = { 0 };
    scene->room.now += time;
    for (Contender *job = scene->jobs; job < scene->jobs + scene->count; job++) {
        Grant *grant = &job->grant;
        if (!job->is_ineligible)
            grant->need_kb = grant->peak_kb = grant->resident_kb = grant->total_kb = grant->expected.kb;
        grant->is_working = job->is_ineligible || job->n_busy > 0;
        vector_append(&contenders, job);
        vector_append(&grants, grant);
    }
    for (int round = 0; round < 3; round++) {
        VECTOR_FOREACH (Grant, grant, &grants)
            grant->enforced_kb = 0;
        CLEANUP(ledger_clear) Ledger ledger = grants_review(&scene->room, &grants);
        turns_decide(&ledger, &contenders);
    }
    Label picture = { "" };
    for (size_t i = 0; i < scene->count; i++)
        picture.text[i] = scene->jobs[i].grant.state == GRANT_PENDING ? '.'
                          : scene->jobs[i].is_ineligible              ? 'f'
                          : scene->jobs[i].n_busy                     ? 'R'
                                                                      : 'w';
    return picture;
}

#define expect(scene, time, picture) \
    do { \
        Label seen = after(scene, time); \
        ck_assert_str_eq(seen.text, picture); \
    } while (0)

START_TEST(with_room_turns_go_round) {
    Scene scene = scene_of(2, 600, 3, 24);
    expect(&scene, 0, "RR.");
    expect(&scene, SLICE - 1, "RR.");
    expect(&scene, 1, "RfR");
    expect(&scene, 1, "RfR");
    expect(&scene, SLICE, "RRf");
}
END_TEST

START_TEST(a_second_user_gets_a_slot_at_once_and_keeps_it) {
    Scene scene = scene_of(2, 600, 6, 1);
    scene.count = 5;
    expect(&scene, 0, "RR...");
    scene.jobs[scene.count++].user = 1000;
    expect(&scene, 1, "fR...R");
    for (int i = 0; i < 20; i++)
        ck_assert_int_eq(after(&scene, SLICE).text[5], 'R');
}
END_TEST

START_TEST(a_wide_job_gets_its_turn_from_several_users) {
    Scene scene = scene_of(2, 600, 3, 1);
    scene.jobs[0].user = 1000;
    scene.jobs[2].n_cpus = 2;
    expect(&scene, 0, "RR.");
    expect(&scene, SLICE, "ffR");
    expect(&scene, SLICE, "RRf");
}
END_TEST

START_TEST(without_room_a_turn_lasts_to_the_end) {
    for (int64_t swap_mb = 0; swap_mb <= 240; swap_mb += 240) {
        Scene scene = scene_of(2, 60, 4, 24);
        scene.room.swap_free_kb = swap_mb * MB;
        expect(&scene, 0, "RR..");
        expect(&scene, DAY, "RR..");
        scene.jobs[0] = scene.jobs[--scene.count];
        expect(&scene, 1, ".RR");
    }
}
END_TEST

START_TEST(a_worse_priority_never_ends_a_turn_and_a_better_one_goes_first) {
    Scene scene = scene_of(1, 600, 3, 1);
    scene.jobs[0].grant.run_priority = 60;
    scene.jobs[2].grant.run_priority = 40;
    expect(&scene, 0, "..R");
    expect(&scene, DAY, "..R");
    scene.jobs[2].n_busy = 0;
    expect(&scene, 1, ".Rw");
    scene.jobs[2].n_busy = 1;
    expect(&scene, 1, ".fR");
}
END_TEST

START_TEST(sleepers_keep_no_slot_and_are_cut_back_when_they_wake) {
    Scene scene = scene_of(2, 60, 6, 1);
    for (size_t i = 0; i < scene.count; i++) {
        after(&scene, MILLISECOND);
        scene.jobs[i].n_busy = 0;
    }
    expect(&scene, DAY, "wwwwww");
    for (size_t i = 0; i < scene.count; i++)
        scene.jobs[i].n_busy = 1;
    /* The first two have long used up their turns. */
    expect(&scene, 1, "ffRRff");
}
END_TEST

START_TEST(a_newcomer_does_not_join_sleepers_that_fill_the_pool_unless_it_has_swap_and_has_waited) {
    Scene scene = scene_of(2, 60, 3, 24);
    expect(&scene, 0, "RR.");
    expect(&scene, 1, "RR.");
    scene.jobs[0].n_busy = scene.jobs[1].n_busy = 0;
    expect(&scene, 1, "ww.");
    expect(&scene, scene.room.patience, "ww.");
    scene.room.swap_free_kb = 240 * MB;
    expect(&scene, 1, "wwR");
}
END_TEST

START_TEST(threads_take_slots_but_one_job_always_runs) {
    Scene scene = scene_of(2, 600, 3, 1);
    expect(&scene, 0, "RR.");
    scene.jobs[0].n_busy = 8;
    expect(&scene, 1, "Rf.");
    expect(&scene, SLICE, "fRR");
    expect(&scene, SLICE, "Rff");
}
END_TEST

START_TEST(a_job_takes_the_slots_that_it_has_asked_for) {
    Scene scene = scene_of(4, 600, 3, 1);
    scene.jobs[0].n_cpus = 3;
    expect(&scene, 0, "RR.");
}
END_TEST

START_TEST(someone_at_a_keyboard_is_never_frozen_for_a_batch_job) {
    Scene scene = scene_of(1, 60, 1, 50);
    scene.jobs[0].grant.kind = GRANT_INTERACTIVE;
    expect(&scene, 0, "R");
    scene.jobs[scene.count++] = contender_new(grant_new(GRANT_BATCH, 1, HOUR), 1, SLICE, HOUR);
    expect(&scene, DAY, "R.");
}
END_TEST

START_TEST(a_slot_is_free_unless_it_is_busy_awaited_or_promised) {
    Scene scene = scene_of(4, 600, 3, 1);
    AUTO_VECTOR Vector contenders = { 0 };
    ck_assert(turns_have_free_slots(&contenders, 4, 0, 9));
    expect(&scene, 0, "RRR");
    for (size_t i = 0; i < scene.count; i++)
        vector_append(&contenders, &scene.jobs[i]);
    ck_assert(turns_have_free_slots(&contenders, 4, 0, 1));
    ck_assert(!turns_have_free_slots(&contenders, 4, 0, 2));
    ck_assert(!turns_have_free_slots(&contenders, 4, 1, 1));
    scene.jobs[0].n_busy = 0;
    ck_assert(turns_have_free_slots(&contenders, 4, 1, 1));
    scene.jobs[0].is_ineligible = true;
    ck_assert(!turns_have_free_slots(&contenders, 4, 1, 1));
}
END_TEST

TESTS(a_slot_is_free_unless_it_is_busy_awaited_or_promised, a_wide_job_gets_its_turn_from_several_users,
      a_second_user_gets_a_slot_at_once_and_keeps_it, with_room_turns_go_round, without_room_a_turn_lasts_to_the_end,
      a_worse_priority_never_ends_a_turn_and_a_better_one_goes_first,
      sleepers_keep_no_slot_and_are_cut_back_when_they_wake,
      a_newcomer_does_not_join_sleepers_that_fill_the_pool_unless_it_has_swap_and_has_waited,
      threads_take_slots_but_one_job_always_runs, a_job_takes_the_slots_that_it_has_asked_for,
      someone_at_a_keyboard_is_never_frozen_for_a_batch_job)
