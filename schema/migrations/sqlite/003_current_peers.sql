-- Loc-RIBs share an address, and so may link-local peers: their BGP ID tells them apart.
DROP VIEW current_peers;
CREATE VIEW current_peers AS
SELECT peer_id, collector, router, router_name, peer, peer_asn, peer_rd, peer_bgp_id, peer_type,
       state, since, reason, local_address, local_asn, table_name, enhanced_refresh
FROM (SELECT *, rank() OVER (
          PARTITION BY router, router_name, peer, peer_rd, peer_type,
                       CASE WHEN peer_type = 'loc-rib'
                                 OR peer GLOB 'fe[89ab]?:*' OR peer GLOB '169.254.*'
                            THEN peer_bgp_id END
          ORDER BY CASE state WHEN 'down' THEN since END DESC NULLS FIRST) AS age
      FROM peers) ranked
WHERE age = 1;
