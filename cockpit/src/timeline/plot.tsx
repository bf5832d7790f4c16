import type { PointerEvent, ReactNode } from "react";
import { useState } from "react";

import type { Step } from "../logic/chart";
import { areaPath } from "../logic/chart";
import type { Period } from "../logic/period";
import { partOf, positionIn, ticksOf } from "../logic/period";

/** A shorter drag is a click. */
const SHORTEST_DRAG = 0.01;

export function percent(fraction: number): string {
    return `${fraction * 100}%`;
}

/** A name on the left, and on the right something that is drawn against time. */
export function Lane({ name, children }: { name?: ReactNode; children: ReactNode }): ReactNode {
    return <div className="lane"><div className="lane-name">{name}</div>{children}</div>;
}

export function Axis({ period }: { period: Period }): ReactNode {
    return (
        <Lane>
            <div className="axis" aria-hidden>
                {ticksOf(period).map(({ time, text }) =>
                    <span key={time} style={{ left: percent(positionIn(period, time)) }}>{text}</span>)}
            </div>
        </Lane>
    );
}

export function Key({ entries }: { entries: Record<string, string> }): ReactNode {
    return (
        <ul className="key">
            {Object.entries(entries).map(([kind, text]) =>
                <li key={kind}><span className={`swatch ${kind}`} /> {text}</li>)}
        </ul>
    );
}

export interface Zoomable {
    period: Period;
    onZoom: (period: Period) => void;
}

interface Props extends Zoomable {
    name: string;
    /** What the top stands for. */
    scale: string;
    top: number;
    /** By their class, each drawn over those before it. */
    areas: Record<string, Step[]>;
}

/** Dragging across it zooms in. */
export function Plot({ name, scale, top, areas, period, onZoom }: Props): ReactNode {
    const [drag, setDrag] = useState<{ start: number; end: number }>();
    const positionOf = (event: PointerEvent): number => {
        const box = event.currentTarget.getBoundingClientRect();
        return Math.min(Math.max((event.clientX - box.left) / box.width, 0), 1);
    };
    const left = drag ? Math.min(drag.start, drag.end) : 0, width = drag ? Math.abs(drag.end - drag.start) : 0;
    return (
        <Lane name={<><h3>{name}</h3><div className="subtle">{scale}</div></>}>
            <svg className="plot" viewBox="0 0 1 1" preserveAspectRatio="none" role="img"
                 aria-label={`${name}: ${scale}`}
                 onPointerDown={event => {
                     event.currentTarget.setPointerCapture(event.pointerId);
                     setDrag({ start: positionOf(event), end: positionOf(event) });
                 }}
                 onPointerMove={event => setDrag(drag && { ...drag, end: positionOf(event) })}
                 onPointerCancel={() => setDrag(undefined)}
                 onPointerUp={() => {
                     setDrag(undefined);
                     if (width > SHORTEST_DRAG)
                         onZoom(partOf(period, left, left + width));
                 }}>
                {ticksOf(period).map(({ time }) =>
                    <path key={time} className="tick" d={`M${positionIn(period, time)} 0V1`} />)}
                {Object.entries(areas).map(([kind, steps]) =>
                    <path key={kind} className={kind} d={areaPath(steps, period, top)} />)}
                {drag && <rect className="dragged" x={left} width={width} y={0} height={1} />}
            </svg>
        </Lane>
    );
}
