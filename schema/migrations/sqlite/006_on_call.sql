-- Adds the names of peers, and the marks of silenced alerts. No stored row is rewritten, so the new
-- columns are NULL in rows from before. alerts and alert_events keep the same order of columns.

ALTER TABLE peer_events ADD COLUMN peer_description text;
ALTER TABLE peer_events ADD COLUMN peer_vrf text;
ALTER TABLE peers ADD COLUMN peer_description text;
ALTER TABLE peers ADD COLUMN peer_vrf text;
ALTER TABLE refresh_windows ADD COLUMN peer_description text;
ALTER TABLE refresh_windows ADD COLUMN peer_vrf text;
ALTER TABLE window_effects ADD COLUMN peer_description text;
ALTER TABLE window_effects ADD COLUMN peer_vrf text;
ALTER TABLE end_of_rib ADD COLUMN peer_description text;
ALTER TABLE end_of_rib ADD COLUMN peer_vrf text;
ALTER TABLE notifications ADD COLUMN peer_description text;
ALTER TABLE notifications ADD COLUMN peer_vrf text;
ALTER TABLE refresh_requests ADD COLUMN peer_description text;
ALTER TABLE refresh_requests ADD COLUMN peer_vrf text;
ALTER TABLE forgotten_tables ADD COLUMN peer_description text;
ALTER TABLE forgotten_tables ADD COLUMN peer_vrf text;
ALTER TABLE anomalies ADD COLUMN peer_description text;
ALTER TABLE anomalies ADD COLUMN peer_vrf text;
ALTER TABLE alert_events ADD COLUMN peer_description text;
ALTER TABLE alert_events ADD COLUMN peer_vrf text;
ALTER TABLE alerts ADD COLUMN peer_description text;
ALTER TABLE alerts ADD COLUMN peer_vrf text;
ALTER TABLE alert_events ADD COLUMN silenced boolean;
ALTER TABLE alert_events ADD COLUMN silence_id text;
ALTER TABLE alerts ADD COLUMN silenced boolean;
ALTER TABLE alerts ADD COLUMN silence_id text;

-- For the API's search by words.
CREATE INDEX refresh_windows_peer_description ON refresh_windows (peer_description, started_at)
    WHERE peer_description IS NOT NULL;
CREATE INDEX refresh_windows_peer_vrf ON refresh_windows (peer_vrf, started_at)
    WHERE peer_vrf IS NOT NULL;

-- The triggers and views, with the new columns.

DROP TRIGGER peer_up;
CREATE TRIGGER peer_up AFTER INSERT ON peer_events WHEN NEW.type IN ('peer_up', 'peer_seen')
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
        router_id = coalesce(excluded.router_id, peers.router_id);
END;

DROP TRIGGER peer_down;
CREATE TRIGGER peer_down AFTER INSERT ON peer_events WHEN NEW.type = 'peer_down'
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, reason, router_id,
                       peer_description, peer_vrf)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'down', NEW.time, NEW.reason, NEW.router_id, NEW.peer_description, NEW.peer_vrf)
    ON CONFLICT (peer_id) DO UPDATE
    SET state = 'down', since = excluded.since, reason = excluded.reason,
        router_id = coalesce(excluded.router_id, peers.router_id);
END;

DROP TRIGGER alert_changed;
CREATE TRIGGER alert_changed AFTER INSERT ON alert_events WHEN NEW.state IN ('firing', 'resolved')
BEGIN
    INSERT INTO alerts SELECT * FROM alert_events WHERE id = NEW.id
    ON CONFLICT (alert_id) DO UPDATE
    SET id = excluded.id, sequence = excluded.sequence, time = excluded.time,
        state = excluded.state, resolved_at = excluded.resolved_at,
        resolution = excluded.resolution, open_us = coalesce(excluded.open_us, alerts.open_us),
        stale = coalesce(excluded.stale, alerts.stale), silenced = excluded.silenced,
        silence_id = coalesce(excluded.silence_id, alerts.silence_id);
END;

DROP VIEW firing_alerts;
DROP VIEW current_peers;

CREATE VIEW firing_alerts AS
SELECT alert_id, name, severity, reason, summary, fired_at, collector, router, router_name,
       peer, peer_asn, peer_rd, afi, safi, window_id, sink, router_id,
       peer_description, peer_vrf, silenced, silence_id
FROM alerts
WHERE state = 'firing';

CREATE VIEW current_peers AS
SELECT peer_id, collector, router, router_name, peer, peer_asn, peer_rd, peer_bgp_id, peer_type,
       state, since, reason, local_address, local_asn, table_name, enhanced_refresh, router_id,
       peer_description, peer_vrf
FROM (SELECT *, rank() OVER (
          PARTITION BY router, router_name, peer, peer_rd, peer_type,
                       CASE WHEN peer_type = 'loc-rib'
                                 OR peer GLOB 'fe[89ab]?:*' OR peer GLOB '169.254.*'
                            THEN peer_bgp_id END
          ORDER BY CASE state WHEN 'down' THEN since END DESC NULLS FIRST) AS age
      FROM peers) ranked
WHERE age = 1;
