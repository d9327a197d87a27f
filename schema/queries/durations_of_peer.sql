-- How long do refreshes with :peer take, per router and family?
SELECT router, router_name, peer_rd, afi, safi, direction, refreshes, p50_us, p90_us, p99_us, max_us
FROM refresh_durations
WHERE peer = :peer
ORDER BY p90_us DESC;
