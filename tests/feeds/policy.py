"""A router that does not mirror, on which a policy change and then an outage alter a peer's routes."""

from collections.abc import Sequence

from feeds import wire
from feeds.build import nlri, slash24s
from feeds.router import POST, PRE, Peer, Router

TABLE = slash24s(200)
DROPPED, GIVEN_MED, PREPENDED, TAGGED = TABLE[:80], TABLE[80:130], TABLE[130:160], TABLE[160:180]
RERANKED, UNTOUCHED = TABLE[180:190], TABLE[190:]
ELSEWHERE = DROPPED[:30]  # which another peer has too
LET_IN = ["11.0.0.0/8", "12.0.0.0/8"]
FORGETTING_FLAGS = ("--set", "limits.paths=110")
TAG = 64500 << 16 | 666


def origin_of(prefix: str) -> int:
    return 65001 if TABLE.index(prefix) % 4 else 65002


def offer(
    peer: Peer, prefix: str, *views: int, prepend: int = 0, med: int | None = None, tags: Sequence[int] = ()
) -> None:
    """Each prefix has a path of its own, and every other one a community of its own."""
    number = TABLE.index(prefix)
    path = [64501] * (1 + prepend) + [4_200_000_000 + number, origin_of(prefix)]
    communities = [64501 << 16 | number] * (number % 2) + list(tags)
    peer.update(wire.announce(wire.IPV4, nlri(prefix), wire.path_attributes(path, med, communities)), *views)


def loaded(name: str = "edge1") -> Peer:
    peer = Router(name).peer().up()
    for prefix in TABLE:
        offer(peer, prefix, PRE, POST, med=TABLE.index(prefix) if prefix in RERANKED else None)
    peer.announce(LET_IN, PRE).end_of_rib(PRE, POST)
    peer.router.peer("192.0.2.3", 64502).up().dump(ELSEWHERE, PRE, POST)
    return peer.idle(30)


def change_policy(peer: Peer) -> Peer:
    peer.withdraw(DROPPED).announce(LET_IN)
    for prefix in GIVEN_MED:
        offer(peer, prefix, med=50)
    for prefix in PREPENDED:
        offer(peer, prefix, prepend=2)
    for prefix in TAGGED:
        offer(peer, prefix, tags=[TAG])
    for prefix in RERANKED:
        offer(peer, prefix, med=7, prepend=1)
    return peer.idle(20)


def flap(peer: Peer) -> Peer:
    """After a policy change, the peer comes back with only its untouched routes."""
    peer.down().idle(5).up()
    for prefix in UNTOUCHED:
        offer(peer, prefix, PRE, POST)
    return peer.end_of_rib(PRE, POST).idle(20)


def policy_change_and_outage(name: str = "edge1") -> bytes:
    """It ends with the withdrawal of a route that is not there."""
    return flap(change_policy(loaded(name))).withdraw(DROPPED[:1]).router.data


def forgetting() -> bytes:
    """With FORGETTING_FLAGS, one former table is forgotten whole, and a part of another."""
    router = Router()
    router.peer("192.0.2.5").up().dump(TABLE[:100]).down()
    router.peer("192.0.2.6").up().dump(TABLE[:100]).down().up().announce(TABLE[:90])
    return router.peer("192.0.2.7").up().dump(TABLE[:15]).idle(5).router.data
