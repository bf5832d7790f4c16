import type { Settings } from "./place";
import type { Options } from "./variant";

export const STATUS_CHOICES = {
    "": "Any status",
    unfinished: "Unfinished",
    active: "Active",
    waiting: "Waiting",
    queued: "Queued",
    held: "Held",
    scheduled: "Scheduled",
    ended: "Ended",
    failed: "Failed",
};

/** The filter of FindJobs. A name is the start of one. */
export function jobFilter({ status, name, user, queue }: Settings): Options {
    return {
        status: status && status !== "failed" ? status : undefined,
        failed: status === "failed" || undefined,
        name: name ? `${name.replace(/\*$/, "")}*` : undefined,
        user: user || undefined,
        queue: queue || undefined,
    };
}
