#include "policy/rules/versions.h"

#include <ctype.h>
#include <errno.h>

#define DIGITS "0123456789"

/* Zero once there are no more. */
static unsigned long next_number(const char **cursor) {
    if (!*cursor)
        return 0;
    char *end;
    unsigned long number = strtoul(*cursor, &end, 10);
    *cursor = *end == '.' && isdigit((unsigned char) end[1]) ? end + 1 : NULL;
    return number;
}

bool version_is_older(const char *version, const char *other) {
    const char *ours = version ? strpbrk(version, DIGITS) : NULL, *theirs = strpbrk(other, DIGITS);
    if (!ours)
        return false;
    int order = 0;
    while (order == 0 && theirs) {
        unsigned long our_number = next_number(&ours), their_number = next_number(&theirs);
        order = COMPARE(our_number, their_number);
    }
    return order < 0;
}

int versions_check(const char *systemd, const char *sqlite, Report *report) {
    int r = 0;
    if (version_is_older(systemd, OLDEST_SYSTEMD))
        r = report_error(
            report, -ENOSYS, "SBS2001",
            "This is systemd %s, and sbsmgr needs " OLDEST_SYSTEMD " or later. 'sbsmgr sandbox' needs none.", systemd);
    if (version_is_older(sqlite, OLDEST_SQLITE))
        r = report_error(report, -ENOSYS, "SBS2001",
                         "The SQLite library is %s, and sbsmgr needs " OLDEST_SQLITE " or later.", sqlite);
    return r;
}
