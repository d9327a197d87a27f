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
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from feeds.make_table import SENTINEL
from harness.collector import Collector
from harness.paths import CACHE
from harness.process import Argument, Process, wait_until

PATIENCE = 900.0
MB = 1e6
TABLES_ONLY = ("--set", "jsonl.types=end_of_rib,peer_down,refresh_end")
QUIET_SECONDS = 0.5
BUSY_SHARE = 0.1
TAIL_BYTES = 16384


class Cost(NamedTuple):
    """Seconds by the clock, seconds of processor time, and the peak resident bytes."""

    wall: float
    processor: float
    peak: float


def cached_feed(name: str, write: Callable[[BinaryIO], object]) -> Path:
    """A feed that is written once, and kept for the next run."""
    path = CACHE / "feeds" / f"{name}.bmp"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.with_suffix(".part").open("wb") as out:
            write(out)
        path.with_suffix(".part").rename(path)
    path.read_bytes()  # into the page cache
    return path


def generated_feed(name: str, maker: str, *arguments: Argument) -> Path:
    """The cached output of a module in tests/feeds."""
    command = [sys.executable, "-m", f"feeds.{maker}", *map(str, arguments)]
    return cached_feed(name, lambda out: subprocess.run(command, stdout=out, check=True))


@dataclass
class Bench:
    rounds: int
    routes: int
    alone: bool
    against: Path | None = None

    def feed(self, *flags: str, routes: int | None = None) -> Path:
        """A feed of make_table, which is kept for the next run."""
        arguments = [f"--routes={routes or self.routes}", *flags]
        return generated_feed(f"table{''.join(arguments)}", "make_table", *arguments)

    def medians(self, *runs: Callable[[], Sequence[float]]) -> list[float]:
        """Takes the runs in turn, round after round, and gives the median of each of their figures."""
        rounds = [[figure for run in runs for figure in run()] for _ in range(self.rounds)]
        return [statistics.median(column) for column in zip(*rounds, strict=True)]

    def costs(self, *runs: Callable[[], Cost]) -> list[Cost]:
        """The medians of each run."""
        figures, width = self.medians(*runs), len(Cost._fields)
        return [Cost(*figures[at : at + width]) for at in range(0, len(figures), width)]


@contextmanager
def scratch() -> Iterator[Path]:
    os.sync()  # so that no run pays for the writes of the one before
    with tempfile.TemporaryDirectory(prefix="ribtide-bench-") as folder:
        yield Path(folder)


@contextmanager
def ribtide(*flags: Argument) -> Iterator[Collector]:
    with scratch() as folder, Collector(folder, *flags) as collector:
        yield collector


@contextmanager
def connected(daemon: Process, port: int) -> Iterator[tuple[Process, socket.socket]]:
    """Another product's process with a router's connection to it. The process is killed at the end."""
    try:
        daemon.wait_for_port(port)
        with socket.create_connection(("127.0.0.1", port)) as router:
            yield daemon, router
    finally:
        daemon.kill()


def processor_seconds(process: Process) -> float:
    """User and system time of all its threads, ended ones too. /proc has this only in hundredths of a second."""
    return time.clock_gettime(~process.pid << 3 | 2)  # the clock that clock_getcpuclockid(3) names on Linux


def wait_until_quiet(process: Process) -> float:
    """Returns the last moment at which the process was busy, by time.perf_counter()."""
    last_busy = now = time.perf_counter()
    used, deadline = processor_seconds(process), now + PATIENCE
    while now - last_busy < QUIET_SECONDS:
        assert now < deadline, "the process stays busy"
        time.sleep(0.02)
        before, used_before = now, used
        now, used = time.perf_counter(), processor_seconds(process)
        if used - used_before > BUSY_SHARE * (now - before):
            last_busy = now
    return last_busy


def cost_of(process: Process, work: Callable[[], float]) -> Cost:
    """`work` returns its wall time. The rest is read once the process is quiet, so that deferred work counts."""
    wait_until_quiet(process)  # the making of a new database is not part of the work
    before = processor_seconds(process)
    wall = work()
    wait_until_quiet(process)
    return Cost(wall, processor_seconds(process) - before, process.peak_bytes)


def count_lines(path: Path) -> int:
    with path.open("rb") as file:
        return sum(block.count(b"\n") for block in iter(partial(file.read, 1 << 20), b""))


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
            file.seek(max(old_size, path.stat().st_size - TAIL_BYTES))
            return text.encode() in file.read(TAIL_BYTES)  # a read to the end would chase the writer

    return found


def has_lines(path: Path, text: str, count: int) -> Callable[[], bool]:
    return lambda: path.exists() and path.read_text().count(text) >= count


def load_tables(collector: Collector, *feeds: Path, peers: int = 1) -> float:
    """The seconds to the last End-of-RIB, of a collector that was started with TABLES_ONLY."""
    ends = collector.jsonl.read_text().count('"end_of_rib"') if collector.jsonl.exists() else 0
    done = has_lines(collector.jsonl, '"end_of_rib"', ends + 2 * peers * len(feeds))
    addresses = (f"127.0.{number // 250}.{number % 250 + 1}" for number in range(len(feeds)))  # a router each
    return seconds_until(done, *zip(map(collector.connect, addresses), feeds, strict=True))
