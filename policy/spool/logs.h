/* A shared job's log stays on the member where it ran. The others read its end from the spool. */
#pragma once

#include "policy/spool/spool.h"

/* Adds to the list what has been written after an offset, which it moves, and returns the piece's size. */
int64_t log_add_piece(const Job *job, int64_t *offset, Value *pieces);
int shared_open_log(Call *call, const Job *job);
