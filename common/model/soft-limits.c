#include "common/model/soft-limits.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/resource.h>

#include "common/base/text.h"

#define UNLIMITED "unlimited"
#define WORD_SIZE 40

static const struct {
    const char *name;
    int resource;
} limits[] = {
    { "as", RLIMIT_AS },
    { "core", RLIMIT_CORE },
    { "cpu", RLIMIT_CPU },
    { "data", RLIMIT_DATA },
    { "fsize", RLIMIT_FSIZE },
    { "memlock", RLIMIT_MEMLOCK },
    { "msgqueue", RLIMIT_MSGQUEUE },
    { "nofile", RLIMIT_NOFILE },
    { "nproc", RLIMIT_NPROC },
    { "rttime", RLIMIT_RTTIME },
    { "sigpending", RLIMIT_SIGPENDING },
    { "stack", RLIMIT_STACK },
};

char *soft_limits_of_self(void) {
    Buffer text = { 0 };
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        struct rlimit limit;
        if (getrlimit(limits[i].resource, &limit) < 0)
            continue;
        buffer_printf(&text, "%s%s=", text.length > 0 ? " " : "", limits[i].name);
        if (limit.rlim_cur > INT64_MAX)
            buffer_append(&text, UNLIMITED);
        else
            buffer_printf(&text, "%" PRId64, (int64_t) limit.rlim_cur);
    }
    return buffer_take(&text);
}

/* Returns the resource. */
static int parse(const char *word, rlim_t *ret) {
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        const char *value = text_after(text_after(word, limits[i].name), "=");
        int64_t number = -1;
        if (!value)
            continue;
        if (!text_equal(value, UNLIMITED) && (text_to_number(value, &number) < 0 || number < 0))
            return -EINVAL;
        *ret = number < 0 ? RLIM_INFINITY : (rlim_t) number;
        return limits[i].resource;
    }
    return -EINVAL;
}

bool soft_limits_are_valid(const char *text) {
    if (!text || strlen(text) > COUNT_OF(limits) * WORD_SIZE)
        return false;
    rlim_t value;
    for (char word[WORD_SIZE]; words_next(&text, word, sizeof word);)
        if (parse(word, &value) < 0)
            return false;
    return true;
}

/* Returns the resource, or a negative number if the word would change nothing. */
static int find_change(const char *word, struct rlimit *ret) {
    rlim_t wanted;
    struct rlimit limit;
    int resource = parse(word, &wanted);
    if (resource < 0 || getrlimit(resource, &limit) < 0 || limit.rlim_cur == SMALLER(wanted, limit.rlim_max))
        return -1;
    *ret = (struct rlimit){ SMALLER(wanted, limit.rlim_max), limit.rlim_max };
    return resource;
}

char *soft_limits_changes(const char *text) {
    Buffer changes = { 0 };
    struct rlimit limit;
    for (char word[WORD_SIZE]; words_next(&text, word, sizeof word);)
        if (find_change(word, &limit) >= 0)
            buffer_join(&changes, " ", word);
    return buffer_take(&changes);
}

void soft_limits_apply(const char *text) {
    for (char word[WORD_SIZE]; words_next(&text, word, sizeof word);) {
        struct rlimit limit;
        int resource = find_change(word, &limit);
        if (resource >= 0)
            setrlimit(resource, &limit);
    }
}
