import { Failure } from "./failure";
import { requireCount, requireSize } from "./typed";
import type { Options } from "./variant";

export const EMPTY_SUBMISSION =
    { line: "", name: "", queue: "", memory: "", priority: "", directory: "", isHeld: false };

export type SubmitForm = typeof EMPTY_SUBMISSION;

/** What is left empty is left to the daemon, which also checks the ranges. */
export function submitOptions(form: SubmitForm): Options {
    if (!form.line.trim())
        throw new Failure("Give a command.", "invalid");
    return {
        name: form.name.trim() || undefined,
        queue: form.queue || undefined,
        memory_kb: form.memory.trim() ? requireSize(form.memory) : undefined,
        priority: form.priority.trim() ? requireCount(form.priority) : undefined,
        directory: form.directory || undefined,
        hold: form.isHeld || undefined,
    };
}
