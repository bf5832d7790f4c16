import { Checkbox, FormSelect, FormSelectOption, TextInput } from "@patternfly/react-core";
import type { ReactNode } from "react";
import { useState } from "react";

import { useDaemon } from "../daemon/context";
import type { Daemon } from "../daemon/daemon";
import { useLive } from "../daemon/use-live";
import { MINUTE } from "../logic/format";
import { qualified } from "../logic/records";
import type { SubmitForm } from "../logic/submission";
import { EMPTY_SUBMISSION, submitOptions } from "../logic/submission";
import { GuardedButton } from "../parts/action";
import { queueText } from "../parts/choice";
import { Dialog, Field, TextField } from "../parts/dialog";

async function readQueueChoices(daemon: Daemon) {
    const queues = await daemon.list("queues");
    const refusals = await daemon.submitRefusals(queues.map(qualified));
    return queues.map((queue, index) => ({
        value: qualified(queue),
        label: queueText(queue, queues) + (refusals[index] ? " (you may not use it)" : ""),
        isDisabled: Boolean(refusals[index]),
    }));
}

function SubmitDialog({ onClose }: { onClose: () => void }): ReactNode {
    const daemon = useDaemon();
    const queues = useLive(readQueueChoices, MINUTE).data ?? [];
    const [form, setForm] = useState(EMPTY_SUBMISSION);
    const change = (changes: Partial<SubmitForm>): void => setForm(before => ({ ...before, ...changes }));
    return (
        <Dialog title="Submit a job" verb="Submit" onClose={onClose}
                work={async () => daemon.submit(form.line, submitOptions(form))}>
            <Field label="Command" help={`A line for /bin/sh. It runs as ${daemon.session.user}.`}>
                {id => <TextInput id={id} autoFocus value={form.line} onChange={(_, line) => change({ line })} />}
            </Field>
            <div className="pair">
                <TextField label="Name" placeholder="That of the program" value={form.name}
                           onChange={name => change({ name })} />
                <Field label="Queue">
                    {id => (
                        <FormSelect id={id} value={form.queue} onChange={(_, queue) => change({ queue })}>
                            <FormSelectOption value="" label="The default" />
                            {queues.map(queue => <FormSelectOption key={queue.value} {...queue} />)}
                        </FormSelect>
                    )}
                </Field>
                <TextField label="Memory" placeholder="Learned as it runs" help="Such as 512M or 2G."
                           value={form.memory} onChange={memory => change({ memory })} />
                <TextField label="Priority" placeholder="The default" help="From 1, the first, to 9."
                           value={form.priority} onChange={priority => change({ priority })} />
            </div>
            <TextField label="Directory" placeholder="Your home" value={form.directory}
                       onChange={directory => change({ directory })} />
            <Checkbox id="submit-held" label="Hold it until it is released" isChecked={form.isHeld}
                      onChange={(_, isHeld) => change({ isHeld })} />
        </Dialog>
    );
}

function readRefusal(daemon: Daemon): Promise<string[]> {
    return daemon.submitRefusals([""]);
}

/** `obstacle` is why nothing at all can be done now, if so. */
export function SubmitButton({ obstacle }: { obstacle?: string }): ReactNode {
    const { data } = useLive(readRefusal, MINUTE);
    const [isOpen, setOpen] = useState(false);
    return (
        <>
            <GuardedButton text="Submit a job" variant="primary" refusal={obstacle ?? data?.[0]}
                           onClick={() => setOpen(true)} />
            {isOpen && <SubmitDialog onClose={() => setOpen(false)} />}
        </>
    );
}
