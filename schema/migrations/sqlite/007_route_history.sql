-- Route history. The tables and views named stored_* are private; sinks/history/ledger.h and
-- sinks/sqlite/change_rows.h say how they work.

CREATE TABLE stored_tables (
    id integer PRIMARY KEY AUTOINCREMENT, identity integer NOT NULL, collector text,
    router_id text, peer text, peer_rd text, peer_bgp_id text, afi integer, safi integer, view text,
    began_at text NOT NULL, ended_at text, gap_at text,
    kept boolean NOT NULL DEFAULT false, filling boolean NOT NULL
);
CREATE INDEX stored_tables_identity ON stored_tables (identity) WHERE ended_at IS NULL;

CREATE TABLE stored_sessions (
    id integer PRIMARY KEY AUTOINCREMENT, table_id integer NOT NULL, connection_id text,
    source text, router text, router_name text, peer_asn integer, peer_vrf text,
    peer_description text,
    up_at text NOT NULL, settled_at text, down_at text, lost boolean, dumped_through integer
);
CREATE INDEX stored_sessions_table ON stored_sessions (table_id, id);
CREATE INDEX stored_sessions_live ON stored_sessions (connection_id) WHERE down_at IS NULL;
CREATE INDEX stored_sessions_down ON stored_sessions (down_at) WHERE down_at IS NOT NULL;

CREATE TABLE stored_attributes (id integer PRIMARY KEY, bytes blob NOT NULL, json json_text);

CREATE TABLE stored_changes (
    id integer PRIMARY KEY, table_id integer NOT NULL, session_id integer NOT NULL,
    connection integer, sequence integer, time text NOT NULL, action text NOT NULL, change text,
    window_number integer, after_id integer, before_id integer, route blob NOT NULL,
    prefix text, path_id integer, rd text, route_type integer, labels json_text, nlri json_text
);
CREATE INDEX stored_changes_time ON stored_changes (time);
CREATE INDEX stored_changes_table ON stored_changes (table_id, time);
CREATE INDEX stored_changes_missing ON stored_changes (table_id, time)
    WHERE action IN ('missing', 'forget');
CREATE INDEX stored_changes_prefix ON stored_changes (prefix) WHERE prefix IS NOT NULL;

-- One row. Something has been dropped that is needed to tell the tables before `time`.
CREATE TABLE stored_horizon (time text, dropped_through integer NOT NULL);
INSERT INTO stored_horizon VALUES (NULL, 0);

CREATE TRIGGER stored_change_deleted AFTER DELETE ON stored_changes
BEGIN
    UPDATE stored_horizon SET time = max(coalesce(time, ''), OLD.time),
                              dropped_through = max(dropped_through, OLD.id);
    DELETE FROM stored_attributes
    WHERE id < coalesce((SELECT min(id) FROM stored_changes) / 4096 * 8192, 1 << 62);
END;

CREATE TRIGGER stored_session_deleted AFTER DELETE ON stored_sessions
BEGIN
    UPDATE stored_horizon SET time = max(coalesce(time, ''), coalesce(OLD.down_at, ''));
    DELETE FROM stored_tables WHERE id = OLD.table_id
        AND NOT EXISTS (SELECT 1 FROM stored_sessions WHERE table_id = OLD.table_id);
END;

-- After a crash, no note ends a connection's tables.
CREATE TRIGGER tables_lost AFTER UPDATE OF state ON routers WHEN NEW.state = 'down'
BEGIN
    UPDATE stored_sessions SET down_at = max(NEW.since, up_at), lost = true
    WHERE connection_id = NEW.connection_id AND down_at IS NULL;
END;

CREATE TRIGGER routes_shed AFTER INSERT ON gaps
BEGIN
    UPDATE stored_tables SET gap_at = NEW.time
    WHERE ended_at IS NULL AND collector IS NEW.collector AND router_id = NEW.router_id;
END;

CREATE TRIGGER routes_undelivered AFTER INSERT ON anomalies
WHEN NEW.code IN ('sink_lost_events', 'outbox_damaged')
BEGIN
    UPDATE stored_tables SET gap_at = NEW.time WHERE ended_at IS NULL AND collector IS NEW.collector;
END;

CREATE INDEX window_effects_table ON window_effects (router_id, peer, view, time);

-- A change belongs to the window that concluded it, or to the one whose effect covers its time.
-- A mirrored view has no effects, so there it is the window itself.
CREATE VIEW stored_change_details AS
SELECT c.id AS ordinal, c.table_id, c.route, c.after_id, c.before_id,
       printf('%016x-%d', c.connection, c.sequence) AS id, c.sequence, c.time, t.collector,
       s.router, t.router_id, s.router_name, s.source,
       t.peer, s.peer_asn, t.peer_rd, t.peer_bgp_id, s.peer_vrf, s.peer_description,
       t.afi, t.safi, t.view,
       c.action, c.change,
       CASE WHEN c.window_number IS NOT NULL THEN printf('%016x-w%d', c.connection, c.window_number)
            WHEN t.view LIKE 'mirrored-%' THEN (
                SELECT CASE WHEN w.ended_at IS NULL OR w.ended_at >= c.time THEN w.window_id END
                FROM refresh_windows w
                WHERE w.peer = t.peer AND w.started_at <= c.time AND +w.router_id = t.router_id
                  AND w.peer_rd IS t.peer_rd AND w.view = t.view
                  AND w.afi = t.afi AND w.safi = t.safi
                ORDER BY w.started_at DESC LIMIT 1)
            ELSE (
                SELECT CASE WHEN e.started_at <= c.time THEN e.window_id END FROM window_effects e
                WHERE e.router_id = t.router_id AND e.peer = t.peer AND e.view = t.view
                  AND e.time >= c.time AND e.peer_rd IS t.peer_rd
                  AND e.peer_bgp_id IS t.peer_bgp_id AND e.afi = t.afi AND e.safi = t.safi
                ORDER BY e.time LIMIT 1)
       END AS window_id,
       c.prefix, c.path_id, c.rd, c.route_type, c.labels, c.nlri,
       (SELECT bytes FROM stored_attributes WHERE id = c.after_id) AS attribute_set,
       (SELECT bytes FROM stored_attributes WHERE id = c.before_id) AS previous_set
FROM stored_changes c
JOIN stored_tables t ON t.id = c.table_id
JOIN stored_sessions s ON s.id = c.session_id
WHERE c.change IS NOT NULL
  AND (c.change <> 'added' OR c.sequence > coalesce(s.dumped_through, 0));

CREATE VIEW route_changes AS
SELECT c.id, sequence, time, collector, router, router_id, router_name, source,
       peer, peer_asn, peer_rd, peer_bgp_id, peer_vrf, peer_description,
       afi, safi, view, action, change, window_id,
       prefix, path_id, rd, route_type, labels, nlri,
       json_extract(after.json, '$.next_hop') AS next_hop,
       json_extract(after.json, '$.origin') AS origin,
       json_extract(after.json, '$.as_path') AS as_path,
       json_extract(after.json, '$.med') AS med,
       json_extract(after.json, '$.local_pref') AS local_pref,
       json_extract(after.json, '$.communities') AS communities,
       json_extract(after.json, '$.large_communities') AS large_communities,
       nullif(json_remove(after.json, '$.next_hop', '$.origin', '$.as_path', '$.med',
                          '$.local_pref', '$.communities', '$.large_communities'),
              '{}') AS attributes,
       before.json AS previous
FROM stored_change_details c
LEFT JOIN stored_attributes after ON after.id = c.after_id
LEFT JOIN stored_attributes before ON before.id = c.before_id;
