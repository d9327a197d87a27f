-- Adds router_id, a key for purged_routes and indexes for the API. It lets a role that owns nothing
-- store events, and makes the functions independent of the caller's search_path.

-- No table is rewritten. The columns and views come first because they take the locks, and so a
-- migration that cannot get one gives up before it has built any index.

ALTER TABLE router_events ADD router_id text, ADD last_message_at timestamptz;
ALTER TABLE routers ADD router_id text, ADD last_message_at timestamptz;
ALTER TABLE peer_events ADD router_id text, ADD filtered boolean;
ALTER TABLE peers ADD router_id text;
ALTER TABLE statistics ADD router_id text;
ALTER TABLE end_of_rib ADD router_id text;
ALTER TABLE notifications ADD router_id text;
ALTER TABLE refresh_requests ADD router_id text;
ALTER TABLE refresh_windows ADD router_id text;
ALTER TABLE purged_routes ADD router_id text;
ALTER TABLE route_events ADD router_id text;
ALTER TABLE anomalies ADD router_id text;
ALTER TABLE alert_events ADD router_id text;
ALTER TABLE alerts ADD router_id text;
ALTER TABLE gaps ADD router_id text;

-- Rows from before this migration have no router_id, so no view groups by it.

CREATE OR REPLACE VIEW open_windows AS
SELECT window_id, collector, router, router_name, peer, peer_asn, peer_rd, afi, safi, direction,
       kind, refresh_id, scope, accuracy, routes_before, refreshed, withdrawn, stale, added,
       1 - stale::double precision / nullif(routes_before, 0) AS share_done,
       started_at, last_progress_at, stalled,
       extract(epoch FROM now() - started_at)::bigint AS open_seconds, router_id
FROM refresh_windows
WHERE outcome IS NULL;

CREATE OR REPLACE VIEW stalled_windows AS
SELECT w.window_id, w.collector, w.router, w.router_name, w.peer, w.peer_asn, w.peer_rd, w.afi,
       w.safi, w.direction, w.kind, w.refresh_id, w.scope, w.accuracy, w.routes_before,
       w.refreshed, w.withdrawn, w.stale, w.added, w.share_done, w.started_at, w.last_progress_at,
       w.stalled, w.open_seconds, a.reason, a.fired_at, w.router_id
FROM open_windows w
LEFT JOIN alerts a
    ON a.window_id = w.window_id AND a.name IN ('stalled_eorr', 'stalled_end_of_rib')
WHERE w.stalled OR a.state = 'firing';

CREATE OR REPLACE VIEW firing_alerts AS
SELECT alert_id, name, severity, reason, summary, fired_at, collector, router, router_name,
       peer, peer_asn, peer_rd, afi, safi, window_id, sink, router_id
FROM alerts
WHERE state = 'firing';

CREATE OR REPLACE VIEW refresh_durations AS
SELECT router, router_name, peer, peer_asn, peer_rd, afi, safi, direction, count(*) AS refreshes,
       percentile_disc(0.50) WITHIN GROUP (ORDER BY duration_us) AS p50_us,
       percentile_disc(0.90) WITHIN GROUP (ORDER BY duration_us) AS p90_us,
       percentile_disc(0.99) WITHIN GROUP (ORDER BY duration_us) AS p99_us,
       max(duration_us) AS max_us, max(router_id) AS router_id
FROM refresh_windows
WHERE outcome = 'completed' AND kind IN ('enhanced', 'options')
GROUP BY router, router_name, peer, peer_asn, peer_rd, afi, safi, direction;

CREATE OR REPLACE VIEW window_purges AS
SELECT p.time AS purged_at, p.prefix, p.path_id, p.rd, p.route_type, p.nlri, p.next_hop, p.as_path,
       p.collector, p.router, p.router_name, p.peer, p.peer_asn, p.peer_rd, p.afi, p.safi,
       p.window_id, w.kind, w.direction, w.refresh_id, w.scope, w.accuracy, w.started_at, w.purged,
       p.router_id
FROM purged_routes p
LEFT JOIN refresh_windows w ON w.window_id = p.window_id;

CREATE OR REPLACE VIEW refresh_askers AS
SELECT id, time, collector, router, router_name, peer, peer_asn, peer_rd, afi, safi, scope,
       CASE direction WHEN 'in' THEN 'router' ELSE 'peer' END AS asked_by,
       CASE direction WHEN 'in' THEN router ELSE peer END AS asker, router_id
FROM refresh_requests;

CREATE OR REPLACE VIEW request_answers AS
SELECT r.id AS request_id, r.time AS requested_at, r.router, r.router_name, r.peer, r.peer_asn,
       r.afi, r.safi, r.direction, r.refresh_id,
       w.window_id, w.router AS window_router, w.router_name AS window_router_name,
       w.started_at, (extract(epoch FROM w.started_at - r.time) * 1000000)::bigint AS latency_us,
       w.outcome, w.duration_us, w.routes_before, w.purged, r.router_id
FROM refresh_requests r
LEFT JOIN peers near ON near.peer_id = r.peer_id
LEFT JOIN refresh_windows w ON w.window_id = (
    SELECT window_id FROM (
        SELECT c.window_id, abs(extract(epoch FROM c.started_at - r.time)) AS distance
        FROM refresh_windows c
        JOIN peers far ON far.peer_id = c.peer_id
        WHERE c.peer = near.local_address AND far.local_address = r.peer
          AND coalesce(far.peer_bgp_id = near.local_bgp_id, true)
          AND c.afi = r.afi AND c.safi = r.safi AND c.direction <> r.direction
          AND c.kind <> 'initial' AND c.refresh_id IS NOT DISTINCT FROM r.refresh_id
          AND c.started_at BETWEEN r.time - interval '5 seconds'
                               AND r.time + interval '60 seconds'
    ) candidates
    ORDER BY distance LIMIT 1);

CREATE OR REPLACE VIEW current_peers AS
SELECT peer_id, collector, router, router_name, peer, peer_asn, peer_rd, peer_bgp_id, peer_type,
       state, since, reason, local_address, local_asn, table_name, enhanced_refresh, router_id
FROM (SELECT *, rank() OVER (
          PARTITION BY router, router_name, peer, peer_rd, peer_type,
                       CASE WHEN peer_type = 'loc-rib'
                                 OR peer << 'fe80::/10' OR peer << '169.254.0.0/16'
                            THEN peer_bgp_id END
          ORDER BY CASE state WHEN 'down' THEN since END DESC NULLS FIRST) AS age
      FROM peers) ranked
WHERE age = 1;

CREATE OR REPLACE VIEW statistic_values AS
SELECT s.time, s.collector, s.router, s.router_name, s.peer, s.peer_asn, s.peer_rd, s.view,
       v.type, v.name, v.afi, v.safi, v.value, s.router_id
FROM statistics s,
     jsonb_to_recordset(s.stats) v (type integer, name text, afi integer, safi integer, value numeric);

-- routers and peers take the new columns from their events. alerts copies whole rows already.

CREATE OR REPLACE FUNCTION on_router_up() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO routers (connection_id, collector, source, router, router_name, router_port,
                         description, information, state, since, connected_at, router_id)
    VALUES (NEW.connection_id, NEW.collector, NEW.source, NEW.router, NEW.router_name,
            NEW.router_port, NEW.description, NEW.information, 'up', NEW.time, NEW.time,
            NEW.router_id)
    ON CONFLICT (connection_id) DO UPDATE
    SET router_name = excluded.router_name, description = excluded.description,
        information = excluded.information, router_id = excluded.router_id;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION on_router_down() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO routers (connection_id, collector, source, router, router_name, state, since,
                         reason, termination_code, messages, bytes, anomalies, router_id, last_message_at)
    VALUES (NEW.connection_id, NEW.collector, NEW.source, NEW.router, NEW.router_name, 'down',
            NEW.time, NEW.reason, NEW.termination_code, NEW.messages, NEW.bytes, NEW.anomalies,
            NEW.router_id, NEW.last_message_at)
    ON CONFLICT (connection_id) DO UPDATE
    SET state = 'down', since = excluded.since, reason = excluded.reason,
        termination_code = excluded.termination_code, messages = excluded.messages,
        bytes = excluded.bytes, anomalies = excluded.anomalies,
        router_id = coalesce(excluded.router_id, routers.router_id),
        last_message_at = excluded.last_message_at;
    UPDATE peers SET state = 'down', since = NEW.time, reason = 'the feed ended'
    WHERE connection_id = NEW.connection_id AND state = 'up';
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION on_peer_up() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, local_address,
                       local_port, remote_port, local_asn, local_bgp_id, sent_open, received_open,
                       table_name, enhanced_refresh, implicit, router_id)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'up', NEW.time, NEW.local_address, NEW.local_port, NEW.remote_port, NEW.local_asn,
            NEW.local_bgp_id, NEW.sent_open, NEW.received_open, NEW.table_name,
            NEW.enhanced_refresh, NEW.implicit, NEW.router_id)
    ON CONFLICT (peer_id) DO UPDATE
    SET since = CASE peers.state WHEN 'up' THEN peers.since ELSE excluded.since END,
        state = 'up', reason = NULL, router_name = excluded.router_name,
        peer_asn = excluded.peer_asn, peer_bgp_id = excluded.peer_bgp_id,
        local_address = excluded.local_address, local_port = excluded.local_port,
        remote_port = excluded.remote_port, local_asn = excluded.local_asn,
        local_bgp_id = excluded.local_bgp_id, sent_open = excluded.sent_open,
        received_open = excluded.received_open, table_name = excluded.table_name,
        enhanced_refresh = excluded.enhanced_refresh, implicit = excluded.implicit,
        router_id = excluded.router_id;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION on_peer_down() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, reason,
                       router_id)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'down', NEW.time, NEW.reason, NEW.router_id)
    ON CONFLICT (peer_id) DO UPDATE
    SET state = 'down', since = excluded.since, reason = excluded.reason;
    RETURN NULL;
END $$;

-- Only a table's owner can attach or drop a partition, so these two run as their owner. Anyone may
-- call them, and each first checks that the caller could insert or delete the same rows.

CREATE OR REPLACE FUNCTION require_route_privilege(privilege text) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    -- current_user would be the owner here.
    caller name := coalesce(nullif(current_setting('role'), 'none'), session_user);
BEGIN
    IF NOT has_table_privilege(caller, 'route_events', privilege) THEN
        RAISE insufficient_privilege
        USING MESSAGE = format('the role %s lacks %s on route_events', caller, privilege);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION make_route_partition(day date) RETURNS void LANGUAGE plpgsql
SECURITY DEFINER AS $$
DECLARE
    name text := 'route_events_' || to_char(day, 'YYYYMMDD');
BEGIN
    IF EXISTS (SELECT FROM route_partitions WHERE partition_name = name) THEN
        RETURN;
    END IF;
    PERFORM require_route_privilege('INSERT');
    PERFORM pg_advisory_xact_lock(hashtext('ribtide'), hashtext('partitions'));
    IF NOT EXISTS (SELECT FROM route_partitions WHERE partition_name = name) THEN
        EXECUTE format('CREATE TABLE %I (LIKE route_events INCLUDING DEFAULTS '
                       'INCLUDING CONSTRAINTS)', name);
        EXECUTE format('ALTER TABLE %I REPLICA IDENTITY FULL', name);
        EXECUTE format('ALTER TABLE route_events ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)',
                       name, day::timestamp AT TIME ZONE 'UTC',
                       (day + 1)::timestamp AT TIME ZONE 'UTC');
    END IF;
END $$;

CREATE OR REPLACE FUNCTION drop_route_partition(cutoff timestamptz) RETURNS boolean LANGUAGE plpgsql
SECURITY DEFINER SET lock_timeout = '500ms' AS $$
DECLARE
    name text;
BEGIN
    PERFORM require_route_privilege('DELETE');
    PERFORM pg_advisory_xact_lock(hashtext('ribtide'), hashtext('partitions'));
    SELECT partition_name INTO name FROM route_partitions
    WHERE day < (cutoff AT TIME ZONE 'UTC')::date ORDER BY day LIMIT 1;
    IF name IS NOT NULL THEN
        EXECUTE format('DROP TABLE %I', name);
    END IF;
    RETURN name IS NOT NULL;
EXCEPTION WHEN lock_not_available THEN
    RETURN false;
END $$;

-- Every function looks for its tables in their own schema alone. pg_restore runs with an empty
-- search_path, and a caller must not be able to put a table of its own in their place.
DO $$
DECLARE
    home regnamespace := (SELECT relnamespace FROM pg_class WHERE oid = 'routers'::regclass);
    routine regprocedure;
BEGIN
    FOREACH routine IN ARRAY ARRAY[
        'on_router_up()', 'on_router_down()', 'on_peer_up()', 'on_peer_down()',
        'on_alert_changed()', 'require_route_privilege(text)', 'make_route_partition(date)',
        'drop_route_partition(timestamptz)']
    LOOP
        EXECUTE format('ALTER FUNCTION %s SET search_path = %s, pg_temp', routine, home);
    END LOOP;
END $$;

-- A table that is published for logical replication refuses DELETE unless its rows can be told
-- apart. route_events goes by whole rows, since a key would slow its loading.
DO $$
DECLARE
    name text;
BEGIN
    FOR name IN SELECT 'route_events' UNION ALL
                SELECT partition_name FROM route_partitions WHERE day IS NOT NULL LOOP
        EXECUTE format('ALTER TABLE %I REPLICA IDENTITY FULL', name);
    END LOOP;
END $$;

-- Without a key, restoring a dump over the same rows stored them twice. An operator may also have
-- added a key already.
DO $$
BEGIN
    IF NOT EXISTS (SELECT FROM pg_index WHERE indrelid = 'purged_routes'::regclass AND indisprimary)
    THEN
        ALTER TABLE purged_routes ADD PRIMARY KEY (id);
    END IF;
EXCEPTION WHEN unique_violation THEN
    ALTER TABLE purged_routes REPLICA IDENTITY FULL;
    DELETE FROM purged_routes later USING purged_routes first
    WHERE later.id = first.id AND later.ctid > first.ctid;
    ALTER TABLE purged_routes ADD PRIMARY KEY (id), REPLICA IDENTITY DEFAULT;
END $$;

-- For the API's lists and durations. On a big database they can be built beforehand, concurrently.

CREATE INDEX IF NOT EXISTS refresh_windows_ended ON refresh_windows (ended_at, started_at);
CREATE INDEX IF NOT EXISTS refresh_windows_completed
    ON refresh_windows (kind, ended_at, duration_us, stalled) WHERE outcome = 'completed';
CREATE INDEX IF NOT EXISTS refresh_windows_kind ON refresh_windows (kind, started_at);
CREATE INDEX IF NOT EXISTS refresh_windows_outcome
    ON refresh_windows (outcome, started_at) WHERE outcome <> 'completed';
CREATE INDEX IF NOT EXISTS refresh_windows_stalled
    ON refresh_windows (started_at) WHERE stalled IS TRUE;
CREATE INDEX IF NOT EXISTS refresh_windows_peer_id ON refresh_windows (peer_id, started_at);
CREATE INDEX IF NOT EXISTS refresh_windows_router_name ON refresh_windows (router_name, started_at);
CREATE INDEX IF NOT EXISTS refresh_windows_peer_asn ON refresh_windows (peer_asn, started_at);
CREATE INDEX IF NOT EXISTS alerts_resolved ON alerts (resolved_at, fired_at);
CREATE INDEX IF NOT EXISTS alerts_name ON alerts (name, fired_at);
CREATE INDEX IF NOT EXISTS anomalies_connection ON anomalies (connection_id, time);
