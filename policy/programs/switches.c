/* Reading a job's switches, which SBMJOB and CHGJOB set. */
#include "common/model/switches.h"

#include "policy/core/job-lookup.h"

static int get_switches(Call *call) {
    Job *job;
    int r = call_find_job(call, value_text(call_argument(call, 0)), PERMIT_REACH_JOB, &job);
    if (r < 0)
        return r;
    return call_reply(call,
                      VALUE_LIST(value_new_text(switches_changed(job_details(job)->request.switches, NULL).text)));
}

const Module switches_module = {
    .methods =
        (const Method[]){
            { "GetJobSwitches", "s", "s", "job switches", PERMIT_LOOK, false, get_switches },
            { 0 },
        },
};
