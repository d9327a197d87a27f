"""Feeds, clocks and gauges that the benchmarks share."""

import os
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from feeds.make_table import SENTINEL
from harness.collector import Collector
from harness.paths import CACHE
from harness.process import Argument, wait_until

PATIENCE = 900.0
MB = 1e6
TABLES_ONLY = ("--set", "jsonl.types=end_of_rib,peer_down,refresh_end")


@dataclass
class Bench:
    rounds: int
    routes: int
    alone: bool

    def feed(self, *flags: str, routes: int | None = None) -> Path:
        """A feed of make_table, which is kept for the next run."""
        arguments = [f"--routes={routes or self.routes}", *flags]
        path = CACHE / "feeds" / f"table{''.join(arguments)}.bmp"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.with_suffix(".part").open("wb") as out:
                subprocess.run([sys.executable, "-m", "feeds.make_table", *arguments], stdout=out, check=True)
            path.with_suffix(".part").rename(path)
        path.read_bytes()  # into the page cache
        return path

    def medians(self, *runs: Callable[[], Sequence[float]]) -> list[float]:
        """Takes the runs in turn, round after round, and gives the median of each of their figures."""
        rounds = [[figure for run in runs for figure in run()] for _ in range(self.rounds)]
        return [statistics.median(column) for column in zip(*rounds, strict=True)]


@contextmanager
def scratch() -> Iterator[Path]:
    os.sync()  # so that no run pays for the writes of the one before
    with tempfile.TemporaryDirectory(prefix="ribtide-bench-") as folder:
        yield Path(folder)


@contextmanager
def ribtide(*flags: Argument) -> Iterator[Collector]:
    with scratch() as folder, Collector(folder, *flags) as collector:
        yield collector


def send(router: socket.socket, feed: Path | bytes) -> None:
    router.settimeout(None)
    if isinstance(feed, bytes):
        router.sendall(feed)
        return
    with feed.open("rb") as file:
        router.sendfile(file)


def seconds_until(done: Callable[[], object], *feeds: tuple[socket.socket, Path | bytes]) -> float:
    """From the first byte of the feeds, which are sent side by side."""
    senders = [threading.Thread(target=send, args=feed, daemon=True) for feed in feeds]
    start = time.perf_counter()
    for sender in senders:
        sender.start()
    for sender in senders:
        sender.join()
    wait_until(done, "the end of the feed", PATIENCE, interval=0.002)
    return time.perf_counter() - start


def ends_with(path: Path, text: str = SENTINEL) -> Callable[[], bool]:
    """Whether the text is in the last lines that the file has gained since this call."""
    old_size = path.stat().st_size if path.exists() else 0

    def found() -> bool:
        if not path.exists():
            return False
        with path.open("rb") as file:
            file.seek(max(old_size, path.stat().st_size - 16384))
            return text.encode() in file.read()

    return found


def has_lines(path: Path, text: str, count: int) -> Callable[[], bool]:
    return lambda: path.exists() and path.read_text().count(text) >= count


def load_tables(collector: Collector, *feeds: Path, peers: int = 1) -> float:
    """The seconds to the last End-of-RIB, of a collector that was started with TABLES_ONLY."""
    ends = collector.jsonl.read_text().count('"end_of_rib"') if collector.jsonl.exists() else 0
    done = has_lines(collector.jsonl, '"end_of_rib"', ends + 2 * peers * len(feeds))
    addresses = (f"127.0.{number // 250}.{number % 250 + 1}" for number in range(len(feeds)))  # a router each
    return seconds_until(done, *zip(map(collector.connect, addresses), feeds, strict=True))
