"""Feeds of networks whose shape is unlike a full table's: reflectors, route servers and ADD-PATH."""

import random
import struct
from collections.abc import Iterable, Iterator, Sequence

from feeds import families, wire

ROUTES_TO_AN_UPDATE = 20
ROUTES_TO_AN_RD = 10_000


def peer_number(number: int) -> wire.Peer:
    return wire.Peer(f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}", 64501 + number)


def slash24(number: int) -> bytes:
    return b"\x18" + ((11 << 16) + number).to_bytes(3)


def vpn_route(family: wire.Family, rd: int, number: int) -> bytes:
    """A VPNv4 prefix or an EVPN MAC address."""
    label = b"\0\6\x41"
    if family == wire.VPNV4:
        return b"\x70" + label + wire.rd_bytes(f"64500:{rd}") + slash24(number)[1:]
    return families.typed(2, f"64500:{rd}", bytes(14) + b"\x30\2\0" + number.to_bytes(4) + b"\0" + label)


def updates(peer: wire.Peer, family: wire.Family, routes: Sequence[bytes]) -> Iterator[bytes]:
    for at in range(0, len(routes), ROUTES_TO_AN_UPDATE):
        attributes = wire.path_attributes([peer.asn, 65536 + at % 1000])
        yield peer.monitor(wire.announce(family, b"".join(routes[at : at + ROUTES_TO_AN_UPDATE]), attributes))


def dump(peer: wire.Peer, family: wire.Family, routes: Sequence[bytes], add_path: bool = False) -> Iterator[bytes]:
    yield peer.up([family], add_path)
    yield from updates(peer, family, routes)
    yield peer.monitor(wire.withdraw(family, b""))


def reflector(family: wire.Family, paths: int) -> Iterator[bytes]:
    """Each peer has a hundred routes under an RD of its own."""
    for number in range(1, paths // 100 + 1):
        yield from dump(peer_number(number), family, [vpn_route(family, number, at) for at in range(100)])


def shuffled(family: wire.Family, count: int) -> Iterator[bytes]:
    routes = [vpn_route(family, number // ROUTES_TO_AN_RD, number) for number in range(count)]
    random.Random(count).shuffle(routes)
    return dump(peer_number(1), family, routes)


def route_server(peer_count: int, in_order: bool) -> Iterator[bytes]:
    """Each peer has 500 prefixes of its own, spread over the whole range, and one route to an UPDATE."""
    peers = [peer_number(number + 1) for number in range(peer_count)]
    yield from (peer.up([wire.IPV4]) for peer in peers)
    heads = [
        peer.monitor(wire.announce(wire.IPV4, slash24(0), wire.path_attributes([peer.asn])))[:-4] for peer in peers
    ]
    numbers = list(range(500 * peer_count))
    if not in_order:
        random.Random(peer_count).shuffle(numbers)
    yield from (heads[number % peer_count] + slash24(number) for number in numbers)
    yield from (peer.monitor(wire.withdraw(wire.IPV4, b"")) for peer in peers)


def add_path(paths: int, to_a_prefix: int) -> Iterator[bytes]:
    routes = [struct.pack(">I", number % to_a_prefix + 1) + slash24(number // to_a_prefix) for number in range(paths)]
    return dump(peer_number(1), wire.IPV4, routes, add_path=True)


def growing_sets(prefixes: int, rounds: Iterable[int]) -> Iterator[bytes]:
    """In each round every prefix has a set of its own, with two more communities, and is then withdrawn."""
    peer = peer_number(1)
    routes = [slash24(number) for number in range(prefixes)]
    yield peer.up([wire.IPV4])
    for round_ in rounds:
        communities = wire.attribute(0xC0, 8, bytes(8 * round_))
        for number, route in enumerate(routes):
            yield peer.monitor(wire.announce(wire.IPV4, route, wire.path_attributes([peer.asn], number) + communities))
        for at in range(0, prefixes, 500):
            yield peer.monitor(wire.withdraw(wire.IPV4, b"".join(routes[at : at + 500])))


def past_the_peer_limit(peer_count: int, dropped: int) -> Iterator[bytes]:
    """That many peers come up, and then UPDATEs of further ones: IPv4, and IPv6 in a VRF."""
    yield from (peer_number(number + 1).up([wire.IPV4]) for number in range(peer_count))
    attributes = wire.path_attributes([64501])
    for number in range(dropped // 2):
        peer = peer_number(peer_count + 1 + number % 100)
        yield peer.monitor(wire.announce(wire.IPV4, slash24(number), attributes))
        update = wire.announce(wire.IPV6, b"\x20\x20\x01\x0d\xb8", attributes)
        yield wire.bmp(0, b"\1\0" + wire.rd_bytes("64500:1") + peer.header()[10:] + update)


def dead_neighbours(count: int) -> Iterator[bytes]:
    for peer in map(peer_number, range(1, count + 1)):
        yield peer.up([wire.IPV4]) + peer.down()
