"""The small network behind the examples in the reference pages.

The router edge1 has two transit peers. It refreshes Transit A under a new import policy, which rejects the routes
of AS65002 and makes some others less attractive. Its refresh of Transit B stalls.
"""

from collections.abc import Sequence

from feeds import wire
from feeds.build import nlri
from feeds.router import MIRRORED, POST, PRE, Peer, Router

TABLE = [f"10.1.{number}.0/24" for number in range(100)]
OF_AS65001, OF_AS65002 = TABLE[:70], TABLE[70:]
RERANKED, PURGED = TABLE[:40], TABLE[-1]
EVERY_VIEW = (MIRRORED, PRE, POST)

CONFIG = """
[refresh]
settle_after = 0.3

[alerts]
router_lost_after = off

[rule a]
peer_asn = 64501
peer_description = Transit A

[rule b]
peer_asn = 64502
peer_description = Transit B
stall_after = 0.5
"""


def announce(peer: Peer, prefixes: Sequence[str], *views: int, prepends: int = 0, med: int | None = None) -> None:
    for origin, originated in [(65001, OF_AS65001), (65002, OF_AS65002)]:
        if chosen := [prefix for prefix in prefixes if prefix in originated]:
            attributes = wire.path_attributes([peer.asn] * (1 + prepends) + [origin], med)
            update = wire.announce(wire.IPV4, nlri(*chosen), attributes)
            peer.update(update.replace(wire.ip("192.0.2.2"), wire.ip(peer.address)), *views)


def phases() -> tuple[bytes, bytes, bytes]:
    """What edge1 sends: its tables, the refresh of Transit A, and that of Transit B."""
    router = Router("edge1")
    a, b = router.peer("192.0.2.2", 64501), router.peer("192.0.2.3", 64502, bgp_id="192.0.2.3")
    for peer, prefixes in [(a, TABLE), (b, TABLE[:80])]:
        announce(peer.up().mirror(peer.open()), prefixes, *EVERY_VIEW)
        peer.end_of_rib(*EVERY_VIEW)
    tables = router.take()

    router.clock += 60
    announce(a.borr(), TABLE[:-1], MIRRORED)
    router.clock += 0.4
    a.eorr().withdraw([PURGED], PRE).withdraw(OF_AS65002, POST)
    announce(a, RERANKED, POST, prepends=1, med=50)
    policy_change = router.take()

    announce(b.borr(), TABLE[:48], MIRRORED)
    return tables, policy_change, router.take()
