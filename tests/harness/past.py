"""For tests of route history: a scripted router on a live collector, and moments to ask about later."""

import itertools
import socket
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from feeds.router import Router
from harness.api import Item, items, path
from harness.collector import Collector
from harness.history import History, PostgresHistory

QUICK = "[refresh]\nsettle_after = 0.1\n"
ROUTE_FIELDS = ("peer", "view", "rd", "prefix", "path_id", "labels", "med")

_marks = itertools.count(10**9 + 1)  # shared, since several routers may write to one file


def serve(folder: Path, history: History, config: str = "", **keys: object) -> Collector:
    """`keys` go in the section of that history's database."""
    section = "".join(f"{key} = {value}\n" for key, value in keys.items())
    return Collector(folder / "collector", *history.flags, config=f"{QUICK}{config}[{history.kind}]\n{section}")


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def as_set(routes: Iterable[Item]) -> set[str]:
    """What tells the tests' routes apart. It fails on a route that is listed twice."""
    listed = [" ".join(str(route.get(name)) for name in ROUTE_FIELDS) for route in routes]
    assert len(listed) == len(set(listed)), listed
    return set(listed)


def answer(collector: Collector, resource: str, /, **parameters: object) -> Any:
    return collector.get(path(resource, **parameters))


def codes(collector: Collector, resource: str, /, **parameters: object) -> set[str]:
    """Why the answer may be incomplete."""
    found = answer(collector, resource, **parameters)
    assert found["complete"] == (not found["notes"])
    return {note["code"] for note in found["notes"]}


def sql_routes(history: PostgresHistory, moment: str | None = None) -> set[str]:
    return as_set(history.query(f"SELECT * FROM routes_at('{moment}')" if moment else "SELECT * FROM current_routes"))


class LiveRouter(Router):
    """Its bytes go to the collector at each sync()."""

    def __init__(self, collector: Collector, name: str = "edge1") -> None:
        super().__init__(name)
        self.collector = collector
        self.socket: socket.socket = collector.connect()

    def connect_again(self, linger: bool = False) -> None:
        if not linger:
            self.socket.close()
        self.reconnect()
        self.socket = self.collector.connect()

    def sync(self) -> str:
        """Waits until the collector has taken everything, and returns that moment. History may still lack it."""
        mark, jsonl = next(_marks), self.collector.jsonl
        self.speaker.statistics({7: mark})
        self.socket.sendall(self.take())
        self.collector.process.wait_until(lambda: jsonl.exists() and str(mark) in jsonl.read_text())
        return now()

    def settle(self) -> str:
        """The same, once every new dump has been compared with its former table."""
        self.sync()

        def compared() -> bool:
            return not any(peer.get("former_paths") for peer in items(self.collector, "peers", state="up"))

        self.collector.process.wait_until(compared, "the dumps to be compared")
        return self.sync()
