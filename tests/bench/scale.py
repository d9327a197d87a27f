"""Memory, and more peers, routers and cores."""

import struct
import time
from functools import partial
from pathlib import Path

from bench.measure import (
    MB,
    PATIENCE,
    TABLES_ONLY,
    Bench,
    ends_with,
    has_lines,
    load_tables,
    ribtide,
    scratch,
    seconds_until,
    send,
    wait_until_quiet,
)
from bench.pmbmpd import keeping_tables, pmbmpd
from bench.refresh import PEER, load_and_refresh
from feeds import wire
from harness.process import wait_until


def to_file(feed: Path) -> list[float]:
    """Seconds and peak bytes."""
    with ribtide() as collector:
        return [seconds_until(ends_with(collector.jsonl), (collector.connect(), feed)), collector.process.peak_bytes]


def memory(bench: Bench) -> None:
    def theirs(feed: Path) -> list[float]:
        with scratch() as folder, pmbmpd(folder, **keeping_tables(folder)) as (daemon, router):
            send(router, feed)
            wait_until_quiet(daemon)
            return [daemon.peak_bytes]

    peaks = []
    for peers, feed in ((1, bench.feed()), (4, bench.feed("--peers=4"))):
        _, peak, *rival = bench.medians(partial(to_file, feed), *[partial(theirs, feed)] * (not bench.alone))
        beside = f", pmbmpd {rival[0] / MB:.0f} MB; 1/{rival[0] / peak:.1f}" if rival else ""
        print(f"{peers} peers, with tables: ribtide {peak / MB:.0f} MB{beside}")
        peaks.append(peak)
    print(f"each further path: {(peaks[1] - peaks[0]) / (3 * bench.routes):.1f} bytes")


def ten_peers(bench: Bench) -> None:
    one, _, ten, peak = bench.medians(partial(to_file, bench.feed()), partial(to_file, bench.feed("--peers=10")))
    print(f"one peer {one:.2f} s, ten {ten:.2f} s and {peak / MB:.0f} MB: {ten / 10 / one:.2f} times the time a route")


def two_routers(bench: Bench) -> None:
    feed = bench.feed("--peers=4")

    def load(routers: int, remember_for: str) -> list[float]:
        with ribtide(*TABLES_ONLY, "--workers", 2, "--remember-for", remember_for) as collector:
            wait_until_quiet(collector.process)  # the making of a new database would take the second core
            return [load_tables(collector, *[feed] * routers, peers=4)]

    for what, remember_for in (("saved", "1h"), ("not saved", "0")):
        one, two = bench.medians(partial(load, 1, remember_for), partial(load, 2, remember_for))
        print(f"four peers each, {what}: one router {one:.2f} s, two {two:.2f} s: {2 * one / two:.2f} times the rate")


def churn(bench: Bench) -> None:
    load, refresh = load_and_refresh(bench)
    with ribtide(*TABLES_ONLY) as collector:
        peaks = []
        for number in range(10):
            done = has_lines(collector.jsonl, '"peer_down"', 2 * number + 2)
            with collector.connect() as router:
                seconds_until(done, (router, (load + refresh + PEER.down()) * 2))
            time.sleep(0.3)
            peaks.append(f"{collector.process.peak_bytes / MB:.0f}")
    print(f"peak MB after each connection, with two loads, refreshes and flaps: {' '.join(peaks)}")


def thousand_routers(bench: Bench) -> None:
    feed = bench.feed(routes=bench.routes // 120)
    with ribtide(*TABLES_ONLY) as collector:
        idle = collector.process.peak_bytes
        seconds = load_tables(collector, *[feed] * 1000)
        status, peak = collector.get("/api/v1/status"), collector.process.peak_bytes
    print(f"{status['routers']} routers, {status['paths']} paths: {seconds:.1f} s, {peak / MB:.0f} MB")
    print(f"no router: {idle / MB:.0f} MB")


def hundred_peers(bench: Bench) -> None:
    """Each peer is the first under another address and AS, so each has attribute sets of its own."""
    first = bench.feed().read_bytes()
    with ribtide(*TABLES_ONLY) as collector:
        router = collector.connect()
        for index in range(100):
            renamed = first.replace(wire.ip(PEER.address) + struct.pack(">I", PEER.asn), identity(index))
            send(router, renamed.replace(struct.pack(">I", PEER.asn), struct.pack(">I", PEER.asn + index)))
        wait_until(has_lines(collector.jsonl, '"end_of_rib"', 200), "the tables", PATIENCE)
        status, peak = collector.get("/api/v1/status"), collector.process.peak_bytes
    paths = status["paths"]
    print(f"{status['peers_up']} peers, {paths} paths: {peak / MB:.0f} MB, {peak / paths:.1f} bytes a path")


def identity(index: int) -> bytes:
    return wire.ip(f"198.18.0.{index + 1}") + struct.pack(">I", PEER.asn + index)
