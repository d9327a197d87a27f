"""A router whose tables a collector saves, and that collector's files."""

import socket
from collections import Counter
from pathlib import Path

from feeds import wire
from feeds.check import Event
from feeds.network import Neighbour
from harness.collector import Collector, select
from harness.consumer import NO_REPEATS

QUICK = (*NO_REPEATS, "--settle-after", "0.05")
ROUTES = 20


class Edge:
    """One neighbour, with ROUTES routes in each family."""

    def __init__(self, name: str = "edge1", *families: wire.Family, add_path: bool = False) -> None:
        self.name = name
        self.neighbour = Neighbour(2, list(families or [wire.IPV4]), ["adj-rib-in-pre"], add_path)
        self.tables = self.neighbour.tables
        for table in self.tables:
            for number in range(ROUTES):
                table.set(table.route(number))

    def feed(self) -> bytes:
        dumps = (message for table in self.tables for message in table.dump())
        return wire.initiation(self.name) + self.neighbour.up() + b"".join(dumps)

    def connect(self, collector: Collector) -> socket.socket:
        """Returns once its dumps are in the file."""
        ends = len(collector.events("refresh_end", router_name=self.name))
        router = collector.send(self.feed())
        collector.wait_for("refresh_end", nth=ends + len(self.tables), router_name=self.name)
        return router

    def change(self) -> None:
        """In each table, one route is added, two change and three go."""
        for table in self.tables:
            first = list(table.routes)[:5]
            table.set(table.route(len(table.retired) + ROUTES), *first[:2])
            for route in first[2:]:
                table.remove(route)

    def last_connection(self, collector: Collector) -> list[Event]:
        events = collector.events(router_name=self.name)
        connection = select(events, "router_up")[-1]["connection_id"]
        ids = {event["id"]: event for event in events if event["id"].startswith(connection)}
        return list(ids.values())


def changes_in(events: list[Event]) -> dict[str, int]:
    return dict(Counter(route["change"] for route in select(events, "route")))


def journals(collector: Collector, router_id: str = "") -> list[Path]:
    return sorted(collector.data_dir.glob(f"tables/{router_id}*.routes"))
