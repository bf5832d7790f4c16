// Between plain values and D-Bus variants, as Cockpit writes those in JSON.

export type Plain = string | number | boolean | readonly Plain[];
export type Options = Record<string, Plain | undefined>;

interface Variant {
    t: string;
    v: unknown;
}

function toVariant(value: Plain): Variant {
    if (typeof value === "object")
        return { t: "av", v: value.map(toVariant) };
    return { t: typeof value === "string" ? "s" : typeof value === "number" ? "x" : "b", v: value };
}

/** An a{sv}, without the members that are undefined. */
export function toDictionary(options: Options): Record<string, Variant> {
    return Object.fromEntries(
        Object.entries(options).flatMap(([key, value]) => (value === undefined ? [] : [[key, toVariant(value)]])));
}

/** An ay. */
export function toBytes(text: string): string {
    return btoa(Array.from(new TextEncoder().encode(text), byte => String.fromCharCode(byte)).join(""));
}

function isVariant(value: object): value is Variant {
    return "t" in value && typeof value.t === "string";
}

/** Unwraps every variant in an answer. The daemon sends text that is not UTF-8 as bytes. */
export function fromBus(value: unknown): unknown {
    if (Array.isArray(value))
        return value.map(fromBus);
    if (typeof value !== "object" || value === null)
        return value;
    if (!isVariant(value))
        return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, fromBus(member)]));
    if (value.t === "ay")
        return new TextDecoder().decode(Uint8Array.from(atob(String(value.v)), letter => letter.charCodeAt(0)));
    return fromBus(value.v);
}
