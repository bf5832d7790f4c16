/* `sbsmgr run` for a JES2 deck. These print what they have to say. */
#pragma once

#include "sbsmgr/client/client.h"
#include "sbsmgr/text/source.h"

int deck_check(const Source *source);
int deck_load(Client *client, const Source *source);
