/* A socket on which our other programs connect, and say in their first record who they are. */
#pragma once

#include "common/protocol/channel.h"

typedef struct ChannelServer ChannelServer;

typedef enum GreetingVerdict {
    GREETING_ACCEPTED, /* the handler has taken the channel over, and has redirected it */
    GREETING_PENDING,  /* the connection is kept until the other side closes it, or greets again */
    GREETING_REJECTED, /* it is closed */
} GreetingVerdict;

typedef GreetingVerdict (*GreetingHandler)(Channel *channel, const Value *record, void *userdata);

/* Only our own user can connect. */
int channel_server_new(sd_event *event, const char *path, GreetingHandler handler, void *userdata, ChannelServer **ret);
/* Closes the connections that nobody has taken over. */
void channel_server_free(ChannelServer *server);
