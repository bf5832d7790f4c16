/* A D-Bus connection straight to the daemon, with no message bus between: one call at a time, and no signals. */
#pragma once

#include "sbsmgr/dbus/message.h"

typedef struct BusConnection BusConnection;

int bus_connection_open(const char *path, BusConnection **ret);
/* Takes over a connected socket. */
BusConnection *bus_connection_new(int socket);
void bus_connection_free(BusConnection *connection);

/* Waits for the reply, however long it takes, and fills one that is empty. If the daemon goes away it gives -EAGAIN
 * where the call cannot have been taken, and -ECONNRESET where it may have been. */
int bus_connection_call(BusConnection *connection, const MethodCall *call, MethodReply *ret);
/* Lets the daemon begin on what must be the next call. If it cannot be sent, that call will tell. */
void bus_connection_send_ahead(BusConnection *connection, const MethodCall *call);
