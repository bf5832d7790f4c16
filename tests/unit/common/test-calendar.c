#include <errno.h>

#include "common/base/quantity.h"
#include "common/model/calendar.h"
#include "quoted.h"

/* Central Europe: in 2031 the clocks go forward on 30 March at 02:00, and back on 26 October at 03:00. */
static int64_t at(const char *text) {
    setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", true);
    tzset();
    int64_t moment;
    ck_assert_int_eq(calendar_parse(text, 0, &moment), 0);
    return moment;
}

/* The next runs, in UTC, without the year and the seconds. */
static void expect_runs(const char *json, const char *from, const char *runs) {
    AUTO_VALUE Value *entry = value_from_quoted(json);
    AUTO_BUFFER Buffer seen = { 0 };
    for (int64_t moment = at(from), n = 0; n < 3 && (moment = calendar_next_run(entry, moment)); n++)
        buffer_join(&seen, " ", label_format("%.11s", moment_iso_text(moment).text + 5).text);
    ck_assert_str_eq(buffer_text(&seen), runs);
}

#define DAILY "{'FRQ':'*WEEKLY','SCDDATE':'*NONE','SCDDAY':'*ALL','SCDTIME':'02:30:00'}"

START_TEST(a_daily_run_comes_once_a_day_through_both_changes) {
    expect_runs(DAILY, "2031-03-29", "03-29T01:30 03-30T01:30 03-31T00:30");
    expect_runs(DAILY, "2031-10-25", "10-25T00:30 10-26T00:30 10-27T01:30");
    /* In the repeated hour, after the first 02:30. */
    expect_runs(DAILY, "2031-10-26T01:10:00Z", "10-27T01:30 10-28T01:30 10-29T01:30");
}
END_TEST

START_TEST(days_of_the_month_and_the_week) {
    expect_runs("{'FRQ':'*MONTHLY','SCDDATE':'2031-01-31','SCDTIME':'12:00:00'}", "2030-06-01",
                "01-31T11:00 02-28T11:00 03-31T10:00");
    expect_runs("{'FRQ':'*MONTHLY','SCDDATE':'*MONTHSTR','SCDTIME':'12:00:00','OMITDATE':['2031-02-01']}", "2031-01-01",
                "01-01T11:00 03-01T11:00 04-01T10:00");
    expect_runs("{'FRQ':'*MONTHLY','SCDDATE':'*NONE','SCDDAY':['*FRI'],'RELDAYMON':[1,'*LAST'],'SCDTIME':'12:00:00'}",
                "2031-01-01", "01-03T11:00 01-31T11:00 02-07T11:00");
    expect_runs("{'FRQ':'*WEEKLY','SCDDATE':'2031-01-02','SCDTIME':'12:00:00'}", "2031-01-03",
                "01-09T11:00 01-16T11:00 01-23T11:00");
    expect_runs("{'FRQ':'*ONCE','SCDDATE':'2031-01-02','SCDTIME':'12:00:00'}", "2031-01-01", "01-02T11:00");
}
END_TEST

START_TEST(times_as_people_give_them) {
    int64_t now = at("2031-01-01 22:00"), moment;
    static const char *const cases[][2] = {
        { "23:30", "2031-01-01 23:30" },
        { "2:00", "2031-01-02 02:00" },
        { "+1h30m", "2031-01-01 23:30" },
        { "tomorrow 06:00", "2031-01-02 06:00" },
        { "2031-01-01T20:00:00-02:00", "2031-01-01 23:00" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert(calendar_parse(cases[i][0], now, &moment) == 0 && moment == at(cases[i][1]));
    static const char *const refused[] = { "",     "24:00", "2031-02-30",       "01/02/2031",
                                           "soon", "+",     "2031-01-01 25:00", "2031-01-01T10:00Zulu" };
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        ck_assert_int_eq(calendar_parse(refused[i], now, &moment), -EINVAL);
    ck_assert_int_eq(calendar_moment("*WED", "21:00:00", now), at("2031-01-08 21:00"));
    ck_assert_int_eq(calendar_moment("*MONTHEND", "*CURRENT", now), at("2031-01-31 22:00"));
}
END_TEST

TESTS(a_daily_run_comes_once_a_day_through_both_changes, days_of_the_month_and_the_week, times_as_people_give_them)
