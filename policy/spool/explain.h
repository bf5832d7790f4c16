/* Why a shared job does not run: see struct Sharing. */
#pragma once

#include "policy/spool/spool.h"

bool shared_explain(const Job *job, Obstacle *ret);
