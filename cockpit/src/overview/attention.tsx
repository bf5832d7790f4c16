import { Alert } from "@patternfly/react-core";
import type { ReactNode } from "react";

import type { Daemon } from "../daemon/daemon";
import { useLive } from "../daemon/use-live";
import type { Concern, Findings } from "../logic/attention";
import { findConcerns } from "../logic/attention";
import { DAY, parseCount, SECOND } from "../logic/format";
import type { Job } from "../logic/records";
import { Choice } from "../parts/choice";
import { Loaded } from "../parts/loaded";
import { changeSettings, linkTo, usePlace } from "../parts/navigation";
import { Panel } from "../parts/panel";

const JOBS_LOOKED_AT = 20;
const USUAL_PATIENCE_SECONDS = 900;
const PATIENCES: [string, string][] = [
    ["60", "Waits over 1 minute"],
    ["900", "Waits over 15 minutes"],
    ["3600", "Waits over 1 hour"],
    ["21600", "Waits over 6 hours"],
];

async function oldestQueued(daemon: Daemon): Promise<Job[]> {
    const filter = { status: "queued" };
    const newest = await daemon.findJobs(filter, 0, JOBS_LOOKED_AT);
    const skip = newest.total - JOBS_LOOKED_AT;
    return (skip > 0 ? await daemon.findJobs(filter, skip, JOBS_LOOKED_AT) : newest).jobs.reverse();
}

/** These go through every job, so they are read apart from the rest, and less often. */
async function readTrouble(daemon: Daemon) {
    const [failures, queued, schedule] = await Promise.all([
        daemon.findJobs({ failed: true, since: Math.round(daemon.session.now() - DAY) * 1000 }, 0, JOBS_LOOKED_AT),
        oldestQueued(daemon),
        daemon.list("schedule"),
    ]);
    return { failed: failures.jobs, failedTotal: failures.total, queued, schedule };
}

function Concerns({ concerns }: { concerns: Concern[] }): ReactNode {
    if (concerns.length === 0)
        return <Alert variant="success" isInline isPlain component="p" title="Nothing needs attention" />;
    return (
        <ul className="concerns">
            {concerns.map(({ severity, title, detail, link }, index) => (
                <li key={index}>
                    <Alert variant={severity} isInline isPlain component="p" title={
                        <>
                            {link ? <a href={linkTo(link.path, link.settings)}>{title}</a> : title}
                            {detail && <span className="subtle"> – {detail}</span>}
                        </>
                    } />
                </li>
            ))}
        </ul>
    );
}

interface Props {
    known: Pick<Findings, "queues" | "subsystems" | "workers" | "members">;
    /** It shows only if it has something to say. */
    isQuiet: boolean;
}

export function Attention({ known, isQuiet }: Props): ReactNode {
    const live = useLive(readTrouble, 10 * SECOND);
    const seconds = parseCount(usePlace().settings.patience ?? "") ?? USUAL_PATIENCE_SECONDS;
    const concerns = live.data ? findConcerns({ ...known, ...live.data }, seconds * SECOND) : [];
    if (isQuiet && concerns.length === 0)
        return null;
    return (
        <Panel title="Attention" actions={
            <Choice label="Which waits are too long" choices={PATIENCES} value={String(seconds)}
                    onChange={patience => changeSettings({ patience })} />
        }>
            <Loaded live={live}>{() => <Concerns concerns={concerns} />}</Loaded>
        </Panel>
    );
}
