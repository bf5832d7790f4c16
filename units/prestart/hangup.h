/* Ending a connection so that the client gets all that was sent. A plain close with input unread resets it. */
#pragma once

#include <systemd/sd-event.h>

/* Both take over the connection. */
void hang_up(sd_event *event, int connection);
void hang_up_refusing(sd_event *event, int connection, const char *reason);
