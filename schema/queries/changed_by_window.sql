-- What did the window :window_id change? Each route that it added, removed or changed, in each view.
SELECT view, change, prefix, path_id, rd, origin_asn, unreachable, differences
FROM window_changes
WHERE window_id = :window_id
ORDER BY view, change, prefix, rd, path_id;
