export const KEPT_CHARACTERS = 300_000;

/** The end of what has come, from the start of a line if there is one. */
export function keepEnd(text: string): string {
    if (text.length <= KEPT_CHARACTERS)
        return text;
    const end = text.slice(-KEPT_CHARACTERS);
    return end.slice(end.slice(0, -1).indexOf("\n") + 1);
}

const CONTROL_PICTURES = 0x2400;

/** Drops a terminal's colours and what a progress bar has written over, and shows other control characters. */
export function readable(text: string): string {
    /* eslint-disable no-control-regex */
    return text
        .replace(/\x1b\[[0-9;]{0,40}[mK]/g, "")
        .split("\n")
        .map(line => line.split("\r").filter(Boolean).at(-1) ?? "")
        .join("\n")
        .replace(/[\x00-\x08\x0b-\x1f]/g, control => String.fromCharCode(CONTROL_PICTURES + control.charCodeAt(0)));
    /* eslint-enable no-control-regex */
}
