-- The questions that a NOC asks. docs/sql.md explains each view; schema/queries/ has examples.

CREATE VIEW open_windows AS
SELECT window_id, collector, router, router_name, peer, peer_asn, peer_rd, afi, safi, direction,
       kind, refresh_id, scope, accuracy, routes_before, refreshed, withdrawn, stale, added,
       1 - CAST(stale AS real) / nullif(routes_before, 0) AS share_done,
       started_at, last_progress_at, stalled,
       strftime('%s', 'now') - strftime('%s', started_at) AS open_seconds
FROM refresh_windows
WHERE outcome IS NULL;

-- The alert counts too, because it can arrive before the window's next progress event.
CREATE VIEW stalled_windows AS
SELECT w.*, a.reason, a.fired_at
FROM open_windows w
LEFT JOIN alerts a
    ON a.window_id = w.window_id AND a.name IN ('stalled_eorr', 'stalled_end_of_rib')
WHERE w.stalled OR a.state = 'firing';

CREATE VIEW firing_alerts AS
SELECT alert_id, name, severity, reason, summary, fired_at, collector, router, router_name,
       peer, peer_asn, peer_rd, afi, safi, window_id, sink
FROM alerts
WHERE state = 'firing';

-- Percentiles by nearest rank, of refreshes that reached their EoRR. One row of each session is
-- kept by a WHERE, not a GROUP BY, so that SQLite takes a condition on `peer` down to its index.
CREATE VIEW refresh_durations AS
SELECT router, router_name, peer, peer_asn, peer_rd, afi, safi, direction, refreshes,
       p50_us, p90_us, p99_us, max_us
FROM (SELECT router, router_name, peer, peer_asn, peer_rd, afi, safi, direction, refreshes, place,
             nth_value(duration_us, (refreshes * 50 + 99) / 100) OVER session AS p50_us,
             nth_value(duration_us, (refreshes * 90 + 99) / 100) OVER session AS p90_us,
             nth_value(duration_us, (refreshes * 99 + 99) / 100) OVER session AS p99_us,
             max(duration_us) OVER session AS max_us
      FROM (SELECT router, router_name, peer, peer_asn, peer_rd, afi, safi, direction, duration_us,
                   count(*) OVER session AS refreshes, row_number() OVER session AS place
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
       p.window_id, w.kind, w.direction, w.refresh_id, w.scope, w.accuracy, w.started_at, w.purged
FROM purged_routes p
LEFT JOIN refresh_windows w ON w.window_id = p.window_id;

-- `direction` is the way the routes flow, so it is the router that asks for `in`.
CREATE VIEW refresh_askers AS
SELECT id, time, collector, router, router_name, peer, peer_asn, peer_rd, afi, safi, scope,
       CASE direction WHEN 'in' THEN 'router' ELSE 'peer' END AS asked_by,
       CASE direction WHEN 'in' THEN router ELSE peer END AS asker
FROM refresh_requests;

-- Each request, with the window that the session's other end saw. The ends are matched by the
-- session's addresses and BGP ID, because a router's BMP address says nothing about its sessions.
-- Two feeds are not in step, so the nearest window from 5 s before to 60 s after is taken.
CREATE VIEW request_answers AS
SELECT r.id AS request_id, r.time AS requested_at, r.router, r.router_name, r.peer, r.peer_asn,
       r.afi, r.safi, r.direction, r.refresh_id,
       w.window_id, w.router AS window_router, w.router_name AS window_router_name,
       w.started_at, (strftime('%s', substr(w.started_at, 1, 19)) - strftime('%s', substr(r.time, 1, 19)))
           * 1000000 + substr(w.started_at, 21, 6) - substr(r.time, 21, 6) AS latency_us,
       w.outcome, w.duration_us, w.routes_before, w.purged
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

-- `peers` has a row per connection; this has the latest of each neighbour.
CREATE VIEW current_peers AS
SELECT peer_id, collector, router, router_name, peer, peer_asn, peer_rd, peer_bgp_id, peer_type,
       state, since, reason, local_address, local_asn, table_name, enhanced_refresh
FROM (SELECT *, rank() OVER (PARTITION BY router, router_name, peer, peer_rd, peer_type
                             ORDER BY CASE state WHEN 'down' THEN since END DESC NULLS FIRST) AS age
      FROM peers) ranked
WHERE age = 1;

CREATE VIEW statistic_values AS
SELECT s.time, s.collector, s.router, s.router_name, s.peer, s.peer_asn, s.peer_rd, s.view,
       json_extract(v.value, '$.type') AS type, json_extract(v.value, '$.name') AS name,
       json_extract(v.value, '$.afi') AS afi, json_extract(v.value, '$.safi') AS safi,
       json_extract(v.value, '$.value') AS value
FROM statistics s, json_each(s.stats) v;
