import type { ReactNode } from "react";

import type { State } from "../logic/job-state";
import type { Member, PrestartEntry, Queue } from "../logic/records";
import { qualified } from "../logic/records";
import { queueText } from "../parts/choice";
import { linkTo } from "../parts/navigation";
import { Panel } from "../parts/panel";
import { RecordTable } from "../parts/record-table";
import { StateLabel } from "../parts/state-label";

const STATES: Record<string, State> = {
    active: { text: "Active", tone: "good" },
    draining: { text: "Draining", tone: "paused" },
    ending: { text: "Ending", tone: "paused" },
    ended: { text: "Ended", tone: "bad" },
    silent: { text: "Silent", tone: "bad" },
};

function StatusCell({ status }: { status: string }): ReactNode {
    return <StateLabel {...(STATES[status] ?? { text: status, tone: "plain" })} />;
}

/** Without those that have neither a subsystem nor a job, and the idle ones last. */
export function Queues({ queues }: { queues: Queue[] }): ReactNode {
    const isBusy = (queue: Queue): boolean => queue.waiting + queue.active > 0;
    const shown = [...queues.filter(isBusy), ...queues.filter(queue => !isBusy(queue) && queue.subsystem)];
    return (
        <Panel title="Queues">
            <RecordTable label="Queues" isSmall rows={shown} keyOf={qualified} columns={[
                { heading: "Queue", cell: queue => (
                    <span className="row">
                        <a href={linkTo(["jobs"], { queue: qualified(queue) })}>{queueText(queue, queues)}</a>
                        {queue.held && <StateLabel text="Paused" tone="paused" />}
                    </span>
                ) },
                { heading: "Subsystem", cell: queue => queue.subsystem },
                { heading: "Waiting", kind: "figure", cell: queue => queue.waiting.toLocaleString("en") },
                { heading: "Active", kind: "figure", cell: queue => queue.active },
            ]} />
        </Panel>
    );
}

export function Workers({ entries }: { entries: PrestartEntry[] }): ReactNode {
    const keyOf = (entry: PrestartEntry): string => `${entry.subsystem} ${entry.program}`;
    return entries.length > 0 && (
        <Panel title="Workers">
            <RecordTable label="Workers" isSmall rows={entries} keyOf={keyOf} columns={[
                { heading: "Program", cell: entry => `${entry.program} in ${entry.subsystem}` },
                { heading: "Status", kind: "short", cell: entry => <StatusCell status={entry.status} /> },
                { heading: "Busy", kind: "figure", cell: entry => `${entry.in_use ?? "?"} of ${entry.jobs ?? 0}` },
                { heading: "Waiting", kind: "figure", cell: entry => entry.waiting },
            ]} />
        </Panel>
    );
}

export function Members({ members }: { members: Member[] }): ReactNode {
    return members.length > 0 && (
        <Panel title="Members">
            <RecordTable label="Members" isSmall rows={members} keyOf={member => member.name} columns={[
                { heading: "Member", cell: member => member.name + (member.is_self ? " (this host)" : "") },
                { heading: "Status", kind: "short", cell: member => <StatusCell status={member.status} /> },
                { heading: "Active", kind: "figure", cell: member => member.active },
            ]} />
        </Panel>
    );
}
