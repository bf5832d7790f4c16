/* The runners that the daemon did not ask for (see common/protocol/prestart.h).
 *
 * A stray waits for the daemon to make it a job. While the daemon is away the gate starts its program from the standby
 * order, and keeps what becomes of it until it is adopted. */
#pragma once

#include "units/prestart/worker-set.h"

Worker *stray_new(WorkerSet *set);
/* For a connection in the backlog. Returns whether systemd will start a stray for it, which is reported at once. */
bool stray_foresee(WorkerSet *set);
/* For any runner that comes. Gives its worker if it is the one that was foreseen. */
Worker *stray_meet_foreseen(WorkerSet *set, const char *instance);
/* The one that has done nothing yet, and whose instance is named for that serial: it came before its order. */
Worker *stray_find_early(const WorkerSet *set, int64_t serial);
void stray_adopt(Worker *stray, const Adoption *adoption);
/* Has them looked after when the loop comes round, if there is any need. That also ends a gate that is stopped. */
void strays_review(WorkerSet *set);
