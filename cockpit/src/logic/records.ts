// What the daemon sends: see docs/dbus.md, and the views in docs/commands.md. It leaves out what is none or unknown.

export interface Status {
    mode: "system" | "user" | "sandbox";
    notes: string[];
}

export interface Job {
    id: string;
    number: number;
    name: string;
    label?: string;
    user: string;
    type: string;
    status: "queued" | "held" | "scheduled" | "running" | "ineligible" | "ended";
    queue?: string;
    priority: number;
    subsystem?: string;
    pool?: string;
    member?: string;
    pid?: number;
    end_reason?: string;
    exit_code?: number;
    signal?: number;
    detail?: string;
    command?: string[];
    directory?: string;
    attempt: number;
    retries: number;
    rerun_as?: string;
    submitted_at: string;
    scheduled_at?: string;
    started_at?: string;
    ended_at?: string;
    queued_ms: number;
    elapsed_ms?: number;
    ineligible_ms?: number;
    timeout_ms?: number;
    cpu_ms?: number;
    expected_kb?: number;
    granted_kb?: number;
    memory_kb?: number;
    peak_kb?: number;
    read_kb?: number;
    written_kb?: number;
    log_dropped_bytes?: number;
}

export const ACTIVE_JOB_FIELDS =
    ["id", "number", "name", "label", "status", "pool", "granted_kb", "memory_kb"] as const;
export type ActiveJob = Pick<Job, (typeof ACTIVE_JOB_FIELDS)[number]>;

export interface Pool {
    name: string;
    defined_kb: number;
    allocated_kb: number;
    used_kb?: number;
    granted_kb?: number;
    activity_level?: number;
    active?: number;
    ineligible?: number;
}

export interface Queue {
    name: string;
    library: string;
    subsystem?: string;
    held: boolean;
    waiting: number;
    active: number;
}

export interface Subsystem {
    name: string;
    library: string;
    status: "inactive" | "starting" | "active" | "ending";
    frozen: boolean;
    active_jobs: number;
    waiting_jobs: number;
    max_jobs?: number;
    pools: string[];
    text?: string;
}

export interface PrestartEntry {
    subsystem: string;
    library: string;
    program: string;
    status: string;
    jobs?: number;
    in_use?: number;
    waiting?: number;
    reason?: string;
}

export interface ScheduleEntry {
    name: string;
    owner: string;
    label?: string;
    when: string;
    time_zone?: string;
    held: boolean;
    problem?: string;
    next_at?: string;
    last_at?: string;
    last_job?: string;
    command?: string;
}

export interface Member {
    name: string;
    status: "active" | "draining" | "silent";
    active: number;
    is_self: boolean;
    problem?: string;
}

export interface Definition {
    type: string;
    library: string;
    name: string;
    attributes: Record<string, unknown>;
}

// The timeline's times are in microseconds.

export interface Span {
    from: number;
    to: number;
    filled: number;
}

export interface JobLife {
    id: string;
    title: string;
    failed: boolean;
    from: number;
    to: number;
    last_run?: Span;
    runs?: Span[];
    freezes?: Span[];
}

export interface Load {
    from: number;
    to: number;
    waiting: number;
    running: number;
    frozen: number;
}

export interface PoolSample {
    time: number;
    pool: string;
    allocated_kb: number;
    jobs: number;
    used_kb?: number;
    granted_kb?: number;
}

export function qualified(object: { library: string; name: string }): string {
    return `${object.library}/${object.name}`;
}

export function titleOf(named: { name: string; label?: string }): string {
    return named.label ?? named.name;
}

/** From an id such as 000123/ann/GZIP. */
export function jobNumber(id: string): number {
    return parseInt(id, 10);
}
