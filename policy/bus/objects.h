/* Subsystems, pools, queues, active jobs and the rest as objects on the message bus. Each view that names an
 * interface gives them, and its fields are their properties. They hold only what anyone may see. */
#pragma once

#include <systemd/sd-bus.h>

typedef struct BusObjects BusObjects;
typedef struct Server Server;

BusObjects *bus_objects_new(Server *server);
void bus_objects_free(BusObjects *objects);
int bus_objects_serve(BusObjects *objects, sd_bus *bus);
/* Signals what has changed, a little later, so that a busy daemon does not look at everything in every transaction. */
void bus_objects_end_transaction(BusObjects *objects);
