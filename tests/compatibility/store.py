"""Stores what this build writes, for every later build to open. Run it once for each new format version.

usage: PYTHONPATH=tests python3 -m compatibility.store tests/compatibility/vN

data.tar.gz       the data directory after a crash: a history, and an outbox with a backlog for JSON Lines
events.jsonl.gz   that backlog
postgres.sql.gz   a dump of a database that has the same feeds
"""

import gzip
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from feeds import families, make_scenarios, wire
from feeds.build import slash24s
from feeds.router import Router
from feeds.stall import stalled
from harness import delivery
from harness.collector import CAPTURES, Collector
from harness.postgres import Postgres
from harness.rare_events import troubled_feed

SCENARIOS = {"add-path", "every-fate", "evpn-route-type", "ipv6", "overlap", "rd-mask", "bad-markers"}


def returns_changed() -> bytes:
    """A flap, after which routes are missing, changed and repeated."""
    table = slash24s(30)
    peer = Router("edge3").peer().up().dump(table).down().up()
    return peer.announce(table[:10], med=5).dump(table[10:20]).router.data


def play(collector: Collector) -> None:
    """Leaves one router connected, with a window open and its alert firing."""
    feeds = [feed.data for name, feed, _ in make_scenarios.cases() if name in SCENARIOS]
    feeds += [troubled_feed(), (CAPTURES / "lab/frr-other-end.bmp").read_bytes()]
    feeds += [wire.Peer().monitor(update) for update in families.samples()]
    for number, feed in enumerate([*feeds, returns_changed()]):
        collector.send(feed + wire.bmp(5, b""), f"127.0.1.{number + 1}").recv(1)
    collector.send(stalled("edge2"), "127.0.0.2")
    collector.process.wait_until(lambda: delivery.alerts(collector, "stalled_eorr"), "the alert")


def store_data_directory(scratch: Path, out: Path) -> None:
    unread = scratch / "fifo"
    os.mkfifo(unread)
    with Collector(scratch / "crashed", "--jsonl", unread, "--stall-after", 1, "--name", "stored") as collector:
        play(collector)
        collector.process.wait_until(lambda: delivery.sinks(collector)["sqlite"]["backlog_events"] == 0)
        collector.kill()
    with tarfile.open(out / "data.tar.gz", "w:gz") as archive:
        for path in sorted(collector.data_dir.iterdir()):
            if not path.name.endswith("-shm") and path.name != "tables":  # those have a fixture of their own
                archive.add(path, path.name)

    shutil.copytree(collector.data_dir, scratch / "resumed/data", ignore=shutil.ignore_patterns("tables"))
    with Collector(scratch / "resumed") as resumed:
        delivery.wait_caught_up(resumed)
    lines = resumed.jsonl.read_text().splitlines(keepends=True)
    stored = [line for line in lines if int(delivery.ids_in(line)[0].split("-")[1]) < delivery.FIRST_ENDING]
    stored = [line for line in stored if '"code":"saved_tables_lost"' not in line]  # the resumed collector's own
    (out / "events.jsonl.gz").write_bytes(gzip.compress("".join(stored).encode()))


def store_dump(scratch: Path, out: Path) -> None:
    with Postgres() as server:
        with Collector(scratch, "--postgres", server.uri, "--stall-after", 1, "--name", "stored") as collector:
            play(collector)
        dump = [str(server.programs / "pg_dump"), "--no-owner", server.uri]
        lines = subprocess.run(dump, check=True, capture_output=True).stdout.splitlines(keepends=True)
    # Only a psql as new as this pg_dump knows its \restrict.
    portable = (line for line in lines if not line.startswith((b"\\restrict", b"\\unrestrict")))
    (out / "postgres.sql.gz").write_bytes(gzip.compress(b"".join(portable)))


if __name__ == "__main__":
    destination = Path(sys.argv[1])
    destination.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        store_data_directory(Path(folder), destination)
        store_dump(Path(folder), destination)
