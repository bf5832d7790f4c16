/* What the database's administrator does: making a spool, its members' roles, and a later format of it. Each is one
 * transaction, and gives what common/protocol/spool.h says. */
#pragma once

#include "common/protocol/spool.h"

int setup_init(const SpoolSetup *setup, Value **ret, Report *report);
int setup_invite(const SpoolSetup *setup, Value **ret, Report *report);
int setup_upgrade(const SpoolSetup *setup, Value **ret, Report *report);
