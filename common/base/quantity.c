#include "common/base/quantity.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

/* Far above any real size or time, and far below overflow. */
#define LARGEST_QUANTITY 1e17

typedef struct Suffix {
    const char *spellings;
    int64_t factor;
} Suffix;

int64_t clock_now(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec / 1000;
}

Label label_format(const char *format, ...) {
    Label label;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(label.text, sizeof label.text, format, arguments);
    va_end(arguments);
    return label;
}

Label size_text(int64_t kb) {
    const char *unit = "KMGT";
    double size = (double) kb;
    for (; size >= 1024 && unit[1]; unit++)
        size /= 1024;
    return label_format("%.*f%c", size < 100 && size != (double) (int64_t) size, size, *unit);
}

Label duration_text(int64_t duration) {
    if (duration < MINUTE)
        return label_format("%.*fs",
                            duration % SECOND == 0   ? 0
                            : duration < 10 * SECOND ? 2
                                                     : 1,
                            (double) duration / SECOND);
    if (duration < HOUR)
        return label_format("%" PRId64 "m%02" PRId64 "s", duration / MINUTE, duration % MINUTE / SECOND);
    if (duration < DAY)
        return label_format("%" PRId64 "h%02" PRId64 "m", duration / HOUR, duration % HOUR / MINUTE);
    return label_format("%" PRId64 "d%02" PRId64 "h", duration / DAY, duration % DAY / HOUR);
}

Label moment_text(int64_t moment) {
    Label label = { "" };
    struct tm fields;
    if (localtime_r(&(time_t){ moment / SECOND }, &fields))
        strftime(label.text, sizeof label.text, "%F %T", &fields);
    return label;
}

Label moment_iso_text(int64_t moment) {
    char seconds[32] = "";
    struct tm fields;
    if (gmtime_r(&(time_t){ moment / SECOND }, &fields))
        strftime(seconds, sizeof seconds, "%FT%T", &fields);
    return label_format("%s.%03dZ", seconds, (int) (moment % SECOND / MILLISECOND));
}

int moment_from_iso_text(const char *text, int64_t *ret) {
    struct tm fields = { 0 };
    const char *rest = text ? strptime(text, "%Y-%m-%dT%H:%M:%S.", &fields) : NULL;
    if (!rest || strspn(rest, "0123456789") != 3 || !text_equal(rest + 3, "Z"))
        return -EINVAL;
    *ret = timegm(&fields) * SECOND + strtol(rest, NULL, 10) * MILLISECOND;
    return 0;
}

/* Reads one number with its suffix, and moves the cursor past them. */
static int read_quantity(const char **cursor, const Suffix *suffixes, double *ret) {
    size_t n_digits = strspn(*cursor, "0123456789.");
    char digits[32], letters[16], *end;
    text_set_n(digits, SMALLER(sizeof digits, n_digits + 1), *cursor);
    double number = strtod(digits, &end);
    if (n_digits == 0 || (size_t) (end - digits) != n_digits)
        return -EINVAL;

    const char *suffix = *cursor + n_digits + strspn(*cursor + n_digits, " ");
    size_t n_letters = strcspn(suffix, "0123456789 ");
    text_set_n(letters, SMALLER(sizeof letters, n_letters + 1), suffix);
    for (; suffixes->spellings; suffixes++)
        if (words_contain(suffixes->spellings, text_lower(letters))) {
            *cursor = suffix + n_letters + strspn(suffix + n_letters, " ");
            *ret = number * (double) suffixes->factor;
            return *ret > LARGEST_QUANTITY ? -ERANGE : 0;
        }
    return -EINVAL;
}

int size_from_text(const char *text, int64_t *ret_kb) {
    static const Suffix suffixes[] = {
        { "k kb kib", 1 }, { "m mb mib", 1 << 10 }, { "g gb gib", 1 << 20 }, { "t tb tib", 1 << 30 }, { 0 },
    };
    double kb;
    int r = read_quantity(&text, suffixes, &kb);
    if (r < 0)
        return r;
    if (*text)
        return -EINVAL;
    *ret_kb = (int64_t) kb;
    return 0;
}

int duration_from_text(const char *text, int64_t *ret) {
    static const Suffix suffixes[] = {
        { "ms", MILLISECOND },
        { "s sec second seconds", SECOND },
        { "m min minute minutes", MINUTE },
        { "h hr hour hours", HOUR },
        { "d day days", DAY },
        { 0 },
    };
    AUTO_FREE char *spelled = text_format("%s%s", text, text[strspn(text, "0123456789.")] ? "" : "s");
    const char *cursor = spelled;
    double total = 0, part;
    do {
        int r = read_quantity(&cursor, suffixes, &part);
        if (r < 0)
            return r;
        total += part;
    } while (*cursor);
    if (total > LARGEST_QUANTITY)
        return -ERANGE;
    *ret = (int64_t) total;
    return 0;
}
