-- What members ask for on behalf of their users, whose authority they have checked. A refusal is raised with the
-- code SB100.

CREATE OR REPLACE FUNCTION refuse(why text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING ERRCODE = 'SB100', MESSAGE = why;
END $$;

-- Numbers come round again, and then go past those that are still in use.
CREATE OR REPLACE FUNCTION take_numbers(n_wanted integer) RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
    first integer := (SELECT next_number FROM spool);
    taken integer;
    n_rounds integer := 0;
BEGIN
    LOOP
        IF first + n_wanted - 1 > 9999999 THEN
            first := 1000000;
            n_rounds := n_rounds + 1;
        END IF;
        IF n_rounds > 1 THEN
            PERFORM refuse('The spool has no free run of job numbers that long.');
        END IF;
        taken := (SELECT max(number) FROM jobs WHERE number BETWEEN first AND first + n_wanted - 1);
        EXIT WHEN taken IS NULL;
        first := taken + 1;
    END LOOP;
    UPDATE spool SET next_number = first + n_wanted;
    RETURN first;
END $$;

CREATE OR REPLACE FUNCTION latest_rerun(original integer) RETURNS integer LANGUAGE plpgsql STABLE AS $$
DECLARE
    later submissions;
    after bigint := 0;
BEGIN
    LOOP
        SELECT * INTO later FROM submissions WHERE rerun_of = original AND submitted_at > after
         ORDER BY submitted_at DESC LIMIT 1;
        EXIT WHEN NOT FOUND;
        original := later.first_number;
        after := later.submitted_at;
    END LOOP;
    RETURN original;
END $$;

-- A parent that is not kept any more has ended as the member says.
CREATE OR REPLACE FUNCTION add_parents(s submissions, given jsonb, caller text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    need record;
    parent jobs;
    listed jsonb[] := '{}'; -- an array grows in place, and JSON does not
    unmet integer;
    unmet_kind text;
BEGIN
    FOR need IN SELECT * FROM jsonb_to_recordset(given) AS (number integer, kind text, is_met boolean) LOOP
        IF s.rerun_of IS NOT NULL THEN
            need.number := latest_rerun(need.number);
        END IF;
        listed := listed || jsonb_build_object('number', need.number, 'kind', need.kind);
        SELECT * INTO parent FROM jobs WHERE number = need.number AND token <> s.token;
        IF parent.state <> 'ended' THEN
            INSERT INTO needs VALUES (need.number, s.token, need.kind) ON CONFLICT DO NOTHING;
            s.n_parents := s.n_parents + FOUND::integer;
        ELSIF NOT (CASE WHEN FOUND THEN satisfies(parent, need.kind) ELSE need.is_met IS TRUE END) THEN
            unmet := need.number;
            unmet_kind := need.kind;
        END IF;
    END LOOP;

    UPDATE submissions SET parents = to_jsonb(listed), n_parents = s.n_parents WHERE token = s.token;
    IF unmet IS NOT NULL THEN
        PERFORM pass_over(s, unmet, unmet_kind, caller);
    ELSIF s.n_parents > 0 THEN
        UPDATE jobs SET is_blocked = true WHERE number BETWEEN s.first_number AND s.first_number + s.n_jobs - 1;
    END IF;
END $$;

-- Decides on the run of a schedule entry. Gives the jobs that it must come after, or NULL if another member has had it.
CREATE OR REPLACE FUNCTION fire(request jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    firing jsonb := request -> 'firing';
    last firings;
    earlier integer[];
    tokens bigint[];
    queued_runs_limit constant integer := 100;
BEGIN
    INSERT INTO firings (submitter, entry) VALUES (request ->> 'submitter', firing ->> 'entry')
        ON CONFLICT (submitter, entry) DO UPDATE SET entry = excluded.entry RETURNING * INTO last;
    IF firing ? 'times' THEN
        -- A member whose clock was far ahead must not silence the entry until that time.
        IF last.times = firing ->> 'times' AND (firing ->> 'at')::bigint < last.next_at AND
           last.fired_at < microseconds(clock_timestamp() + interval '1 hour') THEN
            RETURN NULL;
        END IF;
        last.times := firing ->> 'times';
        last.fired_at := firing ->> 'at';
        last.next_at := firing ->> 'next_at';
    END IF;

    SELECT array_agg(j.number), array_agg(s.token) INTO earlier, tokens
      FROM submissions s JOIN jobs j ON j.number = s.first_number AND j.token = s.token
     WHERE s.token = ANY (last.unfinished) AND j.state <> 'ended' AND firing ->> 'overlap' <> '*ALLOW';
    UPDATE firings
       SET times = last.times, fired_at = last.fired_at, next_at = last.next_at,
           unfinished = tokens || (request ->> 'token')::bigint
     WHERE submitter = last.submitter AND entry = last.entry;
    IF cardinality(earlier) >= (CASE firing ->> 'overlap' WHEN '*QUEUE' THEN queued_runs_limit ELSE 1 END) THEN
        RETURN jsonb_build_object('skipped_for', earlier[1]);
    END IF;
    RETURN (SELECT coalesce(jsonb_agg(jsonb_build_object('number', number, 'kind', 'any')), '[]')
              FROM unnest(earlier) AS number);
END $$;

CREATE OR REPLACE FUNCTION submit(request jsonb, caller text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    s submissions;
    parents jsonb := coalesce(request -> 'parents', '[]');
    -- Taken out once, since the request may be large.
    j jobs := jsonb_populate_record(NULL::jobs, request - 'jobs' - 'secret');
BEGIN
    SELECT * INTO s FROM submissions WHERE submitter = request ->> 'submitter' AND key = request ->> 'key';
    IF FOUND THEN
        RETURN jsonb_build_object('first', s.first_number, 'count', s.n_jobs);
    ELSIF request ? 'firing' THEN
        parents := fire(request);
        IF jsonb_typeof(parents) IS DISTINCT FROM 'array' THEN
            RETURN coalesce(parents, '{}');
        END IF;
    END IF;

    s.n_jobs := jsonb_array_length(request -> 'jobs');
    INSERT INTO queues (name) VALUES (j.queue) ON CONFLICT DO NOTHING;
    INSERT INTO submissions (token, submitter, key, owner, origin, first_number, n_jobs, n_kept, rerun_of, submitted_at,
                             secret)
    VALUES (j.token, request ->> 'submitter', request ->> 'key', request ->> 'owner', caller, take_numbers(s.n_jobs),
            s.n_jobs, s.n_jobs, (request ->> 'rerun_of')::integer, microseconds(clock_timestamp()), request ->> 'secret')
    RETURNING * INTO s;
    INSERT INTO jobs (number, token, rev, written_rev, arrival, secret, written_by, queue, priority, hold, not_before,
                      affinity, retries)
    SELECT s.first_number + place - 1, s.token, rev, rev, rev, secret, caller, j.queue, j.priority, j.hold,
           coalesce(j.not_before, 0), j.affinity, coalesce(j.retries, 0)
      FROM (SELECT item ->> 'secret' AS secret, place, nextval('revisions') AS rev
              FROM jsonb_array_elements(request -> 'jobs') WITH ORDINALITY AS list (item, place)) AS given;
    IF parents <> '[]' THEN
        PERFORM add_parents(s, parents, caller);
    END IF;
    RETURN jsonb_build_object('first', s.first_number, 'count', s.n_jobs);
END $$;

CREATE OR REPLACE FUNCTION change_job(j jobs, request jsonb, caller text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    given jobs := jsonb_populate_record(j, request);
    new_rev bigint := nextval('revisions');
BEGIN
    IF j.state <> 'waiting' AND request @> '{"needs_waiting": true}' THEN
        PERFORM refuse(format('Job %s has started meanwhile, on member %s.', j.number, j.member));
    ELSIF request ? 'secret' THEN
        -- Never as the request says: by this a member tells whether an administrator's job is still its own.
        j.written_by := caller;
        j.written_rev := new_rev;
    END IF;
    UPDATE jobs
       SET priority = given.priority, not_before = given.not_before, retries = given.retries, queue = given.queue,
           affinity = nullif(given.affinity, '{}'), secret = given.secret, written_by = j.written_by,
           written_rev = j.written_rev, arrival = CASE WHEN queue = given.queue THEN arrival ELSE new_rev END,
           refused_by = CASE WHEN NOT request ?| '{affinity, queue}' THEN refused_by END, rev = new_rev
     WHERE number = j.number;
END $$;

CREATE OR REPLACE FUNCTION control_job(request jsonb, caller text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    j jobs;
    kind text := request ->> 'kind';
BEGIN
    SELECT * INTO j FROM jobs WHERE number = (request ->> 'number')::integer;
    IF j.token IS DISTINCT FROM (request ->> 'token')::bigint OR j.state = 'ended' THEN
        IF kind <> 'restore' THEN
            PERFORM refuse(format('Job %s has ended.', request ->> 'number'));
        END IF;
    ELSIF kind = 'change' THEN
        PERFORM change_job(j, request, caller);
    ELSIF kind = 'restore' THEN
        j := jsonb_populate_record(j, request - 'kind');
        j.outcome_secret := request ->> 'secret';
        PERFORM end_job(j, caller);
    ELSIF kind = 'cancel' AND j.state = 'waiting' THEN
        PERFORM cancel_unstarted(j, request -> 'cancel' ->> 'why', caller);
    ELSIF kind = 'signal' AND j.state = 'waiting' THEN
        PERFORM refuse(format('Job %s has not started, so it has no process to signal.', j.number));
    ELSE
        UPDATE jobs
           SET cancel = coalesce(request -> 'cancel', cancel), signal = coalesce(request -> 'signal', signal),
               hold = CASE kind WHEN 'hold' THEN request ->> 'hold' ELSE hold END, rev = nextval('revisions')
         WHERE number = j.number;
    END IF;
END $$;

CREATE OR REPLACE FUNCTION clear_queue(request jsonb, caller text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    numbers integer[];
BEGIN
    WITH ended AS (
        UPDATE jobs
           SET state = 'ended', reason = 'cancelled', has_failed = true, remark = request ->> 'why', hold = NULL,
               outcome_secret = NULL, closer = choose_closer(token, NULL, caller),
               ended_at = microseconds(clock_timestamp()), rev = nextval('revisions')
         WHERE state = 'waiting' AND queue = request ->> 'queue'
        RETURNING number)
    SELECT array_agg(number) INTO numbers FROM ended;
    PERFORM settle(numbers, caller);
END $$;

-- Only the settings that are given change.
CREATE OR REPLACE FUNCTION set_queue(request jsonb) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO queues (name) VALUES (request ->> 'name') ON CONFLICT DO NOTHING;
    UPDATE queues q
       SET (is_held, max_active, restarts) =
           (SELECT is_held, max_active, restarts FROM jsonb_populate_record(q, request))
     WHERE name = request ->> 'name';
END $$;

CREATE OR REPLACE FUNCTION control_member(request jsonb, caller text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    m members;
    kind text := request ->> 'kind';
    n_lost integer := 0;
BEGIN
    SELECT * INTO m FROM members WHERE name = request ->> 'member';
    IF NOT FOUND THEN
        RETURN '{}';
    ELSIF kind IN ('drain', 'undrain') THEN
        UPDATE members SET is_draining = kind = 'drain' WHERE name = m.name;
    ELSIF kind = 'expire' THEN
        -- The caller has watched that beat stand for as long, which no step of our clock can fake.
        IF m.beat = (request ->> 'beat')::bigint AND m.seen_at < clock_timestamp() - (SELECT lease * 1.25 FROM spool) THEN
            n_lost := lose_jobs(m.name, true, format('Its lease on member %s ran out.', m.name), caller);
        END IF;
    ELSIF NOT is_silent(m) AND (kind, m.name) <> ('remove', caller) THEN
        PERFORM refuse(format('Member %s is not silent.', m.name));
    ELSE
        IF m.name <> caller THEN
            n_lost := lose_jobs(m.name, false, request ->> 'why', caller);
        END IF;
        IF kind = 'remove' AND EXISTS (SELECT FROM jobs WHERE state = 'active' AND member = m.name) THEN
            PERFORM refuse(format('Member %s still has active jobs.', m.name));
        ELSIF kind = 'remove' THEN
            DELETE FROM members WHERE name = m.name;
            IF EXISTS (SELECT FROM pg_roles WHERE rolname = m.role) THEN
                EXECUTE format('ALTER ROLE %I NOLOGIN', m.role);
            END IF;
        END IF;
    END IF;
    RETURN jsonb_build_object('count', n_lost);
END $$;

-- Jobs that ran in the lost commits look as if they had not, so nothing starts until an operator has looked.
CREATE OR REPLACE FUNCTION resume() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    UPDATE spool SET halted_by = NULL, epoch = greatest(epoch + 1, microseconds(clock_timestamp()))
     WHERE halted_by IS NOT NULL;
    IF FOUND THEN
        UPDATE queues SET is_held = true;
        UPDATE members SET seen_rev = 0, hooks_after = last_rev();
    END IF;
END $$;

CREATE OR REPLACE FUNCTION answer(request jsonb, is_halted boolean, caller text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    kind text := request ->> 'kind';
BEGIN
    IF kind = 'resume' THEN
        PERFORM resume();
    ELSIF is_halted THEN
        PERFORM refuse('The spool is halted.');
    ELSIF kind = 'submit' THEN
        RETURN submit(request, caller);
    ELSIF kind IN ('hold', 'cancel', 'signal', 'change', 'restore') THEN
        PERFORM control_job(request, caller);
    ELSIF kind = 'clear' THEN
        PERFORM clear_queue(request, caller);
    ELSIF kind = 'queue' THEN
        PERFORM set_queue(request);
    ELSIF kind IN ('drain', 'undrain', 'reset', 'expire', 'remove') THEN
        RETURN control_member(request, caller);
    ELSE
        PERFORM refuse(format('The spool does not know the request "%s".', kind));
    END IF;
    RETURN '{}';
-- One bad request must not keep its member's results out.
EXCEPTION WHEN SQLSTATE 'SB100' OR data_exception OR integrity_constraint_violation OR insufficient_privilege THEN
    RETURN jsonb_build_object('refusal', SQLERRM);
END $$;
