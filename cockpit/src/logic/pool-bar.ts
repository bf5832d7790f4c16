import type { ActiveJob, Pool } from "./records";

export const JOBS_IN_BAR = 6;

export interface Part {
    /** None for the smaller jobs together. */
    job?: ActiveJob;
    nJobs: number;
    usedKb: number;
    grantedKb: number;
    /** Of the bar, from 0 to 1. */
    width: number;
    /** Of the part. */
    usedShare: number;
}

function sum(jobs: ActiveJob[], figure: (job: ActiveJob) => number | undefined): number {
    return jobs.reduce((total, job) => total + (figure(job) ?? 0), 0);
}

/** Page cache can take a job past its grant. */
function extentKb(job: ActiveJob): number {
    return Math.max(job.memory_kb ?? 0, job.granted_kb ?? 0);
}

/** The largest jobs get a part each, in the order of their numbers, so that they keep their places as they grow. */
export function poolParts(pool: Pool, activeJobs: ActiveJob[]): Part[] {
    const jobs = activeJobs.filter(job => job.pool === pool.name).sort((a, b) => extentKb(b) - extentKb(a));
    const nNamed = jobs.length > JOBS_IN_BAR ? JOBS_IN_BAR - 1 : jobs.length;
    const wholeKb = Math.max(pool.allocated_kb, sum(jobs, extentKb), 1);
    const partOf = (group: ActiveJob[]): Part => ({
        job: group.length === 1 ? group[0] : undefined,
        nJobs: group.length,
        usedKb: sum(group, job => job.memory_kb),
        grantedKb: sum(group, job => job.granted_kb),
        width: sum(group, extentKb) / wholeKb,
        usedShare: sum(group, job => job.memory_kb) / Math.max(sum(group, extentKb), 1),
    });
    const named = jobs.slice(0, nNamed).sort((a, b) => a.number - b.number).map(job => partOf([job]));
    return nNamed < jobs.length ? [...named, partOf(jobs.slice(nNamed))] : named;
}
