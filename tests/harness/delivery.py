"""Feeds and checks for following events from a router to the sinks."""

import contextlib
import functools
import itertools
import random
import re
import socket
import sqlite3
import threading
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from feeds import make_table, wire
from harness.collector import Collector

PATIENCE = 120.0
FIRST_ENDING = 10**15
"""Events that end what a crash left open are numbered from here."""

BESIDE_ROUTES = 13
"""The other events of table(): its router, four peers, and a first window for each peer and family."""

_ID = re.compile(r'^\{"v":1,"id":"([^"]+)"', re.MULTILINE)


@functools.cache
def table(routes: int, peers: int = 4) -> tuple[bytes, ...]:
    """The messages of a feed with `routes` announcements in all, from peers that take turns."""
    groups = make_table.prefix_groups(routes // peers, random.Random(1))
    speakers = [wire.Peer(f"198.18.0.{index + 1}", 64501 + index) for index in range(peers)]
    turns = zip(*(map(peer.monitor, make_table.updates(groups, peer, False)) for peer in speakers), strict=True)
    ups = [peer.up([wire.IPV4, wire.IPV6]) for peer in speakers]
    return (wire.initiation("edge1"), *ups, *itertools.chain.from_iterable(turns))


def parts(messages: tuple[bytes, ...], count: int) -> list[bytes]:
    return [b"".join(messages[len(messages) * i // count : len(messages) * (i + 1) // count]) for i in range(count)]


def send_in_background(router: socket.socket, data: bytes) -> threading.Thread:
    """For a collector that may stop reading, or die."""

    def send() -> None:
        with contextlib.suppress(OSError):
            router.settimeout(PATIENCE)
            router.sendall(data)

    thread = threading.Thread(target=send, daemon=True)
    thread.start()
    return thread


def outbox(collector: Collector) -> dict[str, Any]:
    status: dict[str, Any] = collector.get("/api/v1/status")["outbox"]
    return status


def sinks(collector: Collector) -> dict[str, dict[str, Any]]:
    return {sink["name"]: sink for sink in collector.get("/api/v1/sinks")["items"]}


def alerts(collector: Collector, name: str) -> list[dict[str, Any]]:
    """Those of this name that are firing."""
    return [a for a in collector.get("/api/v1/alerts")["items"] if (a["name"], a["state"]) == (name, "firing")]


def wait_accepted(collector: Collector, events: int) -> None:
    """Timers add events of their own, so this cannot show that one particular event is in."""
    collector.process.wait_until(lambda: outbox(collector)["accepted_events"] >= events, f"{events} events", PATIENCE)


def wait_stored(collector: Collector, text: str) -> None:
    """Waits until the outbox has committed a batch with this text, which no sink may have taken yet."""

    def stored() -> bool:
        with contextlib.closing(sqlite3.connect(f"file:{collector.data_dir}/outbox.db?mode=ro", uri=True)) as database:
            return bool(database.execute("SELECT 1 FROM batches WHERE instr(data, ?)", [text.encode()]).fetchall())

    collector.process.wait_until(stored, f"{text} in the outbox", PATIENCE)


def wait_caught_up(collector: Collector, *names: str) -> None:
    """Waits for the sinks named, or for all."""

    def caught_up() -> bool:
        return all(sink["backlog_events"] == 0 for name, sink in sinks(collector).items() if name in names or not names)

    collector.process.wait_until(caught_up, "the sinks to catch up", PATIENCE)


def ids_in(text: str) -> list[str]:
    """The id of each line, much faster than parsing them."""
    return _ID.findall(text)


def ids_in_file(path: Path) -> list[str]:
    return ids_in(path.read_text())


def numbers_by_connection(ids: Iterable[str]) -> dict[str, list[int]]:
    """The numbers of each connection in the order of their first delivery."""
    numbers = defaultdict(list)
    for event_id in dict.fromkeys(ids):
        connection, number = event_id.split("-")
        numbers[connection].append(int(number))
    return numbers


def assert_unbroken(ids: Iterable[str]) -> None:
    """Each connection's events count up from 1 with none left out. Repeats and a crash's endings aside."""
    for connection, numbers in numbers_by_connection(ids).items():
        own = [number for number in numbers if number < FIRST_ENDING]
        wrong = next(((due, number) for due, number in enumerate(own, 1) if number != due), None)
        assert wrong is None, f"connection {connection}: (due, found) = {wrong}"


def assert_same_ids(found: Iterable[str], expected: Iterable[str], where: str) -> None:
    have, want = set(found), set(expected)
    missing, extra = sorted(want - have), sorted(have - want)
    assert not missing and not extra, f"{where}: {len(missing)} missing {missing[:3]}, {len(extra)} extra {extra[:3]}"
