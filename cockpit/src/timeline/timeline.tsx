import { Button, ToggleGroup, ToggleGroupItem } from "@patternfly/react-core";
import AngleLeftIcon from "@patternfly/react-icons/dist/esm/icons/angle-left-icon";
import AngleRightIcon from "@patternfly/react-icons/dist/esm/icons/angle-right-icon";
import HistoryIcon from "@patternfly/react-icons/dist/esm/icons/history-icon";
import SearchMinusIcon from "@patternfly/react-icons/dist/esm/icons/search-minus-icon";
import SearchPlusIcon from "@patternfly/react-icons/dist/esm/icons/search-plus-icon";
import type { ReactNode } from "react";
import { useCallback } from "react";

import { useDaemon } from "../daemon/context";
import type { Daemon } from "../daemon/daemon";
import { useLive } from "../daemon/use-live";
import { momentText, SECOND } from "../logic/format";
import type { Period } from "../logic/period";
import { bounded, partOf, periodOf, RANGES } from "../logic/period";
import { QueueChoice } from "../parts/choice";
import { Loaded } from "../parts/loaded";
import { changeSettings, usePlace } from "../parts/navigation";
import { Nothing } from "../parts/nothing";
import { JobChart } from "./job-chart";
import { PoolCharts } from "./pool-charts";
import "./timeline.css";

/** Each goes to the part between two fractions of what is shown. */
const MOVES = [
    { label: "Earlier", icon: <AngleLeftIcon />, from: -0.5, to: 0.5 },
    { label: "Zoom out", icon: <SearchMinusIcon />, from: -0.5, to: 1.5 },
    { label: "Zoom in", icon: <SearchPlusIcon />, from: 0.25, to: 0.75 },
    { label: "Later", icon: <AngleRightIcon />, from: 0.5, to: 1.5 },
];

export function Timeline(): ReactNode {
    const { session } = useDaemon();
    const { range = "hour", since, until, queue = "" } = usePlace().settings;
    const live = useLive(useCallback(async (daemon: Daemon) => {
        const period = periodOf({ range, since, until }, daemon.session.now());
        const [[jobs, total, load], [step, samples]] =
            await Promise.all([daemon.timeline(period, queue), daemon.poolHistory(period)]);
        return { period, jobs, total, load, step, samples };
    }, [range, since, until, queue]), 10 * SECOND);

    const show = (period: Period): void => {
        const next = bounded(period, session.now());
        changeSettings({ range: undefined, since: String(next.since), until: String(next.until) });
    };
    const shown = periodOf({ range, since, until }, session.now());
    return (
        <>
            <div className="row">
                <ToggleGroup aria-label="Period">
                    {Object.entries(RANGES).map(([key, text]) => (
                        <ToggleGroupItem key={key} text={text} isSelected={!since && key === range}
                                         onChange={() => changeSettings({ range: key, since: "", until: "" })} />
                    ))}
                </ToggleGroup>
                <div>
                    {MOVES.map(({ label, icon, from, to }) => (
                        <Button key={label} variant="plain" aria-label={label} title={label} icon={icon}
                                onClick={() => show(partOf(shown, from, to))} />
                    ))}
                </div>
                <QueueChoice value={queue} onChange={chosen => changeSettings({ queue: chosen })} />
                <span className="subtle period">{momentText(shown.since)} to {momentText(shown.until)}</span>
            </div>
            <Loaded live={live}>
                {data => data.total === 0 && data.samples.length === 0
                    ? (
                        <Nothing title="No job waited or ran in this period" icon={HistoryIcon}>
                            Jobs show here for as long as they are kept. Try a longer period.
                        </Nothing>
                    )
                    : <><JobChart {...data} onZoom={show} /><PoolCharts {...data} onZoom={show} /></>}
            </Loaded>
        </>
    );
}
