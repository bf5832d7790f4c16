import { Breadcrumb, BreadcrumbItem, Title } from "@patternfly/react-core";
import SearchIcon from "@patternfly/react-icons/dist/esm/icons/search-icon";
import type { ReactNode } from "react";
import { useCallback } from "react";

import type { Daemon } from "../daemon/daemon";
import { useLive } from "../daemon/use-live";
import { SECOND } from "../logic/format";
import { jobState } from "../logic/job-state";
import type { Status } from "../logic/records";
import { titleOf } from "../logic/records";
import { Loaded } from "../parts/loaded";
import { linkTo } from "../parts/navigation";
import { Nothing } from "../parts/nothing";
import { Panel } from "../parts/panel";
import { StateLabel } from "../parts/state-label";
import { JobActions } from "./job-actions";
import { JobFigures } from "./job-figures";
import { JobLog } from "./job-log";

async function readJob(daemon: Daemon, number: string) {
    const [job, why, [read, hold, cancel, rerun]] = await Promise.all([
        daemon.job(number),
        daemon.why(number),
        daemon.refusals([["read-job", number], ["hold-job", number], ["cancel-job", number], ["rerun-job", number]]),
    ]);
    return { job, why, refusals: { read, hold, cancel, rerun } };
}

export function JobPage({ number, mode }: { number: string; mode: Status["mode"] }): ReactNode {
    const live = useLive(useCallback((daemon: Daemon) => readJob(daemon, number), [number]), 2 * SECOND);
    const breadcrumb = (
        <Breadcrumb>
            <BreadcrumbItem to={linkTo(["jobs"])}>Jobs</BreadcrumbItem>
            <BreadcrumbItem isActive>{live.data?.job.id ?? number}</BreadcrumbItem>
        </Breadcrumb>
    );
    if (live.failure?.kind === "not-found")
        return (
            <>
                {breadcrumb}
                <Nothing title={`There is no job ${number}`} icon={SearchIcon}>
                    It may have been purged, or removed for its age.
                </Nothing>
            </>
        );
    return (
        <Loaded live={live}>
            {({ job, why, refusals }) => (
                <>
                    {breadcrumb}
                    <div className="row">
                        <Title headingLevel="h2" size="xl"><bdi>{titleOf(job)}</bdi></Title>
                        <StateLabel {...jobState(job)} />
                        <JobActions job={job} refusals={refusals} />
                    </div>
                    <Panel title="Why">
                        <p>{why.text}</p>
                        {why.remedy && <p>To clear it: <code className="command">{why.remedy}</code></p>}
                    </Panel>
                    <Panel title="Details"><JobFigures job={job} /></Panel>
                    <Panel title="Log">
                        {refusals.read ? <p className="subtle">{refusals.read}</p> : <JobLog job={job} mode={mode} />}
                    </Panel>
                </>
            )}
        </Loaded>
    );
}
