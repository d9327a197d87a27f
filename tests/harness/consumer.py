"""A consumer that keeps a copy of the tables by the rule in docs/tables.md, and distrusts each event."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

from feeds.check import Event

TABLE_FIELDS = ("router_id", "peer", "peer_rd", "peer_bgp_id", "view", "afi", "safi")
NLRI_FIELDS = ("prefix", "rd", "route_type")
NO_REPEATS = ("--set", "jsonl.repeats=false")

Key = tuple[Any, ...]
Paths = dict[int | None, Event]


def key_of(event: Event, fields: tuple[str, ...]) -> Key:
    return tuple(event.get(field) for field in fields)


def content_of(route: Event) -> Key:
    return route.get("med"), route.get("as_path"), route.get("labels"), route.get("path_id")


class Consumer:
    """Follows a JSON Lines file. `tables` has the last announcement of each path."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tables: dict[Key, dict[Key, Paths]] = defaultdict(dict)
        self.events: list[Event] = []
        self._offset = 0
        self._seen: set[str] = set()

    def catch_up(self) -> list[Event]:
        """Applies the new lines, and returns all events so far, each once."""
        with self.path.open("rb") as file:
            file.seek(self._offset)
            text = file.read()
        whole = text[: text.rfind(b"\n") + 1]
        self._offset += len(whole)
        for event in map(json.loads, whole.splitlines()):
            if event["id"] not in self._seen:
                self._seen.add(event["id"])
                self.events.append(event)
                self._apply(event)
        return self.events

    def routes(self) -> list[Event]:
        self.catch_up()
        return [route for table in self.tables.values() for paths in table.values() for route in paths.values()]

    def _apply(self, event: Event) -> None:
        if event["type"] == "router_up" and event.get("fresh"):
            for name in [name for name in self.tables if name[0] == event["router_id"]]:
                del self.tables[name]
        elif event["type"] == "table_forgotten":
            table = self.tables.pop(key_of(event, TABLE_FIELDS), {})
            assert event["paths"] == sum(map(len, table.values())), event
        elif event["type"] == "route" and event["change"] != "none":
            paths = self.tables[key_of(event, TABLE_FIELDS)].setdefault(key_of(event, NLRI_FIELDS), {})
            path_id = event.get("path_id")
            replaced = [paths.pop(other) for other in list(paths) if path_id is None or other in (path_id, None)]
            self._check(event, replaced)
            if event["action"] == "announce":
                paths[path_id] = event

    @staticmethod
    def _check(event: Event, replaced: list[Event]) -> None:
        """The collector must have known just what the consumer holds. So nothing is told twice."""
        assert (event["change"] == "added") == (not replaced), (event, replaced)
        if event["change"] in ("changed", "removed"):
            assert event["previous"].get("med") in [route.get("med") for route in replaced], (event, replaced)
        if event["change"] == "changed":
            assert list(map(content_of, replaced)) != [content_of(event)], event
