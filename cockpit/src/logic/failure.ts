export class Failure extends Error {
    constructor(message: string, readonly kind: "away" | "not-found" | "invalid" | "other" = "other") {
        super(message);
    }
}

const OURS = "org.sbsmgr.Error.";
const KINDS: Record<string, Failure["kind"]> = { NotFound: "not-found", Invalid: "invalid" };

/** From an error of D-Bus or of Cockpit's channel. Whatever the daemon has not said itself means that it is away. */
export function failureFromBus(name: string, message: string): Failure {
    if (name === "org.freedesktop.DBus.Error.NameHasNoOwner")
        return new Failure("It is not running.", "away");
    if (!name.startsWith(OURS))
        return new Failure(message, "away");
    const sentences = message.split("\n").map(line => line.replace(/^[A-Z$]{3,5}[0-9A-F]{3,4}: /, ""));
    return new Failure(sentences.join(" ").trim(), KINDS[name.slice(OURS.length)]);
}

export function asFailure(thrown: unknown): Failure {
    return thrown instanceof Failure ? thrown : new Failure(thrown instanceof Error ? thrown.message : String(thrown));
}
