import { useEffect, useState } from "react";

import type { Failure } from "../logic/failure";
import { asFailure } from "../logic/failure";
import { SECOND } from "../logic/format";
import { useDaemon } from "./context";
import type { Daemon } from "./daemon";

/** After a question, the daemon is left alone for this many times as long as it took, within LONGEST_REST. */
const REST_PER_EFFORT = 5;
const LONGEST_REST = 15 * SECOND;
const RETRY_INTERVAL = 2 * SECOND;

export type Reader<Data> = (daemon: Daemon) => Promise<Data>;

export interface Live<Data> {
    data?: Data;
    failure?: Failure;
    /** The data is still that of the reader before. */
    isOutdated: boolean;
}

/** Reads at once, after each change, and at the interval for what is measured. Returns the function that stops it. */
function keepReading(daemon: Daemon, read: () => Promise<boolean>, interval: number): () => void {
    let timer: number | undefined;
    let isReading = false, isStopped = false;
    let restUntil = 0, wantedAt = 0;

    const plan = (): void => {
        window.clearTimeout(timer);
        if (!isStopped && !isReading && !cockpit.hidden)
            timer = window.setTimeout(() => void run(), Math.max(wantedAt, restUntil) - performance.now());
    };
    const run = async (): Promise<void> => {
        const start = performance.now();
        isReading = true;
        wantedAt = restUntil = Infinity;
        const hasWorked = await read();
        isReading = false;
        const readAt = performance.now();
        wantedAt = Math.min(wantedAt, readAt + (hasWorked ? interval : RETRY_INTERVAL));
        restUntil = Math.min(restUntil, readAt + Math.min((readAt - start) * REST_PER_EFFORT, LONGEST_REST));
        plan();
    };

    const stopListening = daemon.listen(news => {
        wantedAt = 0;
        restUntil = news === "own-change" ? 0 : restUntil;
        plan();
    });
    cockpit.addEventListener("visibilitychange", plan);
    void run();
    return () => {
        isStopped = true;
        window.clearTimeout(timer);
        stopListening();
        cockpit.removeEventListener("visibilitychange", plan);
    };
}

/** What the reader gives, kept up to date while the page is in sight. Another reader starts afresh. */
export function useLive<Data>(reader: Reader<Data>, interval: number): Live<Data> {
    const daemon = useDaemon();
    const [state, setState] = useState<{ data?: Data; failure?: Failure; reader?: Reader<Data> }>({});

    useEffect(() => {
        let isWanted = true;
        const stop = keepReading(daemon, async () => {
            const outcome = await reader(daemon).then(
                data => ({ data }), (thrown: unknown) => ({ failure: asFailure(thrown) }));
            if (isWanted)
                setState({ ...outcome, reader });
            return "data" in outcome;
        }, interval);
        return () => {
            isWanted = false;
            stop();
        };
    }, [daemon, reader, interval]);

    return { data: state.data, failure: state.failure, isOutdated: state.reader !== reader };
}
