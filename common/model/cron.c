#include "common/model/cron.h"

#include <assert.h>
#include <errno.h>

#include "common/base/quantity.h"
#include "common/model/zone.h"

#define BLANKS " \t"
#define FIELD_COUNT 5
#define SECONDS_PER_DAY (DAY / SECOND)
/* The 29th of February falls on each weekday within this, even past a century that has none. */
#define SEARCH_SECONDS (SECONDS_PER_DAY * 366 * 41)
#define LONGEST_INTERVAL (366 * DAY)
#define LARGEST_STEP 1000
#define SUNDAY_AGAIN 7

typedef struct CronField {
    const char *noun;
    int64_t least, most;
    const char *names; /* a word list, from the least on */
} CronField;

static const CronField fields[FIELD_COUNT] = {
    { "minute", 0, 59 },
    { "hour", 0, 23 },
    { "day of the month", 1, 31 },
    { "month", 1, 12, "january february march april may june july august september october november december" },
    { "day of the week", 0, SUNDAY_AGAIN, "sunday monday tuesday wednesday thursday friday saturday" },
};

static const char *const nicknames[][2] = {
    { "@yearly", "0 0 1 1 *" }, { "@annually", "0 0 1 1 *" }, { "@monthly", "0 0 1 * *" }, { "@weekly", "0 0 * * 0" },
    { "@daily", "0 0 * * *" },  { "@midnight", "0 0 * * *" }, { "@hourly", "0 * * * *" },
};

static bool read_number(const char *text, int64_t least, int64_t most, int64_t *ret) {
    return *text >= '0' && *text <= '9' && text_to_number(text, ret) >= 0 && *ret >= least && *ret <= most;
}

static bool read_value(const CronField *field, const char *text, int64_t *ret) {
    char name[16];
    *ret = field->least;
    for (const char *cursor = field->names; words_next(&cursor, name, sizeof name); ++*ret)
        if (strlen(text) >= 3 && strncasecmp(name, text, strlen(text)) == 0)
            return true;
    return read_number(text, field->least, field->most, ret);
}

/* An asterisk, a value or a range. The first and the last may have a step. */
static bool read_range(const CronField *field, char *text, uint64_t *bits) {
    char *step_text = text, *last_text = strsep(&step_text, "/"), *first_text = strsep(&last_text, "-");
    int64_t first = field->least, last = field->most, step = 1;
    if (step_text && !read_number(step_text, 1, LARGEST_STEP, &step))
        return false;
    if (!text_equal(first_text, "*") || last_text) {
        if ((step_text && !last_text) || !read_value(field, first_text, &first) ||
            !read_value(field, last_text ? last_text : first_text, &last))
            return false;
    }
    /* As in sat-sun. */
    if (field->most == SUNDAY_AGAIN && last == 0 && first > 0)
        last = SUNDAY_AGAIN;
    assert(first >= 0 && step > 0);
    for (int64_t value = first; value <= last; value += step)
        *bits |= UINT64_C(1) << value;
    return first <= last;
}

static int read_field(const CronField *field, const char *text, uint64_t *ret, Report *report) {
    AUTO_FREE char *copy = text_copy(text), *shown = text_excerpt(text);
    for (char *rest = copy, *range; (range = strsep(&rest, ","));)
        if (!read_range(field, range, ret))
            return report_error(
                report, -EINVAL, "SBS1021",
                "'%s' is not valid for the %s, which takes %d-%d%s, in lists and ranges such as *, 1,3 or 1-5/2.",
                shown, field->noun, (int) field->least, (int) field->most, field->names ? " or names" : "");
    return 0;
}

static int read_fields(const char *text, Cron *ret, Report *report) {
    AUTO_FREE char *copy = text_copy(text), *shown = text_excerpt(text);
    char *words[FIELD_COUNT + 1], *rest;
    size_t count = 0;
    for (char *word = strtok_r(copy, BLANKS, &rest); word && count <= FIELD_COUNT; word = strtok_r(NULL, BLANKS, &rest))
        words[count++] = word;
    if (count != FIELD_COUNT)
        return report_error(report, -EINVAL, "SBS1021", "'%s' is not " CRON_FORM ".", shown);

    Cron cron = { CRON_FIELDS, .needs_both_days = *words[2] == '*' || *words[4] == '*',
                  .follows_clock = *words[0] == '*' || *words[1] == '*' };
    uint64_t *const bits[] = { &cron.minutes, &cron.hours, &cron.days, &cron.months, &cron.weekdays };
    for (size_t i = 0; i < FIELD_COUNT; i++)
        if (read_field(&fields[i], words[i], bits[i], report) < 0)
            return -EINVAL;
    cron.weekdays |= cron.weekdays >> SUNDAY_AGAIN;
    *ret = cron;
    return 0;
}

int cron_parse(const char *text, Cron *ret, Report *report) {
    text += strspn(text, BLANKS);
    for (size_t i = 0; i < COUNT_OF(nicknames); i++)
        if (strcasecmp(text, nicknames[i][0]) == 0)
            return read_fields(nicknames[i][1], ret, report);
    if (strcasecmp(text, "@reboot") == 0) {
        *ret = (Cron){ CRON_REBOOT };
        return 0;
    }
    const char *length = text_after(text, "every ");
    if (!length)
        return read_fields(text, ret, report);
    int64_t interval;
    if (duration_from_text(length + strspn(length, BLANKS), &interval) < 0 || interval < SECOND ||
        interval > LONGEST_INTERVAL)
        return report_error(report, -EINVAL, "SBS1021",
                            "'every' takes a length of time from 1s to 366d, such as 10s or 1h30m.");
    *ret = (Cron){ CRON_INTERVAL, .interval = interval, .follows_clock = true };
    return 0;
}

static bool has(uint64_t bits, int number) {
    return bits >> number & 1;
}

static bool day_matches(const Cron *cron, const struct tm *day) {
    bool by_month = has(cron->days, day->tm_mday), by_week = has(cron->weekdays, day->tm_wday);
    return cron->needs_both_days ? by_month && by_week : by_month || by_week;
}

/* Times on the wall clock are seconds as if it showed UTC. Gives the first match from a whole minute on, or the end. */
static int64_t next_on_wall(const Cron *cron, int64_t wall, int64_t end) {
    while (wall < end) {
        struct tm at = { 0 };
        gmtime_r(&(time_t){ wall }, &at);
        if (!has(cron->months, at.tm_mon + 1))
            wall = timegm(&(struct tm){ .tm_year = at.tm_year, .tm_mon = at.tm_mon + 1, .tm_mday = 1 });
        else if (!day_matches(cron, &at))
            wall += SECONDS_PER_DAY - wall % SECONDS_PER_DAY;
        else if (!has(cron->hours, at.tm_hour))
            wall += 3600 - wall % 3600;
        else if (!has(cron->minutes, at.tm_min))
            wall += 60;
        else
            return wall;
    }
    return end;
}

/* The first run after a time that a match on the wall clock brings, or NO_LIMIT. The offsets are those of the day
 * before and the day after. */
static int64_t run_for(const Cron *cron, int64_t wall, int64_t early, int64_t late, int64_t after) {
    bool is_early = zone_offset(wall - early) == early, is_late = zone_offset(wall - late) == late;
    if (is_early && wall - early > after)
        return wall - early;
    if (is_late && (!is_early || cron->follows_clock) && wall - late > after)
        return wall - late;
    if (is_early || is_late || cron->follows_clock)
        return NO_LIMIT;
    int64_t change = wall - late;
    while (change < wall - early && zone_offset(change) != late)
        change += 60;
    return change > after ? change : NO_LIMIT;
}

int64_t cron_next(const Cron *cron, int64_t origin, int64_t after) {
    if (cron->kind == CRON_REBOOT)
        return 0;
    if (cron->kind == CRON_INTERVAL)
        return after + cron->interval - ((after - origin) % cron->interval + cron->interval) % cron->interval;

    /* The wall clock may be about to go back, so the order of its times is not quite that of the runs. */
    int64_t second = after / SECOND, best = NO_LIMIT, end = second + SEARCH_SECONDS;
    int64_t offset = zone_offset(second), coming = zone_offset(second + SECONDS_PER_DAY);
    for (int64_t wall = (second + SMALLER(offset, coming)) / 60 * 60; (wall = next_on_wall(cron, wall, end)) < end;
         wall += 60) {
        int64_t early = zone_offset(wall - SECONDS_PER_DAY), late = zone_offset(wall + SECONDS_PER_DAY);
        int64_t run = run_for(cron, wall, early, late, second);
        if (run < best) {
            best = run;
            end = best + LARGER(early, late);
        }
    }
    return best == NO_LIMIT ? 0 : best * SECOND;
}
