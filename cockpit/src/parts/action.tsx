import type { ButtonProps } from "@patternfly/react-core";
import { Button, Tooltip } from "@patternfly/react-core";
import type { ReactNode } from "react";
import { useState } from "react";

import type { Submitted } from "../daemon/daemon";
import { asFailure } from "../logic/failure";
import { goTo, jobLink } from "./navigation";
import { useNotify } from "./notices";

/** It may give a warning, or a new job to go to. */
export type Work = () => Promise<Submitted | string | undefined>;

/** Does the work, and follows up what it gives. A failure is the caller's to show. */
export function useWork(title: string): { isBusy: boolean; perform: (work: Work) => Promise<void> } {
    const notify = useNotify();
    const [isBusy, setBusy] = useState(false);
    const perform = async (work: Work): Promise<void> => {
        setBusy(true);
        try {
            const outcome = await work();
            const warning = typeof outcome === "object" ? outcome.warning : outcome;
            if (warning)
                notify({ variant: "warning", title, text: warning });
            if (typeof outcome === "object")
                goTo(jobLink(outcome.id));
        } finally {
            setBusy(false);
        }
    };
    return { isBusy, perform };
}

interface Props extends Pick<ButtonProps, "variant" | "size" | "isDanger"> {
    text: string;
    /** What it acts on, for those who do not see its row. */
    target?: string;
    /** Why the user may not, if so. */
    refusal?: string;
}

/** One that is refused can still take the focus, so that its reason can be read by keyboard. */
export function GuardedButton({ text, target, refusal, isBusy, ...look }:
    Props & { onClick: () => void; isBusy?: boolean }): ReactNode {
    const button = (
        <Button variant="secondary" {...look} isAriaDisabled={Boolean(refusal) || isBusy}
                aria-label={target && `${text} ${target}`} aria-description={refusal || undefined}>
            {text}
        </Button>
    );
    return refusal ? <Tooltip content={refusal} aria="none">{button}</Tooltip> : button;
}

export function ActionButton({ work, ...props }: Props & { work: Work }): ReactNode {
    const title = [props.text, props.target].filter(Boolean).join(" ");
    const notify = useNotify();
    const { isBusy, perform } = useWork(title);
    const onClick = (): void => {
        perform(work).catch((thrown: unknown) =>
            notify({ variant: "danger", title: `${title} failed`, text: asFailure(thrown).message }));
    };
    return <GuardedButton {...props} isBusy={isBusy} onClick={onClick} />;
}
