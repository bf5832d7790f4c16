-- The tables of a spool. A later format only adds to them.
--
-- A column named "secret" is sealed under the members' key, which the database never sees. Times that members read are
-- microseconds since 1970.

CREATE TABLE spool (
    id text NOT NULL,
    format integer NOT NULL DEFAULT 1,
    oldest_client integer NOT NULL DEFAULT 1,
    -- Raised when an operator accepts that commits were lost. Every member then reads all jobs again.
    epoch bigint NOT NULL DEFAULT 1,
    halted_by text,
    has_had_member boolean NOT NULL DEFAULT false,
    next_number integer NOT NULL DEFAULT 1000000,
    pruned_rev bigint NOT NULL DEFAULT 0,
    pruned_at timestamptz NOT NULL DEFAULT now(),

    -- An administrator may change these.
    silence interval NOT NULL DEFAULT '15 seconds' CHECK (silence >= '1 second'),
    lease interval NOT NULL DEFAULT '60 seconds' CHECK (lease >= '2 seconds'),
    keep interval NOT NULL DEFAULT '14 days',
    kept_jobs integer NOT NULL DEFAULT 200000 CHECK (kept_jobs >= 0),
    kept_log_bytes bigint NOT NULL DEFAULT 1073741824
);

-- Each change of a job takes the next revision. They are taken under one lock, and so commit in order.
CREATE SEQUENCE revisions;
CREATE SEQUENCE sessions;

CREATE TABLE members (
    name text PRIMARY KEY,
    role name NOT NULL UNIQUE,
    -- The copy of the member's state that may speak, and the boot that it is in. NULL until it has joined.
    state text,
    boot text,
    superseded text[] NOT NULL DEFAULT '{}',
    life bigint NOT NULL DEFAULT 0,    -- the session with which that copy and boot began
    session bigint NOT NULL DEFAULT 0,
    beat bigint NOT NULL DEFAULT 0,
    seen_at timestamptz,
    seen_rev bigint NOT NULL DEFAULT 0,
    hooks_after bigint NOT NULL DEFAULT 0, -- an earlier copy may have followed up the ends until this revision
    is_draining boolean NOT NULL DEFAULT false,
    notice jsonb NOT NULL DEFAULT '{}'     -- the queues that it serves, and whose jobs it will not run
);
CREATE UNIQUE INDEX members_by_folded_name ON members (lower(name));

-- A member sends its last requests again if it has not heard how they came out.
CREATE TABLE last_answers (
    member text PRIMARY KEY REFERENCES members ON DELETE CASCADE,
    by_id jsonb NOT NULL
);

CREATE TABLE queues (
    name text PRIMARY KEY,
    is_held boolean NOT NULL DEFAULT false,
    max_active integer,
    restarts boolean NOT NULL DEFAULT false
);

-- What the jobs of one request share. They have the numbers from first_number on.
CREATE TABLE submissions (
    token bigint PRIMARY KEY,
    submitter text NOT NULL,
    key text NOT NULL,
    owner text NOT NULL,
    origin text NOT NULL,
    first_number integer NOT NULL,
    n_jobs integer NOT NULL,
    n_kept integer NOT NULL,
    n_parents integer NOT NULL DEFAULT 0, -- that have not ended
    parents jsonb NOT NULL DEFAULT '[]',
    rerun_of integer,
    submitted_at bigint NOT NULL,
    secret text NOT NULL,
    UNIQUE (submitter, key)
);
CREATE INDEX submissions_by_original ON submissions (rerun_of) WHERE rerun_of IS NOT NULL;

CREATE TABLE jobs (
    number integer PRIMARY KEY,
    token bigint NOT NULL,
    rev bigint NOT NULL UNIQUE,
    secret text NOT NULL,
    written_by text NOT NULL,    -- the member that sealed it
    written_rev bigint NOT NULL,

    queue text NOT NULL,
    priority integer NOT NULL CHECK (priority BETWEEN 1 AND 9),
    arrival bigint NOT NULL,
    state text NOT NULL DEFAULT 'waiting' CHECK (state IN ('waiting', 'active', 'ended')),
    is_blocked boolean NOT NULL DEFAULT false,
    hold text CHECK (hold IN ('user', 'operator')),
    not_before bigint NOT NULL DEFAULT 0,
    affinity text[],
    refused_by text[],           -- members on which it could not start
    retries integer NOT NULL DEFAULT 0,
    n_failures integer NOT NULL DEFAULT 0,
    n_restarts integer NOT NULL DEFAULT 0,

    member text,
    life bigint NOT NULL DEFAULT 0,
    claim integer NOT NULL DEFAULT 0,   -- counts every time that it was given to a member
    attempt integer NOT NULL DEFAULT 0, -- the same, less the times that it came back unstarted
    is_leased boolean NOT NULL DEFAULT false,
    cancel jsonb,
    signal jsonb,
    started_at bigint NOT NULL DEFAULT 0,

    ended_at bigint NOT NULL DEFAULT 0,
    reason text,
    has_failed boolean NOT NULL DEFAULT false,
    outcome_secret text,
    remark text,                 -- why it ended, where no member says so
    closer text                  -- the member that runs its hooks
);
CREATE INDEX active_jobs ON jobs (queue) WHERE state = 'active';
CREATE INDEX ended_jobs ON jobs (rev) WHERE state = 'ended';
CREATE INDEX refused_jobs ON jobs (number) WHERE state = 'waiting' AND refused_by IS NOT NULL;

CREATE TABLE needs (
    parent integer NOT NULL,
    token bigint NOT NULL,
    kind text NOT NULL CHECK (kind IN ('success', 'any', 'failure')),
    PRIMARY KEY (parent, token, kind)
);

-- Schedule entries, of which each member may have a copy.
CREATE TABLE firings (
    submitter text NOT NULL,
    entry text NOT NULL,
    times text,                  -- when it runs, as its last run had it
    fired_at bigint NOT NULL DEFAULT 0,
    next_at bigint NOT NULL DEFAULT 0,
    unfinished bigint[] NOT NULL DEFAULT '{}', -- submissions that may be
    PRIMARY KEY (submitter, entry)
);

-- The end of each job's log, in the pieces in which it came.
CREATE TABLE logs (
    id bigserial PRIMARY KEY,
    number integer NOT NULL,
    member text NOT NULL,
    start bigint NOT NULL,
    size integer NOT NULL,
    secret text NOT NULL
);
CREATE INDEX logs_by_job ON logs (number);
