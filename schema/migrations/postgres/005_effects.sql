-- Adds what a route event changed, and the effects of windows. No stored row is rewritten, so the
-- new columns are NULL in rows from before.

ALTER TABLE router_events ADD fresh boolean;
ALTER TABLE refresh_windows ADD cause text;
ALTER TABLE purged_routes ADD change text, ADD previous jsonb;
ALTER TABLE route_events ADD change text, ADD previous jsonb;
ALTER TABLE alert_events ADD unreachable bigint;
ALTER TABLE alerts ADD unreachable bigint;

-- A restore of an earlier release's dump leaves these three tables behind, with rows of a history
-- that it has replaced. Their comment tells them from somebody else's tables of the same name.
DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY '{forgotten_tables, window_effects, window_changes}'::text[] LOOP
        IF obj_description(to_regclass(format('%I.%I', current_schema(), name)), 'pg_class')
                = 'ribtide, migration 5' THEN
            EXECUTE format('DROP TABLE %I', name);
        END IF;
    END LOOP;
END $$;

CREATE TABLE forgotten_tables (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_id text, router_name text,
    router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    afi integer, safi smallint, view text, paths bigint, reason text
);
CREATE INDEX forgotten_tables_time ON forgotten_tables (time);

-- A row per window and monitored view.
CREATE TABLE window_effects (
    id text PRIMARY KEY, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    connection_id text, source text, router inet, router_id text, router_name text,
    router_time timestamptz,
    peer_id text, peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet, peer_type text,
    afi integer, safi smallint, window_id text NOT NULL, kind text, direction text, view text,
    accuracy text, paths_before bigint, paths_after bigint,
    added bigint, removed bigint, changed bigint, unreachable bigint,
    started_at timestamptz, settled_at timestamptz
);
CREATE INDEX window_effects_time ON window_effects (time);
CREATE INDEX window_effects_window ON window_effects (window_id);

-- The routes behind an effect's counts, with their attributes after it. The last four columns are
-- worked out by the collector (docs/sql.md). One policy change can add a million rows, so the key
-- also serves as the index that lists and groups them, and compares its text by bytes.
CREATE TABLE window_changes (
    id text NOT NULL, sequence bigint NOT NULL, time timestamptz NOT NULL, collector text,
    router inet, router_id text, router_name text, router_time timestamptz, source text,
    peer inet, peer_asn bigint, peer_rd text, peer_bgp_id inet,
    afi integer, safi smallint,
    window_id text COLLATE "C", view text COLLATE "C", change text COLLATE "C", unreachable boolean,
    prefix cidr, path_id bigint, rd text, route_type integer, labels integer[], nlri jsonb,
    next_hop inet, origin text, as_path bigint[], med bigint, local_pref bigint,
    communities text[], large_communities text[], attributes jsonb, previous jsonb,
    origin_asn bigint, group_key text COLLATE "C", differences jsonb, variant text COLLATE "C",
    PRIMARY KEY (window_id, view, change, group_key, sequence) INCLUDE (unreachable, variant)
);
CREATE INDEX window_changes_time ON window_changes (time);
CREATE INDEX window_changes_prefix ON window_changes (prefix);

COMMENT ON TABLE forgotten_tables IS 'ribtide, migration 5';
COMMENT ON TABLE window_effects IS 'ribtide, migration 5';
COMMENT ON TABLE window_changes IS 'ribtide, migration 5';

-- Whoever could write or read purged routes can do the same with the new tables, so that a role
-- that owns nothing goes on working after the upgrade.
DO $$
DECLARE
    given record;
BEGIN
    FOR given IN SELECT acl.* FROM pg_class, aclexplode(relacl) acl
                 WHERE oid = 'purged_routes'::regclass LOOP
        EXECUTE format('GRANT %s ON forgotten_tables, window_effects, window_changes TO %s',
                       given.privilege_type,
                       CASE given.grantee WHEN 0 THEN 'PUBLIC' ELSE given.grantee::regrole::text END);
    END LOOP;
END $$;

-- For the API's filter. Rows from before migration 4 have no router_id, and take no room here.

CREATE INDEX refresh_windows_router_id ON refresh_windows (router_id, started_at)
    WHERE router_id IS NOT NULL;
CREATE INDEX alerts_router_id ON alerts (router_id, fired_at)
    WHERE router_id IS NOT NULL;
CREATE INDEX anomalies_router_id ON anomalies (router_id, time)
    WHERE router_id IS NOT NULL;

-- A bulk change is a new kind of window, and answers no request.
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
          AND c.kind NOT IN ('initial', 'bulk_change')
          AND c.refresh_id IS NOT DISTINCT FROM r.refresh_id
          AND c.started_at BETWEEN r.time - interval '5 seconds'
                               AND r.time + interval '60 seconds'
    ) candidates
    ORDER BY distance LIMIT 1);
