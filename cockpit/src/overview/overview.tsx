import TasksIcon from "@patternfly/react-icons/dist/esm/icons/tasks-icon";
import type { ReactNode } from "react";

import type { Daemon } from "../daemon/daemon";
import { useLive } from "../daemon/use-live";
import { workersInService } from "../logic/attention";
import { SECOND } from "../logic/format";
import type { Status } from "../logic/records";
import { ACTIVE_JOB_FIELDS } from "../logic/records";
import { Loaded, Note } from "../parts/loaded";
import { Nothing } from "../parts/nothing";
import { Attention } from "./attention";
import { Pools } from "./pools";
import { Members, Queues, Workers } from "./tables";

async function readOverview(daemon: Daemon) {
    const [pools, jobs, queues, subsystems, workers, members, kept] = await Promise.all([
        daemon.list("pools"),
        daemon.list("active-jobs", { fields: ACTIVE_JOB_FIELDS }),
        daemon.list("queues"),
        daemon.list("subsystems"),
        daemon.list("prestart"),
        daemon.members(),
        daemon.findJobs({}, 0, 0),
    ]);
    return { pools, jobs, queues, subsystems, workers, members, isEmpty: kept.total === 0 };
}

export function Overview({ status }: { status: Status }): ReactNode {
    const live = useLive(readOverview, 2 * SECOND);
    return (
        <Loaded live={live}>
            {data => (
                <>
                    <Attention known={data} isQuiet={data.isEmpty} />
                    {data.isEmpty && (
                        <Nothing title="No jobs yet" icon={TasksIcon} command="sbsmgr submit -- gzip -k big.csv">
                            A job is a command that waits on a queue until a pool has memory for it.
                            Submit one with the button above, or from a shell:
                        </Nothing>
                    )}
                    <div className="columns">
                        <Pools pools={data.pools} jobs={data.jobs} />
                        <div className="stack">
                            <Queues queues={data.queues} />
                            <Workers entries={workersInService(data)} />
                            <Members members={data.members} />
                        </div>
                    </div>
                    {status.notes.map(note => <Note key={note} text={note} />)}
                </>
            )}
        </Loaded>
    );
}
