"""What it costs to ask about routes: a past table, a prefix among millions of changes, and RPKI."""

import bz2
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from bench.measure import MB, PATIENCE, Bench, ends_with, ribtide, scratch, seconds_until
from bench.refresh import PEER, delays_during
from bench.tables import real_table
from feeds import wire
from feeds.build import nlri, slash24s
from feeds.router import POST
from harness import delivery
from harness.api import items, path
from harness.collector import Collector
from harness.history import History, PostgresHistory, SqliteHistory
from harness.past import answer, now
from harness.paths import SHARED
from harness.postgres import Postgres
from harness.process import open_url, wait_until
from harness.rpki import Validator

KEYS = ("http.query_timeout=10m", "postgres.route_events=no", "postgres.route_history=yes")
FLAGS = ("--workers", "1", *(word for key in KEYS for word in ("--set", key)))
# The table is in another view, so the file gets only its markers and the other router's routes.
ONLY_MARKS = ("--set", "jsonl.types=end_of_rib,peer_up,route", "--set", "jsonl.views=adj-rib-in-pre")
ROUTES_TO_AN_UPDATE = 6
# A window's effect would be stored too, and is measured by itself.
NO_BULK = ("--set", "refresh.bulk_minimum=100000000", "--set", "refresh.infer_windows=false")


def timed(action: Callable[[], object]) -> list[float]:
    start = time.perf_counter()
    action()
    return [time.perf_counter() - start]


def table_with_med(table: list[str], med: int) -> bytes:
    def update(at: int) -> bytes:
        attributes = wire.path_attributes([64501, 64600 + at % 50, 65536 + at], med, [0xFBF40001])
        return PEER.monitor(wire.announce(wire.IPV4, nlri(*table[at : at + ROUTES_TO_AN_UPDATE]), attributes), POST)

    updates = b"".join(map(update, range(0, len(table), ROUTES_TO_AN_UPDATE)))
    return updates + PEER.monitor(wire.withdraw(wire.IPV4, b""), POST)


@contextmanager
def each_history(kind: str) -> Iterator[History]:
    if kind == "sqlite":
        with scratch() as folder:
            yield SqliteHistory(folder)
    else:
        with Postgres(fsync="on", max_wal_size="4GB") as server:
            yield PostgresHistory(server)


def stored_bytes(history: History) -> int:
    if isinstance(history, SqliteHistory):
        return history.path.stat().st_size
    return int(history.column("SELECT pg_total_relation_size('stored_routes')")[0])


def download(collector: Collector, **parameters: object) -> None:
    with open_url(collector.url + path("routes", format="mrt", **parameters)) as response:
        response.read()


def ask(bench: Bench, collector: Collector, history: History, moments: list[str], prefix: str) -> None:
    first, recent = moments[0], moments[-2]
    questions: dict[str, Callable[[], object]] = {
        "one prefix's changes": partial(answer, collector, "changes", prefix=prefix),
        "one prefix at the first time": partial(answer, collector, "routes", prefix=prefix, at=first),
        "the longest match then": partial(answer, collector, "routes", prefix=prefix.replace("0/24", "9"), at=first),
        "a peer's latest changes": partial(answer, collector, "changes", peer=PEER.address),
        "the table one round ago": partial(answer, collector, "routes", at=recent),
        "the difference since then": partial(answer, collector, "diff", **{"from": recent}),
        "the present table as MRT": partial(download, collector),
        "route_changes by prefix": partial(history.count, f"route_changes WHERE prefix = '{prefix}'"),
    }
    if history.kind == "postgres":
        for rows in ("current_routes", f"routes_at('{first}')"):
            questions[f"{rows.partition('(')[0]} by prefix"] = partial(
                history.count, f"{rows} WHERE prefix = '{prefix}'"
            )
            questions[f"{rows.partition('(')[0]}, all"] = partial(history.count, rows)
    for what, question in questions.items():
        print(f"{history.kind}: {what}: {bench.medians(partial(timed, question))[0]:.3f} s", flush=True)
    if history.kind == "sqlite":
        for what in ("the table one round ago", "the present table as MRT"):
            print(f"another router waits at most {max(delays_during(collector, questions[what])):.0f} ms during {what}")


def seconds_to_store(collector: Collector, router: socket.socket, sink: str, feed: bytes) -> float:
    taken = seconds_until(ends_with(collector.jsonl, "end_of_rib"), (router, feed))
    waiting = partial(wait_until, lambda: not delivery.sinks(collector)[sink]["backlog_events"], sink, PATIENCE)
    return taken + timed(waiting)[0]


def changes(bench: Bench) -> None:
    """A table of a million routes, each of which changes ten times."""
    table = slash24s(bench.routes * 5 // 6)
    for kind in ("sqlite", "postgres"):
        with each_history(kind) as history, ribtide(*FLAGS, *ONLY_MARKS, *NO_BULK, *history.flags) as collector:
            store = partial(seconds_to_store, collector, collector.connect(), kind)
            print(f"{kind}: the first dump: {store(PEER.up([wire.IPV4]) + table_with_med(table, 0)):.1f} s", flush=True)
            moments, before, seconds = [now()], stored_bytes(history), 0.0
            for med in range(1, 11):
                seconds += store(table_with_med(table, med))
                moments.append(now())
            count = 10 * len(table)
            size = (stored_bytes(history) - before) / count
            print(f"{kind}: {count} changes: {count / seconds:.0f} a second, {size:.0f} bytes each", flush=True)
            if kind == "postgres":
                print(f"postgres: a route of the first dump takes {before / len(table):.0f} bytes")
                history.execute("ANALYZE")
            ask(bench, collector, history, moments, table[len(table) // 2])


def without_expiry(file: Path) -> bytes:
    """stayrtr leaves out the payloads that have expired, which by now is all of them."""
    return re.sub(rb', "expires": \d+', b"", bz2.decompress(file.read_bytes()))


def rpki(bench: Bench) -> None:
    """The real set, and then the one of half an hour later."""
    sets = sorted(SHARED.glob("routing-data/rpkiclient_summary_*.json.bz2"))
    if not sets:
        print("skipped: ../shared/routing-data is absent")
        return
    with scratch() as folder:
        (folder / "roas.json").write_bytes(without_expiry(sets[0]))
        with Validator(folder, cache=folder / "roas.json") as validator:
            validator.process.wait_for_log("New update", PATIENCE)
            start = time.perf_counter()
            with ribtide(*FLAGS, *ONLY_MARKS, "--rpki", validator.address) as collector:
                count = wait_until(lambda: collector.get("/api/v1/rpki").get("roas"), "the ROAs", 120)
                print(f"{count} payloads in {time.perf_counter() - start:.1f} s", end=", ")
                print(
                    f"{collector.process.resident_bytes / MB:.0f} MB, at most {collector.process.peak_bytes / MB:.0f}"
                )
                collector.send(real_table())
                wait_until(lambda: items(collector, "routes", prefix="203.0.113.128/25"), "the table", PATIENCE)
                invalid = partial(answer, collector, "routes/count", rpki="invalid")
                print(
                    f"{invalid()['count']} invalid routes, counted in {bench.medians(partial(timed, invalid))[0]:.2f} s"
                )

                (folder / "next.json").write_bytes(without_expiry(sets[1]))
                (folder / "next.json").replace(folder / "roas.json")
                update = partial(wait_until, lambda: collector.get("/api/v1/rpki")["roas"] != count, "", PATIENCE, 0.2)
                print(f"a router waits at most {max(delays_during(collector, update)):.0f} ms during an update")
