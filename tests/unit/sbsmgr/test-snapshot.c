#include "quoted.h"
#include "sbsmgr/top/snapshot.h"

static void assert_rows(SortKey sort_key, const char *filter, const char *expected) {
    CLEANUP(snapshot_clear)
    Snapshot snapshot = {
        .subsystems = value_from_quoted("[{'name':'IDLE','status':'active'},{'name':'BUSY','status':'inactive'},"
                                        "{'name':'BUSY','status':'ending'}]"),
        .queues = value_from_quoted("[{'name':'Q','library':'A','subsystem':'BUSY'},{'name':'Q','library':'B'}]"),
        .jobs = value_from_quoted(
            "[{'id':'1','name':'waits','queue':'Q','queue_library':'A'},"
            "{'id':'2','name':'small','activity':'RUN','subsystem':'BUSY','memory_kb':5,'cpu_percent':9.5},"
            "{'id':'3','name':'large','activity':'RUN','subsystem':'BUSY','memory_kb':70,'command':['Make']},"
            "{'id':'4','name':'stranded','queue':'Q','queue_library':'B'}]"),
    };
    AUTO_VALUE Value *rows = snapshot_rows(&snapshot, sort_key, filter);
    AUTO_BUFFER Buffer names = { 0 };
    VALUE_FOREACH (row, rows)
        buffer_join(&names, " ", value_get(row, "name") ? value_get_text(row, "name") : "-");
    ck_assert_str_eq(buffer_text(&names), expected);
}

START_TEST(jobs_follow_their_subsystem_with_the_active_first) {
    assert_rows(SORT_BY_START, "", "BUSY small large waits - stranded IDLE");
    assert_rows(SORT_BY_CPU, "", "BUSY small large waits - stranded IDLE");
    assert_rows(SORT_BY_MEMORY, "", "BUSY large small waits - stranded IDLE");
    assert_rows(SORT_BY_NAME, "", "BUSY large small waits - stranded IDLE");
}
END_TEST

START_TEST(a_filter_keeps_only_the_subsystems_of_its_jobs) {
    assert_rows(SORT_BY_START, "make", "BUSY large");
    assert_rows(SORT_BY_START, "busy", "BUSY small large waits");
    assert_rows(SORT_BY_START, "nothing", "");
}
END_TEST

TESTS(jobs_follow_their_subsystem_with_the_active_first, a_filter_keeps_only_the_subsystems_of_its_jobs)
