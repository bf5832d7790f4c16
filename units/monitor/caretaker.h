/* Gives ineligible jobs their turns while the daemon is away. Thawing them all would bring on the thrashing or the
 * kills that they wait to avoid, so one is thawed for each that ends, and one more whenever none is at work. */
#pragma once

#include "units/monitor/site.h"

void caretaker_engage(Monitor *monitor);
void caretaker_dismiss(Monitor *monitor);
void caretaker_slot_freed(Site *site);
