-- Each change of :prefix, the latest first, with the window that it was part of.
SELECT time, router_name, peer, view, change, action, path_id, as_path, med, previous, window_id
FROM route_changes
WHERE prefix = :prefix
ORDER BY time DESC, sequence DESC;
