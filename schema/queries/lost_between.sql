-- What did we lose last night? Each window that removed received routes between the times :since
-- and :until, by origin AS, the worst first. A peer's pre-policy view counts only if its post-policy
-- one has had no effect since then. `routes` is NULL where history no longer holds the routes.
SELECT e.started_at, e.router, e.router_name, e.peer, e.afi, e.safi, e.kind, e.window_id, e.view,
       e.accuracy, e.paths_before, e.removed, c.origin_asn,
       nullif(count(c.sequence), 0) AS routes, count(c.unreachable) AS unreachable
FROM window_effects e
LEFT JOIN window_changes c ON c.window_id = e.window_id AND c.view = e.view AND c.change = 'removed'
WHERE e.time >= :since AND e.started_at < :until AND e.removed > 0
  AND (e.view = 'adj-rib-in-post' OR e.view = 'adj-rib-in-pre' AND (e.peer_id, e.afi, e.safi) NOT IN (
      SELECT peer_id, afi, safi FROM window_effects
      WHERE time >= :since AND view = 'adj-rib-in-post'))
GROUP BY e.id, c.origin_asn
ORDER BY count(c.unreachable) DESC, count(c.sequence) DESC, e.started_at;
