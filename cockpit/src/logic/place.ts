// Where in the page one is. It is all in the address, so that links, reloading and the back button work.

export type Settings = Record<string, string | undefined>;

export interface Place {
    path: string[];
    settings: Settings;
}

export function parsePlace(hash: string): Place {
    const [, path = "", query = ""] = /^#?([^?]*)\??(.*)$/s.exec(hash) ?? [];
    return { path: path.split("/").filter(Boolean), settings: Object.fromEntries(new URLSearchParams(query)) };
}

export function placeHash({ path, settings }: Place): string {
    const query = Object.entries(settings).flatMap(([key, value]) =>
        value ? [`${encodeURIComponent(key)}=${encodeURIComponent(value)}`] : []);
    return `#/${path.join("/")}${query.length > 0 ? "?" : ""}${query.join("&")}`;
}
