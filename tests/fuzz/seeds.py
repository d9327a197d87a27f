"""Writes each fuzz target's first inputs. usage: python3 -m fuzz.seeds FOLDER"""

import sqlite3
import struct
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from feeds import families, make_scenarios, wire
from feeds import mrt as archives
from harness import packets
from harness.paths import ROOT, SHARED

TESTS = ROOT / "tests"
LONGEST = 4096
BGP_START = {0: 48, 6: 52}
MARKER_AND_LENGTH = 18


def recorded_feeds() -> Iterator[bytes]:
    """The start and the end of each recording, and of the public ones too where they are at hand."""
    vendors = SHARED / "captures/vendors"
    for path in sorted([*TESTS.glob("captures/lab/*.bmp"), *vendors.glob("*.bmp")]):
        messages = [message for message in packets.bmp_messages(path.read_bytes()) if len(message) < LONGEST // 4]
        yield b"".join(messages[:4] + messages[-8:])
        by_shape = {(message[5:8], len(message) // 16): message for message in messages if len(message) > 8}
        yield from list(by_shape.values())[:60]


def bmp() -> Iterator[bytes]:
    peer = wire.Peer()
    yield from (feed.data for _, feed, _ in make_scenarios.cases())
    yield from (peer.monitor(update) for update in families.samples())
    yield from recorded_feeds()


def bgp() -> Iterator[bytes]:
    def entry(outbound: bool, message: bytes) -> bytes:
        return struct.pack(">BH", 2 | outbound, len(message) - MARKER_AND_LENGTH) + message[MARKER_AND_LENGTH:]

    capabilities = [(1, b"\0\1\0\1"), (2, b""), (64, b"\0\x78"), (69, b"\0\2\1\3"), (70, b""), (74, b"")]
    opens = b"".join(entry(bool(end), wire.open_pdu(64501 - end, "192.0.2.1", capabilities)) for end in (0, 1))
    yield opens + entry(False, wire.pdu(3, b"\7\1" + wire.refresh(wire.IPV4, wire.BORR)))
    yield opens + entry(True, wire.pdu(5, bytes.fromhex("0001 00 01 01 40 0009 00 00000005 00 18 08 0a")))
    for feed in bmp():
        carrying = (message for message in packets.bmp_messages(feed) if message[0] == 3 and message[5] in BGP_START)
        entries = (entry(bool(m[7] & wire.OUT), m[BGP_START[m[5]] :]) for m in carrying if len(m) > 70)
        yield opens * (len(feed) > 400) + b"".join(entries)


def tcp() -> Iterator[bytes]:
    session = packets.bgp_refresh(packets.bgp_session(packets.Connection()), 0, 1)
    session.segment(session.client, packets.FIN | packets.ACK)
    feed = next(make_scenarios.cases())[1].data
    monitored = packets.bmp_connection(feed, ("2001:db8::1", 40001), ("2001:db8::9", 11019), 90)
    links = {"ethernet": 0, "vlan": 0, "mpls": 0, "cooked": 1, "cooked2": 2, "raw": 3, "loopback": 4}
    links |= {"hdlc": 5, "ppp": 6, "frame-relay-snap": 8, "juniper-ethernet": 9, "juniper-received": 9}
    links |= dict.fromkeys(("gre", "erspan-2", "erspan-3-subheader", "vxlan", "pppoe"), 0)
    for link, number in links.items():
        for plain in (session.packets, monitored.packets):
            for variant in (plain, plain[7:], packets.reordered(plain), list(packets.retransmitted(plain[:20]))):
                frames = (packet.frame(link) for packet in variant)
                yield bytes([number]) + b"".join(struct.pack(">BxH", 1, len(frame)) + frame for frame in frames)


def mrt() -> Iterator[bytes]:
    table = (packets.announcement(0, 1, 2), packets.END_OF_RIB)
    refresh = (packets.BORR, packets.announcement(0), packets.EORR)
    opened = wire.open_pdu(64501, "192.0.2.2", [(2, b""), (69, b"\0\2\1\3"), (70, b"")])
    session = archives.Session().hear(opened, sent=True).hear(opened, packets.KEEPALIVE, *table, packets.KEEPALIVE)
    session.hear(*refresh, wire.pdu(3, b"\6\4")).wait(9).established().hear(*table, packets.BORR)
    broke = archives.Session("0.0.0.0", clock=99).state(archives.ESTABLISHED, archives.IDLE)
    yield from archives.samples().values()
    yield session.data + broke.data
    yield archives.table(["10.0.0.0/24", "10.0.7.0/24"]) + archives.Session().hear(*refresh).data + archives.table([])
    vpn = b"\0\1\x80\0\0\0\5\x68\0\1\1" + wire.rd_bytes("64500:2") + b"\x0a\1"
    yield archives.table([]) + archives.rib(12, vpn, [archives.entry(0, wire.path_attributes([64501]))])


def proxy() -> Iterator[bytes]:
    signature = b"\r\n\r\n\0\r\nQUIT\n"
    yield b"PROXY TCP4 192.0.2.1 192.0.2.9 40000 11019\r\n\3"
    yield b"PROXY TCP6 2001:db8::1 2001:db8::9 40000 11019\r\n"
    yield b"PROXY UNKNOWN\r\n"
    yield signature + b"\x20\0\0\0"
    yield signature + b"\x21\x11\0\x10" + bytes(range(12)) + b"\4\0\1\0"
    yield signature + b"\x21\x21\0\x24" + bytes(range(36))


def outbox() -> Iterator[bytes]:
    for archive in sorted(TESTS.glob("compatibility/*/data.tar.gz")):
        with tempfile.TemporaryDirectory() as folder, tarfile.open(archive) as tar:
            tar.extractall(folder)
            with closing(sqlite3.connect(Path(folder, "outbox.db"))) as database:
                yield from (batch for (batch,) in database.execute("SELECT data FROM batches").fetchall())


def tables() -> Iterator[bytes]:
    """The first octet says whether a manifest's content follows, or a journal's entries."""
    for archive in sorted(TESTS.glob("compatibility/tables/*/data.tar.gz")):
        with tempfile.TemporaryDirectory() as folder, tarfile.open(archive) as tar:
            tar.extractall(folder)
            yield b"\1" + Path(folder, "tables/manifest").read_bytes()[20:-8]
            for journal in Path(folder).glob("tables/*.routes"):
                rest, blocks = journal.read_bytes(), []
                while rest:
                    end = 12 + int.from_bytes(rest[:4])
                    blocks.append(rest[12:end])
                    rest = rest[end:]
                router = blocks[0][: blocks[0].index(b"generated feed") + len(b"generated feed")]
                yield b"\0" + b"".join(blocks)
                yield from (b"\0" + router + block for block in blocks[1:])


def main() -> None:
    for target in (bmp, bgp, tcp, mrt, proxy, outbox, tables):
        folder = Path(sys.argv[1], target.__name__)
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(target()):
            (folder / f"seed-{number}").write_bytes(seed[:LONGEST])


if __name__ == "__main__":
    main()
