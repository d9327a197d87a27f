"""A refresh that stops half way, for the tests of what an operator is told."""

from feeds import wire
from feeds.feed import Feed, plain_routes

TABLE = plain_routes(10)
EORR = wire.Peer().mirror(wire.refresh(wire.IPV4, wire.EORR))
HOSTILE_NAME = '<!channel> <https://example.net|x> &lt; @here\n"} 1\\ {{ . }} \x1b[2J'


def stalled(name: str = "edge1") -> bytes:
    """Leaves a window open with 4 of 10 routes stale."""
    return wire.initiation(name) + Feed(TABLE).borr().announce(TABLE[:6]).data.removeprefix(wire.initiation("edge1"))


def stalls_in_replay(count: int) -> bytes:
    """So many refreshes that each stall and then complete, by the feed's own clock."""
    feed = Feed(TABLE)
    for _ in range(count):
        feed.borr().announce(TABLE[:6]).idle(200).announce(TABLE[6:]).eorr()
    return feed.data
