"""Write a BMP feed of several full tables from real parts, the same bytes for the same arguments.

Every peer announces all the prefixes of a list. They are cut into runs of neighbours, and each run takes
the attributes and the number of routes of one IPv4 UPDATE in a real BMP feed. Only the next hop is ours.
It differs between peers, and changes whenever the real UPDATEs are used up, so that no more routes share a
set than in the real feed. Each peer has its own cuts and its own order. The last route is make_table's SENTINEL.
"""

import argparse
import gzip
import itertools
import random
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from feeds import wire
from feeds.build import nlri
from feeds.make_table import sentinel
from harness.decoders import monitored_updates

NEXT_HOP, MP_REACH, MP_UNREACH = 3, 14, 15
EXTENDED_LENGTH = 0x10
# What an UPDATE of 4,096 octets leaves for attributes and routes, beside its header and an IPv6 next hop.
ROOM = 4096 - 48


class Template(NamedTuple):
    attributes: bytes
    routes: int


def update_parts(update: bytes) -> tuple[bytes, bytes]:
    """The path attributes of an UPDATE, and the IPv4 routes that it announces."""
    start = 23 + int.from_bytes(update[19:21])
    end = start + int.from_bytes(update[start - 2 : start])
    return update[start:end], update[end:]


def each_attribute(block: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The code, the header and the value of each."""
    at = 0
    while at < len(block):
        start = at + (4 if block[at] & EXTENDED_LENGTH else 3)
        end = start + int.from_bytes(block[at + 2 : start])
        yield block[at + 1], block[at:start], block[start:end]
        at = end


def count_prefixes(block: bytes) -> int:
    at = count = 0
    while at < len(block):
        at += 1 + (block[at] + 7) // 8
        count += 1
    return count


def count_announced(update: bytes) -> int:
    """Of an UPDATE with IP unicast routes and no path identifiers."""
    attributes, routes = update_parts(update)
    reached = (value[5 + value[3] :] for code, _, value in each_attribute(attributes) if code == MP_REACH)
    return count_prefixes(routes + b"".join(reached))


def read_templates(feed: bytes) -> list[Template]:
    def without_next_hop(block: bytes) -> bytes:
        dropped = (NEXT_HOP, MP_REACH, MP_UNREACH)
        return b"".join(header + value for code, header, value in each_attribute(block) if code not in dropped)

    parts = map(update_parts, monitored_updates(feed))
    return [Template(without_next_hop(attributes), count_prefixes(routes)) for attributes, routes in parts if routes]


def announce(family: wire.Family, routes: bytes, attributes: bytes, hop: bytes) -> bytes:
    if family == wire.IPV4:
        attributes += wire.attribute(0x40, NEXT_HOP, hop)
    else:
        reach = struct.pack(">HBB", *family, 16) + wire.ip("2001:db8::")[:12] + hop + b"\0" + routes
        attributes, routes = attributes + wire.attribute(0x80, MP_REACH, reach), b""
    return wire.pdu(2, struct.pack(">HH", 0, len(attributes)) + attributes + routes)


def updates(prefixes: dict[wire.Family, list[bytes]], templates: list[Template], number: int) -> list[bytes]:
    """The table of the peer with this number, in its order."""
    rng = random.Random(number)
    shuffled = rng.sample(templates, len(templates))
    supply = ((bytes([198, 19, lap, number]), template) for lap in itertools.count() for template in shuffled)
    table = []
    for family, routes in prefixes.items():
        at, longest = 0, max(map(len, routes), default=1)
        while at < len(routes):
            hop, (attributes, count) = next(supply)
            count = min(count, (ROOM - len(attributes)) // longest)
            table.append(announce(family, b"".join(routes[at : at + count]), attributes, hop))
            at += count
    rng.shuffle(table)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", type=Path, help="a gzipped list, with one prefix a line")
    parser.add_argument("feed", type=Path, help="a gzipped BMP feed with 4-octet AS numbers")
    parser.add_argument("--peers", type=int, default=4)
    args = parser.parse_args()

    prefixes: dict[wire.Family, list[bytes]] = {wire.IPV4: [], wire.IPV6: []}
    for text in gzip.decompress(args.prefixes.read_bytes()).decode().split():
        prefixes[wire.IPV6 if ":" in text else wire.IPV4].append(nlri(text))
    templates = read_templates(gzip.decompress(args.feed.read_bytes()))
    write = sys.stdout.buffer.write
    write(wire.initiation("bench1"))
    for number in range(1, args.peers + 1):
        peer = wire.Peer(f"198.18.0.{number}", 64500)  # internal, as the real attributes are
        markers = [wire.withdraw(family, b"") for family in prefixes]
        write(peer.up(list(prefixes)))
        write(b"".join(map(peer.monitor, updates(prefixes, templates, number) + markers)))
    write(sentinel(peer))


if __name__ == "__main__":
    main()
