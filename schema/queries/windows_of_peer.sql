-- The latest refreshes with :peer.
SELECT window_id, started_at, router, router_name, afi, safi, kind, scope, outcome, duration_us,
       routes_before, purged
FROM refresh_windows
WHERE peer = :peer
ORDER BY started_at DESC
LIMIT 20;
