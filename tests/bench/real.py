"""Real tables into ribtide and into other collectors, which take turns in each round.

Each feed goes once to JSON Lines, and once into tables with no output of routes. Wall time runs from the
first byte to the last line or the last route. Processor time and peak memory are read when the program has
gone quiet, so that work which it puts off counts too.
"""

import gzip
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from bench import rust_peers
from bench.measure import (
    MB,
    TABLES_ONLY,
    Bench,
    Cost,
    cached_feed,
    cost_of,
    count_lines,
    ends_with,
    generated_feed,
    load_tables,
    ribtide,
    scratch,
    seconds_until,
    send,
    wait_until_quiet,
)
from bench.pmbmpd import keeping_tables, pmbmpd
from bench.tables import REAL_TABLE
from feeds.make_table import SENTINEL
from feeds.real_peers import count_announced
from harness.collector import RIBTIDE
from harness.decoders import monitored_updates
from harness.paths import SHARED
from harness.process import free_port

REAL_PREFIXES = SHARED / "routing-data/as3333-20260511-prefixes.txt.gz"


@dataclass
class Feed:
    name: str
    path: Path
    peers: int

    def __post_init__(self) -> None:
        announced = list(map(count_announced, monitored_updates(self.path.read_bytes())))
        self.updates, self.routes = len(announced), sum(announced)


class Entrant(NamedTuple):
    name: str
    run: Callable[[Feed], Cost]
    keeps_tables: bool = True


def real_table_feed() -> Path:
    return cached_feed("real-table", lambda out: out.write(gzip.decompress(REAL_TABLE.read_bytes())))


def four_peer_feed() -> Path:
    return generated_feed("real-peers", "real_peers", REAL_PREFIXES, REAL_TABLE)


def feeds(bench: Bench) -> list[Feed]:
    if REAL_TABLE.exists() and REAL_PREFIXES.exists():
        return [Feed("the real table", real_table_feed(), 1), Feed("four real peers", four_peer_feed(), 4)]
    print("../shared/routing-data is absent, so these tables are synthetic")
    return [Feed("a synthetic table", bench.feed(), 1), Feed("four synthetic peers", bench.feed("--peers=4"), 4)]


def ribtide_lines(program: Path, feed: Feed) -> Cost:
    with patch("harness.collector.RIBTIDE", program), ribtide() as collector:
        done = ends_with(collector.jsonl)
        cost = cost_of(collector.process, partial(seconds_until, done, (collector.connect(), feed.path)))
        assert count_lines(collector.jsonl) > feed.routes, "ribtide left out routes"
        return cost


def ribtide_tables(program: Path, feed: Feed) -> Cost:
    with patch("harness.collector.RIBTIDE", program), ribtide(*TABLES_ONLY) as collector:
        return cost_of(collector.process, partial(load_tables, collector, feed.path, peers=feed.peers))


def netgauze_lines(program: Path, feed: Feed) -> Cost:
    with scratch() as folder, rust_peers.decoder(program, output := folder / "log.json") as (decoder, router):
        cost = cost_of(decoder, partial(seconds_until, ends_with(output), (router, feed.path)))
        assert count_lines(output) > feed.updates, "the NetGauze decoder left out UPDATEs"
        return cost


def rotonda_tables(program: Path, feed: Feed) -> Cost:
    """Rotonda stores each message's routes before it reads the next message, so the last route shows the end."""

    def has_last_route() -> bool:
        time.sleep(0.01)  # its answers should cost it little
        assert daemon.running, daemon.log
        return bool(rust_peers.rotonda_routes(http_port, SENTINEL))

    http_port = free_port()
    with scratch() as folder, rust_peers.rotonda(program, folder, http_port) as (daemon, router):
        assert not has_last_route()
        cost = cost_of(daemon, partial(seconds_until, has_last_route, (router, feed.path)))
        assert rust_peers.rotonda_stored(http_port) == feed.routes, "Rotonda left out routes"
        return cost


def pmbmpd_lines(feed: Feed) -> Cost:
    with scratch() as folder, pmbmpd(folder, bmp_daemon_msglog_file=folder / "log.json") as (daemon, router):
        cost = cost_of(daemon, partial(seconds_until, ends_with(folder / "log.json"), (router, feed.path)))
        assert count_lines(folder / "log.json") > feed.routes, "pmbmpd left out routes"
        return cost


def pmbmpd_tables(feed: Feed) -> Cost:
    """pmbmpd cannot be asked what it has, so the end is the last moment at which it was busy."""

    def load() -> float:
        start = time.perf_counter()
        send(router, feed.path)
        return wait_until_quiet(daemon) - start

    with scratch() as folder, pmbmpd(folder, **keeping_tables(folder)) as (daemon, router):
        return cost_of(daemon, load)


def entrants(bench: Bench) -> dict[str, list[Entrant]]:
    """Who takes part in each task. The ribtide under test is first."""
    builds = {"ribtide": RIBTIDE} | ({"other ribtide": bench.against} if bench.against else {})
    lines = [Entrant(name, partial(ribtide_lines, program)) for name, program in builds.items()]
    tables = [Entrant(name, partial(ribtide_tables, program)) for name, program in builds.items()]
    if not bench.alone:
        if decoder := rust_peers.decoder_program():
            lines.append(Entrant("NetGauze", partial(netgauze_lines, decoder), keeps_tables=False))
        if rotonda := rust_peers.rotonda_program():
            tables.append(Entrant("Rotonda", partial(rotonda_tables, rotonda)))
        lines.append(Entrant("pmbmpd", pmbmpd_lines, keeps_tables=False))
        tables.append(Entrant("pmbmpd", pmbmpd_tables))
    return {"to JSON Lines": lines, "tables only": tables}


def report(field: list[Entrant], costs: list[Cost]) -> None:
    for entrant, cost in zip(field, costs, strict=True):
        memory = f"{cost.peak / MB:5.0f} MB {'with' if entrant.keeps_tables else 'without'} tables"
        print(f"  {entrant.name:14}{cost.wall:7.3f} s wall {cost.processor:7.3f} s processor {memory}")
    ours = costs[0]
    for entrant, cost in zip(field[1:], costs[1:], strict=True):
        ratios = (
            f"{cost.wall / ours.wall:.2f} times the rate, {ours.processor / cost.processor:.3f} of the processor time"
        )
        memory = f", {ours.peak / cost.peak:.3f} of the memory with tables" if entrant.keeps_tables else ""
        print(f"  against {entrant.name}: {ratios}{memory}", flush=True)


def beside_others(bench: Bench) -> None:
    tasks = entrants(bench)
    for feed in feeds(bench):
        for task, field in tasks.items():
            print(f"{feed.name}, {feed.routes} routes in {feed.updates} UPDATEs, {task}:", flush=True)
            report(field, bench.costs(*(partial(entrant.run, feed) for entrant in field)))
