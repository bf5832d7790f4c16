/* JES2's operator commands, as text. */
#pragma once

#include "sbsmgr/client/client.h"

/* Whether the text starts as one does, sound or not. */
bool operator_text_is_command(const char *text);
bool operator_text_only_displays(const char *text);
int operator_text_check(const char *text, Report *report);
/* Prints the answer on standard output. */
int operator_text_run(Client *client, const char *text, Report *report);
