"""The router's side of a BMP connection, and what the collector counted of it."""

import socket
from collections.abc import Iterable
from typing import Any

from feeds import wire
from feeds.check import Event
from feeds.feed import Feed, Route
from harness.collector import Collector
from harness.prometheus import value_of

TABLE = [Route(f"10.{number}.0.0/16") for number in range(4)]


def refresh_feed() -> bytes:
    """A table of four routes, and a refresh that purges one."""
    return Feed(TABLE).request().borr().announce(TABLE[:3]).eorr().data


def table_updates(routes: int) -> bytes:
    """Mirrored announcements of host routes, 500 to an UPDATE."""
    peer, attributes = wire.Peer(), wire.path_attributes([64501])
    nlri = [b"\x20" + (0x0A000000 + number).to_bytes(4) for number in range(routes)]
    updates = (wire.announce(wire.IPV4, b"".join(nlri[at : at + 500]), attributes) for at in range(0, routes, 500))
    return b"".join(map(peer.mirror, updates))


def table_feed(name: str, routes: int) -> bytes:
    return wire.initiation(name) + wire.Peer().up([wire.IPV4]) + table_updates(routes)


def was_closed(router: socket.socket) -> bool:
    """Waits for the collector to close the connection, which it must do without a word."""
    try:
        return router.recv(1) == b""
    except ConnectionResetError:
        return True


def is_open(router: socket.socket) -> bool:
    """The collector has neither written to the connection nor closed its side."""
    timeout = router.gettimeout()
    router.setblocking(False)
    try:
        router.recv(1, socket.MSG_PEEK)
    except BlockingIOError:
        return True
    except ConnectionResetError:
        pass
    finally:
        router.settimeout(timeout)
    return False


def metric(collector: Collector, sample: str) -> float:
    return value_of(collector.get("/metrics"), sample)


def without_ids_and_times(events: Iterable[Event], *others: str) -> list[dict[str, Any]]:
    """What two runs of one feed have in common."""
    differing = {"id", "connection_id", "peer_id", "window_id", "alert_id", "request_id", "time", "open_us", *others}
    return [
        {key: value for key, value in e.items() if key not in differing and not key.endswith("_at")} for e in events
    ]
