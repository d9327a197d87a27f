-- The questions that a NOC asks. docs/sql.md explains each view; schema/queries/ has examples.

CREATE VIEW open_windows AS
SELECT window_id, collector, router, router_name, peer, peer_asn, peer_rd, afi, safi, direction,
       kind, refresh_id, scope, accuracy, routes_before, refreshed, withdrawn, stale, added,
       1 - stale::double precision / nullif(routes_before, 0) AS share_done,
       started_at, last_progress_at, stalled,
       extract(epoch FROM now() - started_at)::bigint AS open_seconds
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

-- Percentiles by nearest rank, of refreshes that reached their EoRR.
CREATE VIEW refresh_durations AS
SELECT router, router_name, peer, peer_asn, peer_rd, afi, safi, direction, count(*) AS refreshes,
       percentile_disc(0.50) WITHIN GROUP (ORDER BY duration_us) AS p50_us,
       percentile_disc(0.90) WITHIN GROUP (ORDER BY duration_us) AS p90_us,
       percentile_disc(0.99) WITHIN GROUP (ORDER BY duration_us) AS p99_us,
       max(duration_us) AS max_us
FROM refresh_windows
WHERE outcome = 'completed' AND kind IN ('enhanced', 'options')
GROUP BY router, router_name, peer, peer_asn, peer_rd, afi, safi, direction;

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
       w.started_at, (extract(epoch FROM w.started_at - r.time) * 1000000)::bigint AS latency_us,
       w.outcome, w.duration_us, w.routes_before, w.purged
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
       v.type, v.name, v.afi, v.safi, v.value
FROM statistics s,
     jsonb_to_recordset(s.stats) v (type integer, name text, afi integer, safi integer, value numeric);
