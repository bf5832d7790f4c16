import type { ReactNode } from "react";
import { useState } from "react";

import { useDaemon } from "../daemon/context";
import type { Job } from "../logic/records";
import { ActionButton, GuardedButton } from "../parts/action";
import { Dialog } from "../parts/dialog";

interface Props {
    job: Job;
    refusals: { hold?: string; cancel?: string; rerun?: string };
}

export function JobActions({ job, refusals }: Props): ReactNode {
    const daemon = useDaemon();
    const [isAsking, setAsking] = useState(false);
    if (job.status === "ended") {
        const refusal = job.type === "batch" ? refusals.rerun : "Only a batch job can be run again.";
        return (
            <div className="row at-end">
                <ActionButton text="Rerun" refusal={refusal} work={() => daemon.rerun(job.id)} />
            </div>
        );
    }
    const isHeld = job.status === "held";
    return (
        <div className="row at-end">
            <ActionButton text={isHeld ? "Release" : "Hold"} refusal={refusals.hold}
                          work={() => daemon.controlJob(isHeld ? "ReleaseJob" : "HoldJob", job.id)} />
            <GuardedButton text="Cancel" isDanger refusal={refusals.cancel} onClick={() => setAsking(true)} />
            {isAsking && (
                <Dialog title={`Cancel job ${job.number}?`} verb="Cancel the job" isDanger
                        work={() => daemon.controlJob("CancelJob", job.id)} onClose={() => setAsking(false)}>
                    {job.started_at
                        ? "Its processes are asked to end, and are killed if they do not."
                        : "It is taken off its queue, and will not run."}
                </Dialog>
            )}
        </div>
    );
}
