-- A job's changes of state. Only the functions of api.sql call these, and they hold the lock.

CREATE OR REPLACE FUNCTION microseconds(timestamptz) RETURNS bigint LANGUAGE sql IMMUTABLE
AS $$ SELECT (extract(epoch FROM $1) * 1000000)::bigint $$;

CREATE OR REPLACE FUNCTION texts(list jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE
AS $$ SELECT array_agg(item) FROM jsonb_array_elements_text(list) AS item $$;

CREATE OR REPLACE FUNCTION last_rev() RETURNS bigint LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN greatest((SELECT max(rev) FROM jobs), (SELECT pruned_rev FROM spool));
END $$;

CREATE OR REPLACE FUNCTION is_silent(m members) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN m.seen_at IS NULL OR m.seen_at < statement_timestamp() - (SELECT silence FROM spool);
END $$;

CREATE OR REPLACE FUNCTION satisfies(parent jobs, kind text) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE kind WHEN 'success' THEN parent.reason = 'exited' AND NOT parent.has_failed
                     WHEN 'failure' THEN parent.has_failed
                     ELSE true END
$$;

-- For a job whose end no member has seen. The host that it came from surely knows its user.
CREATE OR REPLACE FUNCTION choose_closer(of_token bigint, lost_member text, caller text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((SELECT m.name FROM submissions s JOIN members m ON m.name = s.origin
                      WHERE s.token = of_token AND m.name IS DISTINCT FROM lost_member), caller);
END $$;

-- Ends the waiting jobs of a submission whose parent has not ended as they need, and gives their numbers.
CREATE OR REPLACE FUNCTION pass_over(s submissions, parent integer, kind text, caller text) RETURNS integer[]
LANGUAGE plpgsql AS $$
DECLARE
    chosen text := choose_closer(s.token, NULL, caller);
    numbers integer[];
BEGIN
    WITH ended AS (
        UPDATE jobs
           SET state = 'ended', reason = 'not-started', has_failed = kind = 'success', hold = NULL, closer = chosen,
               remark = format(CASE kind WHEN 'success' THEN 'It was to run after job %s, which did not succeed.'
                                         ELSE 'It was to run only if job %s failed, which it did not.' END, parent),
               ended_at = microseconds(clock_timestamp()), rev = nextval('revisions')
         WHERE number BETWEEN s.first_number AND s.first_number + s.n_jobs - 1 AND token = s.token AND state = 'waiting'
        RETURNING number)
    SELECT array_agg(number) INTO numbers FROM ended;
    RETURN numbers;
END $$;

-- Releases or ends what waits for jobs that have ended. A list, not recursion: a chain may be very long. A submission's
-- row changes once, since each change within one transaction makes the next slower.
CREATE OR REPLACE FUNCTION settle(ended integer[], caller text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    latest integer[] := ended;
    passed_over integer[];
    child integer;
    need record;
    s submissions;
BEGIN
    IF NOT EXISTS (SELECT FROM needs WHERE parent = ANY (ended)) THEN
        RETURN;
    END IF;
    WHILE latest IS NOT NULL LOOP
        passed_over := NULL;
        FOR need IN SELECT DISTINCT ON (token) * FROM needs n
                     WHERE parent = ANY (latest)
                       AND NOT (SELECT satisfies(j, n.kind) FROM jobs j WHERE j.number = n.parent)
                     ORDER BY token, parent LOOP
            SELECT * INTO s FROM submissions WHERE token = need.token;
            CONTINUE WHEN NOT FOUND;
            FOREACH child IN ARRAY coalesce(pass_over(s, need.parent, need.kind, caller), '{}') LOOP
                passed_over := passed_over || child;
                ended := ended || child;
            END LOOP;
        END LOOP;
        latest := passed_over;
    END LOOP;

    FOR need IN WITH met AS (DELETE FROM needs WHERE parent = ANY (ended) RETURNING token)
                SELECT token, count(*) FROM met GROUP BY token LOOP
        UPDATE submissions SET n_parents = n_parents - need.count WHERE token = need.token RETURNING * INTO s;
        IF s.n_parents = 0 THEN
            UPDATE jobs SET is_blocked = false, rev = nextval('revisions')
             WHERE number BETWEEN s.first_number AND s.first_number + s.n_jobs - 1 AND token = s.token
               AND state = 'waiting';
        END IF;
    END LOOP;
END $$;

-- The row says how it has ended.
CREATE OR REPLACE FUNCTION end_job(j jobs, caller text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE jobs
       SET state = 'ended', reason = j.reason, has_failed = j.has_failed, outcome_secret = j.outcome_secret,
           remark = j.remark, closer = j.closer, member = j.member, claim = j.claim, hold = NULL, cancel = NULL,
           signal = NULL, ended_at = microseconds(clock_timestamp()), rev = nextval('revisions')
     WHERE number = j.number;
    PERFORM settle(ARRAY[j.number], caller);
END $$;

CREATE OR REPLACE FUNCTION cancel_unstarted(j jobs, why text, caller text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    j.reason := 'cancelled';
    j.has_failed := true;
    j.remark := why;
    j.member := NULL;
    j.outcome_secret := NULL;
    j.closer := choose_closer(j.token, NULL, caller);
    PERFORM end_job(j, caller);
END $$;

CREATE OR REPLACE FUNCTION wait_again(j jobs) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE jobs
       SET state = 'waiting', member = NULL, started_at = 0, signal = NULL, is_leased = false, claim = j.claim,
           attempt = j.attempt, n_failures = j.n_failures, n_restarts = j.n_restarts, not_before = j.not_before,
           arrival = j.arrival, refused_by = j.refused_by, outcome_secret = j.outcome_secret,
           hold = CASE WHEN hold IS NOT NULL THEN 'user' END, rev = nextval('revisions')
     WHERE number = j.number;
END $$;

-- Whether some member that has not refused a job could run it.
CREATE OR REPLACE FUNCTION has_taker(j jobs) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM submissions s, members m, LATERAL (SELECT m.notice -> 'strangers' -> j.queue -> s.owner) AS o (bar)
         WHERE s.token = j.token AND m.notice -> 'serves' ? j.queue AND NOT is_silent(m) AND NOT m.is_draining
           AND m.name <> ALL (j.refused_by) AND (j.affinity IS NULL OR m.name = ANY (j.affinity))
           AND (bar IS NULL OR (bar @> '{"is_for_foreign": true}' AND m.name = s.origin AND m.name = j.written_by)));
END $$;

-- What follows an active job's run, whose end is in the row. The kinds are those of OutcomeKind, in the daemon.
CREATE OR REPLACE FUNCTION conclude(j jobs, kind text, caller text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    may_go_on boolean := j.has_failed AND j.cancel IS NULL AND kind <> 'final';
    restart_limit constant integer := 10;
BEGIN
    IF kind = 'refused' THEN
        j.refused_by := j.refused_by || j.member;
    END IF;

    IF kind = 'unstarted' AND j.cancel IS NOT NULL THEN
        PERFORM cancel_unstarted(j, j.cancel ->> 'why', caller);
    ELSIF kind = 'unstarted' OR (may_go_on AND kind = 'refused' AND has_taker(j)) THEN
        j.attempt := j.attempt - 1;
        PERFORM wait_again(j);
    ELSIF may_go_on AND kind = 'excused' THEN
        PERFORM wait_again(j);
    ELSIF may_go_on AND j.reason = 'lost' AND j.is_leased AND j.n_restarts < restart_limit THEN
        j.n_restarts := j.n_restarts + 1;
        PERFORM wait_again(j);
    ELSIF may_go_on AND j.reason NOT IN ('cancelled', 'not-started') AND j.n_failures < j.retries THEN
        j.not_before := microseconds(clock_timestamp() + least(2 ^ least(j.n_failures, 12), 3600) * interval '1 second');
        j.n_failures := j.n_failures + 1;
        j.arrival := nextval('revisions');
        PERFORM wait_again(j);
    ELSE
        PERFORM end_job(j, caller);
    END IF;
END $$;

-- Gives up the active jobs of a member, either those that have a lease or the others, and counts them.
CREATE OR REPLACE FUNCTION lose_jobs(lost text, leased boolean, why text, caller text) RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
    j jobs;
    n_lost integer := 0;
BEGIN
    FOR j IN SELECT * FROM jobs WHERE state = 'active' AND member = lost AND is_leased = leased LOOP
        j.reason := 'lost';
        j.has_failed := true;
        j.outcome_secret := NULL;
        j.remark := why;
        j.closer := choose_closer(j.token, lost, caller);
        PERFORM conclude(j, 'ran', caller);
        n_lost := n_lost + 1;
    END LOOP;
    RETURN n_lost;
END $$;

-- A result counts only for the claim that it is of. One for a later claim than we know of shows what a lost commit had.
CREATE OR REPLACE FUNCTION take_result(result jsonb, caller members) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    j jobs;
    its_claim integer := result ->> 'claim';
BEGIN
    SELECT * INTO j FROM jobs WHERE number = (result ->> 'number')::integer;
    IF j.token IS DISTINCT FROM (result ->> 'token')::bigint OR j.state = 'ended' THEN
        RETURN;
    ELSIF its_claim > j.claim THEN
        UPDATE jobs
           SET state = 'active', member = caller.name, life = caller.life, attempt = attempt + its_claim - claim,
               claim = its_claim, hold = NULL, rev = nextval('revisions')
         WHERE number = j.number RETURNING * INTO j;
    END IF;
    IF j.state = 'active' AND j.member = caller.name AND j.claim = its_claim AND result ? 'kind' THEN
        j.reason := result ->> 'reason';
        j.has_failed := result @> '{"has_failed": true}';
        j.outcome_secret := result ->> 'secret';
        j.closer := caller.name;
        PERFORM conclude(j, result ->> 'kind', caller.name);
    END IF;
END $$;

-- Gives the caller up to so many of the candidates, in their order. Which jobs suit it is the caller's to say, so one
-- that has changed since it looked is left out.
CREATE OR REPLACE FUNCTION take_want(want jsonb, seen_rev bigint, caller members) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    q queues;
    n_left integer := want ->> 'count';
    candidate integer;
BEGIN
    SELECT * INTO q FROM queues WHERE name = want ->> 'queue' AND NOT is_held;
    IF NOT FOUND THEN
        RETURN;
    ELSIF q.max_active IS NOT NULL THEN
        n_left := least(n_left, q.max_active - (SELECT count(*) FROM jobs WHERE state = 'active' AND queue = q.name));
    END IF;
    FOR candidate IN SELECT jsonb_array_elements_text(want -> 'candidates') LOOP
        EXIT WHEN n_left <= 0;
        UPDATE jobs
           SET state = 'active', member = caller.name, life = caller.life, claim = claim + 1, attempt = attempt + 1,
               is_leased = q.restarts, started_at = microseconds(clock_timestamp()), rev = nextval('revisions')
         WHERE number = candidate AND rev + 0 <= seen_rev AND (state, queue) = ('waiting', q.name) AND NOT is_blocked
           AND hold IS NULL AND (affinity IS NULL OR caller.name = ANY (affinity));
        n_left := n_left - FOUND::integer;
    END LOOP;
END $$;

-- A job that could not start on one member waits only while there is another to try.
CREATE OR REPLACE FUNCTION end_refused_jobs(caller text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    j jobs;
BEGIN
    FOR j IN SELECT * FROM jobs WHERE state = 'waiting' AND refused_by IS NOT NULL LOOP
        CONTINUE WHEN has_taker(j);
        j.reason := 'not-started';
        j.has_failed := true;
        j.member := j.refused_by[cardinality(j.refused_by)];
        j.closer := choose_closer(j.token, NULL, caller);
        PERFORM end_job(j, caller);
    END LOOP;
END $$;

-- Removes one batch of the ended jobs that are too old or too many, and says whether there may be more.
CREATE OR REPLACE FUNCTION prune(settings spool) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    batch constant integer := 1000;
    surplus_rev bigint :=
        (SELECT rev FROM jobs WHERE state = 'ended' ORDER BY rev DESC OFFSET settings.kept_jobs LIMIT 1);
    numbers integer[];
    tokens bigint[];
    newest bigint;
BEGIN
    WITH gone AS (
        DELETE FROM jobs WHERE number = ANY (ARRAY(
            SELECT number FROM (SELECT * FROM jobs WHERE state = 'ended' ORDER BY rev LIMIT batch) AS oldest
             WHERE rev <= surplus_rev OR ended_at < microseconds(clock_timestamp() - settings.keep)))
        RETURNING number, token, rev)
    SELECT array_agg(number), array_agg(token), max(rev) INTO numbers, tokens, newest FROM gone;

    DELETE FROM logs WHERE number = ANY (numbers);
    UPDATE submissions SET n_kept = n_kept - cardinality(array_positions(tokens, token)) WHERE token = ANY (tokens);
    DELETE FROM submissions WHERE token = ANY (tokens) AND n_kept <= 0;
    -- An entry is forgotten once no run has to wait for its jobs, and no member can still bring a run that another has
    -- had. That time never comes for one that runs once: its next_at is the end of time.
    DELETE FROM firings f
     WHERE f.next_at < microseconds((SELECT min(seen_at) FROM members) - greatest(settings.keep, interval '1 day'))
       AND NOT EXISTS (SELECT FROM submissions s WHERE s.token = ANY (f.unfinished));
    UPDATE spool SET pruned_rev = newest WHERE newest > pruned_rev;
    RETURN coalesce(cardinality(numbers) = batch, false);
END $$;
