/* The CL commands that only show things: DSP and WRK. */
#pragma once

#include "sbsmgr/client/client.h"

/* Carries out a COMMAND_DISPLAY or COMMAND_VIEW command, given its checked parameters, on standard output. */
int display_command(Client *client, const Command *command, const Value *parameters, Report *report);
