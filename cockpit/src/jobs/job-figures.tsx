import {
    DescriptionList, DescriptionListDescription, DescriptionListGroup, DescriptionListTerm,
} from "@patternfly/react-core";
import type { ReactNode } from "react";

import { commandText, durationText, ifKnown, momentText, sizeText } from "../logic/format";
import { timeWaited } from "../logic/job-state";
import type { Job } from "../logic/records";
import { JobLink } from "../parts/navigation";

function figuresOf(job: Job): Record<string, ReactNode> {
    return {
        User: job.user,
        Queue: job.queue && `${job.queue}, priority ${job.priority}`,
        Member: job.member,
        Subsystem: job.subsystem,
        Pool: job.pool,
        Process: job.pid,
        Attempt: job.retries > 0 ? `${job.attempt} of ${job.retries + 1}` : undefined,
        Submitted: momentText(job.submitted_at),
        Due: ifKnown(job.scheduled_at, momentText),
        Started: ifKnown(job.started_at, momentText),
        Ended: ifKnown(job.ended_at, momentText),
        Waited: durationText(timeWaited(job)),
        Elapsed: ifKnown(job.elapsed_ms, durationText),
        "Awaited its turn": ifKnown(job.ineligible_ms || undefined, durationText),
        "Time limit": ifKnown(job.timeout_ms, durationText),
        "CPU time": ifKnown(job.cpu_ms, durationText),
        "Memory in use": ifKnown(job.memory_kb, sizeText),
        "Memory granted": ifKnown(job.granted_kb, sizeText),
        "Memory expected": ifKnown(job.expected_kb, sizeText),
        "Peak memory": ifKnown(job.peak_kb, sizeText),
        Read: ifKnown(job.read_kb, sizeText),
        Written: ifKnown(job.written_kb, sizeText),
        "Rerun as": job.rerun_as && <JobLink id={job.rerun_as} />,
        Directory: job.directory,
        Command: job.command && <code className="command">{commandText(job.command)}</code>,
    };
}

export function JobFigures({ job }: { job: Job }): ReactNode {
    return (
        <DescriptionList isCompact className="figures">
            {Object.entries(figuresOf(job)).map(([term, figure]) => figure !== undefined && (
                <DescriptionListGroup key={term} className={term === "Command" ? "wide" : undefined}>
                    <DescriptionListTerm>{term}</DescriptionListTerm>
                    <DescriptionListDescription>{figure}</DescriptionListDescription>
                </DescriptionListGroup>
            ))}
        </DescriptionList>
    );
}
