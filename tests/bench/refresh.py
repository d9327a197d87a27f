"""What a refresh costs, and what it costs the other routers."""

import bisect
import mmap
import os
import random
import socket
import statistics
import threading
import time
from collections.abc import Callable
from functools import partial

from bench.measure import TABLES_ONLY, Bench, ends_with, has_lines, ribtide, seconds_until
from feeds import wire
from feeds.make_table import sentinel
from harness import delivery
from harness.collector import Collector
from harness.packets import bmp_messages

PEER = wire.Peer("198.18.0.1", 64501)
FAMILIES = [wire.IPV4, wire.IPV6]
PROBE_INTERVAL = 0.005


def load_and_refresh(bench: Bench) -> tuple[bytes, bytes]:
    """The two halves of make_table's refresh feed. Each ends with the sentinel."""
    feed = bench.feed("--refresh").read_bytes()
    start = feed.index(PEER.mirror(wire.refresh(wire.IPV4, wire.BORR)))
    return feed[:start] + sentinel(PEER), feed[start:]


def deliver_and_settle(collector: Collector, router: socket.socket, feed: bytes) -> float:
    """The seconds to its last line. What comes next finds the file empty too, and nothing to sync."""
    seconds = seconds_until(ends_with(collector.jsonl), (router, feed))
    delivery.wait_caught_up(collector)
    # ext4 writes an emptied file out at its next close, which must not be one in the timed part.
    collector.jsonl.write_bytes(b"")
    os.sync()
    return seconds


def shuffled(refresh: bytes) -> bytes:
    """The UPDATEs between the markers, in another order."""
    messages = list(bmp_messages(refresh))
    first, last = len(FAMILIES), len(messages) - len(FAMILIES) - 1
    return b"".join(messages[:first] + random.Random(1).sample(messages[first:last], last - first) + messages[last:])


def full_table(bench: Bench) -> None:
    table, in_order = load_and_refresh(bench)

    def run(*halves: bytes) -> list[float]:
        with ribtide() as collector:
            router = collector.connect()
            return [deliver_and_settle(collector, router, half) for half in halves]

    for what, again in (("in order", in_order), ("shuffled", shuffled(in_order))):
        load, refresh = bench.medians(partial(run, table, again))
        print(f"{what}: first load {load:.2f} s, refresh and purge {refresh:.2f} s: {refresh / load:.2f} times")


def delays_during(collector: Collector, work: Callable[[], object]) -> list[float]:
    """From the sending of each of another router's routes to its line in the file, in milliseconds."""
    other, router = wire.Peer("192.0.2.77", 64777), collector.connect("127.0.0.77")
    probe = other.monitor(wire.withdraw(wire.IPV4, b"\x08\x0a"))
    seconds_until(ends_with(collector.jsonl, '"peer_up"'), (router, other.up(FAMILIES)))
    offset = collector.jsonl.stat().st_size
    sent: list[float] = []
    sizes: list[tuple[int, float]] = []
    worker = threading.Thread(target=work)
    worker.start()
    last_busy = now = time.perf_counter()
    while now - last_busy < 0.5:  # reading the lines can wait: that would take a core
        if worker.is_alive():
            last_busy = now
            if not sent or now - sent[-1] >= PROBE_INTERVAL:
                sent.append(now)
                router.sendall(probe)
        time.sleep(0.001)
        sizes.append((collector.jsonl.stat().st_size, now := time.perf_counter()))

    delays = []
    with collector.jsonl.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as lines:
        for moment in sent:
            offset = lines.find(b'"action":"withdraw"', offset) + 1
            assert offset, "a route is missing"
            delays.append(1000 * (sizes[bisect.bisect(sizes, (offset, 0.0))][1] - moment))
    return delays


def delay_of_others(bench: Bench) -> None:
    load, refresh = load_and_refresh(bench)

    def run(feed: bytes) -> list[float]:
        with ribtide("--workers", 1) as collector:
            router = collector.connect()
            deliver_and_settle(collector, router, load)
            delays = delays_during(collector, partial(seconds_until, ends_with(collector.jsonl), (router, feed)))
        return [statistics.median(delays), max(delays)]

    purge = b"".join(PEER.mirror(wire.refresh(f, marker)) for marker in (wire.BORR, wire.EORR) for f in FAMILIES)
    for what, feed in (("refresh", refresh), ("Peer Down", PEER.down()), ("purge of the whole table", purge)):
        median, longest = bench.medians(partial(run, feed + sentinel(PEER)))
        print(f"{what}: median {median:.0f} ms, longest {longest:.0f} ms")


def many_windows(bench: Bench) -> None:
    load, _ = load_and_refresh(bench)
    updates = load[len(wire.initiation("bench1") + PEER.up(FAMILIES)) :]

    def markers(subtype: int, count: int) -> bytes:
        scopes = (wire.prefix_option(f"{11 + n // 16}.{n % 16 * 16}.0.0/12") for n in range(count))
        return b"".join(PEER.mirror(wire.refresh(wire.IPV4, subtype, n, 0, s)) for n, s in enumerate(scopes, 1))

    def run(count: int) -> list[float]:
        end_of_rib = PEER.mirror(wire.withdraw(wire.IPV4, b""))
        parts = [load, markers(wire.BORR_OPT, count), updates, markers(wire.EORR_OPT, count)]
        seconds, ends = [], 0
        with ribtide(*TABLES_ONLY) as collector:
            router = collector.connect()
            for part in parts:
                ends += part.count(end_of_rib) + part.count(PEER.mirror(wire.withdraw(wire.IPV6, b""))) + 1
                done = has_lines(collector.jsonl, '"end_of_rib"', ends)
                seconds.append(seconds_until(done, (router, part + end_of_rib)))
            assert len(collector.events("refresh_end", kind="options", outcome="completed")) == count
        return seconds[1:]

    _, one, _, opening, many, closing = bench.medians(partial(run, 1), partial(run, 2000))
    print(f"the table again: under one window {one:.2f} s, under 2,000 {many:.2f} s: {many / one:.2f} times")
    print(f"2,000 windows of a /12 each open in {opening:.2f} s and close in {closing:.2f} s")
