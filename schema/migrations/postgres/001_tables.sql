-- A column is filled from the event field of the same name (docs/events.md, docs/sql.md).
-- `collector` names the collector that stored the row, and `sequence` is the number in `id`.

CREATE TABLE sink_cursors (
    outbox_id text PRIMARY KEY,
    collector text,
    position bigint NOT NULL,
    updated_at timestamptz NOT NULL
);

-- Routers and peers

CREATE TABLE router_events (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    type text NOT NULL, router_port integer, description text, information jsonb,
    reason text, termination_code integer, messages bigint, bytes bigint, anomalies bigint
);
CREATE INDEX router_events_time ON router_events (time);

CREATE TABLE routers (
    connection_id text PRIMARY KEY, collector text, source text,
    router inet, router_name text, router_port integer, description text, information jsonb,
    state text NOT NULL, since timestamptz NOT NULL, connected_at timestamptz,
    reason text, termination_code integer, messages bigint, bytes bigint, anomalies bigint
);
CREATE INDEX routers_router ON routers (router, since);

CREATE TABLE peer_events (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    type text NOT NULL, view text, local_address inet, local_port integer, remote_port integer,
    local_asn bigint, local_bgp_id inet, sent_open jsonb, received_open jsonb, table_name text,
    information jsonb, enhanced_refresh boolean, repeated boolean, implicit boolean,
    reason_code integer, reason text, fsm_event integer, notification jsonb, paths bigint
);
CREATE INDEX peer_events_time ON peer_events (time);
CREATE INDEX peer_events_peer ON peer_events (peer, time);

CREATE TABLE peers (
    peer_id text PRIMARY KEY, connection_id text, collector text, source text,
    router inet, router_name text,
    peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    state text NOT NULL, since timestamptz NOT NULL, reason text,
    local_address inet, local_port integer, remote_port integer, local_asn bigint,
    local_bgp_id inet, sent_open jsonb, received_open jsonb, table_name text,
    enhanced_refresh boolean, implicit boolean
);
CREATE INDEX peers_connection ON peers (connection_id);
CREATE INDEX peers_peer ON peers (peer, local_address);

CREATE TABLE statistics (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    view text, stats jsonb
);
CREATE INDEX statistics_time ON statistics (time);
CREATE INDEX statistics_peer ON statistics (peer, time);

CREATE TABLE end_of_rib (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    afi integer, safi smallint, view text, routes bigint
);
CREATE INDEX end_of_rib_time ON end_of_rib (time);

CREATE TABLE notifications (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    direction text, notification jsonb
);
CREATE INDEX notifications_time ON notifications (time);

-- Refreshes

CREATE TABLE refresh_requests (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    afi integer, safi smallint, direction text, subtype smallint, refresh_id integer,
    flags text[], options jsonb, scope text, orf jsonb
);
CREATE INDEX refresh_requests_time ON refresh_requests (time);
CREATE INDEX refresh_requests_peer ON refresh_requests (peer, time);

-- A row per window, as its latest event left it. `outcome` is NULL while it is open.
CREATE TABLE refresh_windows (
    window_id text PRIMARY KEY,
    id text NOT NULL, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    afi integer, safi smallint, kind text, direction text, view text,
    refresh_id integer, flags text[], options jsonb, scope text, accuracy text,
    routes_before bigint, refreshed bigint, changed bigint, withdrawn bigint, stale bigint,
    added bigint, purged bigint,
    started_at timestamptz, last_progress_at timestamptz, open_us bigint,
    request_id text, requested_at timestamptz, latency_us bigint, stalled boolean,
    outcome text, ended_at timestamptz, duration_us bigint,
    resent_share double precision, stale_routes jsonb
);
CREATE INDEX refresh_windows_started ON refresh_windows (started_at);
CREATE INDEX refresh_windows_open ON refresh_windows (started_at) WHERE outcome IS NULL;
CREATE INDEX refresh_windows_peer ON refresh_windows (peer, started_at);
CREATE INDEX refresh_windows_router ON refresh_windows (router, started_at);

-- The curve: a row per refresh_begin, refresh_progress and refresh_end.
CREATE TABLE refresh_progress (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, type text NOT NULL, window_id text NOT NULL, open_us bigint,
    routes_before bigint, refreshed bigint, changed bigint, withdrawn bigint, stale bigint,
    added bigint, purged bigint
);
CREATE INDEX refresh_progress_time ON refresh_progress (time);
CREATE INDEX refresh_progress_window ON refresh_progress (window_id, time);

-- Routes. `attributes` holds every field of the event that has no column.

CREATE TABLE purged_routes (
    id text NOT NULL, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    router inet, router_name text, router_time timestamptz, source text,
    peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet,
    afi integer, safi smallint, view text, action text, window_id text,
    prefix cidr, path_id bigint, rd text, route_type integer, labels integer[], nlri jsonb,
    next_hop inet, origin text, as_path bigint[], med bigint, local_pref bigint,
    communities text[], large_communities text[], attributes jsonb
);
CREATE INDEX purged_routes_time ON purged_routes (time);
CREATE INDEX purged_routes_window ON purged_routes (window_id, sequence);
CREATE INDEX purged_routes_prefix ON purged_routes (prefix);

-- Every route event, purges too, in a partition per UTC day.
CREATE TABLE route_events (LIKE purged_routes) PARTITION BY RANGE (time);
CREATE INDEX route_events_time ON route_events USING brin (time);

-- Attaching, unlike CREATE TABLE ... PARTITION OF, does not wait for other readers and writers.
CREATE FUNCTION make_route_partition(day date) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    name text := 'route_events_' || to_char(day, 'YYYYMMDD');
BEGIN
    IF EXISTS (SELECT FROM route_partitions WHERE partition_name = name) THEN
        RETURN;
    END IF;
    PERFORM pg_advisory_xact_lock(hashtext('ribtide'), hashtext('partitions'));
    IF NOT EXISTS (SELECT FROM route_partitions WHERE partition_name = name) THEN
        EXECUTE format('CREATE TABLE %I (LIKE route_events INCLUDING DEFAULTS '
                       'INCLUDING CONSTRAINTS)', name);
        EXECUTE format('ALTER TABLE route_events ATTACH PARTITION %I FOR VALUES FROM (%L) TO (%L)',
                       name, day::timestamp AT TIME ZONE 'UTC',
                       (day + 1)::timestamp AT TIME ZONE 'UTC');
    END IF;
END $$;

CREATE VIEW route_partitions AS
SELECT relname AS partition_name,
       to_date(substring(relname FROM '^route_events_([0-9]{8})$'), 'YYYYMMDD') AS day
FROM pg_inherits JOIN pg_class ON oid = inhrelid
WHERE inhparent = 'route_events'::regclass;

-- Drops the oldest day if it ended before the cutoff. Dropping locks out every writer, so it
-- gives way to a long query and leaves the work for the next call.
CREATE FUNCTION drop_route_partition(cutoff timestamptz) RETURNS boolean LANGUAGE plpgsql
SET lock_timeout = '500ms' AS $$
DECLARE
    name text;
BEGIN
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

-- Anomalies, alerts and gaps

CREATE TABLE anomalies (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    afi integer, safi smallint, code text, message text, hex text, suppressed bigint
);
CREATE INDEX anomalies_time ON anomalies (time);
CREATE INDEX anomalies_peer ON anomalies (peer, time);

CREATE TABLE alert_events (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    alert_id text NOT NULL,
    name text, state text, severity text, reason text, summary text,
    fired_at timestamptz, resolved_at timestamptz, resolution text,
    afi integer, safi smallint, window_id text, request_id text, direction text, open_us bigint,
    routes_before bigint, stale bigint, count bigint, routes jsonb, sink text
);
CREATE INDEX alert_events_time ON alert_events (time);

-- A row per alert, with the columns of alert_events in the same order.
CREATE TABLE alerts (
    id text NOT NULL, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    alert_id text PRIMARY KEY,
    name text, state text, severity text, reason text, summary text,
    fired_at timestamptz, resolved_at timestamptz, resolution text,
    afi integer, safi smallint, window_id text, request_id text, direction text, open_us bigint,
    routes_before bigint, stale bigint, count bigint, routes jsonb, sink text
);
CREATE INDEX alerts_fired ON alerts (fired_at);
CREATE INDEX alerts_firing ON alerts (fired_at) WHERE state = 'firing';
CREATE INDEX alerts_window ON alerts (window_id);

CREATE TABLE gaps (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_name text, router_time timestamptz,
    count bigint, first_id text, last_id text, started_at timestamptz, ended_at timestamptz
);
CREATE INDEX gaps_time ON gaps (time);

-- routers, peers and alerts follow their events.

CREATE FUNCTION on_router_up() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO routers (connection_id, collector, source, router, router_name, router_port,
                         description, information, state, since, connected_at)
    VALUES (NEW.connection_id, NEW.collector, NEW.source, NEW.router, NEW.router_name,
            NEW.router_port, NEW.description, NEW.information, 'up', NEW.time, NEW.time)
    ON CONFLICT (connection_id) DO UPDATE
    SET router_name = excluded.router_name, description = excluded.description,
        information = excluded.information;
    RETURN NULL;
END $$;
CREATE TRIGGER router_up AFTER INSERT ON router_events
FOR EACH ROW WHEN (NEW.type = 'router_up') EXECUTE FUNCTION on_router_up();

CREATE FUNCTION on_router_down() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO routers (connection_id, collector, source, router, router_name, state, since,
                         reason, termination_code, messages, bytes, anomalies)
    VALUES (NEW.connection_id, NEW.collector, NEW.source, NEW.router, NEW.router_name, 'down',
            NEW.time, NEW.reason, NEW.termination_code, NEW.messages, NEW.bytes, NEW.anomalies)
    ON CONFLICT (connection_id) DO UPDATE
    SET state = 'down', since = excluded.since, reason = excluded.reason,
        termination_code = excluded.termination_code, messages = excluded.messages,
        bytes = excluded.bytes, anomalies = excluded.anomalies;
    UPDATE peers SET state = 'down', since = NEW.time, reason = 'the feed ended'
    WHERE connection_id = NEW.connection_id AND state = 'up';
    RETURN NULL;
END $$;
CREATE TRIGGER router_down AFTER INSERT ON router_events
FOR EACH ROW WHEN (NEW.type = 'router_down') EXECUTE FUNCTION on_router_down();

CREATE FUNCTION on_peer_up() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, local_address,
                       local_port, remote_port, local_asn, local_bgp_id, sent_open, received_open,
                       table_name, enhanced_refresh, implicit)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'up', NEW.time, NEW.local_address, NEW.local_port, NEW.remote_port, NEW.local_asn,
            NEW.local_bgp_id, NEW.sent_open, NEW.received_open, NEW.table_name,
            NEW.enhanced_refresh, NEW.implicit)
    ON CONFLICT (peer_id) DO UPDATE
    SET since = CASE peers.state WHEN 'up' THEN peers.since ELSE excluded.since END,
        state = 'up', reason = NULL, router_name = excluded.router_name,
        peer_asn = excluded.peer_asn, peer_bgp_id = excluded.peer_bgp_id,
        local_address = excluded.local_address, local_port = excluded.local_port,
        remote_port = excluded.remote_port, local_asn = excluded.local_asn,
        local_bgp_id = excluded.local_bgp_id, sent_open = excluded.sent_open,
        received_open = excluded.received_open, table_name = excluded.table_name,
        enhanced_refresh = excluded.enhanced_refresh, implicit = excluded.implicit;
    RETURN NULL;
END $$;
CREATE TRIGGER peer_up AFTER INSERT ON peer_events
FOR EACH ROW WHEN (NEW.type IN ('peer_up', 'peer_seen')) EXECUTE FUNCTION on_peer_up();

CREATE FUNCTION on_peer_down() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, reason)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'down', NEW.time, NEW.reason)
    ON CONFLICT (peer_id) DO UPDATE
    SET state = 'down', since = excluded.since, reason = excluded.reason;
    RETURN NULL;
END $$;
CREATE TRIGGER peer_down AFTER INSERT ON peer_events
FOR EACH ROW WHEN (NEW.type = 'peer_down') EXECUTE FUNCTION on_peer_down();

CREATE FUNCTION on_alert_changed() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO alerts SELECT * FROM alert_events WHERE id = NEW.id
    ON CONFLICT (alert_id) DO UPDATE
    SET id = excluded.id, sequence = excluded.sequence, time = excluded.time,
        state = excluded.state, resolved_at = excluded.resolved_at,
        resolution = excluded.resolution, open_us = coalesce(excluded.open_us, alerts.open_us),
        stale = coalesce(excluded.stale, alerts.stale);
    RETURN NULL;
END $$;
CREATE TRIGGER alert_changed AFTER INSERT ON alert_events
FOR EACH ROW WHEN (NEW.state IN ('firing', 'resolved')) EXECUTE FUNCTION on_alert_changed();
