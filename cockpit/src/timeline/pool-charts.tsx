import type { ReactNode } from "react";

import { highest, sampleSteps } from "../logic/chart";
import { countText, sizeText } from "../logic/format";
import type { PoolSample } from "../logic/records";
import { Panel } from "../parts/panel";
import type { Zoomable } from "./plot";
import { Axis, Key, Plot } from "./plot";

/** A pool that is this many times larger than all that was in it is not drawn whole, or its use would not show. */
const ROOMY = 4;

interface Props extends Zoomable {
    samples: PoolSample[];
    step: number;
}

function isMeasured(samples: PoolSample[]): boolean {
    return samples.some(sample => sample.used_kb !== undefined);
}

function PoolPlot({ name, samples, step, ...zoomable }: Props & { name: string }): ReactNode {
    if (!isMeasured(samples)) {
        const jobs = sampleSteps(samples, step, "jobs"), most = highest(jobs);
        const scale = `0 to ${countText(most, "job")}`;
        return <Plot {...zoomable} name={name} areas={{ used: jobs }} top={most} scale={scale} />;
    }
    const size = sampleSteps(samples, step, "allocated_kb");
    const used = sampleSteps(samples, step, "used_kb"), granted = sampleSteps(samples, step, "granted_kb");
    const taken = Math.max(highest(used), highest(granted), 1);
    if (highest(size) > ROOMY * taken) {
        const scale = `0 to ${sizeText(taken)}, of ${sizeText(highest(size))}`;
        return <Plot {...zoomable} name={name} areas={{ used, grants: granted }} top={taken} scale={scale} />;
    }
    const top = Math.max(highest(size), taken);
    return (
        <Plot {...zoomable} name={name} areas={{ size, used, grants: granted }} top={top}
              scale={`0 to ${sizeText(top)}`} />
    );
}

export function PoolCharts({ samples, step, period, onZoom }: Props): ReactNode {
    const names = [...new Set(samples.map(sample => sample.pool))].sort();
    const key = <Key entries={{ used: "Used", grants: "Granted", size: "Pool size" }} />;
    return (
        <Panel title="Pool memory" actions={isMeasured(samples) && key}>
            {names.length === 0 && <p className="subtle">No pool had a job when it was sampled in this period.</p>}
            {names.length > 0 && !isMeasured(samples) &&
                <p className="subtle">This instance measures no memory, so these are the jobs in each pool.</p>}
            <div className="lanes">
                {names.map(name => (
                    <PoolPlot key={name} name={name} samples={samples.filter(sample => sample.pool === name)}
                              step={step} period={period} onZoom={onZoom} />
                ))}
                {names.length > 0 && <Axis period={period} />}
            </div>
        </Panel>
    );
}
