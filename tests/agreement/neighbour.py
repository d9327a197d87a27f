"""A scripted BGP neighbour, which keeps a record of what it has told the router.

`held` is what a receiver that follows the RFCs now has from it. A first dump and a refresh are both a Transfer,
which is sent in parts so that other operations can fall in the middle.
"""

import itertools
import select
import socket
import struct
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from agreement.model import BEACONS, ORIGINS, Attributes, Peering, family_of
from feeds import wire
from feeds.feed import Route, encode_route
from harness.lab import Namespace
from harness.speaker import KEEPALIVE, NOTIFICATION, ROUTE_REFRESH, UPDATE, Speaker

Routes = dict[Route, Attributes]

ADMINISTRATIVE_RESET = b"\6\4"
RESTARTED, FORWARDING_KEPT = 0x8000, 0x80
ROUTES_PER_UPDATE = 8


@dataclass
class Transfer:
    """A first dump, or a refresh with markers. `counts` are the true counts of its window."""

    kind: str
    family: wire.Family
    serial: int  # the MED of the beacon that it begins with
    unsent: list[Route]
    stale: set[Route]
    counts: Counter[str]
    began: float = field(default_factory=time.time)
    ended: float | None = None
    held_at_end: frozenset[Route] | None = None  # None unless its closing marker was sent


class Sent(NamedTuple):
    """What became of a path: it was `announced`, `withdrawn`, `left out` of a refresh, or `lost` with its session."""

    time: float
    what: str
    path_id: int | None
    attributes: Attributes | None = None


def capabilities(peering: Peering, restarting: bool) -> list[tuple[int, bytes]]:
    listed = [*((1, struct.pack(">HxB", *family)) for family in peering.families), (2, b"")]
    if peering.enhanced_refresh:
        listed.append((70, b""))
    if peering.add_path:
        listed.append((69, b"".join(struct.pack(">HBB", *family, 2) for family in peering.add_path)))
    if peering.restart_time:
        families = b"".join(struct.pack(">HBB", *family, FORWARDING_KEPT) for family in peering.families)
        listed.append((64, struct.pack(">H", restarting * RESTARTED | peering.restart_time) + families))
    return listed


def encode_attributes(route: Attributes) -> bytes:
    """All but the next hop."""

    def packed(layout: str, communities: Iterable[str]) -> bytes:
        return b"".join(struct.pack(layout, *map(int, text.split(":"))) for text in sorted(communities))

    path = struct.pack(f">BB{len(route.as_path)}I", 2, len(route.as_path), *route.as_path)
    out = wire.attribute(0x40, 1, bytes([ORIGINS.index(route.origin)])) + wire.attribute(0x40, 2, path)
    for flags, code, number in ((0x80, 4, route.med), (0x40, 5, route.local_pref)):
        if number is not None:
            out += wire.attribute(flags, code, struct.pack(">I", number))
    for code, value in ((8, packed(">HH", route.communities)), (32, packed(">III", route.large_communities))):
        if value:
            out += wire.attribute(0xC0, code, value)
    return out


def announcement(family: wire.Family, nlri: bytes, route: Attributes) -> bytes:
    attributes, hop = encode_attributes(route), wire.ip(route.next_hop)
    if family == wire.IPV4:
        attributes += wire.attribute(0x40, 3, hop)
    else:
        attributes += wire.attribute(0x80, 14, struct.pack(">HBB", *family, len(hop)) + hop + b"\0" + nlri)
        nlri = b""
    return wire.pdu(UPDATE, struct.pack(">HH", 0, len(attributes)) + attributes + nlri)


class Neighbour:
    def __init__(self, peering: Peering, namespace: Namespace) -> None:
        self.peering, self.namespace = peering, namespace
        self.offered: Routes = {}  # what it will have announced once its transfers are over
        self.held: Routes = {}
        self.history: dict[str, list[Sent]] = defaultdict(list)  # by prefix
        self.transfers: list[Transfer] = []
        self.resends: list[tuple[wire.Family, float]] = []  # each refresh, with markers or without
        self.wanted_up = True
        self._speaker: Speaker | None = None
        self._restarting = False
        self._serials = itertools.count(1)

    @property
    def up(self) -> bool:
        return self._speaker is not None

    def fileno(self) -> int:
        """For select(), while it is up."""
        assert self._speaker
        return self._speaker.connection.fileno()

    def connect(self) -> bool:
        """Tries once. A router refuses for a while after a session has ended."""
        peering = self.peering
        connection = self.namespace.socket(socket.AF_INET6 if peering.over_ipv6 else socket.AF_INET)
        connection.bind((peering.address, 0))
        offer = capabilities(peering, self._restarting)
        try:
            self._speaker = Speaker(
                connection, peering.router_address, peering.address_in(wire.IPV4), peering.asn, offer
            )
        except ConnectionError:
            connection.close()
            return False
        for family in peering.families:
            self._begin("initial", family)
        return True

    def disconnect(self, notify: bool = False) -> None:
        """Without a NOTIFICATION, this begins a graceful restart where that was negotiated."""
        if notify:
            self._send(wire.pdu(NOTIFICATION, ADMINISTRATIVE_RESET))
        if self._speaker:
            self._speaker.connection.close()
        self._speaker, self._restarting = None, not notify
        for route in list(self.held):
            self._record(route, "lost")
        for transfer in self.open_transfers():
            transfer.ended = time.time()

    def serve(self) -> None:
        """Answers whatever the router has sent."""
        while self._speaker and select.select([self], [], [], 0)[0]:
            try:
                kind, body = self._speaker.receive()
            except ConnectionError:
                self.disconnect()
                return
            if kind == KEEPALIVE:
                self._send(wire.pdu(KEEPALIVE))
            elif kind == ROUTE_REFRESH and body[2] == wire.REQUEST:
                self.refresh((int.from_bytes(body[:2]), body[3]))
                self.finish_transfers()

    def _send(self, message: bytes) -> None:
        if self._speaker:
            with suppress(ConnectionError):  # serve() will find that the session is over
                self._speaker.connection.sendall(message)

    def announce(self, routes: Mapping[Route, Attributes]) -> None:
        self.offered.update(routes)
        if not self.up:
            return
        alike = defaultdict(list)
        for route, attributes in routes.items():
            alike[attributes].append(route)
            self._count(route, attributes)
            self._record(route, "announced", attributes)
        for attributes, group in alike.items():
            family = family_of(attributes.next_hop)
            for at in range(0, len(group), ROUTES_PER_UPDATE):
                nlri = b"".join(encode_route(family, route) for route in group[at : at + ROUTES_PER_UPDATE])
                self._send(announcement(family, nlri, attributes))

    def withdraw(self, routes: Iterable[Route]) -> None:
        for route in routes:
            family = family_of(route.prefix)
            self._count(route, None)
            self.offered.pop(route, None)
            if route in self.held:
                self._record(route, "withdrawn")
            self._send(wire.withdraw(family, encode_route(family, route)))

    def _record(self, route: Route, what: str, attributes: Attributes | None = None) -> None:
        self.history[route.prefix].append(Sent(time.time(), what, route.path_id, attributes))
        if attributes:
            self.held[route] = attributes
        else:
            del self.held[route]

    def _count(self, route: Route, attributes: Attributes | None) -> None:
        for transfer in self.open_transfers(family_of(route.prefix)):
            if route in transfer.stale:
                transfer.stale.remove(route)
                transfer.counts["refreshed" if attributes else "withdrawn"] += 1
                transfer.counts["changed"] += attributes not in (None, self.held[route])
            elif attributes and route not in self.held:
                transfer.counts["added"] += 1

    def send_beacon(self, family: wire.Family, serial: int | None = None) -> None:
        peering, nothing = self.peering, frozenset[str]()
        route = Route(BEACONS[family], 1 if family in peering.add_path else None)
        path, local_pref = ((64511,), 100) if peering.internal else ((peering.asn,), None)
        med = serial or next(self._serials)
        self.announce({route: Attributes(peering.address_in(family), "igp", path, med, local_pref, nothing, nothing)})

    def request_refresh(self, family: wire.Family) -> None:
        self._send(wire.refresh(family, wire.REQUEST))

    def refresh(self, family: wire.Family, leave_out: Iterable[Route] = ()) -> None:
        """Begins to send a family again. Only markers can take a route away without a withdrawal."""
        self.finish_transfers(family)
        self.resends.append((family, time.time()))
        if self.peering.enhanced_refresh:
            for route in leave_out:
                del self.offered[route]
            self._send(wire.refresh(family, wire.BORR))
            self._begin("enhanced", family)
        else:
            self.withdraw(leave_out)
            self.announce({route: self.offered[route] for route in self.offered if family_of(route.prefix) == family})

    def _begin(self, kind: str, family: wire.Family) -> None:
        unsent = [r for r in self.offered if family_of(r.prefix) == family and r.prefix != BEACONS[family]]
        stale = {route for route in self.held if family_of(route.prefix) == family}
        transfer = Transfer(kind, family, next(self._serials), unsent, stale, Counter(routes_before=len(stale)))
        self.transfers.append(transfer)
        self.send_beacon(family, transfer.serial)

    def open_transfers(self, family: wire.Family | None = None) -> list[Transfer]:
        return [each for each in self.transfers if each.ended is None and family in (None, each.family)]

    def advance(self, transfer: Transfer, share: float) -> None:
        """Sends a share of the routes that the transfer has left."""
        count = round(share * len(transfer.unsent))
        now, transfer.unsent = transfer.unsent[:count], transfer.unsent[count:]
        self.announce({route: self.offered[route] for route in now if route in self.offered})

    def finish_transfers(self, family: wire.Family | None = None) -> None:
        for transfer in self.open_transfers(family):
            self.advance(transfer, 1)
            end_of_rib = wire.withdraw(transfer.family, b"")
            self._send(end_of_rib if transfer.kind == "initial" else wire.refresh(transfer.family, wire.EORR))
            for route in transfer.stale:
                self._record(route, "left out")
            transfer.counts["stale"] = transfer.counts["purged"] = len(transfer.stale)
            transfer.ended = time.time()
            transfer.held_at_end = frozenset(r for r in self.held if family_of(r.prefix) == transfer.family)
