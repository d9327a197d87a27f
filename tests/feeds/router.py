"""A scripted router with any number of peers, for feeds in which time matters. Each call appends its bytes."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from feeds import wire
from feeds.build import Capabilities, announce, nlri

PRE, POST, OUT_PRE, OUT_POST = 0, wire.POST_POLICY, wire.OUT, wire.OUT | wire.POST_POLICY
MIRRORED = -1
GRACEFUL_RESTART = (64, b"\0\x78\0\1\1\x80")
ADD_PATH = (69, b"\0\1\1\3")
FRR = "FRRouting 8.4.4"


@dataclass
class Router:
    """`clock` is seconds since wire.EPOCH, and stamps every message."""

    name: str = "edge1"
    description: str = "generated feed"
    clock: float = 0
    data: bytes = field(init=False)

    def __post_init__(self) -> None:
        self.data = self.initiation()
        self.speaker = self.peer("192.0.2.99", 64599)
        self.mirrors = False

    def initiation(self) -> bytes:
        return wire.bmp(4, wire.tlv(1, self.description.encode()) + wire.tlv(2, self.name.encode()))

    def take(self) -> bytes:
        """What has been written since the last call."""
        written, self.data = self.data, b""
        return written

    def reconnect(self) -> bytes:
        """The last connection's bytes. What follows is the next one's."""
        written, self.data = self.data, self.initiation()
        return written

    def peer(self, address: str = "192.0.2.2", asn: int = 64501, **identity: str | int) -> "Peer":
        return Peer(self, address, asn, **identity)  # type: ignore[arg-type]  # each has its own type

    def idle(self, seconds: float) -> "Router":
        """Only another peer's statistics, or its keepalives once the router mirrors, one a second."""
        for _ in range(int(seconds)):
            self.clock += 1
            if self.mirrors:
                self.speaker.mirror(wire.pdu(4))
            else:
                self.speaker.statistics({})
        return self

    def lose_messages(self) -> "Router":
        self.data += wire.Peer("0.0.0.0", 0, self.clock).mirror_lost()
        return self


@dataclass
class Peer:
    router: Router
    address: str
    asn: int
    kind: int = 0
    rd: str = "0:0"
    bgp_id: str = "192.0.2.2"
    port: int = 40000

    def send(self, kind: int, body: bytes, flags: int = 0, at: float | None = None) -> "Peer":
        """`at` is another timestamp than the router's clock; -wire.EPOCH is none."""
        address = wire.ip(self.address)
        seconds, micros = divmod(round((wire.EPOCH + (self.router.clock if at is None else at)) * 1e6), 10**6)
        head = bytes([self.kind, flags | (0x80 if len(address) == 16 else 0)]) + wire.rd_bytes(self.rd)
        tail = struct.pack(">I4sII", self.asn, wire.ip(self.bgp_id), seconds, micros)
        self.router.data += wire.bmp(kind, head + address.rjust(16, b"\0") + tail + body)
        return self

    def open(self, capabilities: Capabilities = (), families: Sequence[wire.Family] = (wire.IPV4,)) -> bytes:
        listed = [*((1, struct.pack(">HxB", *family)) for family in families), (70, b""), *capabilities]
        return wire.open_pdu(self.asn, self.bgp_id, listed)

    def up(
        self,
        *capabilities: tuple[int, bytes],
        families: Sequence[wire.Family] = (wire.IPV4,),
        local: str = "192.0.2.1",
        information: bytes = b"",
        flags: int = 0,
    ) -> "Peer":
        own = Peer(self.router, local, 64500, bgp_id="192.0.2.1").open(capabilities, families)
        ends = wire.ip(local).rjust(16, b"\0") + struct.pack(">HH", 179, self.port)
        return self.send(3, ends + own + self.open(capabilities, families) + information, flags)

    def down(self) -> "Peer":
        self.port += 1
        return self.send(2, b"\4")

    def mirror(self, message: bytes, at: float | None = None) -> "Peer":
        self.router.mirrors = True
        return self.send(6, wire.tlv(0, message), at=at)

    def update(self, message: bytes, *views: int, at: float | None = None) -> "Peer":
        for view in views or (POST,):
            if view == MIRRORED:
                self.mirror(message, at)
            else:
                self.send(0, message, view, at)
        return self

    def announce(
        self,
        prefixes: Sequence[str],
        *views: int,
        med: int | None = None,
        path_id: int | None = None,
        at: float | None = None,
    ) -> "Peer":
        for start in range(0, len(prefixes), 50):
            family = wire.IPV6 if ":" in prefixes[0] else wire.IPV4
            self.update(announce(nlri(*prefixes[start : start + 50], path_id=path_id), med, family), *views, at=at)
        return self

    def withdraw(self, prefixes: Sequence[str], *views: int, path_id: int | None = None) -> "Peer":
        for start in range(0, len(prefixes), 50):
            self.update(wire.withdraw(wire.IPV4, nlri(*prefixes[start : start + 50], path_id=path_id)), *views)
        return self

    def end_of_rib(self, *views: int, at: float | None = None) -> "Peer":
        return self.update(wire.withdraw(wire.IPV4, b""), *views, at=at)

    def dump(self, prefixes: Sequence[str], *views: int) -> "Peer":
        return self.announce(prefixes, *views).end_of_rib(*views)

    def borr(self) -> "Peer":
        return self.mirror(wire.refresh(wire.IPV4, wire.BORR))

    def eorr(self) -> "Peer":
        return self.mirror(wire.refresh(wire.IPV4, wire.EORR))

    def statistics(self, gauges: dict[int, int], flags: int = 0) -> "Peer":
        """By type. Those that are per family count IPv4 unicast."""
        values: Iterable[bytes] = (
            wire.tlv(kind, (b"\0\1\1" if kind in (9, 10, 16, 17) else b"") + value.to_bytes(8))
            for kind, value in gauges.items()
        )
        return self.send(1, len(gauges).to_bytes(4) + b"".join(values), flags)

    def idle(self, seconds: float) -> "Peer":
        self.router.idle(seconds)
        return self
