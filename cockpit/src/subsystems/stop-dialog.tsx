import { Radio } from "@patternfly/react-core";
import type { ReactNode } from "react";
import { useState } from "react";

import { useDaemon } from "../daemon/context";
import { countText } from "../logic/format";
import type { Subsystem } from "../logic/records";
import { Dialog } from "../parts/dialog";

export function StopDialog({ subsystem, onClose }: { subsystem: Subsystem; onClose: () => void }): ReactNode {
    const daemon = useDaemon();
    const [isImmediate, setImmediate] = useState(false);
    const parameters = { SBS: subsystem.name, OPTION: isImmediate ? "*IMMED" : "*CNTRLD", ATBOOT: "*NO" };
    return (
        <Dialog title={`Stop ${subsystem.name}?`} verb="Stop" isDanger onClose={onClose}
                work={() => daemon.runCommand(["ENDSBS", parameters])}>
            <p>
                It has {countText(subsystem.active_jobs, "active job")}. Those that wait stay on their queues until it
                is started again.
            </p>
            <Radio id="stop-later" name="stop" label="Let its active jobs finish" isChecked={!isImmediate}
                   onChange={() => setImmediate(false)} />
            <Radio id="stop-now" name="stop" label="Cancel its active jobs" isChecked={isImmediate}
                   onChange={() => setImmediate(true)} />
        </Dialog>
    );
}
