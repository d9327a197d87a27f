-- Who has asked for refreshes most, from the time :since on?
SELECT asker, asked_by, router, router_name, peer, peer_asn, count(*) AS requests,
       max(time) AS last_request_at
FROM refresh_askers
WHERE time >= :since
GROUP BY asker, asked_by, router, router_name, peer, peer_asn
ORDER BY requests DESC, last_request_at DESC
LIMIT 20;
