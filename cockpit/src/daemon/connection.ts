import type { Failure } from "../logic/failure";
import { failureFromBus } from "../logic/failure";
import { MINUTE } from "../logic/format";
import { fromBus } from "../logic/variant";

const NAME = "org.sbsmgr.Manager1";
const PATH = "/org/sbsmgr/Manager1";
const BROKER = "org.freedesktop.DBus";
const LINGER = MINUTE;

function failureOf(thrown: unknown): Failure {
    const { name, message, problem } = thrown as cockpit.Failure;
    return failureFromBus(name ?? "", message ?? problem ?? "");
}

/**
 * A D-Bus channel to the daemon that runs now, and after that to its successor.
 *
 * A call to the well-known name would start a daemon. An open page would then undo `systemctl stop` in the middle of a
 * restore, and a look at one's own instance would make it the one that commands use. So calls go to the unique name.
 */
export class Connection {
    private client?: Promise<cockpit.BusClient>;

    constructor(private readonly options: { bus: "system" | "session"; superuser?: cockpit.Superuser },
                private readonly onChanged?: () => void) {}

    /** `Results` is taken on trust: docs/dbus.md has each method's. */
    async call<Results extends unknown[]>(method: string, type: string, args: unknown[],
                                          timeout: number): Promise<Results> {
        const send = (client: cockpit.BusClient) => client.call(PATH, NAME, method, args, { type, timeout });
        try {
            return fromBus(await this.withClient(send).catch((thrown: unknown) => {
                // No daemon has seen the call, so it can go to the one that has taken the place of ours.
                if ((thrown as cockpit.Failure).name !== `${BROKER}.Error.ServiceUnknown`)
                    throw thrown;
                return this.withClient(send);
            })) as Results;
        } catch (thrown) {
            throw failureOf(thrown);
        }
    }

    async startDaemon(): Promise<void> {
        await this.askBroker("StartServiceByName", "su", [NAME, 0]).catch((thrown: unknown) => {
            throw failureOf(thrown);
        });
    }

    close(): void {
        this.client?.then(client => client.close(), () => undefined);
        this.client = undefined;
    }

    /** A channel that has lost its daemon is not used again. It stays open for the answers that it still owes. */
    private async withClient(send: (client: cockpit.BusClient) => PromiseLike<unknown[]>): Promise<unknown[]> {
        const opening = (this.client ??= this.open());
        try {
            return await send(await opening);
        } catch (thrown) {
            if (failureOf(thrown).kind === "away" && this.client === opening) {
                this.client = undefined;
                opening.then(client => window.setTimeout(() => client.close(), LINGER), () => undefined);
            }
            throw thrown;
        }
    }

    private async askBroker(method: string, type: string, args: unknown[]): Promise<unknown[]> {
        const broker = cockpit.dbus(BROKER, this.options);
        try {
            return await broker.call("/org/freedesktop/DBus", BROKER, method, args, { type });
        } finally {
            broker.close();
        }
    }

    private async open(): Promise<cockpit.BusClient> {
        const [owner] = await this.askBroker("GetNameOwner", "s", [NAME]);
        const client = cockpit.dbus(String(owner), this.options);
        if (this.onChanged)
            client.subscribe({ path: PATH, interface: NAME, member: "Changed" }, this.onChanged);
        return client;
    }
}
