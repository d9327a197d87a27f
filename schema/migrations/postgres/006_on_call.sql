-- Adds the names of peers, and the marks of silenced alerts. No stored row is rewritten, so the new
-- columns are NULL in rows from before. alerts and alert_events keep the same order of columns.

ALTER TABLE peer_events ADD peer_description text, ADD peer_vrf text;
ALTER TABLE peers ADD peer_description text, ADD peer_vrf text;
ALTER TABLE refresh_windows ADD peer_description text, ADD peer_vrf text;
ALTER TABLE window_effects ADD peer_description text, ADD peer_vrf text;
ALTER TABLE end_of_rib ADD peer_description text, ADD peer_vrf text;
ALTER TABLE notifications ADD peer_description text, ADD peer_vrf text;
ALTER TABLE refresh_requests ADD peer_description text, ADD peer_vrf text;
ALTER TABLE forgotten_tables ADD peer_description text, ADD peer_vrf text;
ALTER TABLE anomalies ADD peer_description text, ADD peer_vrf text;
ALTER TABLE alert_events ADD peer_description text, ADD peer_vrf text,
    ADD silenced boolean, ADD silence_id text;
ALTER TABLE alerts ADD peer_description text, ADD peer_vrf text,
    ADD silenced boolean, ADD silence_id text;

-- The views and triggers, with the new columns.

CREATE OR REPLACE VIEW firing_alerts AS
SELECT alert_id, name, severity, reason, summary, fired_at, collector, router, router_name,
       peer, peer_asn, peer_rd, afi, safi, window_id, sink, router_id,
       peer_description, peer_vrf, silenced, silence_id
FROM alerts
WHERE state = 'firing';

CREATE OR REPLACE VIEW current_peers AS
SELECT peer_id, collector, router, router_name, peer, peer_asn, peer_rd, peer_bgp_id, peer_type,
       state, since, reason, local_address, local_asn, table_name, enhanced_refresh, router_id,
       peer_description, peer_vrf
FROM (SELECT *, rank() OVER (
          PARTITION BY router, router_name, peer, peer_rd, peer_type,
                       CASE WHEN peer_type = 'loc-rib'
                                 OR peer << 'fe80::/10' OR peer << '169.254.0.0/16'
                            THEN peer_bgp_id END
          ORDER BY CASE state WHEN 'down' THEN since END DESC NULLS FIRST) AS age
      FROM peers) ranked
WHERE age = 1;

CREATE OR REPLACE FUNCTION on_peer_up() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, local_address,
                       local_port, remote_port, local_asn, local_bgp_id, sent_open, received_open,
                       table_name, enhanced_refresh, implicit, router_id, peer_description, peer_vrf)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'up', NEW.time, NEW.local_address, NEW.local_port, NEW.remote_port, NEW.local_asn,
            NEW.local_bgp_id, NEW.sent_open, NEW.received_open, NEW.table_name,
            NEW.enhanced_refresh, NEW.implicit, NEW.router_id, NEW.peer_description, NEW.peer_vrf)
    ON CONFLICT (peer_id) DO UPDATE
    SET since = CASE peers.state WHEN 'up' THEN peers.since ELSE excluded.since END,
        state = 'up', reason = NULL, router_name = excluded.router_name,
        peer_asn = excluded.peer_asn, peer_bgp_id = excluded.peer_bgp_id,
        local_address = excluded.local_address, local_port = excluded.local_port,
        remote_port = excluded.remote_port, local_asn = excluded.local_asn,
        local_bgp_id = excluded.local_bgp_id, sent_open = excluded.sent_open,
        received_open = excluded.received_open, table_name = excluded.table_name,
        enhanced_refresh = excluded.enhanced_refresh, implicit = excluded.implicit,
        peer_description = excluded.peer_description, peer_vrf = excluded.peer_vrf,
        router_id = excluded.router_id;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION on_peer_down() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, reason, router_id,
                       peer_description, peer_vrf)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'down', NEW.time, NEW.reason, NEW.router_id, NEW.peer_description, NEW.peer_vrf)
    ON CONFLICT (peer_id) DO UPDATE
    SET state = 'down', since = excluded.since, reason = excluded.reason;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION on_alert_changed() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO alerts SELECT * FROM alert_events WHERE id = NEW.id
    ON CONFLICT (alert_id) DO UPDATE
    SET id = excluded.id, sequence = excluded.sequence, time = excluded.time,
        state = excluded.state, resolved_at = excluded.resolved_at,
        resolution = excluded.resolution, open_us = coalesce(excluded.open_us, alerts.open_us),
        stale = coalesce(excluded.stale, alerts.stale), silenced = excluded.silenced,
        silence_id = coalesce(excluded.silence_id, alerts.silence_id);
    RETURN NULL;
END $$;

-- Replacing a function drops its search_path.
DO $$
DECLARE
    home regnamespace := (SELECT relnamespace FROM pg_class WHERE oid = 'routers'::regclass);
    routine regprocedure;
BEGIN
    FOREACH routine IN ARRAY ARRAY['on_peer_up()', 'on_peer_down()', 'on_alert_changed()'] LOOP
        EXECUTE format('ALTER FUNCTION %s SET search_path = %s, pg_temp', routine, home);
    END LOOP;
END $$;

-- For the API's search by words.
CREATE INDEX IF NOT EXISTS refresh_windows_peer_description ON refresh_windows (peer_description, started_at)
    WHERE peer_description IS NOT NULL;
CREATE INDEX IF NOT EXISTS refresh_windows_peer_vrf ON refresh_windows (peer_vrf, started_at)
    WHERE peer_vrf IS NOT NULL;
