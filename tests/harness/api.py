"""What the tests of the API and of the dashboard share: a router to script, and ways to ask."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any
from urllib.parse import urlencode

from feeds import wire
from feeds.feed import Route, encode_route
from harness.collector import Collector

Item = dict[str, Any]
CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


class Neighbour:
    """A mirrored IPv4 peer, on a router connection of its own. Each call sends at once."""

    def __init__(
        self,
        collector: Collector,
        table: Sequence[str | Route],
        name: str = "edge1",
        address: str = "192.0.2.2",
        asn: int = 64501,
        source: str = "127.0.0.1",
    ) -> None:
        self.peer = wire.Peer(address, asn)
        add_path = isinstance(table[0], Route)
        self.socket = collector.send(wire.initiation(name) + self.peer.up([wire.IPV4], add_path), source)
        self.announce(table).mirror(wire.withdraw(wire.IPV4, b""))

    def update(self, routes: Iterable[str | Route]) -> bytes:
        nlri = (encode_route(wire.IPV4, Route(route) if isinstance(route, str) else route) for route in routes)
        return wire.announce(wire.IPV4, b"".join(nlri), wire.path_attributes([self.peer.asn, 64999], 5, [0xFBF40001]))

    def mirror(self, message: bytes, flags: int = 0) -> "Neighbour":
        self.socket.sendall(self.peer.mirror(message, flags))
        return self

    def announce(self, routes: Sequence[str | Route]) -> "Neighbour":
        for start in range(0, len(routes), 400):
            self.mirror(self.update(routes[start : start + 400]))
        return self

    def monitor(self, routes: Sequence[str | Route], flags: int = 0) -> "Neighbour":
        self.socket.sendall(self.peer.monitor(self.update(routes), flags))
        return self

    def borr(self) -> "Neighbour":
        self.peer.clock += 1
        return self.mirror(wire.refresh(wire.IPV4, wire.BORR))

    def eorr(self, after: float = 1) -> "Neighbour":
        """`after` is the window's duration by the router's clock."""
        self.peer.clock += after
        return self.mirror(wire.refresh(wire.IPV4, wire.EORR))


def path(resource: str, **parameters: object) -> str:
    return f"/api/v1/{resource}?{urlencode(parameters)}"


def items(collector: Collector, resource: str, /, **parameters: object) -> list[Item]:
    """Every page of a list."""
    page = collector.get(path(resource, **parameters))
    found: list[Item] = page["items"]
    while page["next"]:
        page = collector.get(path(resource, **parameters, cursor=page["next"]))
        found += page["items"]
    return found


def wait_for_items(collector: Collector, resource: str, count: int = 1, /, **parameters: object) -> list[Item]:
    def enough() -> list[Item]:
        found = items(collector, resource, **parameters)
        return found if len(found) >= count else []

    return collector.process.wait_until(enough, f"{count} {resource} with {parameters}")


def parse_csv(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text, newline="")))


def printable(text: str) -> str:
    """A router's text as CSV and the metrics give it."""
    return CONTROL.sub(lambda found: "".join(f"\\x{octet:02x}" for octet in found[0].encode()), text)
