import { Button, Pagination } from "@patternfly/react-core";
import SearchIcon from "@patternfly/react-icons/dist/esm/icons/search-icon";
import TasksIcon from "@patternfly/react-icons/dist/esm/icons/tasks-icon";
import type { ReactNode } from "react";
import { useCallback } from "react";

import type { Daemon } from "../daemon/daemon";
import { useLive } from "../daemon/use-live";
import {
    commandText, countText, durationText, ifKnown, momentText, parseCount, SECOND, sizeText,
} from "../logic/format";
import { jobFilter, STATUS_CHOICES } from "../logic/job-filter";
import { jobState } from "../logic/job-state";
import type { Settings } from "../logic/place";
import type { Job } from "../logic/records";
import { titleOf } from "../logic/records";
import { Choice, QueueChoice } from "../parts/choice";
import { Loaded } from "../parts/loaded";
import { changeSettings, JobLink, linkTo, usePlace } from "../parts/navigation";
import { Nothing } from "../parts/nothing";
import type { Column } from "../parts/record-table";
import { RecordTable } from "../parts/record-table";
import { StateLabel } from "../parts/state-label";
import { SearchField } from "./search-field";

const PAGE_SIZE = 50;
const LAST_PAGE = 1_000_000;

function columnsFor(jobs: Job[]): Column<Job>[] {
    const member: Column<Job> = { heading: "Member", kind: "short", cell: job => job.member };
    return [
        { heading: "Job", cell: job => <JobLink id={job.id}>{job.number} {titleOf(job)}</JobLink> },
        { heading: "Status", kind: "short", cell: job => <StateLabel {...jobState(job)} /> },
        { heading: "User", kind: "short", cell: job => job.user },
        { heading: "Queue", kind: "short", cell: job => job.queue },
        ...(jobs.some(job => job.member) ? [member] : []),
        { heading: "Submitted", kind: "short", cell: job => momentText(job.submitted_at) },
        { heading: "Elapsed", kind: "figure", cell: job => ifKnown(job.elapsed_ms, durationText) },
        { heading: "Peak", kind: "figure", cell: job => ifKnown(job.peak_kb, sizeText) },
        { heading: "Command", kind: "line", cell: job => job.command && <code>{commandText(job.command)}</code> },
    ];
}

function NoJobs({ isFiltered }: { isFiltered: boolean }): ReactNode {
    return isFiltered
        ? (
            <Nothing title="No job matches" icon={SearchIcon}>
                <Button variant="link" component="a" href={linkTo(["jobs"])}>Show all jobs</Button>
            </Nothing>
        )
        : (
            <Nothing title="No jobs are kept" icon={TasksIcon} command="sbsmgr submit -- gzip -k big.csv">
                Submit one with the button above, or from a shell:
            </Nothing>
        );
}

function Pages({ where, total, page }: { where: string; total: number; page: number }): ReactNode {
    return (
        <div className="row at-end">
            <span className="subtle">{countText(total, "job")}</span>
            {total > PAGE_SIZE && (
                <Pagination className="pages" variant="bottom" isStatic itemCount={total} page={page}
                            perPage={PAGE_SIZE} perPageOptions={[]} titles={{ paginationAriaLabel: `Pages, ${where}` }}
                            onSetPage={(_, chosen) => changeSettings({ page: String(chosen) })} />
            )}
        </div>
    );
}

export function JobList(): ReactNode {
    const { status = "", name = "", user = "", queue = "", page: pageText = "" } = usePlace().settings;
    const wantedPage = Math.min(parseCount(pageText) || 1, LAST_PAGE);
    const live = useLive(useCallback(async (daemon: Daemon) => {
        const read = (page: number) =>
            daemon.findJobs(jobFilter({ status, name, user, queue }), (page - 1) * PAGE_SIZE, PAGE_SIZE);
        const found = await read(wantedPage);
        // Jobs come and go, so the page may be past the end by now.
        const page = Math.min(wantedPage, Math.ceil(found.total / PAGE_SIZE) || 1);
        return { ...(page === wantedPage ? found : await read(page)), page };
    }, [status, name, user, queue, wantedPage]), 5 * SECOND);

    const filterBy = (changes: Settings): void => changeSettings({ ...changes, page: undefined });
    const pages = (where: string): ReactNode => live.data && live.data.total > 0 &&
        <Pages where={where} total={live.data.total} page={live.isOutdated ? wantedPage : live.data.page} />;
    return (
        <>
            <div className="row" role="search">
                <SearchField label="Name starts with" value={name} onChange={text => filterBy({ name: text })} />
                <SearchField label="User" value={user} onChange={text => filterBy({ user: text })} />
                <Choice label="Status" choices={Object.entries(STATUS_CHOICES)} value={status}
                        onChange={chosen => filterBy({ status: chosen })} />
                <QueueChoice value={queue} onChange={chosen => filterBy({ queue: chosen })} />
                {pages("top")}
            </div>
            <Loaded live={live}>
                {({ jobs, total }) => total === 0
                    ? <NoJobs isFiltered={Boolean(status || name || user || queue)} />
                    : <RecordTable label="Jobs" columns={columnsFor(jobs)} rows={jobs} keyOf={job => job.id} />}
            </Loaded>
            {(live.data?.total ?? 0) > PAGE_SIZE && pages("bottom")}
        </>
    );
}
