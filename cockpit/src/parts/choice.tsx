import { FormSelect, FormSelectOption } from "@patternfly/react-core";
import type { ReactNode } from "react";

import type { Reader } from "../daemon/use-live";
import { useLive } from "../daemon/use-live";
import { MINUTE } from "../logic/format";
import type { Queue } from "../logic/records";
import { qualified } from "../logic/records";

interface Props {
    label: string;
    value: string;
    onChange: (value: string) => void;
}

/** A value from the address that is not among the choices is shown too, since it is what holds. */
export function Choice({ label, value, onChange, choices }: Props & { choices: [string, string][] }): ReactNode {
    const all = choices.some(([key]) => key === value) ? choices : [...choices, [value, value] as const];
    return (
        <FormSelect className="choice" aria-label={label} value={value} onChange={(_, chosen) => onChange(chosen)}>
            {all.map(([key, text]) => <FormSelectOption key={key} value={key} label={text} />)}
        </FormSelect>
    );
}

/** With its library only if another has the same name. */
export function queueText(queue: Queue, all: Queue[]): string {
    return all.some(other => other !== queue && other.name === queue.name) ? qualified(queue) : queue.name;
}

const readQueues: Reader<Queue[]> = daemon => daemon.list("queues");

export function QueueChoice(props: Omit<Props, "label">): ReactNode {
    const queues = useLive(readQueues, MINUTE).data ?? [];
    const choices = queues.map((queue): [string, string] => [qualified(queue), queueText(queue, queues)]);
    return <Choice label="Queue" choices={[["", "Any queue"], ...choices]} {...props} />;
}
