import type { ReactNode } from "react";

import { countText, sizeText } from "../logic/format";
import { jobState } from "../logic/job-state";
import type { Part } from "../logic/pool-bar";
import { poolParts } from "../logic/pool-bar";
import type { ActiveJob, Pool } from "../logic/records";
import { titleOf } from "../logic/records";
import { JobLink } from "../parts/navigation";
import { Panel } from "../parts/panel";
import { StateLabel } from "../parts/state-label";
import "./pools.css";

function memoryText(usedKb: number, grantedKb: number): string {
    return `${sizeText(usedKb)} used, ${sizeText(grantedKb)} granted`;
}

function PartLine({ part, index, isMeasured }: { part: Part; index: number; isMeasured: boolean }): ReactNode {
    const { job } = part;
    return (
        <li className={`hue-${index}`}>
            {isMeasured && <span className="swatch" />}
            <span className="clipped">
                {job ? <JobLink id={job.id}>{job.number} {titleOf(job)}</JobLink> : countText(part.nJobs, "other job")}
            </span>
            {job && job.status !== "running" && <StateLabel {...jobState(job)} />}
            {isMeasured && <span className="subtle amount">{memoryText(part.usedKb, part.grantedKb)}</span>}
        </li>
    );
}

function PoolBar({ pool, jobs }: { pool: Pool; jobs: ActiveJob[] }): ReactNode {
    const parts = poolParts(pool, jobs);
    const isMeasured = pool.used_kb !== undefined;
    const size = sizeText(pool.allocated_kb);
    const summary = isMeasured ? `${memoryText(pool.used_kb ?? 0, pool.granted_kb ?? 0)}, of ${size}` : size;
    return (
        <div className="pool" role="group" aria-label={pool.name}>
            <div className="row">
                <h3>{pool.name}</h3>
                <span className="subtle">
                    {countText((pool.active ?? 0) + (pool.ineligible ?? 0), "job")}, {pool.activity_level} at a time
                </span>
                <span className="amount">{summary}</span>
            </div>
            {isMeasured && (
                <div className="pool-bar" role="img" aria-label={summary}>
                    {parts.map((part, index) => part.width > 0 && (
                        <div key={index} className={`granted hue-${index}`} style={{ width: `${part.width * 100}%` }}>
                            <div className="used" style={{ width: `${part.usedShare * 100}%` }} />
                        </div>
                    ))}
                </div>
            )}
            <ul>
                {parts.map((part, index) =>
                    <PartLine key={part.job?.id ?? ""} part={part} index={index} isMeasured={isMeasured} />)}
            </ul>
        </div>
    );
}

export function Pools({ pools, jobs }: { pools: Pool[]; jobs: ActiveJob[] }): ReactNode {
    const key = (
        <ul className="key hue-0">
            <li><span className="swatch" /> Used</li>
            <li><span className="swatch granted" /> Granted</li>
        </ul>
    );
    // The machine's pool is what is kept from all jobs.
    const shown = pools.filter(pool => pool.name !== "*MACHINE");
    return (
        <Panel title="Memory pools" actions={shown.some(pool => pool.used_kb !== undefined) && key}>
            {shown.map(pool => <PoolBar key={pool.name} pool={pool} jobs={jobs} />)}
        </Panel>
    );
}
