-- When was :prefix purged, and by which refresh?
SELECT purged_at, router, router_name, peer, path_id, rd, window_id, started_at, scope, purged
FROM window_purges
WHERE prefix = :prefix
ORDER BY purged_at DESC;
