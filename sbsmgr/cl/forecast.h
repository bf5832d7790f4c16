/* What a sound command needs of the host when it runs, beside definitions: accounts, programs, a job to run in, and
 * subsystems, queues and jobs in the right state. Each function reports the failure that the statement would have on a
 * host that has just booted, if any, as the run would. Parameters that only a run can know are left out. */
#pragma once

#include "sbsmgr/cl/executor.h"
#include "sbsmgr/cl/statement.h"

/* A zeroed forecast is that of a host that has just booted. */
typedef struct Forecast {
    Value *subsystems; /* a flag for each that the script has started or ended: whether it is active */
    Value *queues;     /* for each name of one that it has held or released: that command, if it surely ran */
    bool has_ended_all;
    bool has_changed_any_queue; /* one whose name is unknown */
    bool has_submitted;
} Forecast;

void forecast_clear(Forecast *forecast);

/* What is active, held or submitted. The forecast follows what the statement does to that. */
void forecast_state(Forecast *forecast, const Statement *statement, const Value *parameters, bool is_certain,
                    Report *report);
/* What no earlier command of the script could have brought about. */
void forecast_host(const Statement *statement, const Value *parameters, Report *report);
