"""A BGP speaker that sends just what a test tells it to, as no real router would."""

import socket
import struct
from collections.abc import Iterable

from feeds import wire
from feeds.feed import Route, encode_route
from harness.process import DEADLINE

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = range(1, 6)
HEADER_SIZE = 19
# IPv4 unicast, route refresh, enhanced route refresh, and ADD-PATH Send.
CAPABILITIES = [(1, b"\0\1\0\1"), (2, b""), (70, b""), (69, b"\0\1\1\2")]


class Speaker:
    """Brings up a session over `connection`, a new socket. It is silent for up to the hold time of 180 s."""

    def __init__(
        self,
        connection: socket.socket,
        router: str,
        bgp_id: str,
        asn: int,
        capabilities: Iterable[tuple[int, bytes]] = CAPABILITIES,
    ) -> None:
        self.connection, self.asn = connection, asn
        connection.settimeout(DEADLINE)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.connect((router, 179))
        connection.sendall(wire.open_pdu(asn, bgp_id, capabilities))
        self._expect(OPEN)
        connection.sendall(wire.pdu(KEEPALIVE))
        self._expect(KEEPALIVE)

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            more = self.connection.recv(size - len(data))
            if not more:
                raise ConnectionResetError("the router closed the BGP connection")
            data += more
        return data

    def receive(self) -> tuple[int, bytes]:
        """The type and body of the router's next message."""
        length, kind = struct.unpack(">16xHB", self._read(HEADER_SIZE))
        return kind, self._read(length - HEADER_SIZE)

    def _expect(self, wanted: int) -> None:
        kind, body = self.receive()
        if kind != wanted:
            raise ConnectionRefusedError(f"BGP message of type {kind}, not {wanted}: {body.hex()}")

    def announce(self, routes: Iterable[Route]) -> None:
        nlri = b"".join(encode_route(wire.IPV4, route) for route in routes)
        self.connection.sendall(wire.announce(wire.IPV4, nlri, wire.path_attributes([self.asn])))

    def end_of_rib(self) -> None:
        self.connection.sendall(wire.withdraw(wire.IPV4, b""))

    def borr(self) -> None:
        self.connection.sendall(wire.refresh(wire.IPV4, wire.BORR))

    def eorr(self) -> None:
        self.connection.sendall(wire.refresh(wire.IPV4, wire.EORR))
