// Figures that were typed into a form. Each refuses with a Failure that says how to write it.

import { Failure } from "./failure";
import { parseCount, parseSize } from "./format";

export function requireSize(text: string): number {
    const kb = parseSize(text);
    if (kb === undefined)
        throw new Failure(`'${text}' is not a size. Write it as 512M or 2G.`, "invalid");
    return kb;
}

export function requireCount(text: string): number {
    const count = parseCount(text);
    if (count === undefined)
        throw new Failure(`'${text}' is not a whole number.`, "invalid");
    return count;
}
