import type { Job } from "./records";

export type Tone = "good" | "bad" | "busy" | "paused" | "plain";

export interface State {
    text: string;
    tone: Tone;
}

const ENDS: Record<string, State> = {
    cancelled: { text: "Cancelled", tone: "plain" },
    "not-started": { text: "Not started", tone: "paused" },
    "out-of-memory": { text: "Out of memory", tone: "bad" },
    "timed-out": { text: "Timed out", tone: "bad" },
    lost: { text: "Lost", tone: "bad" },
};

const UNFINISHED: Record<string, State> = {
    queued: { text: "Queued", tone: "plain" },
    scheduled: { text: "Scheduled", tone: "plain" },
    held: { text: "Held", tone: "paused" },
    running: { text: "Running", tone: "busy" },
    ineligible: { text: "Awaiting its turn", tone: "paused" },
};

/** A word that a later daemon has added is shown as it is. */
export function jobState(job: Pick<Job, "status" | "end_reason" | "exit_code" | "signal">): State {
    if (job.status !== "ended")
        return UNFINISHED[job.status] ?? { text: job.status, tone: "plain" };
    if (job.end_reason === "signaled")
        return { text: `Signal ${job.signal ?? "?"}`, tone: "bad" };
    if (job.end_reason !== "exited")
        return ENDS[job.end_reason ?? ""] ?? { text: job.end_reason ?? "Ended", tone: "plain" };
    return job.exit_code === 0
        ? { text: "Succeeded", tone: "good" }
        : { text: `Exit code ${job.exit_code ?? "?"}`, tone: "bad" };
}

/** Less the time before it was due. Only the daemon's clock counts, since the browser's may be wrong. */
export function timeWaited(job: Pick<Job, "queued_ms" | "submitted_at" | "scheduled_at">): number {
    const delay = job.scheduled_at ? Date.parse(job.scheduled_at) - Date.parse(job.submitted_at) : 0;
    return Math.max(job.queued_ms - Math.max(delay, 0), 0);
}
