/* Accepting connections in an event loop. */
#pragma once

#include <sys/socket.h>
#include <systemd/sd-event.h>

/* For the handler of a listening socket. Returns a connection that is closed on exec, or a negative errno. While there
 * are no descriptors to spare the socket stays ready, so the source is slowed down until there are. */
int listener_accept(sd_event_source *source, int flags);
/* Back to full speed, for a handler that has left the connection to someone else. */
void listener_resume(sd_event_source *source);
