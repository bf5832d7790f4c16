/* A subsystem's monitor: the parent of its jobs. It decides nothing while a daemon is there, and as little as it can
 * while none is. common/protocol/monitor.h has what the two say to each other. */
#pragma once

#include "common/base/event.h"
#include "common/base/vector.h"
#include "common/protocol/channel.h"
#include "common/protocol/monitor.h"
#include "common/protocol/offer-counter.h"
#include "units/job/reaper.h"
#include "units/launch/user-spawners.h"

typedef struct Monitor {
    sd_event *event;
    Instance instance;
    char *subsystem;
    Label token;
    Spawner spawner;
    UserSpawners user_spawners;
    Reaper reaper;

    Channel *daemon; /* NULL while it is away */
    sd_event_source *reconnect;
    int64_t reconnect_delay;
    char *state_id, *state_folder;
    int64_t stop_delay, grace;

    Vector scopes, runs;
    Vector user_logs; /* for each user who has runs whose logs are limited together */
    Vector results;   /* of JobResult: those that the daemon has not stored yet */

    Vector offers; /* of JobOrder */
    int64_t first_offer;
    OfferCounter offer_counter;

    int64_t offline_since;
    sd_event_source *offline_timer, *start_retry, *announcement, *stop_timer;
    bool is_stopping; /* on systemd's word */
    bool is_refused;
} Monitor;

/* The subsystem and the instance must be set. */
int monitor_start(Monitor *monitor);
void monitor_connect(Monitor *monitor);
/* Begins the controlled end that systemd asks for. */
void monitor_stop(Monitor *monitor);
/* Takes over the result of a run, and keeps it until the daemon has stored it. */
void monitor_report_result(Monitor *monitor, JobResult *result);
void monitor_exit_if_done(Monitor *monitor);
void monitor_clear(Monitor *monitor);
