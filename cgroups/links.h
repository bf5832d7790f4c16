/* Whether network interfaces are up, kept current through rtnetlink. */
#pragma once

#include <stdbool.h>
#include <systemd/sd-event.h>

typedef struct LinkWatch LinkWatch;

/* Sets the flag whenever an interface may have changed. NULL if the kernel cannot be asked. */
LinkWatch *link_watch_new(sd_event *event, bool *has_changed);
void link_watch_free(LinkWatch *watch);

/* Up, and with a carrier. False for one that does not exist, and for a NULL watch. */
bool link_watch_is_up(LinkWatch *watch, const char *interface);
