"""Routers whose tables are known, and the BMP messages in which they tell of them."""

import itertools
import random
import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from feeds import wire
from feeds.feed import Route, encode_route

VIEW_FLAGS = {"adj-rib-in-pre": 0, "adj-rib-in-post": wire.POST_POLICY}

_meds = itertools.count(1)


class Value(NamedTuple):
    med: int
    label: int = 16


class Table:
    """One family and view of a neighbour. No two of its changes give the same MED."""

    def __init__(self, neighbour: "Neighbour", family: wire.Family, view: str) -> None:
        self.neighbour, self.family, self.view = neighbour, family, view
        self.routes: dict[Route, Value] = {}
        self.retired: set[tuple[Route, int]] = set()

    def route(self, number: int, path_id: int = 1) -> Route:
        prefix = (
            f"2001:db8:{number + 1:x}::/48" if self.family == wire.IPV6 else f"10.{number >> 8}.{number & 255}.0/24"
        )
        rd = "64500:2" if self.family in (wire.VPNV4, wire.EVPN) else None
        return Route(prefix, path_id if self.neighbour.add_path else None, rd, 5 if self.family == wire.EVPN else None)

    def send(self, message: bytes) -> bytes:
        peer = self.neighbour.peer
        return peer.mirror(message) if self.view == "mirrored-in" else peer.monitor(message, VIEW_FLAGS[self.view])

    def _nlri(self, route: Route) -> bytes:
        encoded, label = encode_route(self.family, route), (self.routes[route].label << 4 | 1).to_bytes(3)
        at = len(encoded) - 3 if self.family == wire.EVPN else 1 + 4 * (route.path_id is not None)
        return encoded[:at] + label + encoded[at + 3 :] if route.rd else encoded

    def announcements(self, routes: Iterable[Route]) -> Iterator[bytes]:
        for med, group in itertools.groupby(routes, lambda route: self.routes[route].med):
            attributes = wire.path_attributes([self.neighbour.peer.asn], med)
            yield self.send(wire.announce(self.family, b"".join(map(self._nlri, group)), attributes))

    def dump(self) -> list[bytes]:
        return [*self.announcements(self.routes), self.send(wire.withdraw(self.family, b""))]

    def set(self, *routes: Route) -> bytes:
        value = Value(next(_meds))
        for route in routes:
            if route in self.routes:
                self.remove(route)
            self.routes[route] = value
        return b"".join(self.announcements(routes))

    def relabel(self, route: Route) -> bytes:
        self.routes[route] = self.routes[route]._replace(label=self.routes[route].label + 1)
        return b"".join(self.announcements([route]))

    def remove(self, route: Route) -> bytes:
        self.retired.add((route, self.routes.pop(route).med))
        return self.send(wire.withdraw(self.family, encode_route(self.family, route)))

    def churn(self, rng: random.Random, changes: int, prefixes: int) -> bytes:
        """Never leaves it empty, since a marker alone ends no dump."""
        messages = []
        for _ in range(changes):
            route, chance = self.route(rng.randrange(prefixes), rng.randrange(1, 4)), rng.random()
            if route in self.routes and len(self.routes) > 1 and chance < 0.5:
                messages.append(self.remove(route))
            elif route in self.routes and route.rd and chance < 0.7:
                messages.append(self.relabel(route))
            else:
                messages.append(self.set(route, *{self.route(rng.randrange(prefixes))} - {route}))
        return b"".join(messages)


class Neighbour:
    def __init__(self, number: int, families: list[wire.Family], views: list[str], add_path: bool = False) -> None:
        self.peer = wire.Peer(f"192.0.2.{number}", 64500 + number)
        self.families, self.add_path, self.mirrored = families, add_path, "mirrored-in" in views
        self.tables = [Table(self, family, view) for family in families for view in views]

    def up(self) -> bytes:
        return self.peer.up(self.families, self.add_path)

    def opens(self) -> bytes:
        """Those of its Peer Up, as mirrored messages."""
        both = self.up()[6 + 42 + 20 :]
        (length,) = struct.unpack_from(">H", both, 16)
        return self.peer.mirror(both[:length], wire.OUT) + self.peer.mirror(both[length:])

    def toggle_add_path(self) -> None:
        self.add_path = not self.add_path
        for table in self.tables:
            old = table.routes
            table.retired |= {(route, value.med) for route, value in old.items()}
            table.routes = {route._replace(path_id=1 if self.add_path else None): value for route, value in old.items()}
