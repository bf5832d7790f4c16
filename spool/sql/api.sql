-- All that a member's role may call. Each function takes and gives one JSON value, whose forms are in
-- policy/spool/records.h. The error SB001 tells a member that it is one no longer.

CREATE OR REPLACE FUNCTION calling_member(its_session bigint) RETURNS members LANGUAGE plpgsql STABLE AS $$
DECLARE
    m members;
BEGIN
    SELECT * INTO m FROM members WHERE role = session_user;
    IF NOT FOUND THEN
        RAISE EXCEPTION USING ERRCODE = 'SB001', MESSAGE = 'This host has been removed from the spool.';
    ELSIF m.session <> its_session THEN
        RAISE EXCEPTION 'Member % has connected again since.', m.name;
    END IF;
    RETURN m;
END $$;

CREATE OR REPLACE FUNCTION check_format(settings spool, client integer) RETURNS void LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF client < settings.oldest_client THEN
        RAISE EXCEPTION 'The spool is in format %, which is too new for this sbsmgr. Upgrade this host.', settings.format;
    ELSIF client > settings.format THEN
        RAISE EXCEPTION 'The spool is in format %, and this sbsmgr needs %. ''sbsmgr spool upgrade URL'' converts it.',
            settings.format, client;
    END IF;
END $$;

-- Begins a session, which voids whatever the member still has on its way here.
CREATE OR REPLACE FUNCTION api_connect(hello jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    settings spool;
    m members;
    its_state text := hello ->> 'state';
    its_boot text := hello ->> 'boot';
    its_epoch bigint := hello ->> 'epoch';
    its_rev bigint := hello ->> 'seen_rev';
    is_joining boolean := hello @> '{"is_joining": true}';
    is_other_copy boolean;
BEGIN
    LOCK spool IN EXCLUSIVE MODE;
    SELECT * INTO settings FROM spool;
    PERFORM check_format(settings, (hello ->> 'format')::integer);
    m := calling_member(NULL);
    IF is_joining AND m.state <> its_state AND NOT is_silent(m) THEN
        RAISE EXCEPTION 'Another host is member % now. Each host needs an invitation of its own.', m.name;
    ELSIF is_joining THEN
        m.superseded := array_remove(array_remove(m.superseded, its_state), its_boot);
    ELSIF m.superseded && ARRAY[its_state, its_boot] THEN
        RAISE EXCEPTION USING ERRCODE = 'SB001',
            MESSAGE = format('A copy of this host''s state has taken its place as member %s.', m.name);
    END IF;

    IF its_epoch > settings.epoch OR (its_epoch = settings.epoch AND
       (its_rev > last_rev() OR (NOT is_joining AND (hello ->> 'beat')::bigint > m.beat))) THEN
        UPDATE spool SET halted_by = coalesce(halted_by, m.name);
    END IF;
    is_other_copy := m.state IS DISTINCT FROM its_state OR (its_epoch = settings.epoch AND its_rev < m.seen_rev);
    IF is_other_copy THEN
        m.hooks_after := last_rev();
    END IF;
    -- After an outage all members look silent. They get a minute to come back before jobs are ended for want of them.
    UPDATE spool SET pruned_at = now() WHERE (SELECT max(seen_at) FROM members) < now() - silence / 2;
    m.session := nextval('sessions');
    IF is_other_copy OR m.boot <> its_boot THEN
        m.superseded := (array_remove(ARRAY[nullif(m.state, its_state), nullif(m.boot, its_boot)], NULL) ||
                         m.superseded)[1:1000];
        m.life := m.session;
    END IF;
    UPDATE members
       SET state = its_state, boot = its_boot, superseded = m.superseded, life = m.life, session = m.session,
           hooks_after = m.hooks_after, seen_at = clock_timestamp()
     WHERE name = m.name;
    UPDATE spool SET has_had_member = true WHERE NOT has_had_member;
    NOTIFY sbsmgr;
    RETURN jsonb_build_object('session', m.session, 'life', m.life);
END $$;

-- Every write of a member: its heartbeat, its results, its users' requests and its wants. What it has been given comes
-- through the feed, so a lost answer loses no job. Answers stay small, since the lock is held until they are sent.
CREATE OR REPLACE FUNCTION api_sync(sync jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    settings spool;
    m members;
    item jsonb;
    ids text[];
    answers jsonb[] := '{}';
    earlier jsonb;
    rev_before bigint;
    is_current boolean;
    has_new_notice boolean;
BEGIN
    LOCK spool IN EXCLUSIVE MODE;
    SELECT * INTO settings FROM spool;
    PERFORM check_format(settings, (sync ->> 'format')::integer);
    m := calling_member((sync ->> 'session')::bigint);
    rev_before := last_rev();
    has_new_notice := coalesce(sync -> 'notice' <> m.notice, false);
    is_current := settings.halted_by IS NULL AND settings.epoch = (sync ->> 'epoch')::bigint;
    UPDATE members
       SET beat = beat + 1, seen_at = clock_timestamp(), notice = coalesce(sync -> 'notice', notice),
           seen_rev = CASE WHEN is_current THEN (sync ->> 'seen_rev')::bigint ELSE seen_rev END
     WHERE name = m.name RETURNING * INTO m;

    FOR item IN SELECT jsonb_array_elements(sync -> 'results') WHERE settings.halted_by IS NULL LOOP
        PERFORM take_result(item, m);
    END LOOP;
    IF sync -> 'requests' <> '[]' THEN
        -- A copy, or it would be fetched and unpacked anew for each request.
        earlier := (SELECT by_id || '{}' FROM last_answers WHERE member = m.name);
        FOR item IN SELECT jsonb_array_elements(sync -> 'requests') LOOP
            ids := ids || (item ->> 'id');
            answers := answers || coalesce(earlier -> (item ->> 'id'), answer(item, settings.halted_by IS NOT NULL, m.name));
        END LOOP;
        INSERT INTO last_answers SELECT m.name, jsonb_object_agg(id, given) FROM unnest(ids, answers) AS a (id, given)
            HAVING EXISTS (SELECT FROM members WHERE name = m.name)
            ON CONFLICT (member) DO UPDATE SET by_id = excluded.by_id;
    END IF;
    FOR item IN SELECT jsonb_array_elements(sync -> 'wants') WHERE is_current AND NOT m.is_draining LOOP
        PERFORM take_want(item, m.seen_rev, m);
    END LOOP;

    IF is_current AND (has_new_notice OR settings.pruned_at NOT BETWEEN now() - interval '1 minute' AND now()) THEN
        PERFORM end_refused_jobs(m.name);
        IF NOT prune(settings) THEN
            UPDATE spool SET pruned_at = now();
        END IF;
    END IF;
    IF last_rev() > rev_before OR cardinality(answers) > 0 OR has_new_notice THEN
        NOTIFY sbsmgr;
    END IF;
    RETURN jsonb_build_object('beat', m.beat, 'last_rev', last_rev(), 'answers', to_jsonb(answers));
END $$;

-- The jobs that have changed after a revision, and all else as it is. Secrets come only if they were written after
-- "known_rev", up to which the member has them. A page ends at 1000 jobs, or once it has 4 MB of those.
CREATE OR REPLACE FUNCTION api_feed(reading jsonb) RETURNS jsonb LANGUAGE plpgsql STABLE AS $$
DECLARE
    settings spool := (SELECT s FROM spool s);
    after_rev bigint := reading ->> 'after_rev';
    known_rev bigint := reading ->> 'known_rev';
    j jobs;
    s submissions;
    page jsonb[] := '{}';
    their_submissions jsonb[] := '{}';
    tokens bigint[] := '{}';
    n_bytes bigint := 0;
    is_whole boolean := true;
BEGIN
    PERFORM calling_member((reading ->> 'session')::bigint);
    FOR j IN SELECT * FROM jobs WHERE rev > after_rev AND settings.halted_by IS NULL ORDER BY rev LIMIT 1001 LOOP
        is_whole := cardinality(page) < 1000 AND n_bytes < 4000000;
        EXIT WHEN NOT is_whole;
        IF j.written_rev <= known_rev THEN
            j.secret := NULL;
        ELSIF j.token <> ALL (tokens) THEN
            SELECT * INTO s FROM submissions WHERE token = j.token;
            tokens := tokens || j.token;
            their_submissions := their_submissions || jsonb_strip_nulls(to_jsonb(s));
            n_bytes := n_bytes + octet_length(s.secret) + pg_column_size(s.parents);
        END IF;
        n_bytes := n_bytes + coalesce(octet_length(j.secret), 0) + coalesce(octet_length(j.outcome_secret), 0);
        page := page || jsonb_strip_nulls(to_jsonb(j));
    END LOOP;

    RETURN jsonb_build_object(
        'epoch', settings.epoch, 'halted_by', settings.halted_by, 'last_rev', last_rev(),
        'pruned_rev', settings.pruned_rev, 'lease', (extract(epoch FROM settings.lease) * 1000000)::bigint,
        'silence', (extract(epoch FROM settings.silence) * 1000000)::bigint,
        'members', (SELECT jsonb_agg(notice || jsonb_build_object(
                               'name', name, 'beat', beat, 'seen_at', microseconds(seen_at), 'is_silent', is_silent(m),
                               'is_draining', is_draining, 'hooks_after', hooks_after) ORDER BY name)
                      FROM members m WHERE state IS NOT NULL),
        'queues', (SELECT jsonb_agg(to_jsonb(q) ORDER BY name) FROM queues q),
        'submissions', to_jsonb(their_submissions), 'jobs', to_jsonb(page), 'is_whole', is_whole);
END $$;

-- Adds to the ends of the logs of jobs that the member has. It takes no lock.
CREATE OR REPLACE FUNCTION api_put_logs(upload jsonb) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    m members := calling_member((upload ->> 'session')::bigint);
    piece logs;
    tail_bytes constant integer := 262144;
BEGIN
    FOR piece IN SELECT * FROM jsonb_populate_recordset(NULL::logs, upload -> 'pieces') LOOP
        CONTINUE WHEN NOT EXISTS (SELECT FROM jobs WHERE number = piece.number AND (state, member) = ('active', m.name));
        DELETE FROM logs
         WHERE number = piece.number
           AND (member <> m.name OR start >= piece.start OR start + size <= piece.start + piece.size - tail_bytes);
        INSERT INTO logs (number, member, start, size, secret)
        VALUES (piece.number, m.name, piece.start, piece.size, piece.secret) RETURNING id INTO piece.id;
        IF piece.id % 256 = 0 THEN
            DELETE FROM logs WHERE id <= (
                SELECT id FROM (SELECT id, sum(size) OVER (ORDER BY id DESC) AS total FROM logs) AS newest
                 WHERE total > (SELECT kept_log_bytes FROM spool) LIMIT 1);
        END IF;
    END LOOP;
    RETURN '{}';
END $$;

CREATE OR REPLACE FUNCTION api_get_log(job jsonb) RETURNS jsonb LANGUAGE plpgsql STABLE AS $$
BEGIN
    PERFORM calling_member(NULL);
    RETURN jsonb_build_object('pieces', (SELECT jsonb_agg(jsonb_build_object('secret', secret) ORDER BY id)
                                           FROM logs WHERE number = (job ->> 'number')::integer));
END $$;

-- They run as the spool's owner. Tables grow and shrink faster than their statistics, so the planner is kept to indexes.
DO $$
DECLARE
    function regprocedure;
BEGIN
    REVOKE ALL ON ALL FUNCTIONS IN SCHEMA sbsmgr FROM PUBLIC;
    FOR function IN SELECT oid FROM pg_proc WHERE pronamespace = 'sbsmgr'::regnamespace AND proname LIKE 'api\_%' LOOP
        EXECUTE format('ALTER FUNCTION %s SECURITY DEFINER SET search_path = sbsmgr, pg_temp SET enable_seqscan = off '
                       'SET enable_bitmapscan = off SET jit = off', function);
        -- Only members may use the schema.
        EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO PUBLIC', function);
    END LOOP;
END $$;
