-- Each request from the time :since on, with the window that the session's other end saw.
SELECT requested_at, router_name, peer, afi, safi, window_router_name, window_id, latency_us,
       outcome, duration_us, routes_before, purged
FROM request_answers
WHERE requested_at >= :since
ORDER BY requested_at;
