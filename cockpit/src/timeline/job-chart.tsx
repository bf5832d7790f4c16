import ExclamationCircleIcon from "@patternfly/react-icons/dist/esm/icons/exclamation-circle-icon";
import type { ReactNode } from "react";

import type { Step } from "../logic/chart";
import { barsOf, highest, lifeText, loadSteps } from "../logic/chart";
import { countText } from "../logic/format";
import type { Period } from "../logic/period";
import type { JobLife, Load } from "../logic/records";
import { jobNumber } from "../logic/records";
import { JobLink } from "../parts/navigation";
import { Panel } from "../parts/panel";
import type { Zoomable } from "./plot";
import { Axis, Key, Lane, percent, Plot } from "./plot";

const FAINTEST = 0.3;

function JobLane({ life, period }: { life: JobLife; period: Period }): ReactNode {
    const story = `Job ${jobNumber(life.id)} ${lifeText(life)}`;
    const name = (
        <>
            <span className="clipped"><JobLink id={life.id}>{jobNumber(life.id)} {life.title}</JobLink></span>
            {life.failed && <ExclamationCircleIcon className="failed" />}
        </>
    );
    return (
        <Lane name={name}>
            <div className="track" role="img" aria-label={story} title={story}>
                {barsOf(life, period).map(({ phase, left, width, density }, index) => (
                    <div key={index} className={phase}
                         style={{ left: percent(left), width: percent(width), opacity: Math.max(density, FAINTEST) }} />
                ))}
            </div>
        </Lane>
    );
}

function CountPlot({ areas, ...rest }: Zoomable & { name: string; areas: Record<string, Step[]> }): ReactNode {
    const top = Math.max(Math.ceil(highest(Object.values(areas).flat()) - 0.01), 1);
    return <Plot {...rest} areas={areas} top={top} scale={`0 to ${countText(top, "job")}`} />;
}

interface Props extends Zoomable {
    jobs: JobLife[];
    total: number;
    load: Load[];
}

export function JobChart({ jobs, total, load, period, onZoom }: Props): ReactNode {
    const inOrder = [...jobs].sort((a, b) => a.from - b.from || jobNumber(a.id) - jobNumber(b.id));
    const active = { frozen: loadSteps(load, ["running", "frozen"]), running: loadSteps(load, ["running"]) };
    return (
        <Panel title="Jobs" actions={<Key entries={{ waiting: "Waiting", running: "Running", frozen: "Frozen" }} />}>
            <div className="lanes">
                <CountPlot name="Waiting" period={period} onZoom={onZoom}
                           areas={{ waiting: loadSteps(load, ["waiting"]) }} />
                <CountPlot name="Active" period={period} onZoom={onZoom} areas={active} />
                <Axis period={period} />
            </div>
            <div className="lanes job-lanes">
                {inOrder.map(life => <JobLane key={life.id} life={life} period={period} />)}
            </div>
            {total > jobs.length && (
                <p className="subtle">
                    Of {countText(total, "job")}, these are the {jobs.length} that ran or waited longest.
                    Zoom in or choose a queue to see others.
                </p>
            )}
        </Panel>
    );
}
