-- What did the refresh :window_id purge?
SELECT prefix, path_id, rd, route_type, next_hop, as_path
FROM window_purges
WHERE window_id = :window_id
ORDER BY prefix, rd, path_id;
