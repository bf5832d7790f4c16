import CalendarAltIcon from "@patternfly/react-icons/dist/esm/icons/calendar-alt-icon";
import type { ReactNode } from "react";

import { useDaemon } from "../daemon/context";
import type { Daemon, Question } from "../daemon/daemon";
import { useLive } from "../daemon/use-live";
import { asFailure } from "../logic/failure";
import { ifKnown, momentText, SECOND } from "../logic/format";
import { jobState } from "../logic/job-state";
import type { Job, ScheduleEntry } from "../logic/records";
import { jobNumber, titleOf } from "../logic/records";
import { ActionButton } from "../parts/action";
import { Loaded } from "../parts/loaded";
import { JobLink } from "../parts/navigation";
import { Nothing } from "../parts/nothing";
import type { Column } from "../parts/record-table";
import { RecordTable } from "../parts/record-table";
import { StateLabel } from "../parts/state-label";

/** Each takes a call. */
const OUTCOMES_LIMIT = 200;

interface Row extends ScheduleEntry {
    /** If it is still kept. */
    job?: Job;
    refusals: { run?: string; hold?: string };
}

function keyOf(entry: ScheduleEntry): string {
    return `${entry.owner}/${titleOf(entry)}`;
}

async function jobIfKept(daemon: Daemon, id: string | undefined): Promise<Job | undefined> {
    try {
        return id ? await daemon.job(id) : undefined;
    } catch (thrown) {
        if (asFailure(thrown).kind !== "not-found")
            throw thrown;
        return undefined;
    }
}

async function readSchedules(daemon: Daemon): Promise<Row[]> {
    const entries = await daemon.list("schedule");
    const ask = (action: string) => daemon.refusals(entries.map((entry): Question => [action, keyOf(entry)]));
    const [run, hold, jobs] = await Promise.all([
        ask("run-schedule-entry"),
        ask("hold-schedule-entry"),
        Promise.all(entries.slice(0, OUTCOMES_LIMIT).map(entry => jobIfKept(daemon, entry.last_job))),
    ]);
    return entries.map((entry, i) => ({ ...entry, job: jobs[i], refusals: { run: run[i], hold: hold[i] } }));
}

function Outcome({ row }: { row: Row }): ReactNode {
    return (
        <>
            {row.last_job && (
                <span className="short">
                    <JobLink id={row.last_job}>{jobNumber(row.last_job)}</JobLink>{" "}
                    {row.job && <StateLabel {...jobState(row.job)} />}
                </span>
            )}
            {row.problem && <div className="fault">{row.problem}</div>}
        </>
    );
}

function Actions({ row }: { row: Row }): ReactNode {
    const daemon = useDaemon();
    const naming = { JOB: row.name, LABEL: row.label, OWNER: row.owner };
    return (
        <>
            <ActionButton text="Run now" size="sm" target={titleOf(row)} refusal={row.refusals.run}
                          work={() => daemon.runScheduleEntry(titleOf(row), row.owner)} />
            <ActionButton text={row.held ? "Release" : "Hold"} size="sm" target={titleOf(row)}
                          refusal={row.refusals.hold}
                          work={() => daemon.runCommand([row.held ? "RLSJOBSCDE" : "HLDJOBSCDE", naming])} />
        </>
    );
}

const COLUMNS: Column<Row>[] = [
    { heading: "Schedule", cell: row => <bdi>{titleOf(row)}</bdi> },
    { heading: "Owner", kind: "short", cell: row => row.owner },
    { heading: "When", kind: "short", cell: row => [row.when, row.time_zone].filter(Boolean).join(", ") },
    { heading: "Last run", kind: "short", cell: row => ifKnown(row.last_at, momentText) },
    { heading: "Last job", cell: row => ((row.last_job ?? row.problem) ? <Outcome row={row} /> : undefined) },
    { heading: "Next run", kind: "short",
      cell: row => (row.held ? <StateLabel text="Held" tone="paused" /> : ifKnown(row.next_at, momentText)) },
    { heading: "Command", kind: "line", cell: row => row.command && <code>{row.command}</code> },
    { heading: "Actions", kind: "actions", cell: row => <Actions row={row} /> },
];

export function Schedules(): ReactNode {
    return (
        <Loaded live={useLive(readSchedules, 30 * SECOND)}>
            {rows => rows.length > 0
                ? <RecordTable label="Schedules" columns={COLUMNS} rows={rows} keyOf={keyOf} />
                : (
                    <Nothing title="No schedules" icon={CalendarAltIcon}
                             command="sbsmgr schedule add backup '30 2 * * *' -- ./backup">
                        A schedule submits a job at set times, as cron would run it. Add one from a shell:
                    </Nothing>
                )}
        </Loaded>
    );
}
