-- Adds `router_id`, the indexes behind the dashboard, and a smaller form for statistics. No stored
-- row is rewritten, so the new columns are NULL in rows from before.

DROP VIEW stalled_windows;
DROP VIEW open_windows;
DROP VIEW firing_alerts;
DROP VIEW refresh_durations;
DROP VIEW window_purges;
DROP VIEW refresh_askers;
DROP VIEW request_answers;
DROP VIEW current_peers;
DROP VIEW statistic_values;

ALTER TABLE router_events ADD COLUMN router_id text;
ALTER TABLE routers ADD COLUMN router_id text;
ALTER TABLE peer_events ADD COLUMN router_id text;
ALTER TABLE peers ADD COLUMN router_id text;
ALTER TABLE statistics ADD COLUMN router_id text;
ALTER TABLE end_of_rib ADD COLUMN router_id text;
ALTER TABLE notifications ADD COLUMN router_id text;
ALTER TABLE refresh_requests ADD COLUMN router_id text;
ALTER TABLE refresh_windows ADD COLUMN router_id text;
ALTER TABLE purged_routes ADD COLUMN router_id text;
ALTER TABLE anomalies ADD COLUMN router_id text;
ALTER TABLE alert_events ADD COLUMN router_id text;
ALTER TABLE alerts ADD COLUMN router_id text;
ALTER TABLE gaps ADD COLUMN router_id text;
ALTER TABLE routers ADD COLUMN last_message_at text;
ALTER TABLE router_events ADD COLUMN last_message_at text;
ALTER TABLE peer_events ADD COLUMN filtered boolean;

-- Each filter that the dashboard offers has an index in the order of its lists.

CREATE INDEX refresh_windows_ended ON refresh_windows (ended_at, started_at);
CREATE INDEX refresh_windows_completed ON refresh_windows (kind, ended_at, duration_us, stalled)
    WHERE outcome = 'completed';
CREATE INDEX refresh_windows_kind ON refresh_windows (kind, started_at);
CREATE INDEX refresh_windows_outcome ON refresh_windows (outcome, started_at)
    WHERE outcome <> 'completed';
CREATE INDEX refresh_windows_stalled ON refresh_windows (started_at) WHERE stalled IS TRUE;
CREATE INDEX refresh_windows_peer_id ON refresh_windows (peer_id, started_at);
CREATE INDEX refresh_windows_router_name ON refresh_windows (router_name, started_at);
CREATE INDEX refresh_windows_peer_asn ON refresh_windows (peer_asn, started_at);
CREATE INDEX alerts_resolved ON alerts (resolved_at, fired_at);
CREATE INDEX alerts_name ON alerts (name, fired_at);
CREATE INDEX anomalies_connection ON anomalies (connection_id, time);

-- Statistics. A peer's reports differ only in their times and numbers, so the rest is stored once,
-- as a series. The view `statistics` puts each report together again. Tables named stored_* are
-- private, and may change with any release.

-- Reports from before this migration, and any that does not fit a series. The pragma leaves an
-- operator's own views reading `statistics`.
PRAGMA legacy_alter_table = ON;
ALTER TABLE statistics RENAME TO stored_whole_reports;
PRAGMA legacy_alter_table = OFF;

-- `layout` is the report's `stats`, with a null in place of each entry's `value` or `hex`.
CREATE TABLE stored_report_series (
    series integer PRIMARY KEY, collector text, connection_id text, source text,
    router text, router_name text, router_id text,
    peer_id text, peer text, peer_asn integer, peer_rd text, peer_bgp_id text, peer_type text,
    view text, layout text NOT NULL
);
CREATE INDEX stored_report_series_peer ON stored_report_series (peer, peer_id);

-- `readings` is a JSON array of what the layout leaves out.
CREATE TABLE stored_report_readings (
    time text, series integer, sequence integer, router_time text, readings text NOT NULL,
    PRIMARY KEY (time, series, sequence)
) WITHOUT ROWID;
CREATE INDEX stored_report_readings_series ON stored_report_readings (series, time);

CREATE VIEW statistics AS
SELECT s.connection_id || '-' || r.sequence AS id, r.sequence, r.time, s.collector, s.connection_id,
       s.source, s.router, s.router_name, r.router_time, s.peer_id, s.peer, s.peer_asn, s.peer_rd,
       s.peer_bgp_id, s.peer_type, s.view,
       (SELECT json_group_array(json(
                   CASE 'null' WHEN json_type(entry, '$.value') THEN json_set(entry, '$.value', reading)
                               WHEN json_type(entry, '$.hex') THEN json_set(entry, '$.hex', reading)
                               ELSE entry END))
        FROM (SELECT value AS entry, json_extract(r.readings, fullkey) AS reading
              FROM json_each(s.layout))) AS stats,
       s.router_id
FROM stored_report_readings r JOIN stored_report_series s USING (series)
UNION ALL
SELECT * FROM stored_whole_reports;

-- Holds nothing. A report is inserted here with its two parts, so that they are worked out once.
CREATE VIEW stored_report_parts AS
SELECT *, NULL AS layout, NULL AS readings FROM stored_whole_reports WHERE false;

-- SQLite would round a value of 2^63 or more, so such a value stays in the layout.
CREATE TRIGGER report_received INSTEAD OF INSERT ON statistics
BEGIN
    INSERT INTO stored_report_parts
    SELECT NEW.id, NEW.sequence, NEW.time, NEW.collector, NEW.connection_id, NEW.source, NEW.router,
           NEW.router_name, NEW.router_time, NEW.peer_id, NEW.peer, NEW.peer_asn, NEW.peer_rd,
           NEW.peer_bgp_id, NEW.peer_type, NEW.view, NEW.stats, NEW.router_id,
           json_group_array(json(iif(typeof(number) = 'real', entry,
                                     json_replace(entry, '$.value', NULL, '$.hex', NULL)))),
           json_group_array(coalesce(number, json_extract(entry, '$.hex')))
    FROM (SELECT value AS entry, json_extract(value, '$.value') AS number FROM json_each(NEW.stats));
END;

CREATE TRIGGER report_kept_whole INSTEAD OF INSERT ON stored_report_parts
WHEN NEW.id IS NOT NEW.connection_id || '-' || NEW.sequence OR NEW.layout = '[]'
BEGIN
    INSERT INTO stored_whole_reports
    VALUES (NEW.id, NEW.sequence, NEW.time, NEW.collector, NEW.connection_id, NEW.source, NEW.router,
            NEW.router_name, NEW.router_time, NEW.peer_id, NEW.peer, NEW.peer_asn, NEW.peer_rd,
            NEW.peer_bgp_id, NEW.peer_type, NEW.view, NEW.stats, NEW.router_id);
END;

CREATE TRIGGER report_split INSTEAD OF INSERT ON stored_report_parts
WHEN NEW.id = NEW.connection_id || '-' || NEW.sequence AND NEW.layout <> '[]'
BEGIN
    INSERT INTO stored_report_series
    SELECT NULL, NEW.collector, NEW.connection_id, NEW.source, NEW.router, NEW.router_name,
           NEW.router_id, NEW.peer_id, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id,
           NEW.peer_type, NEW.view, NEW.layout
    WHERE NOT EXISTS (
        SELECT 1 FROM stored_report_series
        WHERE (peer, peer_id, layout, view, collector, connection_id, source, router, router_name,
               router_id, peer_asn, peer_rd, peer_bgp_id, peer_type)
           IS (NEW.peer, NEW.peer_id, NEW.layout, NEW.view, NEW.collector, NEW.connection_id,
               NEW.source, NEW.router, NEW.router_name, NEW.router_id, NEW.peer_asn, NEW.peer_rd,
               NEW.peer_bgp_id, NEW.peer_type));
    INSERT INTO stored_report_readings
    SELECT NEW.time, series, NEW.sequence, NEW.router_time, NEW.readings FROM stored_report_series
    WHERE (peer, peer_id, layout, view, collector, connection_id, source, router, router_name,
           router_id, peer_asn, peer_rd, peer_bgp_id, peer_type)
       IS (NEW.peer, NEW.peer_id, NEW.layout, NEW.view, NEW.collector, NEW.connection_id,
           NEW.source, NEW.router, NEW.router_name, NEW.router_id, NEW.peer_asn, NEW.peer_rd,
           NEW.peer_bgp_id, NEW.peer_type);
END;

CREATE TRIGGER report_deleted INSTEAD OF DELETE ON statistics
BEGIN
    DELETE FROM stored_whole_reports WHERE id = OLD.id;
    DELETE FROM stored_report_readings
    WHERE time = OLD.time AND sequence = OLD.sequence AND EXISTS (
        SELECT 1 FROM stored_report_series s
        WHERE s.series = stored_report_readings.series AND s.connection_id = OLD.connection_id);
END;

-- The triggers and views of 001 to 003, with the new columns.

DROP TRIGGER router_up;
CREATE TRIGGER router_up AFTER INSERT ON router_events WHEN NEW.type = 'router_up'
BEGIN
    INSERT INTO routers (connection_id, collector, source, router, router_name, router_port,
                         description, information, state, since, connected_at, router_id)
    VALUES (NEW.connection_id, NEW.collector, NEW.source, NEW.router, NEW.router_name,
            NEW.router_port, NEW.description, NEW.information, 'up', NEW.time, NEW.time,
            NEW.router_id)
    ON CONFLICT (connection_id) DO UPDATE
    SET router_name = excluded.router_name, description = excluded.description,
        information = excluded.information,
        router_id = coalesce(excluded.router_id, routers.router_id);
END;

DROP TRIGGER router_down;
CREATE TRIGGER router_down AFTER INSERT ON router_events WHEN NEW.type = 'router_down'
BEGIN
    INSERT INTO routers (connection_id, collector, source, router, router_name, state, since,
                         reason, termination_code, messages, bytes, anomalies, router_id,
                         last_message_at)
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
END;

DROP TRIGGER peer_up;
CREATE TRIGGER peer_up AFTER INSERT ON peer_events WHEN NEW.type IN ('peer_up', 'peer_seen')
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
        router_id = coalesce(excluded.router_id, peers.router_id);
END;

DROP TRIGGER peer_down;
CREATE TRIGGER peer_down AFTER INSERT ON peer_events WHEN NEW.type = 'peer_down'
BEGIN
    INSERT INTO peers (peer_id, connection_id, collector, source, router, router_name, peer,
                       peer_asn, peer_rd, peer_bgp_id, peer_type, state, since, reason, router_id)
    VALUES (NEW.peer_id, NEW.connection_id, NEW.collector, NEW.source, NEW.router,
            NEW.router_name, NEW.peer, NEW.peer_asn, NEW.peer_rd, NEW.peer_bgp_id, NEW.peer_type,
            'down', NEW.time, NEW.reason, NEW.router_id)
    ON CONFLICT (peer_id) DO UPDATE
    SET state = 'down', since = excluded.since, reason = excluded.reason,
        router_id = coalesce(excluded.router_id, peers.router_id);
END;

-- alert_changed copies whole rows, so it takes the new column as it is.

CREATE VIEW open_windows AS
SELECT window_id, collector, router, router_name, peer, peer_asn, peer_rd, afi, safi, direction,
       kind, refresh_id, scope, accuracy, routes_before, refreshed, withdrawn, stale, added,
       1 - CAST(stale AS real) / nullif(routes_before, 0) AS share_done,
       started_at, last_progress_at, stalled,
       strftime('%s', 'now') - strftime('%s', started_at) AS open_seconds, router_id
FROM refresh_windows
WHERE outcome IS NULL;

CREATE VIEW stalled_windows AS
SELECT w.window_id, w.collector, w.router, w.router_name, w.peer, w.peer_asn, w.peer_rd, w.afi,
       w.safi, w.direction, w.kind, w.refresh_id, w.scope, w.accuracy, w.routes_before, w.refreshed,
       w.withdrawn, w.stale, w.added, w.share_done, w.started_at, w.last_progress_at, w.stalled,
       w.open_seconds, a.reason, a.fired_at, w.router_id
FROM open_windows w
LEFT JOIN alerts a
    ON a.window_id = w.window_id AND a.name IN ('stalled_eorr', 'stalled_end_of_rib')
WHERE w.stalled OR a.state = 'firing';

CREATE VIEW firing_alerts AS
SELECT alert_id, name, severity, reason, summary, fired_at, collector, router, router_name,
       peer, peer_asn, peer_rd, afi, safi, window_id, sink, router_id
FROM alerts
WHERE state = 'firing';

CREATE VIEW refresh_durations AS
SELECT router, router_name, peer, peer_asn, peer_rd, afi, safi, direction, refreshes,
       p50_us, p90_us, p99_us, max_us, router_id
FROM (SELECT router, router_name, peer, peer_asn, peer_rd, afi, safi, direction, refreshes, place,
             nth_value(duration_us, (refreshes * 50 + 99) / 100) OVER session AS p50_us,
             nth_value(duration_us, (refreshes * 90 + 99) / 100) OVER session AS p90_us,
             nth_value(duration_us, (refreshes * 99 + 99) / 100) OVER session AS p99_us,
             max(duration_us) OVER session AS max_us, max(router_id) OVER session AS router_id
      FROM (SELECT router, router_name, peer, peer_asn, peer_rd, afi, safi, direction, duration_us,
                   router_id, count(*) OVER session AS refreshes, row_number() OVER session AS place
            FROM refresh_windows
            WHERE outcome = 'completed' AND kind IN ('enhanced', 'options')
            WINDOW session AS (
                PARTITION BY router, router_name, peer, peer_asn, peer_rd, afi, safi, direction))
      WINDOW session AS (
          PARTITION BY router, router_name, peer, peer_asn, peer_rd, afi, safi, direction
          ORDER BY duration_us ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING))
WHERE place = 1;

CREATE VIEW window_purges AS
SELECT p.time AS purged_at, p.prefix, p.path_id, p.rd, p.route_type, p.nlri, p.next_hop, p.as_path,
       p.collector, p.router, p.router_name, p.peer, p.peer_asn, p.peer_rd, p.afi, p.safi,
       p.window_id, w.kind, w.direction, w.refresh_id, w.scope, w.accuracy, w.started_at, w.purged,
       p.router_id
FROM purged_routes p
LEFT JOIN refresh_windows w ON w.window_id = p.window_id;

CREATE VIEW refresh_askers AS
SELECT id, time, collector, router, router_name, peer, peer_asn, peer_rd, afi, safi, scope,
       CASE direction WHEN 'in' THEN 'router' ELSE 'peer' END AS asked_by,
       CASE direction WHEN 'in' THEN router ELSE peer END AS asker, router_id
FROM refresh_requests;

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
          AND c.kind <> 'initial' AND c.refresh_id IS r.refresh_id
          AND c.started_at BETWEEN strftime('%Y-%m-%dT%H:%M:%f', r.time, '-5 seconds')
                               AND strftime('%Y-%m-%dT%H:%M:%fZ', r.time, '+60 seconds')
    ) candidates
    ORDER BY distance LIMIT 1);

CREATE VIEW current_peers AS
SELECT peer_id, collector, router, router_name, peer, peer_asn, peer_rd, peer_bgp_id, peer_type,
       state, since, reason, local_address, local_asn, table_name, enhanced_refresh, router_id
FROM (SELECT *, rank() OVER (
          PARTITION BY router, router_name, peer, peer_rd, peer_type,
                       CASE WHEN peer_type = 'loc-rib'
                                 OR peer GLOB 'fe[89ab]?:*' OR peer GLOB '169.254.*'
                            THEN peer_bgp_id END
          ORDER BY CASE state WHEN 'down' THEN since END DESC NULLS FIRST) AS age
      FROM peers) ranked
WHERE age = 1;

-- Reading `statistics` here would have SQLite put every report together before the first row.
CREATE VIEW statistic_values AS
SELECT r.time, s.collector, s.router, s.router_name, s.peer, s.peer_asn, s.peer_rd, s.view,
       json_extract(v.value, '$.type') AS type, json_extract(v.value, '$.name') AS name,
       json_extract(v.value, '$.afi') AS afi, json_extract(v.value, '$.safi') AS safi,
       iif(json_type(v.value, '$.value') = 'null', json_extract(r.readings, v.fullkey),
           json_extract(v.value, '$.value')) AS value,
       s.router_id
FROM stored_report_readings r JOIN stored_report_series s USING (series), json_each(s.layout) v
UNION ALL
SELECT s.time, s.collector, s.router, s.router_name, s.peer, s.peer_asn, s.peer_rd, s.view,
       json_extract(v.value, '$.type'), json_extract(v.value, '$.name'),
       json_extract(v.value, '$.afi'), json_extract(v.value, '$.safi'),
       json_extract(v.value, '$.value'), s.router_id
FROM stored_whole_reports s, json_each(s.stats) v;
