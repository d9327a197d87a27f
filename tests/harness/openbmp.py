"""Reads OpenBMP's binary header, version 1.7."""

import ipaddress
import struct
from io import BytesIO
from typing import NamedTuple


class Wrapped(NamedTuple):
    time_us: int
    collector_hash: str
    collector: str
    router_hash: str
    router: str
    group: str
    message: bytes


def unwrap(value: bytes) -> Wrapped:
    stream = BytesIO(value)

    def name() -> str:
        return stream.read(int.from_bytes(stream.read(2))).decode()

    start, header_length, length, flags, kind, seconds, micros = struct.unpack(">6sHIBBII", stream.read(22))
    collector_hash, collector, router_hash, address = stream.read(16), name(), stream.read(16), stream.read(16)
    group, count = name(), int.from_bytes(stream.read(4))
    assert (start, flags & ~0x40, kind, count) == (b"OBMP\1\7", 0x80, 12, 1)
    assert (stream.tell(), len(value)) == (header_length, header_length + length)
    router = str(ipaddress.ip_address(address if flags & 0x40 else address[:4]))
    time_us = seconds * 10**6 + micros
    return Wrapped(time_us, collector_hash.hex(), collector, router_hash.hex(), router, group, stream.read())
