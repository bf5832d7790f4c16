import type { ReactNode } from "react";
import { useMemo, useSyncExternalStore } from "react";

import type { Place, Settings } from "../logic/place";
import { parsePlace, placeHash } from "../logic/place";
import { jobNumber } from "../logic/records";

function watchHash(listener: () => void): () => void {
    window.addEventListener("hashchange", listener);
    return () => window.removeEventListener("hashchange", listener);
}

export function usePlace(): Place {
    const hash = useSyncExternalStore(watchHash, () => window.location.hash);
    return useMemo(() => parsePlace(hash), [hash]);
}

/** It stays with the instance that is shown, unless the settings name another. */
export function linkTo(path: string[], settings: Settings = {}): string {
    return placeHash({ path, settings: { instance: parsePlace(window.location.hash).settings.instance, ...settings } });
}

export function jobLink(id: string): string {
    return linkTo(["jobs", String(jobNumber(id))]);
}

export function goTo(link: string): void {
    window.location.hash = link;
}

export function changeSettings(changes: Settings): void {
    const { path, settings } = parsePlace(window.location.hash);
    goTo(placeHash({ path, settings: { ...settings, ...changes } }));
}

export function JobLink({ id, children }: { id: string; children?: ReactNode }): ReactNode {
    return <a href={jobLink(id)}><bdi>{children ?? id}</bdi></a>;
}
