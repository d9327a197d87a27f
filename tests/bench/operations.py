"""What two events in a collector's life cost with full tables: a restart, and a change of policy."""

import socket
import struct
import time
from functools import partial

from bench.measure import (
    MB,
    PATIENCE,
    TABLES_ONLY,
    Bench,
    cost_of,
    has_lines,
    load_tables,
    ribtide,
    seconds_until,
)
from bench.refresh import FAMILIES, PEER
from bench.tables import former_paths
from feeds import wire
from feeds.real_peers import count_announced, update_parts
from harness import delivery
from harness.collector import Collector
from harness.decoders import monitored_updates
from harness.history import SqliteHistory
from harness.process import wait_until
from harness.saved_tables import journals

PEERS = 10
SETTLE_AFTER = 1
LOCAL_PREF = wire.attribute(0x40, 5, struct.pack(">I", 200))


def restart(bench: Bench) -> None:
    """One router with ten full tables, which sends them again after the start. The collector is idle at the stop."""
    feed = bench.feed(f"--peers={PEERS}")
    paths = PEERS * bench.routes + 1

    def stop_and_start() -> list[float]:
        with ribtide(*TABLES_ONLY) as collector:
            dump = partial(load_tables, collector, feed, peers=PEERS)
            first = cost_of(collector.process, dump)
            start = time.perf_counter()
            collector.stop(timeout=PATIENCE)
            stopped = time.perf_counter()
            size = sum(path.stat().st_size for path in journals(collector))
            collector.start()
            listening = time.perf_counter()
            wait_until(lambda: former_paths(collector) == paths, "the tables", PATIENCE)
            back = [listening - stopped, time.perf_counter() - stopped, collector.process.peak_bytes]
            return [first.wall, first.peak, stopped - start, size, *back, *cost_of(collector.process, dump)]

    first, before, stopping, size, listening, back, restored, again, _, after = bench.medians(stop_and_start)
    print(f"{paths} paths: first dump {first:.2f} s, {before / MB:.0f} MB with tables")
    print(f"stopped in {stopping:.2f} s, leaving {size / MB:.0f} MB of saved tables")
    print(f"after the start: listening in {listening:.2f} s, tables back in {back:.2f} s, {restored / MB:.0f} MB")
    print(f"the dump again: {again:.2f} s, {after / MB:.0f} MB: {after / before:.2f} times the memory before the stop")


def with_local_pref(update: bytes) -> bytes:
    attributes, routes = update_parts(update)
    return wire.pdu(2, struct.pack(">HH", 0, len(attributes + LOCAL_PREF)) + attributes + LOCAL_PREF + routes)


def after_policy(updates: list[bytes]) -> bytes:
    return b"".join(PEER.monitor(update, wire.POST_POLICY) for update in updates)


def as_refresh(updates: list[bytes]) -> bytes:
    def markers(subtype: int) -> bytes:
        return b"".join(PEER.mirror(wire.refresh(family, subtype)) for family in FAMILIES)

    return markers(wire.BORR) + after_policy(updates) + markers(wire.EORR)


def seconds_until_stored(collector: Collector, event: str, feed: tuple[socket.socket, bytes]) -> float:
    """Until each family has this event, and the history has caught up."""
    has_events = has_lines(collector.jsonl, f'"type":"{event}"', len(FAMILIES))

    def stored() -> bool:
        time.sleep(0.05)  # the answers should cost the collector little
        return has_events() and not delivery.sinks(collector)["sqlite"]["backlog_events"]

    return seconds_until(stored, feed)


def policy(bench: Bench) -> None:
    """A refresh in which a policy gives every route a LOCAL_PREF, against one that changes nothing."""
    updates = list(monitored_updates(bench.feed().read_bytes()))
    routes = list(filter(count_announced, updates))
    dump = (
        wire.initiation("bench1") + PEER.up(FAMILIES) + after_policy(routes + [wire.withdraw(f, b"") for f in FAMILIES])
    )
    count = sum(map(count_announced, routes))

    def refresh(feed: bytes, changes: int) -> list[float]:
        with ribtide("--set", "jsonl.types=refresh_end,window_effect", "--settle-after", SETTLE_AFTER) as collector:
            router, history = collector.connect(), SqliteHistory(collector.data_dir)
            seconds_until_stored(collector, "refresh_end", (router, dump))
            cost = cost_of(collector.process, partial(seconds_until_stored, collector, "window_effect", (router, feed)))
            assert sum(effect["changed"] for effect in collector.events("window_effect")) == changes
            assert history.count("route_changes") == changes
            return [*cost, history.path.stat().st_size]

    figures = bench.medians(
        partial(refresh, as_refresh(routes), 0), partial(refresh, as_refresh(list(map(with_local_pref, routes))), count)
    )
    print(f"{count} routes, until SQLite has the effect; wall time includes settle_after, {SETTLE_AFTER} s")
    plain, changed = figures[:4], figures[4:]
    extra = [more - less for more, less in zip(changed, plain, strict=True)]
    for what, (wall, processor, peak, size) in (
        ("plain resend", plain),
        ("all changed", changed),
        ("difference", extra),
    ):
        held = f"{peak / MB:.0f} MB with tables, {size / MB:.0f} MB of history"
        print(f"{what}: {wall:.2f} s, {processor:.2f} s processor, {held}")
    print(f"{changed[1] / plain[1]:.1f} times the processor time, {changed[2] / plain[2]:.2f} times the memory")
