"""Builders for MRT records (RFC 6396 and 8050). Times are seconds since wire.EPOCH."""

import ipaddress
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from feeds import wire

IDLE, CONNECT, ACTIVE, OPEN_SENT, OPEN_CONFIRM, ESTABLISHED = range(1, 7)
KEEPALIVE = wire.pdu(4)
# By whether the router sent it, has 4-octet AS numbers and has path identifiers.
_MESSAGE_SUBTYPES = {
    (False, False, False): 1,
    (False, True, False): 4,
    (True, False, False): 6,
    (True, True, False): 7,
    (False, False, True): 8,
    (False, True, True): 9,
    (True, False, True): 10,
    (True, True, True): 11,
}


def record(time: float, kind: int, subtype: int, body: bytes) -> bytes:
    if kind == 17:
        body = struct.pack(">I", round(time % 1 * 1e6)) + body
    return struct.pack(">IHHI", wire.EPOCH + int(time // 1), kind, subtype, len(body)) + body


def nlri(prefix: str, path_id: int | None = None) -> bytes:
    bits, octets = wire.prefix_bytes(prefix)
    return (b"" if path_id is None else struct.pack(">I", path_id)) + bytes([bits]) + octets


@dataclass
class Session:
    """Writes what a router records of one BGP session."""

    peer: str = "192.0.2.2"
    asn: int = 64501
    local: str = "192.0.2.1"
    clock: float = 0.0
    extended: bool = False
    wide: bool = True
    add_path: bool = False
    data: bytes = b""

    def _put(self, subtype: int, payload: bytes) -> Self:
        afi = 1 if ipaddress.ip_address(self.peer).version == 4 else 2
        ends = struct.pack(">IIHH" if self.wide else ">HHHH", self.asn, 64500, 0, afi)
        body = ends + wire.ip(self.peer) + wire.ip(self.local) + payload
        self.data += record(self.clock, 17 if self.extended else 16, subtype, body)
        return self

    def wait(self, seconds: float) -> Self:
        self.clock += seconds
        return self

    def state(self, old: int, new: int) -> Self:
        return self._put(5 if self.wide else 0, struct.pack(">HH", old, new))

    def established(self) -> Self:
        return self.state(OPEN_CONFIRM, ESTABLISHED)

    def hear(self, *messages: bytes, sent: bool = False) -> Self:
        for message in messages:
            self._put(_MESSAGE_SUBTYPES[sent, self.wide, self.add_path], message)
        return self

    def cut(self) -> bytes:
        """Starts a new file, and returns the last."""
        data, self.data = self.data, b""
        return data


def peer_index(peers: Sequence[tuple[str, int]], time: float = 0, collector: str = "192.0.2.1") -> bytes:
    body = wire.ip(collector) + struct.pack(">H4sH", 4, b"main", len(peers))
    for number, (address, asn) in enumerate(peers):
        wide = asn > 65535
        body += struct.pack(">BI", (":" in address) | wide << 1, number + 1) + wire.ip(address)
        body += asn.to_bytes(4 if wide else 2)
    return record(time, 13, 1, body)


def entry(peer: int, attributes: bytes, path_id: int | None = None, originated: int = -3600) -> bytes:
    identifier = b"" if path_id is None else struct.pack(">I", path_id)
    return struct.pack(">HI", peer, wire.EPOCH + originated) + identifier + len(attributes).to_bytes(2) + attributes


def rib(subtype: int, destination: bytes, entries: Sequence[bytes], time: float = 0) -> bytes:
    return record(time, 13, subtype, bytes(4) + destination + len(entries).to_bytes(2) + b"".join(entries))


def old_dump(prefix: str, peer: str, asn: int, attributes: bytes, time: float = 0) -> bytes:
    network = ipaddress.ip_network(prefix)
    body = bytes(4) + network.network_address.packed + struct.pack(">BBI", network.prefixlen, 1, wire.EPOCH - 3600)
    body += wire.ip(peer) + struct.pack(">HH", asn, len(attributes)) + attributes
    return record(time, 12, 1 if network.version == 4 else 2, body)


def next_hop(address: str = "192.0.2.2") -> bytes:
    """NEXT_HOP, or the MP_REACH_NLRI of a table dump."""
    octets = wire.ip(address)
    return wire.attribute(0x40, 3, octets) if len(octets) == 4 else wire.attribute(0x80, 14, b"\x10" + octets)


def table(prefixes: Iterable[str], time: float = 0, med: int | None = None, collector: str = "192.0.2.1") -> bytes:
    """A dump of IPv4 routes from the peer that a Session has by default."""
    path = entry(0, wire.path_attributes([64501], med) + next_hop())
    index = peer_index([("192.0.2.2", 64501)], time, collector)
    return index + b"".join(rib(2, nlri(prefix), [path], time) for prefix in prefixes)


def samples() -> dict[str, bytes]:
    """An archive for each type and subtype that carries IP unicast routes."""
    wide = wire.path_attributes([64501, 4200000000], med=5, communities=[0xFBF50001])
    narrow = wire.attribute(0x40, 1, b"\2") + wire.attribute(0x40, 2, struct.pack(">BB2H", 2, 2, 64501, 23456))
    narrow += wire.attribute(0xC0, 17, struct.pack(">BBI", 2, 1, 4200000000))
    four, six = "10.1.0.0/16", "2001:db8:1::/48"
    whole_reach = wire.attribute(0x80, 14, b"\0\2\1\x10" + wire.ip("2001:db8::3") + b"\0" + nlri(six))
    index = peer_index([("192.0.2.2", 64501), ("2001:db8::2", 4200000001)])
    archives = {
        "TABLE_DUMP": old_dump(four, "192.0.2.2", 64501, narrow + next_hop())
        + old_dump(six, "2001:db8::2", 64501, narrow + whole_reach),
        "TABLE_DUMP_V2": index
        + rib(2, nlri(four), [entry(0, wide + next_hop()), entry(1, wide + next_hop("192.0.2.3"))])
        + rib(2, nlri("0.0.0.0/0"), [entry(0, wide + next_hop())])
        + rib(4, nlri(six), [entry(0, wide + next_hop("2001:db8::2")), entry(1, wide + whole_reach)]),
        "TABLE_DUMP_V2 ADDPATH": index
        + rib(8, nlri(four), [entry(0, wide + next_hop(), number) for number in (1, 2)])
        + rib(10, nlri(six), [entry(1, wide + next_hop("2001:db8::2"), 7)]),
    }
    for (sent, is_wide, add_path), subtype in _MESSAGE_SUBTYPES.items():
        for extended in (False, True):
            ends = ("2001:db8::2", 64501, "2001:db8::1") if extended else ("192.0.2.2", 64501, "192.0.2.1")
            session = Session(*ends, clock=0.25, extended=extended, wide=is_wide, add_path=add_path).established()
            for family, prefix in ((wire.IPV4, four), (wire.IPV6, six)):
                route = nlri(prefix, 7 if add_path else None)
                announced = wire.announce(family, route, wide if is_wide else narrow)
                session.hear(announced, wire.withdraw(family, route), sent=sent)
            archives[f"BGP4MP{'_ET' * extended} {subtype}"] = session.state(ESTABLISHED, IDLE).data
    return archives
