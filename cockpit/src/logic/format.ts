// Figures as people read and type them. Durations and moments are in milliseconds.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const SIZE_LETTERS = ["K", "M", "G", "T"];

export function countText(count: number, noun: string): string {
    return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function sizeText(kb: number): string {
    let size = kb, unit = 0;
    for (; size >= 1023.5 && unit < SIZE_LETTERS.length - 1; unit++)
        size /= 1024;
    return kb === 0 ? "0" : `${Number(size.toFixed(size < 100 ? 1 : 0))} ${SIZE_LETTERS[unit] ?? ""}iB`;
}

/** Without loss, as parseSize() takes it. */
export function exactSizeText(kb: number): string {
    let size = kb, unit = 0;
    for (; size > 0 && size % 1024 === 0 && unit < SIZE_LETTERS.length - 1; unit++)
        size /= 1024;
    return `${size}${SIZE_LETTERS[unit] ?? ""}`;
}

/** In KB. The unit is never guessed. */
export function parseSize(text: string): number | undefined {
    const [, digits, letter] = /^(\d{1,10}(?:\.\d+)?) ?([KMGT])(?:I?B)?$/.exec(text.trim().toUpperCase()) ?? [];
    const kb = Math.round(Number(digits) * 1024 ** SIZE_LETTERS.indexOf(letter ?? ""));
    return kb > 0 && Number.isSafeInteger(kb) ? kb : undefined;
}

export function parseCount(text: string): number | undefined {
    return /^\d{1,9}$/.test(text.trim()) ? Number(text) : undefined;
}

export function durationText(duration: number): string {
    const inTwoUnits = (large: number, largeName: string, small: number, smallName: string): string => {
        const rest = Math.floor((duration % large) / small);
        return `${Math.floor(duration / large)} ${largeName}${rest > 0 ? ` ${rest} ${smallName}` : ""}`;
    };
    if (duration >= DAY)
        return inTwoUnits(DAY, "d", HOUR, "h");
    if (duration >= HOUR)
        return inTwoUnits(HOUR, "h", MINUTE, "min");
    if (duration >= MINUTE)
        return inTwoUnits(MINUTE, "min", SECOND, "s");
    return duration >= SECOND ? `${Math.floor(duration / 100) / 10} s` : `${Math.floor(duration)} ms`;
}

const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium", hourCycle: "h23" });

/** In the browser's time zone. */
export function momentText(moment: string | number): string {
    return MOMENT.format(new Date(moment));
}

/** As a shell would need it, so that one can tell where each argument ends. */
export function commandText(words: string[]): string {
    return words.map(word => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}

/** A figure that may be unknown. */
export function ifKnown<Figure>(figure: Figure | undefined, toText: (figure: Figure) => string): string | undefined {
    return figure === undefined ? undefined : toText(figure);
}
