import type { ReactNode } from "react";
import { useEffect, useState } from "react";

import { useDaemon } from "../daemon/context";
import type { Daemon } from "../daemon/daemon";
import { asFailure, Failure } from "../logic/failure";
import type { Definition, Subsystem } from "../logic/records";
import { qualified } from "../logic/records";
import type { PoolForm, SizesForm } from "../logic/resize";
import { resizeCommands, sizesOf } from "../logic/resize";
import { Dialog, TextField } from "../parts/dialog";
import { useNotify } from "../parts/notices";

interface Present {
    description: Definition;
    sizes: SizesForm;
    /** Why the user may not change a shared pool, if so. */
    sharedRefusal?: string;
}

async function readPresent(daemon: Daemon, name: string): Promise<Present> {
    const [definitions, sharedPools, [sharedRefusal]] =
        await Promise.all([daemon.definitions(), daemon.list("shared-pools"), daemon.refusals([["administer", ""]])]);
    const description = definitions.find(found => found.type === "*SBSD" && qualified(found) === name);
    if (!description)
        throw new Failure(`There is no subsystem ${name} any more.`, "not-found");
    return { description, sizes: sizesOf(description, sharedPools), sharedRefusal };
}

function ResizeForm({ description, sizes, sharedRefusal, onClose }: Present & { onClose: () => void }): ReactNode {
    const daemon = useDaemon();
    const [form, setForm] = useState(sizes);
    const changePool = (id: number, changes: Partial<PoolForm>): void =>
        setForm({ ...form, pools: form.pools.map(pool => (pool.id === id ? { ...pool, ...changes } : pool)) });
    return (
        <Dialog title={`Resize ${description.name}`} verb="Resize" onClose={onClose}
                work={async () => daemon.runCommands(resizeCommands(description, sizes, form))}>
            {form.pools.map(({ id, name, isShared, memory, level }) => {
                const isDisabled = isShared && Boolean(sharedRefusal);
                const help = isShared ? sharedRefusal || "Other subsystems may share it." : "Such as 512M or 2G.";
                return (
                    <div key={id} className="pair">
                        <TextField label={`Memory of ${name}`} help={help} value={memory} isDisabled={isDisabled}
                                   onChange={typed => changePool(id, { memory: typed })} />
                        <TextField label={`Level of ${name}`} help="How many jobs may run in it at a time."
                                   value={level} isDisabled={isDisabled}
                                   onChange={typed => changePool(id, { level: typed })} />
                    </div>
                );
            })}
            {form.pools.length === 0 && <p>It has no memory but *BASE, which is what all other pools leave.</p>}
            <TextField label="Most active jobs" placeholder="No limit" value={form.maxJobs}
                       onChange={maxJobs => setForm({ ...form, maxJobs })} />
        </Dialog>
    );
}

/** The sizes are read once, so that nothing changes under the user's hands. */
export function ResizeDialog({ subsystem, onClose }: { subsystem: Subsystem; onClose: () => void }): ReactNode {
    const daemon = useDaemon(), notify = useNotify(), name = qualified(subsystem);
    const [present, setPresent] = useState<Present>();
    useEffect(() => {
        readPresent(daemon, name).then(setPresent, (thrown: unknown) => {
            notify({ variant: "danger", title: `${name} cannot be resized`, text: asFailure(thrown).message });
            onClose();
        });
    }, [daemon, name, notify, onClose]);
    return present && <ResizeForm {...present} onClose={onClose} />;
}
