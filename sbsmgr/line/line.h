/* A D-Bus connection straight to the daemon, with no message bus between: one call at a time, and no signals. */
#pragma once

#include "sbsmgr/line/message.h"

typedef struct Line Line;

int line_open(const char *path, Line **ret);
/* Takes over a connected socket. */
Line *line_new(int socket);
void line_free(Line *line);

/* Waits for the answer, however long it takes, and fills one that is empty. If the daemon goes away it gives -EAGAIN
 * where the call cannot have been taken, and -ECONNRESET where it may have been. */
int line_call(Line *line, const MethodCall *call, Answer *ret);
