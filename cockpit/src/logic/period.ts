// The stretch of time that the timeline shows, in milliseconds since 1970.

import { DAY, HOUR, MINUTE, SECOND } from "./format";
import type { Settings } from "./place";

export interface Period {
    since: number;
    until: number;
}

export const RANGES = { hour: "Last hour", night: "Last night", week: "Last week" };

const EVENING_HOUR = 18;
const MORNING_HOUR = 8;
const SHORTEST = MINUTE;
const LONGEST = 7 * DAY;

/** The night that is on, or else the one before. Days are counted by the calendar, for the change to summer time. */
function lastNight(now: number): Period {
    const evening = new Date(now);
    if (evening.getHours() < EVENING_HOUR)
        evening.setDate(evening.getDate() - 1);
    evening.setHours(EVENING_HOUR, 0, 0, 0);
    const morning = new Date(evening);
    morning.setDate(morning.getDate() + 1);
    morning.setHours(MORNING_HOUR);
    return { since: evening.getTime(), until: Math.min(morning.getTime(), Math.max(now, evening.getTime() + HOUR)) };
}

/** Of a length that can be shown, about the same middle, and not in the future. */
export function bounded({ since, until }: Period, now: number): Period {
    const length = Math.round(Math.min(Math.max(until - since, SHORTEST), LONGEST));
    const end = Math.round(Math.max(Math.min((since + until + length) / 2, now), length));
    return { since: end - length, until: end };
}

export function periodOf({ range, since, until }: Settings, now: number): Period {
    if (Number(since) < Number(until) && Number.isFinite(Number(until) - Number(since)))
        return bounded({ since: Number(since), until: Number(until) }, now);
    if (range === "night")
        return lastNight(now);
    return { since: now - (range === "week" ? LONGEST : HOUR), until: now };
}

/** The part between two fractions of it, which may lie outside 0 to 1. */
export function partOf({ since, until }: Period, from: number, to: number): Period {
    return { since: since + (until - since) * from, until: since + (until - since) * to };
}

/** From 0 to 1. */
export function positionIn({ since, until }: Period, time: number): number {
    return Math.min(Math.max((time - since) / (until - since), 0), 1);
}

export interface Tick {
    time: number;
    text: string;
}

const MOST_TICKS = 8;
const TICK_STEPS = [
    ...[10, 30].map(n => n * SECOND),
    ...[1, 2, 5, 10, 15, 30].map(n => n * MINUTE),
    ...[1, 2, 3, 6, 12].map(n => n * HOUR),
];

function tickText(date: Date, step: number): string {
    if (date.getHours() + date.getMinutes() + date.getSeconds() === 0)
        return date.toLocaleDateString(undefined, { weekday: "short", day: "numeric" });
    return date.toLocaleTimeString(undefined, { timeStyle: step < MINUTE ? "medium" : "short", hourCycle: "h23" });
}

/** At round times of the local clock. */
export function ticksOf({ since, until }: Period): Tick[] {
    const step = TICK_STEPS.find(candidate => (until - since) / candidate <= MOST_TICKS) ?? DAY;
    const first = new Date(since);
    const sinceMidnight = first.getHours() * HOUR + first.getMinutes() * MINUTE;
    const ticks: Tick[] = [];
    for (let offset = sinceMidnight - (sinceMidnight % step); ; offset += step) {
        const date = new Date(first.getFullYear(), first.getMonth(), first.getDate(), 0, 0, 0, offset);
        if (date.getTime() >= until)
            return ticks;
        if (date.getTime() > (ticks.at(-1)?.time ?? since))
            ticks.push({ time: date.getTime(), text: tickText(date, step) });
    }
}
