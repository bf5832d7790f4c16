/* The time zone in which this process works out local times. */
#pragma once

#include "common/base/text.h"

/* Seconds east of Greenwich at a time in seconds since 1970. */
int64_t zone_offset(int64_t seconds);

/* Whether the host has a zone of that name, such as Europe/Oslo. The C library takes any other for UTC. */
bool zone_exists(const char *name);
/* The file that holds the local zone. */
const char *zone_local_file(void);
/* Reads that again. */
void zone_reload(void);

/* Another zone for the length of a block. NULL stays in the local one. */
typedef struct ZoneVisit {
    bool has_left;
    char *home; /* what TZ was */
} ZoneVisit;

ZoneVisit zone_enter(const char *name);
void zone_leave(ZoneVisit *visit);
#define AUTO_ZONE_VISIT CLEANUP(zone_leave)
