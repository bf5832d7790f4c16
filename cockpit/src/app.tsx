import { Nav, NavItem, NavList } from "@patternfly/react-core";
import DisconnectedIcon from "@patternfly/react-icons/dist/esm/icons/disconnected-icon";
import type { ReactNode } from "react";
import { useEffect, useMemo } from "react";

import { DaemonContext, useDaemon } from "./daemon/context";
import { Daemon } from "./daemon/daemon";
import type { Session } from "./daemon/session";
import type { Reader } from "./daemon/use-live";
import { useLive } from "./daemon/use-live";
import { JobList } from "./jobs/job-list";
import { JobPage } from "./jobs/job-page";
import { SubmitButton } from "./jobs/submit";
import type { Failure } from "./logic/failure";
import { SECOND } from "./logic/format";
import type { Status } from "./logic/records";
import { Overview } from "./overview/overview";
import { ActionButton } from "./parts/action";
import { Choice } from "./parts/choice";
import { Loading } from "./parts/loaded";
import { goTo, linkTo, usePlace } from "./parts/navigation";
import { Nothing } from "./parts/nothing";
import { Notices } from "./parts/notices";
import { Schedules } from "./schedules/schedules";
import { Subsystems } from "./subsystems/subsystems";
import { Timeline } from "./timeline/timeline";

const VIEWS = {
    overview: "Overview", timeline: "Timeline", jobs: "Jobs", schedules: "Schedules", subsystems: "Subsystems",
};
const INSTANCES: [string, string][] = [["", "The host's instance"], ["user", "My own instance"]];

const readStatus: Reader<Status> = daemon => daemon.status();

function Away({ failure }: { failure: Failure }): ReactNode {
    const daemon = useDaemon();
    if (failure.kind !== "away")
        return <Nothing title="sbsmgr cannot show this instance" icon={DisconnectedIcon}>{failure.message}</Nothing>;
    return (
        <Nothing title="The sbsmgr daemon does not answer" icon={DisconnectedIcon}
                 command={`systemctl ${daemon.isUsersOwn ? "--user " : ""}status sbsmgrd`}>
            <p>{failure.message}</p>
            <p>Running jobs go on without it, and waiting jobs are safe on disk.</p>
            <p><ActionButton text="Start the daemon" work={() => daemon.start()} /></p>
        </Nothing>
    );
}

function View({ view, job, status }: { view: string; job?: string; status: Status }): ReactNode {
    switch (view) {
    case "timeline":
        return <Timeline />;
    case "jobs":
        return job ? <JobPage key={job} number={job} mode={status.mode} /> : <JobList />;
    case "schedules":
        return <Schedules />;
    case "subsystems":
        return <Subsystems />;
    default:
        return <Overview status={status} />;
    }
}

function Instance(): ReactNode {
    const { path: [named = "", job], settings } = usePlace();
    const view = Object.hasOwn(VIEWS, named) ? named : "overview";
    const { data: status, failure } = useLive(readStatus, 5 * SECOND);
    return (
        <>
            <header className="top">
                <h1 className="pf-v6-screen-reader">Batch jobs</h1>
                <Nav variant="horizontal-subnav" aria-label="Views">
                    <NavList>
                        {Object.entries(VIEWS).map(([key, text]) =>
                            <NavItem key={key} to={linkTo([key])} isActive={key === view}>{text}</NavItem>)}
                    </NavList>
                </Nav>
                <div className="row">
                    <Choice label="Instance" choices={INSTANCES} value={settings.instance === "user" ? "user" : ""}
                            onChange={instance => goTo(linkTo([view], { instance }))} />
                    <SubmitButton obstacle={failure && `The daemon is out of reach. ${failure.message}`} />
                </div>
            </header>
            <main className="stack">
                {failure ? <Away failure={failure} />
                    : status ? <View view={view} job={job} status={status} />
                    : <Loading />}
            </main>
        </>
    );
}

export function App({ session }: { session: Session }): ReactNode {
    const isUsersOwn = usePlace().settings.instance === "user";
    const daemon = useMemo(() => new Daemon(session, isUsersOwn), [session, isUsersOwn]);
    useEffect(() => () => daemon.close(), [daemon]);
    return (
        <DaemonContext.Provider value={daemon}>
            <Notices><Instance key={String(isUsersOwn)} /></Notices>
        </DaemonContext.Provider>
    );
}
