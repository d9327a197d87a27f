-- Adds what a route event changed, and the effects of windows. No stored row is rewritten, so the
-- new columns are NULL in rows from before.

ALTER TABLE router_events ADD COLUMN fresh boolean;
ALTER TABLE refresh_windows ADD COLUMN cause text;
ALTER TABLE purged_routes ADD COLUMN change text;
ALTER TABLE purged_routes ADD COLUMN previous json_text;
ALTER TABLE alert_events ADD COLUMN unreachable integer;
ALTER TABLE alerts ADD COLUMN unreachable integer;

CREATE TABLE forgotten_tables (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_id text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    afi integer, safi integer, view text, paths integer, reason text
);
CREATE INDEX forgotten_tables_time ON forgotten_tables (time);

-- A row per window and monitored view.
CREATE TABLE window_effects (
    id text PRIMARY KEY, sequence integer NOT NULL, time text NOT NULL, collector text,
    connection_id text, source text, router text, router_id text, router_name text, router_time text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    afi integer, safi integer, window_id text NOT NULL, kind text, direction text, view text,
    accuracy text, paths_before integer, paths_after integer,
    added integer, removed integer, changed integer, unreachable integer,
    started_at text, settled_at text
);
CREATE INDEX window_effects_time ON window_effects (time);
CREATE INDEX window_effects_window ON window_effects (window_id);

-- A window that outlived its effects would look harmless, so at a size limit they go together.
CREATE TRIGGER window_deleted AFTER DELETE ON refresh_windows
BEGIN
    DELETE FROM window_effects WHERE window_id = OLD.window_id;
END;

-- The routes behind an effect's counts, with their attributes after it. The last four columns are
-- worked out by the collector (docs/sql.md).
CREATE TABLE window_changes (
    id text NOT NULL, sequence integer NOT NULL, time text NOT NULL, collector text,
    router text, router_id text, router_name text, router_time text, source text,
    peer text, peer_asn integer, peer_rd text, peer_bgp_id text,
    afi integer, safi integer,
    window_id text NOT NULL, view text NOT NULL, change text NOT NULL, unreachable boolean,
    prefix text, path_id integer, rd text, route_type integer, labels json_text, nlri json_text,
    next_hop text, origin text, as_path json_text, med integer, local_pref integer,
    communities json_text, large_communities json_text, attributes json_text, previous json_text,
    origin_asn integer, group_key text NOT NULL, differences json_text, variant text
);
CREATE INDEX window_changes_window
    ON window_changes (window_id, view, change, group_key, sequence, unreachable, variant);
CREATE INDEX window_changes_time ON window_changes (time);
CREATE INDEX window_changes_prefix ON window_changes (prefix);

-- For the API's filter. Rows from before migration 4 have no router_id, and take no room here.

CREATE INDEX refresh_windows_router_id ON refresh_windows (router_id, started_at)
    WHERE router_id IS NOT NULL;
CREATE INDEX alerts_router_id ON alerts (router_id, fired_at) WHERE router_id IS NOT NULL;
CREATE INDEX anomalies_router_id ON anomalies (router_id, time) WHERE router_id IS NOT NULL;

-- A bulk change is a new kind of window, and answers no request.
DROP VIEW request_answers;
CREATE VIEW request_answers AS
SELECT r.id AS request_id, r.time AS requested_at, r.router, r.router_name, r.peer, r.peer_asn,
       r.afi, r.safi, r.direction, r.refresh_id,
       w.window_id, w.router AS window_router, w.router_name AS window_router_name,
       w.started_at, (strftime('%s', substr(w.started_at, 1, 19)) - strftime('%s', substr(r.time, 1, 19)))
           * 1000000 + substr(w.started_at, 21, 6) - substr(r.time, 21, 6) AS latency_us,
       w.outcome, w.duration_us, w.routes_before, w.purged, r.router_id
FROM refresh_requests r
LEFT JOIN peers near ON near.peer_id = r.peer_id
LEFT JOIN refresh_windows w ON w.window_id = (
    SELECT window_id FROM (
        SELECT c.window_id, abs(julianday(c.started_at) - julianday(r.time)) AS distance
        FROM refresh_windows c
        JOIN peers far ON far.peer_id = c.peer_id
        WHERE c.peer = near.local_address AND far.local_address = r.peer
          AND coalesce(far.peer_bgp_id = near.local_bgp_id, true)
          AND c.afi = r.afi AND c.safi = r.safi AND c.direction <> r.direction
          AND c.kind NOT IN ('initial', 'bulk_change')
          AND c.refresh_id IS r.refresh_id
          AND c.started_at BETWEEN strftime('%Y-%m-%dT%H:%M:%f', r.time, '-5 seconds')
                               AND strftime('%Y-%m-%dT%H:%M:%fZ', r.time, '+60 seconds')
    ) candidates
    ORDER BY distance LIMIT 1);
