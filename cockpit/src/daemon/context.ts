import { createContext, useContext } from "react";

import type { Daemon } from "./daemon";

export const DaemonContext = createContext<Daemon | undefined>(undefined);

export function useDaemon(): Daemon {
    const daemon = useContext(DaemonContext);
    if (!daemon)
        throw new Error("There is no daemon outside App.");
    return daemon;
}
