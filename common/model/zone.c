#include "common/model/zone.h"

#include <time.h>
#include <unistd.h>

#include "common/base/file.h"

#define ZONES_FOLDER "/usr/share/zoneinfo/"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_+-/"
#define ZONE_MAGIC "TZif"

int64_t zone_offset(int64_t seconds) {
    struct tm fields = { 0 };
    localtime_r(&(time_t){ seconds }, &fields);
    return fields.tm_gmtoff;
}

bool zone_exists(const char *name) {
    if (*name == '/' || name[strspn(name, NAME_CHARACTERS)])
        return false;
    AUTO_FREE char *path = text_format(ZONES_FOLDER "%s", name);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    char magic[sizeof ZONE_MAGIC] = "";
    return text_equal(name, "UTC") ||
           (fd >= 0 && read(fd, magic, sizeof magic - 1) > 0 && text_equal(magic, ZONE_MAGIC));
}

const char *zone_local_file(void) {
    const char *setting = getenv("TZ");
    if (setting && *setting == ':')
        setting++;
    return setting && *setting == '/' ? setting : "/etc/localtime";
}

/* The C library reads nothing while TZ is as it last saw it. */
void zone_reload(void) {
    ZoneVisit visit = zone_enter("UTC0");
    zone_leave(&visit);
}

ZoneVisit zone_enter(const char *name) {
    if (!name)
        return (ZoneVisit){ 0 };
    ZoneVisit visit = { true, text_copy(getenv("TZ")) };
    setenv("TZ", name, true);
    tzset();
    return visit;
}

void zone_leave(ZoneVisit *visit) {
    if (!visit->has_left)
        return;
    if (visit->home)
        setenv("TZ", visit->home, true);
    else
        unsetenv("TZ");
    tzset();
    free(visit->home);
    *visit = (ZoneVisit){ 0 };
}
