"""Networks in which a cost could grow faster than the network does. Each is measured at two sizes."""

import subprocess
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from bench.measure import MB, Bench, Cost, cached_feed, cost_of, has_lines, ribtide, seconds_until
from bench.past import timed
from feeds import shapes, wire
from harness.api import items
from harness.collector import RIBTIDE, Collector

FAMILIES = {"VPNv4": wire.VPNV4, "EVPN": wire.EVPN}
# A Statistics Report about a peer that is up ends each feed, and is all that reaches the file.
END = wire.bmp(1, shapes.peer_number(1).header() + bytes(4))
ONLY_THE_END = ("--set", "jsonl.types=stats", "--set", "limits.peers_per_router=20000")


def feed_of(make: Callable[..., Iterable[bytes]], *arguments: object) -> Path:
    name = "-".join([make.__name__, *("".join(filter(str.isalnum, str(each))) for each in arguments)])
    return cached_feed(name, lambda out: out.writelines([wire.initiation("shapes"), *make(*arguments), END]))


def load(collector: Collector, feed: Path) -> Cost:
    done = has_lines(collector.jsonl, '"stats"', 1)
    return cost_of(collector.process, partial(seconds_until, done, (collector.connect(), feed)))


def cost_to_load(feed: Path, *flags: str) -> Cost:
    with ribtide(*ONLY_THE_END, *flags) as collector:
        return load(collector, feed)


def resident_after(feed: Path) -> list[float]:
    """The bytes that the feed leaves the collector with, above those of an idle one."""
    with ribtide(*ONLY_THE_END) as collector:
        idle = collector.process.resident_bytes
        load(collector, feed)
        return [collector.process.resident_bytes - idle]


def looking_glass(bench: Bench) -> None:
    def load_and_ask(feed: Path) -> list[float]:
        with ribtide(*ONLY_THE_END) as collector:
            ask = partial(items, collector, "routes", prefix="203.0.113.1")
            return [load(collector, feed).wall, *timed(ask), *timed(partial(ask, afi=1, safi=1))]

    for name, family in FAMILIES.items():
        for paths in (15_000, 150_000):
            loading, lookup, unicast = bench.medians(partial(load_and_ask, feed_of(shapes.reflector, family, paths)))
            print(f"{name}, {paths} paths: loaded in {loading:.3f} s; a lookup {lookup:.3f} s, unicast {unicast:.3f} s")


def route_server(bench: Bench) -> None:
    for peers in (500, 5000):
        for order, in_order in (("in prefix order", True), ("shuffled", False)):
            [held] = bench.medians(partial(resident_after, feed_of(shapes.route_server, peers, in_order)))
            print(f"{peers} peers, {order}: {held / MB:.0f} MB, {held / peers / 500:.0f} bytes a path")


def add_path(bench: Bench) -> None:
    widths = (8, 64, 1000)
    costs = bench.costs(*(partial(cost_to_load, feed_of(shapes.add_path, 1_000_000, width)) for width in widths))
    for width, cost in zip(widths, costs, strict=True):
        print(f"{width} paths to a prefix: {cost.wall:.2f} s, {cost.wall / costs[0].wall:.2f} times", end="; ")
        print(f"processor {cost.processor:.2f} s; {cost.peak / MB:.0f} MB")


def shuffled(bench: Bench) -> None:
    for name, family in FAMILIES.items():
        feeds = [feed_of(shapes.shuffled, family, count) for count in (100_000, 1_000_000)]
        small, large = bench.costs(*(partial(cost_to_load, feed) for feed in feeds))
        print(f"{name}: {small.wall:.3f} s and {large.wall:.3f} s, {large.wall / small.wall:.1f} times", end="; ")
        print(f"processor {large.processor / small.processor:.1f} times", end="; ")
        print(f"{(large.peak - small.peak) / 900_000:.0f} bytes a path")


def growing_sets(bench: Bench) -> None:
    for rounds in (range(1, 4), range(1, 31), range(30, 31)):
        [held] = bench.medians(partial(resident_after, feed_of(shapes.growing_sets, 20_000, rounds)))
        print(f"rounds {rounds[0]} to {rounds[-1]}: {held / MB:.0f} MB held with no path left")


def many_peers(bench: Bench) -> None:
    dropped = 200_000

    def ask_status(feed: Path) -> list[float]:
        with ribtide(*ONLY_THE_END) as collector:
            load(collector, feed)
            return timed(partial(subprocess.run, [RIBTIDE, "status", collector.url], capture_output=True, check=True))

    for peers in (2000, 20_000):
        limit = ("--set", f"limits.peers_per_router={peers}")
        feeds = [feed_of(shapes.past_the_peer_limit, peers, count) for count in (0, dropped)]
        without, with_dropped = bench.costs(*(partial(cost_to_load, feed, *limit) for feed in feeds))
        [status] = bench.medians(partial(ask_status, feed_of(shapes.dead_neighbours, peers)))
        print(
            f"{peers} peers: a dropped UPDATE takes {(with_dropped.wall - without.wall) / dropped * 1e6:.2f} µs",
            end="; ",
        )
        print(f"`status` takes {status:.2f} s when all are down")
