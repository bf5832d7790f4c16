import assert from "node:assert/strict";
import { test } from "node:test";

import { areaPath, barsOf, lifeText } from "../src/logic/chart";
import { DAY, HOUR, MINUTE } from "../src/logic/format";
import { periodOf, ticksOf } from "../src/logic/period";

process.env.TZ = "Europe/Berlin";

function nightAt(time: string): string[] {
    const { since, until } = periodOf({ range: "night" }, Date.parse(time));
    return [since, until].map(moment => new Date(moment).toISOString().slice(5, 16));
}

test("the night is from 18:00 to 08:00 by the local clock, or to now", () => {
    assert.deepEqual(nightAt("2031-01-15T12:00+01:00"), ["01-14T17:00", "01-15T07:00"]);
    assert.deepEqual(nightAt("2031-01-15T03:00+01:00"), ["01-14T17:00", "01-15T02:00"]);
    assert.deepEqual(nightAt("2031-01-15T18:00+01:00"), ["01-15T17:00", "01-15T18:00"]);
    assert.deepEqual(nightAt("2031-03-30T12:00+02:00"), ["03-29T17:00", "03-30T06:00"]);
});

test("whatever the address says, the period is one that the daemon takes", () => {
    const now = Date.parse("2031-01-15T12:00Z"), times = ["", "x", "-9e15", "0", "1", String(now), "9e15", "Infinity"];
    for (const since of times)
        for (const until of times) {
            const period = periodOf({ since, until }, now), length = period.until - period.since;
            assert.ok(period.since >= 0 && period.until <= now && length >= MINUTE && length <= 7 * DAY);
        }
});

test("ticks are at round local times, also across the change to summer time", () => {
    const until = Date.parse("2031-04-02T10:07+02:00");
    const days = ticksOf({ since: until - 7 * DAY, until });
    assert.deepEqual(days.map(tick => new Date(tick.time).getHours()), Array<number>(7).fill(0));
    const since = Date.parse("2031-03-30T00:30+01:00");
    assert.deepEqual(ticksOf({ since, until: since + 5 * HOUR }).map(tick => new Date(tick.time).getHours()),
                     [1, 3, 4, 5, 6]);
});

test("a job's bars are cut to the period, and its times are not", () => {
    const span = (from: number, to: number, filled = to - from) =>
        ({ from: from * 1e6, to: to * 1e6, filled: filled * 1e6 });
    const life = {
        id: "1", title: "", failed: true, ...span(0, 200),
        runs: [span(10, 20)], last_run: span(125, 200), freezes: [span(150, 175, 5)],
    };
    assert.deepEqual(barsOf(life, { since: 100_000, until: 200_000 }), [
        { phase: "waiting", left: 0, width: 1, density: 1 },
        { phase: "running", left: 0.25, width: 0.75, density: 1 },
        { phase: "frozen", left: 0.5, width: 0.25, density: 0.2 },
    ]);
    assert.equal(lifeText(life), "waited 1 min 55 s, ran 1 min 20 s, was frozen 5 s, failed");
});

test("an area drops to nothing where there is no sample", () => {
    const steps = [{ from: 0, to: 1, value: 2 }, { from: 1, to: 2, value: 1 }, { from: 3, to: 4, value: 2 }];
    assert.equal(areaPath(steps, { since: 0, until: 4 }, 2).replace(/\.?0+(?=\D|$)(?<=\.\d*)/g, ""),
                 "M0 1V0H0.25V0.5H0.5V1M0.75 1V0H1V1");
});
