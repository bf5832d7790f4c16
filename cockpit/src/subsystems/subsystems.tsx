import type { ReactNode } from "react";
import { useCallback, useState } from "react";

import { useDaemon } from "../daemon/context";
import type { Daemon, Question } from "../daemon/daemon";
import { useLive } from "../daemon/use-live";
import { SECOND, sizeText } from "../logic/format";
import type { State } from "../logic/job-state";
import type { Subsystem } from "../logic/records";
import { qualified } from "../logic/records";
import { ActionButton, GuardedButton } from "../parts/action";
import { Loaded, Note } from "../parts/loaded";
import type { Column } from "../parts/record-table";
import { RecordTable } from "../parts/record-table";
import { StateLabel } from "../parts/state-label";
import { ResizeDialog } from "./resize-dialog";
import { StopDialog } from "./stop-dialog";

const STATES: Record<Subsystem["status"], State> = {
    inactive: { text: "Stopped", tone: "plain" },
    starting: { text: "Starting", tone: "busy" },
    active: { text: "Active", tone: "good" },
    ending: { text: "Stopping", tone: "paused" },
};
const FROZEN: State = { text: "Frozen", tone: "paused" };

interface Row extends Subsystem {
    poolsText: string;
    refusals: { start?: string; stop?: string; resize?: string };
}

async function readSubsystems(daemon: Daemon): Promise<Row[]> {
    const [subsystems, pools] = await Promise.all([daemon.list("subsystems"), daemon.list("pools")]);
    const ask = (action: string) => daemon.refusals(subsystems.map((each): Question => [action, qualified(each)]));
    const [start, resize, [stop]] =
        await Promise.all([ask("start-subsystem"), ask("change-subsystem"), daemon.refusals([["end-subsystem", ""]])]);
    return subsystems.map((subsystem, index) => ({
        ...subsystem,
        poolsText: pools.filter(pool => subsystem.pools.includes(pool.name))
            .map(pool => (pool.name === "*BASE" ? pool.name : `${pool.name} (${sizeText(pool.allocated_kb)})`))
            .join(", "),
        refusals: { start: start[index], stop, resize: resize[index] },
    }));
}

function Actions({ row }: { row: Row }): ReactNode {
    const daemon = useDaemon();
    const [dialog, setDialog] = useState<"stop" | "resize">();
    const close = useCallback(() => setDialog(undefined), []);
    return (
        <>
            {row.status === "inactive"
                ? <ActionButton text="Start" size="sm" target={row.name} refusal={row.refusals.start}
                                work={() => daemon.runCommand(["STRSBS", { SBSD: qualified(row), ATBOOT: "*YES" }])} />
                : <GuardedButton text="Stop" size="sm" target={row.name} refusal={row.refusals.stop}
                                 onClick={() => setDialog("stop")} />}
            <GuardedButton text="Resize" size="sm" target={row.name} refusal={row.refusals.resize}
                           onClick={() => setDialog("resize")} />
            {dialog === "stop" && <StopDialog subsystem={row} onClose={close} />}
            {dialog === "resize" && <ResizeDialog subsystem={row} onClose={close} />}
        </>
    );
}

const COLUMNS: Column<Row>[] = [
    { heading: "Subsystem", kind: "short", cell: row => <>{row.name} <span className="subtle">{row.library}</span></> },
    { heading: "Status", kind: "short", cell: row => <StateLabel {...(row.frozen ? FROZEN : STATES[row.status])} /> },
    { heading: "Active", kind: "figure",
      cell: row => (row.max_jobs === undefined ? row.active_jobs : `${row.active_jobs} of ${row.max_jobs}`) },
    { heading: "Waiting", kind: "figure", cell: row => row.waiting_jobs.toLocaleString("en") },
    { heading: "Pools", cell: row => row.poolsText || undefined },
    { heading: "Description", cell: row => row.text },
    { heading: "Actions", kind: "actions", cell: row => <Actions row={row} /> },
];

export function Subsystems(): ReactNode {
    return (
        <Loaded live={useLive(readSubsystems, 30 * SECOND)}>
            {rows => (
                <>
                    {rows[0]?.refusals.stop && <Note text={`Starting and stopping: ${rows[0].refusals.stop}`} />}
                    <RecordTable label="Subsystems" columns={COLUMNS} rows={rows} keyOf={qualified} />
                </>
            )}
        </Loaded>
    );
}
