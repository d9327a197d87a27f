"""A scripted BMP feed for one mirrored peer: each call appends its bytes."""

import struct
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from feeds import wire
from feeds.build import slash24s


class Route(NamedTuple):
    prefix: str
    path_id: int | None = None
    rd: str | None = None
    route_type: int | None = None


# ("prefix", "10.0.0.0/8"), ("prefix_octets", "10.0.0.0/8"), ("rd", "64500:1", 64), ("type", 5) or ("unknown", 99)
Option = tuple[Any, ...]


def encode_route(family: wire.Family, route: Route) -> bytes:
    bits, address = wire.prefix_bytes(route.prefix)
    label = b"\0\1\1"
    if family == wire.VPNV4:
        body = bytes([88 + bits]) + label + wire.rd_bytes(str(route.rd)) + address
    elif family == wire.EVPN:
        full = bytes([bits]) + address.ljust(4, b"\0")
        tail = bytes(4) + full if route.route_type == 3 else bytes(14) + full + bytes(4) + label
        body = bytes([route.route_type or 0, 8 + len(tail)]) + wire.rd_bytes(str(route.rd)) + tail
    else:
        body = bytes([bits]) + address
    return body if route.path_id is None else struct.pack(">I", route.path_id) + body


def encode_option(option: Option) -> bytes:
    match option:
        case ("prefix", text):
            return wire.prefix_option(text)
        case ("prefix_octets", text):
            bits, value = wire.prefix_bytes(text)
            return wire.option(2, bytes([bits]) + value)
        case ("rd", text, mask):
            return wire.rd_option(text, mask)
        case ("type", route_type):
            return wire.route_type_option(route_type)
    return wire.option(option[1], b"\1\2")


class Feed:
    """Starts with Peer Up, the mirrored `table` and End-of-RIB. The clock moves a second a step."""

    def __init__(self, table: Sequence[Route], family: wire.Family = wire.IPV4) -> None:
        self.family = family
        self.peer = wire.Peer()
        add_path = table[0].path_id is not None
        self.data = wire.initiation("edge1") + self.peer.up([family], add_path, [(74, b"")])
        self.announce(table)
        self.mirror(wire.withdraw(family, b""))

    def mirror(self, message: bytes, flags: int = 0) -> "Feed":
        self.peer.clock += 1
        self.data += self.peer.mirror(message, flags)
        return self

    def announce(self, routes: Iterable[Route], med: int = 0) -> "Feed":
        nlri = b"".join(encode_route(self.family, route) for route in routes)
        return self.mirror(wire.announce(self.family, nlri, wire.path_attributes([self.peer.asn], med)))

    def withdraw(self, routes: Iterable[Route]) -> "Feed":
        return self.mirror(wire.withdraw(self.family, b"".join(encode_route(self.family, r) for r in routes)))

    def refresh(self, subtype: int, refresh_id: int | None, options: Sequence[Option], flags: int) -> "Feed":
        if refresh_id is not None:
            subtype += 3
        message = wire.refresh(self.family, subtype, refresh_id or 0, flags, b"".join(map(encode_option, options)))
        return self.mirror(message, wire.OUT if subtype % 3 == 0 else 0)

    def request(self, refresh_id: int | None = None, *options: Option, flags: int = 0) -> "Feed":
        """The monitored router asks its peer: mirrored with the O flag."""
        return self.refresh(wire.REQUEST, refresh_id, options, flags)

    def borr(self, refresh_id: int | None = None, *options: Option, flags: int = 0) -> "Feed":
        return self.refresh(wire.BORR, refresh_id, options, flags)

    def eorr(self, refresh_id: int | None = None, *options: Option, flags: int = 0) -> "Feed":
        return self.refresh(wire.EORR, refresh_id, options, flags)

    def idle(self, seconds: int) -> "Feed":
        """Only keepalives, one every ten seconds."""
        for _ in range(seconds // 10):
            self.peer.clock += 9
            self.mirror(wire.pdu(4))
        return self

    def lost(self) -> "Feed":
        """Messages Lost, under the router's own pseudo-peer as FRR sends it."""
        self.data += wire.Peer("0.0.0.0", 0, self.peer.clock).mirror_lost()
        return self

    def down(self) -> "Feed":
        self.data += self.peer.down()
        return self


def plain_routes(count: int) -> list[Route]:
    return [Route(prefix) for prefix in slash24s(count)]
