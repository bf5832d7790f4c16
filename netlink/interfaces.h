/* Whether network interfaces are up, kept current through rtnetlink. */
#pragma once

#include <stdbool.h>
#include <systemd/sd-event.h>

typedef struct InterfaceWatch InterfaceWatch;

/* Sets the flag whenever an interface may have changed. NULL if the kernel cannot be asked. */
InterfaceWatch *interface_watch_new(sd_event *event, bool *has_changed);
void interface_watch_free(InterfaceWatch *watch);

/* Up, and with a carrier. False for one that does not exist, and for a NULL watch. */
bool interface_watch_is_up(InterfaceWatch *watch, const char *interface);
