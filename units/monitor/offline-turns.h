/* Gives ineligible jobs their turns while the daemon is away. Thawing them all would bring on the thrashing or the
 * kills that they wait to avoid, so one is thawed for each that ends, and one more whenever none is at work. Those
 * that wait for memory go one at a time, once the daemon is plainly not just restarting. */
#pragma once

#include "units/monitor/scope.h"

void offline_turns_begin(Monitor *monitor);
void offline_turns_end(Monitor *monitor);
void offline_turns_pass_on(Scope *scope);
