"""Write a synthetic full-table BMP feed, the same bytes for the same arguments.

One prefix in six is IPv6. About six prefixes share an attribute set, with a long tail; each peer
has its own sets. The feed's last route is always SENTINEL, so a benchmark can wait for it.
"""

import argparse
import random
import sys
from collections.abc import Iterator

from feeds import wire

SENTINEL = "203.0.113.128/25"
Group = tuple[wire.Family, list[bytes]]


def prefix_groups(count: int, rng: random.Random) -> list[Group]:
    """Distinct prefixes, grouped by origin; a group's prefixes are partly neighbours, partly scattered."""
    seen: set[bytes] = set()
    groups: list[Group] = []
    while len(seen) < count:
        v6 = rng.random() < 1 / 6
        lengths = (48,) * 5 + (32, 40, 44) if v6 else (24,) * 12 + (23, 23, 22, 22, 21, 20, 19, 16)
        members: list[bytes] = []
        for _ in range(min(int(rng.paretovariate(1.05)), 400, count - len(seen))):
            bits = rng.choice(lengths)
            size = (bits + 7) // 8
            if not members or rng.random() < 0.3:
                base = (0x2A00 << 32 | rng.getrandbits(38)) if v6 else rng.randrange(11 << 16, 192 << 16)
            base += rng.randrange(1, 8)
            value = base >> ((48 if v6 else 24) - bits) << (size * 8 - bits)
            nlri = bytes([bits]) + value.to_bytes(size, "big")
            if nlri not in seen:
                seen.add(nlri)
                members.append(nlri)
        if members:
            groups.append((wire.IPV6 if v6 else wire.IPV4, members))
    return groups


def updates(groups: list[Group], peer: wire.Peer, unpacked: bool) -> Iterator[bytes]:
    rng = random.Random(peer.asn)
    for family, members in groups:
        path = [peer.asn, *(rng.randrange(1, 5000) for _ in range(rng.randrange(1, 5))), rng.randrange(1, 400_000)]
        communities = [peer.asn << 16 | rng.randrange(200) for _ in range(rng.randrange(8))]
        attributes = wire.path_attributes(path, rng.choice((None, 0, 100)), communities)
        for nlri in members if unpacked else [b"".join(members)]:
            yield wire.announce(family, nlri, attributes)


def sentinel(peer: wire.Peer) -> bytes:
    bits, value = wire.prefix_bytes(SENTINEL)
    return peer.monitor(wire.announce(wire.IPV4, bytes([bits]) + value, wire.path_attributes([peer.asn])))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--routes", type=int, default=1_200_000, help="routes a peer")
    parser.add_argument("--peers", type=int, default=1)
    parser.add_argument("--unpacked", action="store_true", help="one route an UPDATE, as FRR sends them")
    parser.add_argument("--refresh", action="store_true", help="mirror the table, then refresh all but 1%% of it")
    parser.add_argument("--router", default="bench1")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    groups = prefix_groups(args.routes, random.Random(args.seed))
    families = [wire.IPV4, wire.IPV6]
    write = sys.stdout.buffer.write
    write(wire.initiation(args.router))
    for index in range(args.peers):
        peer = wire.Peer(f"198.18.{index // 250}.{index % 250 + 1}", 64501 + index)
        send = peer.mirror if args.refresh else peer.monitor
        write(peer.up(families))
        for update in updates(groups, peer, args.unpacked):
            write(send(update))
        for family in families:
            write(send(wire.withdraw(family, b"")))
        if args.refresh:
            write(b"".join(send(wire.refresh(family, wire.BORR)) for family in families))
            for update in updates(groups[: len(groups) * 99 // 100], peer, args.unpacked):
                write(send(update))
            peer.clock += 20
            write(b"".join(send(wire.refresh(family, wire.EORR)) for family in families))
    write(sentinel(peer))


if __name__ == "__main__":
    main()
