"""What it costs to remember tables: over a flap, a reconnect and a restart."""

import gzip
import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from bench.measure import MB, PATIENCE, Bench, has_lines, ribtide, seconds_until
from bench.refresh import PEER
from feeds import wire
from harness import packets
from harness.collector import Collector
from harness.consumer import NO_REPEATS
from harness.paths import SHARED
from harness.process import wait_until
from harness.saved_tables import journals

REAL_TABLE = SHARED / "routing-data/real-table-2015.bmp.gz"
NO_HISTORY = ("--set", "sqlite.enabled=false")


def real_table() -> bytes:
    return gzip.decompress(REAL_TABLE.read_bytes())


def send_and_close(collector: Collector, feed: bytes) -> float:
    """The seconds until all of it is taken."""
    done = has_lines(collector.jsonl, '"router_down"', len(collector.events("router_down")) + 1)
    start = time.perf_counter()
    with collector.connect() as router:
        seconds_until(lambda: True, (router, feed))
    wait_until(done, "the end of the feed", PATIENCE, interval=0.002)
    return time.perf_counter() - start


def sent_again(bench: Bench) -> None:
    """The same table after a flap, a reconnect, a clean stop and SIGKILL."""
    feed = bench.feed().read_bytes()

    def route_lines(more: bytes) -> int:
        size = collector.jsonl.stat().st_size if collector.jsonl.exists() else 0

        def new_text() -> bytes:
            with collector.jsonl.open("rb") as file:
                file.seek(size)
                return file.read()

        with collector.connect() as router:
            seconds_until(lambda: True, (router, more))
        wait_until(lambda: collector.jsonl.exists() and b'"router_down"' in new_text(), "the end", PATIENCE, 0.5)
        return new_text().count(b'"type":"route"')

    with ribtide(*NO_REPEATS) as collector:
        rows = {"the first dump": route_lines(feed), "a reconnect": route_lines(feed)}
        rows["a flap"] = route_lines(feed + PEER.down() + feed)
        for what, end in (("a stop", collector.stop), ("SIGKILL", collector.kill)):
            end()
            collector.start()
            rows[what] = route_lines(feed)
    print("route lines after " + ", ".join(f"{what}: {count}" for what, count in rows.items()))
    assert rows.pop("the first dump") > bench.routes and not any(rows.values())


def flaps(bench: Bench) -> None:
    """The peer that stays up sends its table as often, so that only the flaps differ."""
    feed = bench.feed().read_bytes()

    def peak(between: bytes, times: int) -> list[float]:
        with ribtide(*NO_REPEATS, "--set", "jsonl.types=router_down") as collector:
            send_and_close(collector, between.join([feed] * times))
            return [collector.process.peak_bytes]

    once, steady, flapping = bench.medians(
        partial(peak, b"", 1), partial(peak, b"", 11), partial(peak, PEER.down(), 11)
    )
    print(f"one dump {once / MB:.1f} MB, eleven from a peer that stays up {steady / MB:.1f} MB")
    print(f"ten flaps {flapping / MB:.1f} MB: {flapping / once:.2f} and {flapping / steady:.2f} times as much")


def one_route_an_update(feed: bytes) -> bytes:
    """In order of prefix, as FRR sends a table. The feed's routes must be IPv4 unicast, of one peer."""
    others, routes = [], []
    for message in packets.bmp_messages(feed):
        start = 71 + int.from_bytes(message[69:71])
        if message[5] or any(message[67:69]) or start >= len(message):
            others += [message] * bool(message[5])
            continue
        at = start
        while at < len(message):
            nlri = message[at : at + 1 + (message[at] + 7) // 8]
            routes.append((nlri[1:], wire.bmp(0, message[6:48] + wire.pdu(2, message[67:start] + nlri))))
            at += len(nlri)
    return b"".join([*others, *(message for _, message in sorted(routes))])


def saved(bench: Bench) -> None:
    """Loading begins just before the collector listens."""

    def save_and_load(feed: bytes) -> list[float]:
        with ribtide("--set", "jsonl.types=router_down", *NO_HISTORY) as collector:
            sending = send_and_close(collector, feed)
            taking, paths = worker_seconds(collector), former_paths(collector)
            collector.stop()
            size = sum(path.stat().st_size for path in journals(collector))
            collector.start()
            wait_until(lambda: former_paths(collector) == paths, "the tables", PATIENCE, interval=0.01)
            loaded = datetime.now(UTC)
            listening = re.findall(r"^(\S+) info: listening for BMP", collector.log, re.MULTILINE)[-1]
            loading = (loaded - datetime.fromisoformat(listening)).total_seconds()
            return [paths, size / paths, sending, loading, taking, worker_seconds(collector)]

    feeds = {"packed": bench.feed().read_bytes(), "unpacked": bench.feed("--unpacked").read_bytes()}
    if REAL_TABLE.exists():
        feeds["real"] = real_table()
        feeds["real, unpacked and sorted"] = one_route_an_update(feeds["real"])
    for what, feed in feeds.items():
        paths, size, sending, loading, taking, restoring = bench.medians(partial(save_and_load, feed))
        print(f"{what}: {paths:.0f} paths, {size:.1f} bytes each; sent in {sending:.2f} s, loaded in {loading:.2f} s")
        print(f"{what}: workers' processor time {taking:.2f} s and {restoring:.2f} s; ratio {taking / restoring:.1f}")


def worker_seconds(collector: Collector) -> float:
    threads = Path(f"/proc/{collector.pid}/task").iterdir()
    nanoseconds = 0
    for thread in threads:
        with suppress(FileNotFoundError, ProcessLookupError):  # the threads that sync files come and go
            if (thread / "comm").read_text() == "worker\n":
                nanoseconds += int((thread / "schedstat").read_text().split()[0])
    return nanoseconds / 1e9


def former_paths(collector: Collector) -> int:
    return sum(router["former_paths"] for router in collector.get("/api/v1/routers?state=gone")["items"])
