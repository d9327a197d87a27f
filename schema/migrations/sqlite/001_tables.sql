-- A column is filled from the event field of the same name (docs/events.md, docs/sql.md).
-- `collector` names the collector that stored the row, and `sequence` is the number in `id`.
-- Times are RFC 3339 text, which sorts. The types json_text and boolean tell readers what a
-- column holds.

CREATE TABLE sink_cursors (
    outbox_id text PRIMARY KEY,
    collector text,
    position integer NOT NULL,
    updated_at text NOT NULL
);

-- Routers and peers

CREATE TABLE router_events (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    type text NOT NULL, router_port integer, description text, information json_text,
    reason text, termination_code integer, messages integer, bytes integer, anomalies integer
);
CREATE INDEX router_events_time ON router_events (time);

CREATE TABLE routers (
    connection_id text PRIMARY KEY, collector text, source text,
    router text, router_name text, router_port integer, description text, information json_text,
    state text NOT NULL, since text NOT NULL, connected_at text,
    reason text, termination_code integer, messages integer, bytes integer, anomalies integer
);
CREATE INDEX routers_router ON routers (router, since);

CREATE TABLE peer_events (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    type text NOT NULL, view text, local_address text, local_port integer, remote_port integer,
    local_asn integer, local_bgp_id text, sent_open json_text, received_open json_text, table_name text,
    information json_text, enhanced_refresh boolean, repeated boolean, implicit boolean,
    reason_code integer, reason text, fsm_event integer, notification json_text, paths integer
);
CREATE INDEX peer_events_time ON peer_events (time);
CREATE INDEX peer_events_peer ON peer_events (peer, time);

CREATE TABLE peers (
    peer_id text PRIMARY KEY, connection_id text, collector text, source text,
    router text, router_name text,
    peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    state text NOT NULL, since text NOT NULL, reason text,
    local_address text, local_port integer, remote_port integer, local_asn integer,
    local_bgp_id text, sent_open json_text, received_open json_text, table_name text,
    enhanced_refresh boolean, implicit boolean
);
CREATE INDEX peers_connection ON peers (connection_id);
CREATE INDEX peers_peer ON peers (peer, local_address);

CREATE TABLE statistics (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    view text, stats json_text
);
CREATE INDEX statistics_time ON statistics (time);
CREATE INDEX statistics_peer ON statistics (peer, time);

CREATE TABLE end_of_rib (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    afi integer, safi integer, view text, routes integer
);
CREATE INDEX end_of_rib_time ON end_of_rib (time);

CREATE TABLE notifications (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    direction text, notification json_text
);
CREATE INDEX notifications_time ON notifications (time);

-- Refreshes

CREATE TABLE refresh_requests (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    afi integer, safi integer, direction text, subtype integer, refresh_id integer,
    flags json_text, options json_text, scope text, orf json_text
);
CREATE INDEX refresh_requests_time ON refresh_requests (time);
CREATE INDEX refresh_requests_peer ON refresh_requests (peer, time);

-- A row per window, as its latest event left it. `outcome` is NULL while it is open.
CREATE TABLE refresh_windows (
    window_id text PRIMARY KEY,
    id text NOT NULL, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    afi integer, safi integer, kind text, direction text, view text,
    refresh_id integer, flags json_text, options json_text, scope text, accuracy text,
    routes_before integer, refreshed integer, changed integer, withdrawn integer, stale integer,
    added integer, purged integer,
    started_at text, last_progress_at text, open_us integer,
    request_id text, requested_at text, latency_us integer, stalled boolean,
    outcome text, ended_at text, duration_us integer,
    resent_share real, stale_routes json_text
);
CREATE INDEX refresh_windows_started ON refresh_windows (started_at);
CREATE INDEX refresh_windows_open ON refresh_windows (started_at) WHERE outcome IS NULL;
CREATE INDEX refresh_windows_peer ON refresh_windows (peer, started_at);
CREATE INDEX refresh_windows_router ON refresh_windows (router, started_at);

-- The curve: a row per refresh_begin, refresh_progress and refresh_end.
CREATE TABLE refresh_progress (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, type text NOT NULL, window_id text NOT NULL, open_us integer,
    routes_before integer, refreshed integer, changed integer, withdrawn integer, stale integer,
    added integer, purged integer
);
CREATE INDEX refresh_progress_time ON refresh_progress (time);
CREATE INDEX refresh_progress_window ON refresh_progress (window_id, time);

-- Routes. `attributes` holds every field of the event that has no column.

CREATE TABLE purged_routes (
    id text NOT NULL, sequence integer NOT NULL, time text NOT NULL, collector text,
    router text, router_name text, router_time text, source text,
    peer text, peer_asn integer, peer_rd text, peer_bgp_id text,
    afi integer, safi integer, view text, action text, window_id text,
    prefix text, path_id integer, rd text, route_type integer, labels json_text, nlri json_text,
    next_hop text, origin text, as_path json_text, med integer, local_pref integer,
    communities json_text, large_communities json_text, attributes json_text
);
CREATE INDEX purged_routes_time ON purged_routes (time);
CREATE INDEX purged_routes_window ON purged_routes (window_id, sequence);
CREATE INDEX purged_routes_prefix ON purged_routes (prefix);

-- Anomalies, alerts and gaps

CREATE TABLE anomalies (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    afi integer, safi integer, code text, message text, hex text, suppressed integer
);
CREATE INDEX anomalies_time ON anomalies (time);
CREATE INDEX anomalies_peer ON anomalies (peer, time);

CREATE TABLE alert_events (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    alert_id text NOT NULL,
    name text, state text, severity text, reason text, summary text,
    fired_at text, resolved_at text, resolution text,
    afi integer, safi integer, window_id text, request_id text, direction text, open_us integer,
    routes_before integer, stale integer, count integer, routes json_text, sink text
);
CREATE INDEX alert_events_time ON alert_events (time);

-- A row per alert, with the columns of alert_events in the same order.
CREATE TABLE alerts (
    id text NOT NULL, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    alert_id text PRIMARY KEY,
    name text, state text, severity text, reason text, summary text,
    fired_at text, resolved_at text, resolution text,
    afi integer, safi integer, window_id text, request_id text, direction text, open_us integer,
    routes_before integer, stale integer, count integer, routes json_text, sink text
);
CREATE INDEX alerts_fired ON alerts (fired_at);
CREATE INDEX alerts_firing ON alerts (fired_at) WHERE state = 'firing';
CREATE INDEX alerts_window ON alerts (window_id);

CREATE TABLE gaps (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_name text, router_time text,
    count integer, first_id text, last_id text, started_at text, ended_at text
);
CREATE INDEX gaps_time ON gaps (time);

-- routers, peers and alerts follow their events.

CREATE TRIGGER router_up AFTER INSERT ON router_events WHEN NEW.type = 'router_up'
BEGIN
    INSERT INTO routers (connection_id, collector, source, router, router_name, router_port,
                         description, information, state, since, connected_at)
    VALUES (NEW.connection_id, NEW.collector, NEW.source, NEW.router, NEW.router_name,
            NEW.router_port, NEW.description, NEW.information, 'up', NEW.time, NEW.time)
    ON CONFLICT (connection_id) DO UPDATE
    SET router_name = excluded.router_name, description = excluded.description,
        information = excluded.information;
END;

CREATE TRIGGER router_down AFTER INSERT ON router_events WHEN NEW.type = 'router_down'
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
END;

CREATE TRIGGER peer_up AFTER INSERT ON peer_events WHEN NEW.type IN ('peer_up', 'peer_seen')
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
END;

CREATE TRIGGER peer_down AFTER INSERT ON peer_events WHEN NEW.type = 'peer_down'
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, reason)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'down', NEW.time, NEW.reason)
    ON CONFLICT (peer_id) DO UPDATE
    SET state = 'down', since = excluded.since, reason = excluded.reason;
END;

CREATE TRIGGER alert_changed AFTER INSERT ON alert_events WHEN NEW.state IN ('firing', 'resolved')
BEGIN
    INSERT INTO alerts SELECT * FROM alert_events WHERE id = NEW.id
    ON CONFLICT (alert_id) DO UPDATE
    SET id = excluded.id, sequence = excluded.sequence, time = excluded.time,
        state = excluded.state, resolved_at = excluded.resolved_at,
        resolution = excluded.resolution, open_us = coalesce(excluded.open_us, alerts.open_us),
        stale = coalesce(excluded.stale, alerts.stale);
END;
