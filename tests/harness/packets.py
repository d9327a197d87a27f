"""Writes TCP connections as frames, and as pcap and pcapng files."""

import ipaddress
import random
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from feeds import wire

FIN, SYN, RST, ACK = 1, 2, 4, 16
End = tuple[str, int]

_MACS = bytes.fromhex("020000000001 020000000002")
_V4, _V6 = b"\x08\0", b"\x86\xdd"
_PPP, _NLPID = {_V4: b"\x21", _V6: b"\x57"}, {_V4: b"\xcc", _V6: b"\x8e"}
_JUNIPER, _JUNIPER_EXTENSIONS = {_V4: b"\2\0\0\0", _V6: b"\6\0\0\0"}, bytes.fromhex("0006 030101 06010e")
# The file's link type, and the header for an EtherType.
LINKS: dict[str, tuple[int, Callable[[bytes], bytes]]] = {
    "ethernet": (1, lambda kind: _MACS + kind),
    "vlan": (1, lambda kind: _MACS + bytes.fromhex("8100 0064") + kind),
    "qinq": (1, lambda kind: _MACS + bytes.fromhex("88a8 0001 8100 0064") + kind),
    "mpls": (1, lambda _: _MACS + bytes.fromhex("8847 00010040 00020140")),
    "cooked": (113, lambda kind: bytes.fromhex("0000 0001 0006 0200000000010000") + kind),
    "cooked2": (276, lambda kind: kind + bytes.fromhex("0000 00000002 0001 00 06 0200000000010000")),
    "raw": (101, lambda _: b""),
    "loopback": (0, lambda kind: struct.pack("<I", 2 if kind == b"\x08\0" else 30)),
    "hdlc": (104, lambda kind: b"\x0f\0" + kind),
    "hdlc-as-ppp": (50, lambda kind: b"\x0f\0" + kind),
    "ppp": (50, lambda kind: b"\xff\3\0" + _PPP[kind]),
    "ppp-compressed": (9, lambda kind: _PPP[kind]),
    "ppp-mpls": (9, lambda _: bytes.fromhex("ff03 0281 00020140")),
    "frame-relay": (107, lambda kind: b"\x18\x41\3" + _NLPID[kind]),
    "frame-relay-cisco": (107, lambda kind: b"\x18\x41" + kind),
    "frame-relay-snap": (107, lambda kind: bytes.fromhex("1841 03 00 80 000000") + kind),
    "frame-relay-bridged": (107, lambda kind: bytes.fromhex("1841 03 00 80 0080c2 0007") + _MACS + kind),
    "juniper-ethernet": (178, lambda kind: b"MGC\x80" + _JUNIPER_EXTENSIONS + _MACS + kind),
    "juniper-received": (178, lambda kind: b"MGC\x83" + _JUNIPER_EXTENSIONS + _JUNIPER[kind]),
    "juniper-atm": (135, lambda kind: b"MGC\3" + _JUNIPER[kind]),
    "juniper-ppp": (179, lambda kind: b"MGC\0\xff\3\0" + _PPP[kind]),
    "juniper-frame-relay": (180, lambda kind: b"MGC\0\x18\x41\3" + _NLPID[kind]),
    "juniper-hdlc": (181, lambda kind: b"MGC\0\x0f\0" + kind),
}


def _outer(protocol: int, payload: bytes, version: int = 4) -> bytes:
    """An Ethernet frame from the switch that mirrors."""
    if version == 6:
        header = struct.pack(">IHBB", 6 << 28, len(payload), protocol, 64)
        return _MACS + _V6 + header + wire.ip("2001:db8:f::1") + wire.ip("2001:db8:f::2") + payload
    header = struct.pack(">BxH4xBB2x", 0x45, 20 + len(payload), 64, protocol)
    return _MACS + _V4 + header + wire.ip("198.51.100.1") + wire.ip("198.51.100.2") + payload


def _gre(headers: str, inner: bytes, version: int = 4) -> bytes:
    return _outer(47, bytes.fromhex(headers) + inner, version)


def _vxlan(port: int, frame: bytes, version: int = 4) -> bytes:
    return _outer(17, struct.pack(">HHH2xII", 50000, port, 16 + len(frame), 8 << 24, 7 << 8) + frame, version)


def _pppoe(frame: bytes) -> bytes:
    return _MACS + struct.pack(">HHHHx", 0x8864, 0x1100, 1, len(frame) - 12) + _PPP[frame[12:14]] + frame[14:]


# Each wraps an untagged Ethernet frame in another.
TUNNELS: dict[str, Callable[[bytes], bytes]] = {
    "gre": lambda frame: _gre("0000", frame[12:]),
    "gre-with-all-fields": lambda frame: _gre(f"b000 {frame[12:14].hex()} 00000000 00000007 00000001", frame[14:], 6),
    "gre-bridged": lambda frame: _gre("2000 6558 00000007", frame),
    "erspan-1": lambda frame: _gre("0000 88be", frame),
    "erspan-2": lambda frame: _gre("1000 88be 00000001 10000007 00000000", frame),
    "erspan-3": lambda frame: _gre("1000 22eb 00000001 20000007 00000000 00000006", frame, 6),
    "erspan-3-subheader": lambda frame: _gre("1000 22eb 00000001 20000007 00000000 00000007 0c00000000000000", frame),
    "vxlan": lambda frame: _vxlan(4789, frame),
    "vxlan-linux": lambda frame: _vxlan(8472, frame, 6),
    "vxlan-in-erspan": lambda frame: _gre("0000 88be", _vxlan(4789, frame)),
    "pppoe": _pppoe,
}


@dataclass(frozen=True)
class Packet:
    """A TCP segment. `time` is seconds since wire.EPOCH. Checksums are left at zero."""

    time: float
    source: End
    destination: End
    sequence: int
    acknowledgment: int
    flags: int
    payload: bytes = b""

    def frame(self, link: str = "ethernet") -> bytes:
        if link in TUNNELS:
            return TUNNELS[link](self.frame())
        numbers = (self.sequence % 2**32, self.acknowledgment % 2**32)
        tcp = struct.pack(">HHIIBBH4x", self.source[1], self.destination[1], *numbers, 0x50, self.flags, 65535)
        tcp += self.payload
        addresses = wire.ip(self.source[0]) + wire.ip(self.destination[0])
        if ipaddress.ip_address(self.source[0]).version == 4:
            kind, header = b"\x08\0", struct.pack(">BxH4xBB2x", 0x45, 20 + len(tcp), 64, 6)
        else:
            kind, header = b"\x86\xdd", struct.pack(">IHBB", 6 << 28, len(tcp), 6, 64)
        frame = LINKS[link][1](kind) + header + addresses + tcp
        return frame.ljust(60, b"\0") if LINKS[link][0] == 1 else frame

    @property
    def microseconds(self) -> int:
        return wire.EPOCH * 1_000_000 + round(self.time * 1e6)


@dataclass
class Connection:
    """Records a handshake and then what each end sends. The client's sequence numbers soon wrap."""

    client: End = ("192.0.2.1", 40000)
    server: End = ("192.0.2.2", 179)
    clock: float = 0.0
    first_sequence: int = 2**32 - 200
    packets: list[Packet] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._next = {self.client: self.first_sequence, self.server: 5000}
        self.segment(self.client, SYN).segment(self.server, SYN | ACK).segment(self.client, ACK)

    def other(self, end: End) -> End:
        return self.server if end == self.client else self.client

    def segment(self, sender: End, flags: int, payload: bytes = b"") -> "Connection":
        receiver = self.other(sender)
        acknowledgment = self._next[receiver] if flags & ACK else 0
        self.packets.append(Packet(self.clock, sender, receiver, self._next[sender], acknowledgment, flags, payload))
        self._next[sender] += len(payload) + bool(flags & (SYN | FIN))
        return self

    def send(self, sender: End, data: bytes, size: int = 1400, after: float = 0.0) -> "Connection":
        """Sends in segments of `size`, `after` so many seconds, and has the other end acknowledge."""
        self.clock += after
        for start in range(0, len(data), size):
            self.segment(sender, ACK, data[start : start + size])
        return self.segment(self.other(sender), ACK)


def bmp_messages(feed: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(feed):
        end = start + int.from_bytes(feed[start + 1 : start + 5])
        yield feed[start:end]
        start = end


def bmp_connection(feed: bytes, router: End, station: End, size: int = 1400) -> Connection:
    """Carries a generated feed, each message at the time in its per-peer header."""
    connection = Connection(router, station)
    for message in bmp_messages(feed):
        if message[5] not in (4, 5):
            seconds, microseconds = struct.unpack_from(">II", message, 40)
            connection.clock = max(connection.clock, seconds - wire.EPOCH + microseconds / 1e6)
        connection.send(router, message, size)
    return connection


def merged(*connections: Connection) -> list[Packet]:
    return sorted((packet for each in connections for packet in each.packets), key=lambda packet: packet.time)


def reordered(packets: Iterable[Packet], seed: int = 1) -> list[Packet]:
    """Shuffles the packets of each instant, but for the handshake."""
    dice = random.Random(seed)
    return sorted(packets, key=lambda packet: (packet.time, 0 if packet.flags & SYN else dice.random()))


def retransmitted(packets: Iterable[Packet]) -> Iterator[Packet]:
    """Every packet twice, and data also once before with its first half missing."""
    for packet in packets:
        if half := len(packet.payload) // 2:
            yield replace(packet, sequence=packet.sequence + half, payload=packet.payload[half:])
        yield from (packet, packet)


def _link_type(link: str) -> int:
    return LINKS["ethernet" if link in TUNNELS else link][0]


def pcap(packets: Iterable[Packet], link: str = "ethernet", snap: int = 262144, order: str = "<") -> bytes:
    parts = [struct.pack(order + "IHH8xII", 0xA1B2C3D4, 2, 4, snap, _link_type(link))]
    for packet in packets:
        frame = packet.frame(link)
        time = divmod(packet.microseconds, 1_000_000)
        parts += [struct.pack(order + "IIII", *time, min(len(frame), snap), len(frame)), frame[:snap]]
    return b"".join(parts)


def _block(kind: int, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    length = struct.pack("<I", 12 + len(body))
    return struct.pack("<I", kind) + length + body + length


def pcapng(packets: Iterable[Packet], link: str = "ethernet") -> bytes:
    parts = [
        _block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)),
        _block(1, struct.pack("<H2xI", _link_type(link), 262144)),
    ]
    for packet in packets:
        frame = packet.frame(link)
        time = divmod(packet.microseconds, 2**32)
        parts.append(_block(6, struct.pack("<5I", 0, *time, len(frame), len(frame)) + frame))
    return b"".join(parts)


def announcement(*numbers: int, asn: int = 64501) -> bytes:
    """An UPDATE of 10.X.Y.0/24, where each number gives X and Y."""
    nlri = b"".join(b"\x18\x0a" + struct.pack(">H", number) for number in numbers)
    return wire.announce(wire.IPV4, nlri, wire.path_attributes([asn]))


REQUEST, BORR, EORR = (wire.refresh(wire.IPV4, subtype) for subtype in (wire.REQUEST, wire.BORR, wire.EORR))
KEEPALIVE, END_OF_RIB = wire.pdu(4), wire.withdraw(wire.IPV4, b"")


def bgp_session(connection: Connection, routes: int = 4) -> Connection:
    """Brings up BGP with enhanced refresh, and has the server send a table."""
    capabilities = [(1, b"\0\1\0\1"), (2, b""), (70, b"")]
    connection.send(connection.client, wire.open_pdu(64500, "192.0.2.1", capabilities))
    connection.send(connection.server, wire.open_pdu(64501, "192.0.2.2", capabilities) + KEEPALIVE)
    connection.send(connection.client, KEEPALIVE + END_OF_RIB)
    table = (announcement(*range(start, min(start + 500, routes))) for start in range(0, routes, 500))
    return connection.send(connection.server, b"".join(table) + END_OF_RIB)


def bgp_refresh(connection: Connection, *routes: int) -> Connection:
    """The client asks; the server begins 0.25 s later, and sends a route and then EoRR each second."""
    connection.send(connection.client, REQUEST, after=1).send(connection.server, BORR, after=0.25)
    for route in routes:
        connection.send(connection.server, announcement(route), after=1)
    return connection.send(connection.server, EORR, after=1)
