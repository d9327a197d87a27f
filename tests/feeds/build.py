"""Builders for messages in which a test must control each field."""

import ipaddress
import struct
from collections.abc import Iterable
from typing import Any

from feeds import wire

Capabilities = Iterable[tuple[int, bytes]]


def peer_header(
    *,
    kind: int = 0,
    flags: int = 0,
    rd: str = "0:0",
    address: str = "192.0.2.2",
    asn: int = 64501,
    bgp_id: str = "192.0.2.2",
    seconds: int = wire.EPOCH,
) -> bytes:
    packed = wire.ip(address)
    head = bytes([kind, flags | (0x80 if len(packed) == 16 else 0)]) + wire.rd_bytes(rd) + packed.rjust(16, b"\0")
    return head + struct.pack(">I4sII", asn, wire.ip(bgp_id), seconds, 0)


def peer_up(sent: Capabilities = (), received: Capabilities = (), **header: Any) -> bytes:
    opens = wire.open_pdu(64500, "192.0.2.1", sent) + wire.open_pdu(64501, "192.0.2.2", received)
    return wire.bmp(3, peer_header(**header) + bytes(20) + opens)


def nlri(*prefixes: str, path_id: int | None = None) -> bytes:
    head = b"" if path_id is None else struct.pack(">I", path_id)
    return b"".join(head + bytes([bits]) + value for bits, value in map(wire.prefix_bytes, prefixes))


def announce(block: bytes, med: int | None = None, family: wire.Family = wire.IPV4) -> bytes:
    return wire.announce(family, block, wire.path_attributes([64501], med))


def slash24s(count: int) -> list[str]:
    """Consecutive prefixes from 10.0.0.0/24 on."""
    return [f"{ipaddress.IPv4Address((10 << 24) + (i << 8))}/24" for i in range(count)]
