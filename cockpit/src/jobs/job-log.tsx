import { Alert, AlertActionLink } from "@patternfly/react-core";
import type { ReactNode } from "react";
import { useLayoutEffect, useMemo, useRef, useState } from "react";

import { useLog } from "../daemon/use-log";
import { countText } from "../logic/format";
import { readable } from "../logic/log-text";
import type { Job, Status } from "../logic/records";

/** In pixels. */
const NEAR_THE_END = 20;

interface Props {
    job: Job;
    mode: Status["mode"];
}

function FollowedLog({ job, mode, onRetry }: Props & { onRetry: () => void }): ReactNode {
    const { text, isCut, isComplete, problem } = useLog(job.id, mode);
    const shown = useMemo(() => readable(text), [text]);
    const box = useRef<HTMLPreElement>(null);
    const isAtEnd = useRef(true);

    // It keeps to the end, unless the reader has scrolled back.
    useLayoutEffect(() => {
        if (box.current && isAtEnd.current)
            box.current.scrollTop = box.current.scrollHeight;
    }, [shown]);

    return (
        <div className="stack">
            {problem !== undefined && (
                <Alert variant="warning" isInline component="p" title="The log is not followed any more"
                       actionLinks={<AlertActionLink onClick={onRetry}>Try again</AlertActionLink>}>
                    {problem}
                </Alert>
            )}
            {text === ""
                ? <p className="subtle">{isComplete && !problem ? "It wrote nothing." : "Nothing so far."}</p>
                : (
                    <pre ref={box} className="log" tabIndex={0} role="log" aria-label="Output" aria-live="off"
                         onScroll={({ currentTarget: { scrollTop, scrollHeight, clientHeight } }) => {
                             isAtEnd.current = scrollHeight - scrollTop - clientHeight < NEAR_THE_END;
                         }}>
                        {shown}
                    </pre>
                )}
            {isCut &&
                <p className="subtle">Earlier lines may be left out. <code>sbsmgr log {job.number}</code> has all.</p>}
            {job.log_dropped_bytes
                ? <p className="subtle">Another {countText(job.log_dropped_bytes, "byte")} were not kept.</p>
                : null}
        </div>
    );
}

export function JobLog(props: Props): ReactNode {
    const [attempt, setAttempt] = useState(0);
    return <FollowedLog key={attempt} {...props} onRetry={() => setAttempt(attempt + 1)} />;
}
