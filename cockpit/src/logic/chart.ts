// From the timeline's records to shapes. Positions and heights run from 0 to 1.

import { durationText } from "./format";
import type { Period } from "./period";
import { positionIn } from "./period";
import type { JobLife, Load, PoolSample, Span } from "./records";

const MICROSECONDS = 1000;

export type Phase = "waiting" | "running" | "frozen";

export interface Bar {
    phase: Phase;
    left: number;
    width: number;
    /** Less than 1 where the job was in this phase for only a part of the time. */
    density: number;
}

function runsOf(life: JobLife): Span[] {
    return [...(life.runs ?? []), ...(life.last_run ? [life.last_run] : [])];
}

/** Each is drawn over those before it. */
export function barsOf(life: JobLife, period: Period): Bar[] {
    const bars = (phase: Phase, spans: Span[]): Bar[] =>
        spans.filter(span => span.to / MICROSECONDS >= period.since && span.from / MICROSECONDS <= period.until).map(
            span => {
                const left = positionIn(period, span.from / MICROSECONDS);
                const density = span.to > span.from ? span.filled / (span.to - span.from) : 1;
                return { phase, left, width: positionIn(period, span.to / MICROSECONDS) - left, density };
            });
    const whole = { from: life.from, to: life.to, filled: life.to - life.from };
    return [...bars("waiting", [whole]), ...bars("running", runsOf(life)), ...bars("frozen", life.freezes ?? [])];
}

/** Of all its life, not only of the period. */
export function lifeText(life: JobLife): string {
    const total = (spans: Span[]): number => spans.reduce((sum, span) => sum + span.filled, 0) / MICROSECONDS;
    const active = total(runsOf(life)), frozen = total(life.freezes ?? []);
    return [
        `waited ${durationText(Math.max((life.to - life.from) / MICROSECONDS - active, 0))}`,
        active > 0 && `ran ${durationText(Math.max(active - frozen, 0))}`,
        frozen > 0 && `was frozen ${durationText(frozen)}`,
        life.failed && "failed",
    ].filter(Boolean).join(", ");
}

/** A figure that holds from one time to another. */
export interface Step {
    from: number;
    to: number;
    value: number;
}

/** The average number of jobs that were in any of those phases. */
export function loadSteps(load: Load[], phases: Phase[]): Step[] {
    return load.map(column => ({
        from: column.from / MICROSECONDS,
        to: column.to / MICROSECONDS,
        value: phases.reduce((sum, phase) => sum + column[phase], 0) / (column.to - column.from),
    }));
}

export function sampleSteps(samples: PoolSample[], step: number, figure: Exclude<keyof PoolSample, "pool">): Step[] {
    return samples.map(sample => ({
        from: sample.time / MICROSECONDS,
        to: (sample.time + step) / MICROSECONDS,
        value: sample[figure] ?? 0,
    }));
}

export function highest(steps: Step[]): number {
    return steps.reduce((most, step) => Math.max(most, step.value), 0);
}

/** An SVG path of the area under the steps, in a square of side 1. Where there is no step, it is at 0. */
export function areaPath(steps: Step[], period: Period, top: number): string {
    const x = (time: number): string => positionIn(period, time).toFixed(5);
    return steps.map((step, index) => {
        const start = steps[index - 1]?.to === step.from ? "" : `M${x(step.from)} 1`;
        const end = steps[index + 1]?.from === step.to ? "" : "V1";
        return `${start}V${(1 - step.value / top).toFixed(5)}H${x(step.to)}${end}`;
    }).join("");
}
