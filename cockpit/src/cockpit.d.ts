// The part of Cockpit's base1/cockpit.js that this page uses.

declare namespace cockpit {
    /** `name` is a D-Bus error's, and `problem` says why a channel has closed. */
    interface Failure {
        name?: string | null;
        problem?: string | null;
        message?: string;
    }

    interface Events {
        addEventListener(event: string, listener: () => void): void;
    }

    interface BusClient {
        call(path: string, iface: string, method: string, args: unknown[],
             options: { type: string; timeout?: number }): PromiseLike<unknown[]>;
        subscribe(match: { path: string; interface: string; member: string }, listener: () => void): unknown;
        proxy(iface: string, path: string): Events & { Current?: string; wait(listener: () => void): void };
        close(): void;
    }

    interface Process<Output> extends PromiseLike<Output> {
        stream(listener: (output: Output) => void): void;
        close(problem: string): void;
    }

    type Superuser = "try" | undefined;

    function dbus(name: string | null,
                  options: { bus: "system" | "session" | "internal"; superuser?: Superuser }): BusClient;
    function spawn(argv: string[], options: { binary: true; err: "message"; superuser?: Superuser }):
        Process<Uint8Array>;
    function spawn(argv: string[]): Process<string>;
    function user(): PromiseLike<{ name: string }>;
    function addEventListener(event: "visibilitychange", listener: () => void): void;
    function removeEventListener(event: "visibilitychange", listener: () => void): void;
    const hidden: boolean;
}
