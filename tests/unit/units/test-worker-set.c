/* The rules that a gate keeps by itself. Its jobs and clients are the far ends of socket pairs, and its clock is ours.
 */
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "test.h"
#include "units/prestart/worker-set.h"

static int64_t now;
static Gate gate;
static Figures figures;
static WorkerSet set;
static Worker workers[3];
static int programs[COUNT_OF(workers)], daemon_end;

static int64_t test_clock(clockid_t id) {
    return now;
}

static int make_pair(int type, int *ret_far_end) {
    int ends[2];
    ck_assert_int_eq(socketpair(AF_UNIX, type | SOCK_NONBLOCK, 0, ends), 0);
    *ret_far_end = ends[1];
    return ends[0];
}

static void take_settings(const char *json) {
    AUTO_VALUE Value *settings = NULL;
    ck_assert_int_eq(value_parse(json, strlen(json), &settings), 0);
    gate_settings_clear(&gate.settings);
    gate.settings = gate_settings_decode(settings);
    gate.has_settings = true;
    worker_set_take_settings(&set, &gate.settings);
    worker_set_review(&set);
}

static void open_gate(size_t n_jobs, const char *settings) {
    static int far_end;
    now = SECOND;
    gate = (Gate){ .listener = make_pair(SOCK_STREAM, &far_end), .most_held = 100 };
    set = (WorkerSet){ &gate, ACCEPT_API, test_clock, .figures = &figures };
    figures_reset(&figures, now);
    ck_assert_int_ge(sd_event_new(&gate.event), 0);
    ck_assert_int_ge(sd_event_add_io(gate.event, &set.listen_source, gate.listener, EPOLLIN, NULL, NULL), 0);
    ck_assert_int_eq(channel_new(gate.event, make_pair(SOCK_STREAM, &daemon_end), NULL, NULL, &gate.daemon), 0);
    for (size_t i = 0; i < n_jobs; i++) {
        workers[i] = (Worker){ &set, .wire = make_pair(SOCK_SEQPACKET, &programs[i]) };
        vector_append(&set.workers, &workers[i]);
    }
    take_settings(settings);
}

static void says(size_t job, const char *words) {
    Packet packet;
    packet_parse(words, strlen(words), &packet);
    worker_set_hear(&workers[job], &packet);
}

/* All that has come since the last look, each packet with a semicolon. */
static const char *heard_at(int end) {
    static char text[256];
    size_t length = 0;
    for (ssize_t more; (more = read(end, text + length, sizeof text - length - 2)) > 0; text[length++] = ';')
        length += more;
    text[length] = '\0';
    return text;
}
#define assert_hears(job, words) ck_assert_str_eq(heard_at(programs[job]), words)

static int arrives(const char *parameters) {
    int client, connection = make_pair(SOCK_STREAM, &client);
    shutdown(client, SHUT_WR);
    worker_set_take_request(&set, connection, parameters);
    return client;
}

static bool gate_listens(void) {
    uint32_t events;
    ck_assert_int_ge(sd_event_source_get_io_events(set.listen_source, &events), 0);
    return events == (EPOLLIN | EPOLLRDHUP);
}

START_TEST(a_job_ends_at_maxuse) {
    open_gate(1, "{\"max_use\":2}");
    for (int use = 0; use < 2; use++) {
        says(0, "next");
        assert_hears(0, "listen;");
        says(0, "took");
    }
    assert_hears(0, "");
    says(0, "next");
    assert_hears(0, "end;");
}
END_TEST

START_TEST(a_job_that_keeps_the_socket_is_told_how_many_it_may_take) {
    open_gate(1, "{\"max_use\":3}");
    says(0, "next keep");
    assert_hears(0, "listen 3;");
    says(0, "took");
    says(0, "again");
    assert_hears(0, "");
    arrives("from a device");
    assert_hears(0, "recall;");
    says(0, "next keep");
    assert_hears(0, "request from a device;");
    says(0, "next keep");
    assert_hears(0, "listen 1;");
    says(0, "took");
    says(0, "next keep");
    assert_hears(0, "end;");
    ck_assert_int_eq(figures.accepted, 3);
}
END_TEST

START_TEST(a_lowered_maxuse_applies_at_once) {
    open_gate(1, "{\"max_use\":100}");
    says(0, "next keep");
    take_settings("{\"max_use\":2}");
    says(0, "next keep");
    assert_hears(0, "listen 100;recall;listen 2;");
}
END_TEST

START_TEST(maxuse_waits_for_a_daemon) {
    open_gate(1, "{\"max_use\":1}");
    Channel *daemon = TAKE(gate.daemon);
    says(0, "next keep");
    says(0, "took");
    says(0, "again");
    assert_hears(0, "listen 1000000;");
    gate.daemon = daemon;
    worker_set_review(&set);
    assert_hears(0, "recall;");
    says(0, "next keep");
    assert_hears(0, "end;");
}
END_TEST

START_TEST(requests_wait_in_order_and_are_timed) {
    open_gate(1, "{\"waits\":\"*YES\"}");
    says(0, "next keep");
    says(0, "took");
    assert_hears(0, "listen 1000000;");
    ck_assert(gate_listens() && !worker_set_find_acceptor(&set));
    arrives("first");
    now += 2 * SECOND;
    arrives("second");
    assert_hears(0, "recall;");
    now += 3 * SECOND;
    says(0, "again");
    says(0, "next keep");
    assert_hears(0, "request first;");
    now += 7 * SECOND;
    says(0, "next keep");
    assert_hears(0, "request second;");
    ck_assert_int_eq(figures.waited, 2);
    ck_assert_int_eq(figures.wait_time, (5 + 10) * SECOND);
    ck_assert_int_eq(figures.waiting.peak, 2);
}
END_TEST

START_TEST(wait_no_rejects_only_while_every_job_is_busy) {
    open_gate(1, "{\"waits\":\"*NO\"}");
    ck_assert(!gate_listens());
    says(0, "next");
    says(0, "took");
    assert_contains(heard_at(arrives(NULL)), "WAIT(*NO)");
    says(0, "next");
    ck_assert_str_eq(heard_at(arrives("in time")), "");
    says(0, "next");
    assert_hears(0, "listen;listen;recall;request in time;");
    ck_assert(figures.rejected == 1 && figures.accepted == 2 && figures.waited == 0);
}
END_TEST

START_TEST(a_leader_gets_a_successor_only_when_one_is_needed) {
    open_gate(2, "{}");
    says(0, "next keep");
    says(1, "next keep");
    assert_hears(0, "listen 1000000;");
    ck_assert(!gate_listens());
    says(0, "took");
    assert_hears(1, "");
    ck_assert(gate_listens() && worker_set_find_acceptor(&set) && !gate_listens());
    assert_hears(1, "listen 1000000;");
    says(0, "again");
    worker_set_thin_leaders(&set);
    assert_hears(0, "");
    assert_hears(1, "recall;");
}
END_TEST

START_TEST(an_ending_entry_lets_a_request_finish) {
    open_gate(2, "{}");
    says(0, "next keep");
    says(1, "next keep");
    says(0, "took");
    take_settings("{\"closing\":true}");
    assert_hears(0, "listen 1000000;recall;");
    assert_hears(1, "end;");
    assert_contains(heard_at(arrives(NULL)), "is ending");
    says(0, "again");
    assert_hears(0, "");
    says(0, "next keep");
    assert_hears(0, "end;");
}
END_TEST

TESTS(a_job_ends_at_maxuse, a_job_that_keeps_the_socket_is_told_how_many_it_may_take, a_lowered_maxuse_applies_at_once,
      maxuse_waits_for_a_daemon, requests_wait_in_order_and_are_timed, wait_no_rejects_only_while_every_job_is_busy,
      a_leader_gets_a_successor_only_when_one_is_needed, an_ending_entry_lets_a_request_finish)
