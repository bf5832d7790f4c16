#include "common/model/calendar.h"

#include <errno.h>

#include "common/base/quantity.h"
#include "common/model/zone.h"

/* A fifth Friday comes within months, even with every OMITDATE used against it. */
#define SEARCH_DAYS (8 * 366)
#define SECONDS_PER_DAY (DAY / SECOND)

/* Days since 1970-01-01 on the wall calendar, which no time zone touches. */
typedef int64_t Day;

static const char *const weekdays[] = { "*SUN", "*MON", "*TUE", "*WED", "*THU", "*FRI", "*SAT" };

static struct tm day_fields(Day day) {
    struct tm fields = { 0 };
    gmtime_r(&(time_t){ day * SECONDS_PER_DAY }, &fields);
    return fields;
}

static int64_t wall_seconds(int64_t moment) {
    return moment / SECOND + zone_offset(moment / SECOND);
}

static Day day_of(int64_t moment) {
    return wall_seconds(moment) / SECONDS_PER_DAY;
}

/* mktime() answers for a repeated or skipped time according to what it was asked before, so it is not used. */
static int64_t moment_at(Day day, int64_t second_of_day) {
    int64_t wall = day * SECONDS_PER_DAY + second_of_day;
    int64_t before = zone_offset(wall - SECONDS_PER_DAY), after = zone_offset(wall + SECONDS_PER_DAY);
    bool is_after = zone_offset(wall - before) != before && zone_offset(wall - after) == after;
    return (wall - (is_after ? after : before)) * SECOND;
}

/* Reads text in which each 9 of the shape is a digit. The numbers are the runs of 9s, or are split by | marks. */
static bool read_shape(const char *text, const char *shape, int numbers[3]) {
    numbers[0] = numbers[1] = numbers[2] = 0;
    for (int *number = numbers; *shape && number < numbers + 3; shape++) {
        if (*shape == '9' && *text >= '0' && *text <= '9')
            *number = *number * 10 + (*text++ - '0');
        else if (*shape == '|' || (*shape != '9' && *text++ == *shape))
            number++;
        else
            return false;
    }
    return !*text;
}

static bool read_any_shape(const char *text, const char *shapes, int numbers[3]) {
    char shape[16];
    while (text && words_next(&shapes, shape, sizeof shape))
        if (read_shape(text, shape, numbers))
            return true;
    return false;
}

static bool read_date(const char *text, Day *ret) {
    int n[3];
    if (!read_any_shape(text, "9999-99-99 9999/99/99 9999|99|99", n) || n[0] < 1970)
        return false;
    struct tm fields = { .tm_year = n[0] - 1900, .tm_mon = n[1] - 1, .tm_mday = n[2] };
    *ret = timegm(&fields) / SECONDS_PER_DAY;
    return fields.tm_mon == n[1] - 1 && fields.tm_mday == n[2];
}

static bool read_time(const char *text, int64_t *ret) {
    int n[3];
    if (!read_any_shape(text, "99:99:99 9:99:99 99:99 9:99 99.99.99 99|99|99 99|99", n))
        return false;
    *ret = n[0] * 3600 + n[1] * 60 + n[2];
    return n[0] < 24 && n[1] < 60 && n[2] < 60;
}

static Label date_text(Day day) {
    struct tm fields = day_fields(day);
    return label_format("%04d-%02d-%02d", fields.tm_year + 1900, fields.tm_mon + 1, fields.tm_mday);
}

static Label time_text(int64_t second_of_day) {
    int second = (int) second_of_day;
    return label_format("%02d:%02d:%02d", second / 3600, second / 60 % 60, second % 60);
}

bool calendar_accept_date(char **text) {
    Day day;
    if (!read_date(*text, &day))
        return false;
    text_replace(text, date_text(day).text);
    return true;
}

bool calendar_accept_time(char **text) {
    int64_t second;
    if (!read_time(*text, &second))
        return false;
    text_replace(text, time_text(second).text);
    return true;
}

static bool day_is(Day day, const char *special) {
    if (text_equal(special, "*MONTHSTR") || text_equal(special, "*MONTHEND"))
        return day_fields(day + text_equal(special, "*MONTHEND")).tm_mday == 1;
    return text_equal(special, "*ALL") || text_equal(special, weekdays[day_fields(day).tm_wday]);
}

int64_t calendar_moment(const char *date, const char *time, int64_t now) {
    int64_t second;
    bool has_time = read_time(time, &second);
    if (!has_time)
        second = wall_seconds(now) % SECONDS_PER_DAY;
    Day today = day_of(now), day;
    if (!read_date(date, &day)) {
        day = today;
        for (bool is_current = !date || text_equal(date, "*CURRENT"); !is_current && day < today + SEARCH_DAYS; day++)
            if (day_is(day, date) && (!has_time || moment_at(day, second) > now))
                break;
    }
    return day == today && !has_time ? now : moment_at(day, second);
}

/* Takes "Z" or "+01:00" off the end of a time. */
static bool split_zone(char *time, int64_t *ret_offset) {
    char *zone = strpbrk(time, "Z+-");
    *ret_offset = 0;
    if (!zone || (!text_equal(zone, "Z") && (*zone == 'Z' || !read_time(zone + 1, ret_offset))))
        return false;
    *ret_offset *= *zone == '-' ? -1 : 1;
    *zone = '\0';
    return true;
}

int calendar_parse(const char *text, int64_t now, int64_t *ret) {
    int64_t number, second = 0, offset = 0;
    if (text_equal(text, "now")) {
        *ret = now;
        return 0;
    }
    if (*text == '+' && duration_from_text(text + 1, &number) >= 0) {
        *ret = now + number;
        return 0;
    }
    if (*text == '@' && text_to_number(text + 1, &number) >= 0 && number > 0 && number < INT64_C(1) << 37) {
        *ret = number * SECOND;
        return 0;
    }
    if (strchr(text, ':') && read_time(text, &second)) {
        *ret = calendar_moment("*ALL", text, now);
        return 0;
    }

    AUTO_FREE char *date = text_copy(text);
    char *time = strpbrk(date, " T");
    if (time)
        *time++ = '\0';
    bool has_zone = time && split_zone(time, &offset);
    Day day = day_of(now) + text_equal(date, "tomorrow");
    if ((!words_contain("today tomorrow", date) && !read_date(date, &day)) || (time && !read_time(time, &second)))
        return -EINVAL;
    *ret = has_zone ? (day * SECONDS_PER_DAY + second - offset) * SECOND : moment_at(day, second);
    return 0;
}

int calendar_parse_past(const char *text, int64_t now, int64_t *ret) {
    int64_t number;
    AUTO_FREE char *length = text_substitute(text + (*text == '-'), " ago", "");
    const char *time = text_after(text, "yesterday");
    /* A bare number could as well be a date. */
    if (text_to_number(length, &number) < 0 && duration_from_text(length, &number) >= 0) {
        *ret = LARGER(now - number, 0);
    } else if (strchr(text, ':') && read_time(text, &number)) {
        *ret = moment_at(day_of(now) - (moment_at(day_of(now), number) > now), number);
    } else if (time) {
        number = 0;
        if (*time && (*time != ' ' || !read_time(time + 1, &number)))
            return -EINVAL;
        *ret = moment_at(day_of(now) - 1, number);
    } else {
        return *text == '+' ? -EINVAL : calendar_parse(text, now, ret);
    }
    return 0;
}

void calendar_fix_schedule(Value *attributes, int64_t now) {
    if (value_is(attributes, "SCDDATE", "*CURRENT"))
        value_set_text(attributes, "SCDDATE", date_text(day_of(now)).text);
    if (value_is(attributes, "SCDTIME", "*CURRENT"))
        value_set_text(attributes, "SCDTIME", time_text(wall_seconds(now) % SECONDS_PER_DAY).text);
}

static bool is_wanted_week(const Value *weeks, Day day) {
    struct tm fields = day_fields(day);
    VALUE_FOREACH (week, weeks)
        if (value_is_number(week) ? value_number(week, 0) == (fields.tm_mday + 6) / 7
                                  : day_fields(day + 7).tm_mon != fields.tm_mon)
            return true;
    return !value_is_list(weeks);
}

static bool runs_on(const Value *attributes, Day day) {
    if (value_contains_text(value_get(attributes, "OMITDATE"), date_text(day).text))
        return false;
    const char *date = value_get_text(attributes, "SCDDATE");
    Day first;
    if (read_date(date, &first)) {
        if (value_is(attributes, "FRQ", "*WEEKLY"))
            return day >= first && (day - first) % 7 == 0;
        if (value_is(attributes, "FRQ", "*ONCE"))
            return day == first;
        /* A month too short for the day has its run on its last day. */
        int wanted = day_fields(first).tm_mday, actual = day_fields(day).tm_mday;
        return day >= first && (actual == wanted || (actual < wanted && day_is(day, "*MONTHEND")));
    }
    if (!text_equal(date, "*NONE"))
        return day_is(day, date);
    bool is_listed = value_is(attributes, "SCDDAY", "*ALL") ||
                     value_contains_text(value_get(attributes, "SCDDAY"), weekdays[day_fields(day).tm_wday]);
    return is_listed && is_wanted_week(value_get(attributes, "RELDAYMON"), day);
}

int64_t calendar_next_run(const Value *attributes, int64_t after) {
    int64_t second;
    if (!read_time(value_get_text(attributes, "SCDTIME"), &second))
        return 0;
    /* From yesterday, whose run a skipped hour may have pushed past midnight. */
    Day start = day_of(after) - 1, first;
    if (read_date(value_get_text(attributes, "SCDDATE"), &first))
        start = LARGER(start, first);
    for (Day day = start; day < start + SEARCH_DAYS; day++)
        if (runs_on(attributes, day) && moment_at(day, second) > after)
            return moment_at(day, second);
    return 0;
}
