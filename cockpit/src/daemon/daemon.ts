import { asFailure } from "../logic/failure";
import { MINUTE, SECOND } from "../logic/format";
import type { Period } from "../logic/period";
import type * as Records from "../logic/records";
import type { Command } from "../logic/resize";
import type { Options } from "../logic/variant";
import { toBytes, toDictionary } from "../logic/variant";
import { Connection } from "./connection";
import type { Session } from "./session";

const ANSWER_PATIENCE = 25 * SECOND;
/** Ending a subsystem answers only when its jobs have gone. */
const CHANGE_PATIENCE = 30 * MINUTE;

interface Views {
    "active-jobs": Records.ActiveJob;
    members: Records.Member;
    pools: Records.Pool;
    prestart: Records.PrestartEntry;
    queues: Records.Queue;
    schedule: Records.ScheduleEntry;
    "shared-pools": Records.Pool;
    subsystems: Records.Subsystem;
}

export type Question = readonly [action: string, target: string];
/** The daemon says that something has changed, or this page has just changed it. */
export type News = "signal" | "own-change";

export interface Submitted {
    id: string;
    warning: string;
}

function inMicroseconds({ since, until }: Period): number[] {
    return [Math.round(since) * 1000, Math.round(until) * 1000];
}

/** The methods of docs/dbus.md. With Cockpit's administrative access they are called as root, but for submitting. */
export class Daemon {
    readonly superuser: cockpit.Superuser;
    private readonly listeners = new Set<(news: News) => void>();
    private readonly main: Connection;
    private readonly asUser: Connection;
    private hasMembers = true;

    constructor(readonly session: Session, readonly isUsersOwn: boolean) {
        const bus = isUsersOwn ? "session" : "system";
        this.superuser = isUsersOwn ? undefined : "try";
        this.main = new Connection({ bus, superuser: this.superuser }, () => this.tell("signal"));
        this.asUser = new Connection({ bus });
    }

    close(): void {
        this.main.close();
        this.asUser.close();
    }

    /** Returns the function that stops it. */
    listen(listener: (news: News) => void): () => void {
        this.listeners.add(listener);
        return () => this.listeners.delete(listener);
    }

    async start(): Promise<undefined> {
        await this.main.startDaemon();
        this.tell("own-change");
    }

    async status(): Promise<Records.Status> {
        return (await this.ask<[Records.Status]>("GetStatus", ""))[0];
    }

    async list<View extends keyof Views>(view: View, filter: Options = {}): Promise<Views[View][]> {
        const all: Views[View][] = [];
        let page: string | undefined;
        do {
            const [records, next] =
                await this.ask<[Views[View][], string]>("List", "sa{sv}", view, toDictionary({ ...filter, page }));
            all.push(...records);
            page = next;
        } while (page);
        return all;
    }

    /** None on a single host, or from a daemon that knows no shared queues. */
    async members(): Promise<Records.Member[]> {
        try {
            return this.hasMembers ? await this.list("members") : [];
        } catch (thrown) {
            if (asFailure(thrown).kind !== "invalid")
                throw thrown;
            this.hasMembers = false;
            return [];
        }
    }

    async definitions(): Promise<Records.Definition[]> {
        return (await this.ask<[Records.Definition[]]>("ListDefinitions", ""))[0];
    }

    async findJobs(filter: Options, skip: number, count: number): Promise<{ jobs: Records.Job[]; total: number }> {
        const [jobs, total] =
            await this.ask<[Records.Job[], number]>("FindJobs", "a{sv}uu", toDictionary(filter), skip, count);
        return { jobs, total };
    }

    async job(job: string): Promise<Records.Job> {
        return (await this.ask<[Records.Job]>("GetJob", "s", job))[0];
    }

    async why(job: string): Promise<{ text: string; remedy: string }> {
        const [, text, remedy] = await this.ask<[string, string, string]>("ExplainJob", "s", job);
        return { text, remedy };
    }

    timeline(period: Period, queue: string): Promise<[jobs: Records.JobLife[], total: number, load: Records.Load[]]> {
        return this.ask("GetTimeline", "xxs", ...inMicroseconds(period), queue);
    }

    poolHistory(period: Period): Promise<[step: number, samples: Records.PoolSample[]]> {
        return this.ask("GetPoolHistory", "xx", ...inMicroseconds(period));
    }

    /** For each, why the user may not, or an empty text. */
    async refusals(questions: Question[], connection = this.main): Promise<string[]> {
        const PER_CALL = 1000;
        const refusals: string[] = [];
        for (let first = 0; first < questions.length; first += PER_CALL) {
            const args = [questions.slice(first, first + PER_CALL)];
            refusals.push(...(await connection.call<[string[]]>("CheckAuthority", "a(ss)", args, ANSWER_PATIENCE))[0]);
        }
        return refusals;
    }

    /** An empty name asks about submitting at all. */
    submitRefusals(queues: string[]): Promise<string[]> {
        return this.refusals(queues.map(queue => ["submit", queue]), this.asUser);
    }

    async submit(line: string, options: Options): Promise<Submitted> {
        const [[id], warning] = await this.change<[[string], string]>(
            "SubmitJobs", "aayaaya{sv}", [[], [toBytes(line)], toDictionary(options)], this.asUser);
        return { id, warning };
    }

    async rerun(job: string): Promise<Submitted> {
        const [[id], warning] = await this.change<[[string], string]>("RerunJobs", "asa{sv}", [[job], {}]);
        return { id, warning };
    }

    async runScheduleEntry(name: string, owner: string): Promise<Submitted> {
        const [id, warning] = await this.change<[string, string]>("RunScheduleEntry", "ss", [name, owner]);
        return { id, warning };
    }

    async controlJob(method: "HoldJob" | "ReleaseJob" | "CancelJob", job: string): Promise<undefined> {
        await this.change(method, "s", [job]);
    }

    /** Gives its warnings. */
    runCommand([name, parameters]: Command): Promise<string> {
        return this.command("RunCommand", "sa{sv}a{sv}", [name, toDictionary(parameters), {}]);
    }

    /** The same, for changes to definitions: all of them, or none. */
    runCommands(commands: Command[]): Promise<string> {
        const batch = commands.map(([name, parameters]) => [name, toDictionary(parameters)]);
        return this.command("RunCommands", "a(sa{sv})a{sv}", [batch, {}]);
    }

    private async command(method: string, type: string, args: unknown[]): Promise<string> {
        const [messages] = await this.change<[[kind: string, id: string, text: string][]]>(method, type, args);
        return messages.flatMap(([kind, , text]) => (kind === "warning" ? [text] : [])).join(" ");
    }

    private ask<Results extends unknown[]>(method: string, type: string, ...args: unknown[]): Promise<Results> {
        return this.main.call(method, type, args, ANSWER_PATIENCE);
    }

    private async change<Results extends unknown[]>(method: string, type: string, args: unknown[],
                                                    connection = this.main): Promise<Results> {
        try {
            return await connection.call(method, type, args, CHANGE_PATIENCE);
        } finally {
            this.tell("own-change");
        }
    }

    private tell(news: News): void {
        this.listeners.forEach(listener => listener(news));
    }
}
