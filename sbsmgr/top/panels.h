/* The parts of the live screen. */
#pragma once

#include "sbsmgr/top/snapshot.h"

/* The instance, its pools, queues and prestart jobs, in at most half of the screen. Returns the next free line. */
int panel_draw_summary(const Snapshot *snapshot);
void panel_draw_headings(int line);
void panel_draw_row(int line, const Value *row, bool is_selected);
