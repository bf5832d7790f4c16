// What needs someone's attention, the most pressing first.

import { countText, durationText } from "./format";
import { jobState, timeWaited } from "./job-state";
import type { Place } from "./place";
import type { Job, Member, PrestartEntry, Queue, ScheduleEntry, Subsystem } from "./records";
import { qualified, titleOf } from "./records";

const JOBS_NAMED = 3;

export interface Concern {
    severity: "danger" | "warning";
    title: string;
    detail?: string;
    link?: Place;
}

export interface Findings {
    /** The newest of the last day. */
    failed: Job[];
    failedTotal: number;
    /** The oldest first. */
    queued: Job[];
    queues: Queue[];
    subsystems: Subsystem[];
    workers: PrestartEntry[];
    schedule: ScheduleEntry[];
    members: Member[];
}

function at(view: string, settings = {}): Place {
    return { path: view.split("/"), settings };
}

function failures({ failed, failedTotal }: Findings): Concern[] {
    const named = failed.filter(job => !job.rerun_as).slice(0, JOBS_NAMED);
    const concerns = named.map((job): Concern => ({
        severity: "danger",
        title: `Job ${job.number}, ${titleOf(job)}, failed`,
        detail: job.detail ?? `${jobState(job).text}.`,
        link: at(`jobs/${job.number}`),
    }));
    const nRerun = failed.filter(job => job.rerun_as).length;
    if (failedTotal > named.length + nRerun)
        concerns.push({
            severity: "danger",
            title: `In all, ${countText(failedTotal, "job")} failed in the last 24 hours`,
            link: at("jobs", { status: "failed" }),
        });
    return concerns;
}

/** In a subsystem that is not active, every entry has ended as a matter of course. */
export function workersInService({ workers, subsystems }: Pick<Findings, "workers" | "subsystems">): PrestartEntry[] {
    const active = new Set(subsystems.filter(subsystem => subsystem.status === "active").map(qualified));
    return workers.filter(entry => active.has(qualified({ library: entry.library, name: entry.subsystem })));
}

function brokenEntries(findings: Findings): Concern[] {
    return [
        ...workersInService(findings).filter(entry => entry.status === "ended" || entry.reason).map(
            (entry): Concern => ({
                severity: entry.status === "ended" ? "danger" : "warning",
                title: `The workers of ${entry.program} in ${entry.subsystem} ` +
                    (entry.status === "ended" ? "have ended" : "have a fault"),
                detail: entry.reason,
            })),
        ...findings.schedule.filter(entry => entry.problem).map((entry): Concern => ({
            severity: "danger",
            title: `The schedule ${titleOf(entry)} submitted no job`,
            detail: entry.problem,
            link: at("schedules"),
        })),
    ];
}

function standstills({ queues, members }: Findings): Concern[] {
    return [
        ...members.filter(member => member.status === "silent" || member.problem).map((member): Concern => ({
            severity: "danger",
            title: `The member ${member.name} ${member.problem ? "cannot use the shared queues" : "is silent"}`,
            detail: member.problem,
        })),
        ...queues.filter(queue => queue.waiting > 0 && (queue.held || !queue.subsystem)).map((queue): Concern => ({
            severity: "warning",
            title: `The queue ${queue.name} has ${countText(queue.waiting, "job")} and starts none`,
            detail: queue.held ? "It is paused." : "No active subsystem serves it.",
            link: at("jobs", { queue: qualified(queue), status: "waiting" }),
        })),
    ];
}

function longWaits({ queued }: Findings, patience: number): Concern[] {
    const late = queued.filter(job => timeWaited(job) > patience);
    const concerns = late.slice(0, JOBS_NAMED).map((job): Concern => ({
        severity: "warning",
        title: `Job ${job.number}, ${titleOf(job)}, has waited ${durationText(timeWaited(job))}`,
        link: at(`jobs/${job.number}`),
    }));
    if (late.length > JOBS_NAMED)
        concerns.push({
            severity: "warning",
            title: `More jobs have waited over ${durationText(patience)}`,
            link: at("jobs", { status: "queued" }),
        });
    return concerns;
}

export function findConcerns(findings: Findings, patience: number): Concern[] {
    const all = [brokenEntries(findings), failures(findings), standstills(findings), longWaits(findings, patience)];
    return all.flat().sort((a, b) => Number(b.severity === "danger") - Number(a.severity === "danger"));
}
