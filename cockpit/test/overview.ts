import assert from "node:assert/strict";
import { test } from "node:test";

import type { Findings } from "../src/logic/attention";
import { findConcerns } from "../src/logic/attention";
import { HOUR, MINUTE } from "../src/logic/format";
import { JOBS_IN_BAR, poolParts } from "../src/logic/pool-bar";
import type { Job } from "../src/logic/records";

const CALM: Findings =
    { failed: [], failedTotal: 0, queued: [], queues: [], subsystems: [], workers: [], schedule: [], members: [] };

function job(number: number, more: Partial<Job>): Job {
    return {
        id: String(number), number, name: "J", user: "ann", type: "batch", status: "queued", priority: 5, attempt: 1,
        retries: 0, submitted_at: "2031-01-15T10:00:00.000Z", queued_ms: 0, ...more,
    };
}

function titles(findings: Partial<Findings>): string[] {
    return findConcerns({ ...CALM, ...findings }, 15 * MINUTE).map(concern => concern.title);
}

test("a job does not wait before it is due", () => {
    const due = job(1, { queued_ms: 2 * HOUR + MINUTE, scheduled_at: "2031-01-15T12:00:00.000Z" });
    assert.deepEqual(titles({ queued: [due, job(2, { queued_ms: HOUR })] }), ["Job 2, J, has waited 1 h"]);
});

test("a failure that was run again is dealt with, and many are counted", () => {
    assert.deepEqual(titles({ failed: [job(1, { rerun_as: "2" })], failedTotal: 1 }), []);
    assert.deepEqual(titles({ failed: [9, 8, 7, 6].map(number => job(number, {})), failedTotal: 1200 }).slice(2),
                     ["Job 7, J, failed", "In all, 1,200 jobs failed in the last 24 hours"]);
});

test("workers of a stopped subsystem are no concern, and a silent member comes before a wait", () => {
    assert.deepEqual(titles({
        workers: [{ subsystem: "OFF", library: "QGPL", program: "CAT", status: "ended" }],
        queued: [job(1, { queued_ms: HOUR })],
        members: [{ name: "b", status: "silent", active: 0, is_self: false }],
    }), ["The member b is silent", "Job 1, J, has waited 1 h"]);
});

test("a pool's bar has every job, and never runs over", () => {
    const jobs = Array.from({ length: 20 }, (_, i) => job(i, { pool: "P", memory_kb: 10 * i, granted_kb: 100 }));
    const pool = { name: "P", defined_kb: 1000, allocated_kb: 1000 };
    const parts = poolParts(pool, [...jobs, job(99, { pool: "other", memory_kb: 999 })]);
    assert.deepEqual(parts.map(part => part.job?.number), [15, 16, 17, 18, 19, undefined]);
    assert.equal(parts.at(-1)?.nJobs, jobs.length - (JOBS_IN_BAR - 1));
    assert.ok(Math.abs(parts.reduce((sum, part) => sum + part.width, 0) - 1) < 1e-9);
    assert.deepEqual(poolParts(pool, jobs.slice(5, 6)).map(part => [part.width, part.usedShare]), [[0.1, 0.5]]);
});
