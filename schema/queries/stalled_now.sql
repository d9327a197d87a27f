-- Which refreshes are stuck, and how far did they get?
SELECT router, router_name, peer, afi, safi, reason, open_seconds, routes_before, stale, window_id
FROM stalled_windows
ORDER BY started_at;
