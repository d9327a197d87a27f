"""Stores the saved tables of the program under test as a fixture, when their format has a new version.

usage: PYTHONPATH=tests python3 -m compatibility.save_tables tests/compatibility/tables/vN

The journal has every kind of entry: a snapshot, and changes after it. feed.bmp sends the same tables again.
"""

import random
import sys
import tarfile
import tempfile
from pathlib import Path

from feeds import wire
from feeds.network import Neighbour
from harness.collector import Collector
from harness.saved_tables import journals

FAMILIES = [wire.IPV4, wire.IPV6, wire.VPNV4, wire.EVPN]


def main() -> None:
    folder, rng = Path(sys.argv[1]), random.Random(1)
    folder.mkdir(parents=True)
    neighbours = [Neighbour(2, FAMILIES, ["adj-rib-in-pre"]), Neighbour(3, FAMILIES, ["adj-rib-in-post"], True)]
    tables = [table for neighbour in neighbours for table in neighbour.tables]
    leaving = Neighbour(4, [wire.IPV4], ["adj-rib-in-pre"])

    def churn(changes: int) -> bytes:
        return b"".join(table.churn(rng, changes, 8) for table in tables)

    def feed() -> bytes:
        ups = b"".join(neighbour.up() for neighbour in neighbours)
        return wire.initiation("edge1") + ups + b"".join(message for table in tables for message in table.dump())

    churn(8)
    flags = ("--set", "sqlite.enabled=false", "--settle-after", "0.05")
    with tempfile.TemporaryDirectory() as scratch:
        with Collector(Path(scratch), *flags, "--remember-for", "1") as collector:
            router = collector.send(feed())
            (first,) = collector.process.wait_until(lambda: journals(collector))
            router.sendall(churn(200))
            collector.process.wait_until(lambda: not first.exists())
            (table,) = leaving.tables
            router.sendall(churn(5) + leaving.up() + table.set(table.route(1)) + leaving.peer.down())
            collector.wait_for("table_forgotten")
        with tarfile.open(folder / "data.tar.gz", "w:gz") as archive:
            archive.add(collector.data_dir, ".")
    (folder / "feed.bmp").write_bytes(feed())


main()
