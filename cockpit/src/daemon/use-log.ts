import { useEffect, useState } from "react";

import { keepEnd } from "../logic/log-text";
import type { Status } from "../logic/records";
import { useDaemon } from "./context";

const LINES_AT_FIRST = 2000;
/** A job can write faster than a browser reads. */
const BYTES_LIMIT = 32 << 20;
const DRAWING_DELAY = 150;

const INSTANCE_FLAGS: Record<Status["mode"], string[]> = { system: ["--system"], user: ["--user"], sandbox: [] };

export interface Log {
    text: string;
    /** It may have had more before that. */
    isCut: boolean;
    isComplete: boolean;
    /** Why it is not followed any more. */
    problem?: string;
}

/** Cockpit cannot pass on the descriptor that OpenLog gives, so this runs `sbsmgr log`, which calls that. */
export function useLog(job: string, mode: Status["mode"]): Log {
    const { superuser } = useDaemon();
    const [log, setLog] = useState<Log>({ text: "", isCut: false, isComplete: false });

    useEffect(() => {
        const argv = ["sbsmgr", ...INSTANCE_FLAGS[mode], "log", "--follow", "--tail", String(LINES_AT_FIRST), job];
        const process = cockpit.spawn(argv, { binary: true, err: "message", superuser });
        const decoder = new TextDecoder();
        let text = "", nBytes = 0, hasDropped = false, isOver = false;
        let timer: number | undefined;

        const draw = (isComplete: boolean, problem?: string): void =>
            setLog({ text, isCut: hasDropped || text.split("\n").length > LINES_AT_FIRST, isComplete, problem });
        const stop = (): void => {
            isOver = true;
            window.clearTimeout(timer);
            process.close("cancelled");
        };
        const finish = (problem?: string): void => {
            if (!isOver)
                draw(true, problem);
            stop();
        };
        process.stream(bytes => {
            const all = text + decoder.decode(bytes, { stream: true });
            text = keepEnd(all);
            hasDropped ||= text.length < all.length;
            if ((nBytes += bytes.length) > BYTES_LIMIT)
                finish(`It is too much for a browser. 'sbsmgr log ${job}' prints it all.`);
            else if (!isOver)
                timer ??= window.setTimeout(() => {
                    timer = undefined;
                    draw(false);
                }, DRAWING_DELAY);
        });
        process.then(() => finish(), (failure: unknown) => finish((failure as cockpit.Failure).message));
        return stop;
    }, [job, mode, superuser]);

    return log;
}
