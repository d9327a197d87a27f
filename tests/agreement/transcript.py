"""What the BMP bytes say, read without ribtide. It decodes only what the neighbours of this test can cause."""

import ipaddress
import math
import struct
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from agreement.model import (
    BEACONS,
    FAMILIES,
    LOC_RIB,
    LOC_RIB_PEER,
    MIRRORED,
    ORIGINS,
    PATH_IDS,
    POST,
    PRE,
    PREFIXES,
    Attributes,
    Entry,
    Peering,
    Place,
)
from agreement.relay import Recording
from feeds import wire
from harness.speaker import HEADER_SIZE, ROUTE_REFRESH, UPDATE

MONITORING, PEER_DOWN, PEER_UP, MIRRORING = 0, 2, 3, 6
LOC_RIB_TYPE, IPV6_FLAG, PEER_HEADER_SIZE = 3, 0x80, 42
MP_REACH, MP_UNREACH, AS4_PATH = 14, 15, 17


def _encoded(prefix: str) -> bytes:
    bits, octets = wire.prefix_bytes(prefix)
    return bytes([bits]) + octets


KNOWN_PREFIXES = {
    family: {_encoded(each): each for each in [*PREFIXES[family], BEACONS[family]]} for family in FAMILIES
}


class Report(NamedTuple):
    """One announcement, or a withdrawal if it has no attributes. `number` counts the connection's messages."""

    number: int
    time: float  # when the relay passed it on
    stamp: float  # the router's timestamp
    path_id: int | None
    attributes: Attributes | None


class Mark(NamedTuple):
    """A message without routes: `up`, `down`, `end_of_rib`, `borr`, `eorr` or `lost`."""

    number: int
    time: float
    stamp: float
    kind: str
    peer: str
    view: str | None = None
    family: wire.Family | None = None


def _split_attributes(block: bytes) -> dict[int, bytes]:
    values = {}
    while block:
        start = 4 if block[0] & 0x10 else 3
        end = start + int.from_bytes(block[2:start])
        values[block[1]], block = block[start:end], block[end:]
    return values


def _decode_attributes(values: dict[int, bytes], hop: bytes) -> Attributes:
    def communities(code: int, layout: str) -> frozenset[str]:
        return frozenset(":".join(map(str, parts)) for parts in struct.iter_unpack(layout, values.get(code, b"")))

    med, local_pref = (int.from_bytes(values[code]) if code in values else None for code in (4, 5))
    segment = values.get(AS4_PATH, values[2])
    path = struct.unpack(f">{segment[1]}{'H' if len(segment) == 2 + 2 * segment[1] else 'I'}", segment[2:])
    next_hop, origin = str(ipaddress.ip_address(hop[:16])), ORIGINS[values[1][0]]
    return Attributes(next_hop, origin, path, med, local_pref, communities(8, ">HH"), communities(32, ">III"))


def _read_nlri(family: wire.Family, nlri: bytes, with_ids: bool) -> list[tuple[int | None, str]] | None:
    """None unless this reading gives only prefixes and identifiers that the test uses, or a router's small ones."""
    found = []
    while nlri:
        path_id, nlri = (int.from_bytes(nlri[:4]), nlri[4:]) if with_ids else (None, nlri)
        size = 1 + (nlri[0] + 7) // 8 if nlri else 0
        if nlri[:size] not in KNOWN_PREFIXES[family] or (path_id and path_id > 0xFF and path_id not in PATH_IDS):
            return None
        found.append((path_id, KNOWN_PREFIXES[family][nlri[:size]]))
        nlri = nlri[size:]
    return found


def entries_after(reports: Sequence[Report]) -> list[Entry]:
    paths: dict[int | None, Attributes | None] = {}
    for report in reports:
        # A route without an identifier speaks for the whole prefix, until any later word on that.
        paths = {} if report.path_id is None else paths | {None: None}
        paths[report.path_id] = report.attributes
    return [Entry(path_id, attributes) for path_id, attributes in paths.items() if attributes]


class Transcript:
    """Of one connection."""

    def __init__(self, recording: Recording, peerings: Sequence[Peering]) -> None:
        self.recording = recording
        self.reports: dict[Place, list[Report]] = defaultdict(list)
        self.marks: list[Mark] = []
        self._add_path = {peering.address: peering.add_path for peering in peerings}
        self._chunks_read, self._unread = 0, b""
        self._number, self._time, self._stamp = 0, 0.0, 0.0

    def catch_up(self) -> None:
        for arrived, data in self.recording.chunks[self._chunks_read :]:
            self._time = arrived
            self._chunks_read += 1
            self._unread += data
            while len(self._unread) >= max(6, length := int.from_bytes(self._unread[1:5])):
                message, self._unread = self._unread[:length], self._unread[length:]
                self._number += 1
                if message[5] in (MONITORING, PEER_DOWN, PEER_UP, MIRRORING):
                    self._read_message(message[5], message[6:][:PEER_HEADER_SIZE], message[6 + PEER_HEADER_SIZE :])

    def _mark(self, kind: str, peer: str, view: str | None = None, family: wire.Family | None = None) -> None:
        self.marks.append(Mark(self._number, self._time, self._stamp, kind, peer, view, family))

    def _read_message(self, kind: int, header: bytes, body: bytes) -> None:
        peer = str(ipaddress.ip_address(header[10:26] if header[1] & IPV6_FLAG else header[22:26]))
        self._stamp = int.from_bytes(header[34:38]) + int.from_bytes(header[38:42]) / 1e6
        view = POST if header[1] & wire.POST_POLICY else PRE
        if header[0] == LOC_RIB_TYPE:
            peer, view = LOC_RIB_PEER, LOC_RIB
        if kind == MONITORING:
            self._read_bgp(view, peer, body)
        elif kind != MIRRORING:
            self._mark("up" if kind == PEER_UP else "down", peer)
        elif body[:2] == bytes(2):
            self._read_bgp(MIRRORED, peer, body[4:])
        else:
            self._mark("lost", peer)

    def _read_bgp(self, view: str, peer: str, message: bytes) -> None:
        kind, body = message[HEADER_SIZE - 1], message[HEADER_SIZE:]
        if kind == UPDATE:
            self._read_update(view, peer, body)
        elif kind == ROUTE_REFRESH and body[2] != wire.REQUEST:
            self._mark("borr" if body[2] == wire.BORR else "eorr", peer, view, (body[1], body[3]))

    def _read_update(self, view: str, peer: str, body: bytes) -> None:
        middle = 2 + int.from_bytes(body[:2])
        end = middle + 2 + int.from_bytes(body[middle : middle + 2])
        values = _split_attributes(body[middle + 2 : end])
        parts: list[tuple[wire.Family, bytes, bytes | None]] = [(wire.IPV4, body[2:middle], None)]
        if unreach := values.get(MP_UNREACH):
            parts.append(((unreach[1], unreach[2]), unreach[3:], None))
        if body[end:]:
            parts.append((wire.IPV4, body[end:], values[3]))
        if reach := values.get(MP_REACH):
            parts.append(((reach[1], reach[2]), reach[5 + reach[3] :], reach[4 : 4 + reach[3]]))
        if not any(nlri for _, nlri, _ in parts):
            self._mark("end_of_rib", peer, view, parts[-1][0])
        for family, nlri, hop in parts:
            attributes = _decode_attributes(values, hop) if hop else None
            for path_id, prefix in self._routes(peer, family, nlri):
                self.reports[Place(view, peer, prefix)].append(
                    Report(self._number, self._time, self._stamp, path_id, attributes)
                )

    def _routes(self, peer: str, family: wire.Family, nlri: bytes) -> list[tuple[int | None, str]]:
        negotiated = family in self._add_path.get(peer, FAMILIES)
        routes = _read_nlri(family, nlri, negotiated) or _read_nlri(family, nlri, not negotiated)
        assert routes is not None, f"message {self._number} has routes that nobody announced: {nlri.hex()}"
        return routes

    def last(self, kind: str, peer: str | None = None, family: wire.Family | None = None) -> int:
        """The number of the last such mark, or 0."""
        found = (m for m in self.marks if m.kind == kind and peer in (None, m.peer) and family in (None, m.family))
        return max((mark.number for mark in found), default=0)

    def session_reports(self, place: Place, until: float = math.inf) -> list[Report]:
        """Those of the peer's session as of message `until`. What follows a Peer Down belongs to none."""
        turns = [m for m in self.marks if m.kind in ("up", "down") and m.peer == place.peer and m.number <= until]
        if turns and turns[-1].kind == "down":
            return []
        since = turns[-1].number if turns else 0
        return [report for report in self.reports.get(place, []) if since < report.number <= until]

    def entries(self, place: Place, until: float = math.inf) -> list[Entry]:
        """What the feed has left in a place, taken at its word."""
        return entries_after(self.session_reports(place, until))
