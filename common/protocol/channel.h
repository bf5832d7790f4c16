/* A stream of records, one to a line, that never blocks. A record's "is" says what kind it is. A reader ignores
 * kinds and members that it does not know, which is what lets programs of different versions talk. */
#pragma once

#include <systemd/sd-event.h>

#include "common/base/value.h"

/* A longer line closes the channel. */
#define CHANNEL_LINE_LIMIT (32 << 20)

typedef struct Channel Channel;

/* Gets each record, and at last NULL when the other side has gone or talks nonsense. It may free the channel. */
typedef void (*ChannelHandler)(Channel *channel, const Value *record, void *userdata);

/* Takes over the socket, even if it fails. */
int channel_new(sd_event *event, int fd, ChannelHandler handler, void *userdata, Channel **ret);
void channel_free(Channel *channel);
void channel_redirect(Channel *channel, ChannelHandler handler, void *userdata);

/* Sends the record and frees it. A NULL channel drops it. */
void channel_send(Channel *channel, Value *record);
/* The same, but it goes with the next record or when the event loop comes round, so that the reader wakes only once. */
void channel_send_soon(Channel *channel, Value *record);
/* Whether the other side cannot yet read all that channel_send() was given. */
bool channel_is_blocked(const Channel *channel);

/* While it is paused, records stay in the socket and wake nobody. These two take a NULL channel too. */
void channel_set_paused(Channel *channel, bool is_paused);
/* Hands over all that has come, unless the handler itself is asking. */
void channel_receive_now(Channel *channel);
