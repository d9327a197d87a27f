"""Flaps, refreshes, reconnects, sink restarts and queries, all at once, with real Kafka and PostgreSQL.

It fails if memory or descriptors grow, or if a sink lacks a route that was sent or purged.
"""

import argparse
import os
import random
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from feeds import make_table, wire
from harness import delivery
from harness.collector import Collector
from harness.kafka import Kafka
from harness.postgres import Postgres
from harness.process import program

ROUTERS, ROUTES = 4, 3000
FAMILIES = [wire.IPV4, wire.IPV6]
PAGES = ["/", "/metrics", "/api/v1/status", "/api/v1/windows", "/api/v1/alerts", "/api/v1/peers", "/api/v1/routers"]
PAGES += ["/api/v1/durations", "/api/v1/windows?format=csv", "/api/v1/routes?prefix=0.0.0.0/0&match=more-specific"]


def session(dice: random.Random, sent: Counter[str]) -> list[bytes]:
    """One peer, from its Peer Up to a Peer Down that may find a window open. Each has other routes."""
    peer = wire.Peer(f"198.18.0.{dice.randrange(1, 200)}", 64501 + dice.randrange(1000))
    groups = make_table.prefix_groups(ROUTES, dice)

    def table() -> bytes:
        sent["announce"] += sum(len(members) for _, members in groups)
        return b"".join(map(peer.mirror, make_table.updates(groups, peer, unpacked=False)))

    def markers(subtype: int) -> bytes:
        return b"".join(peer.mirror(wire.refresh(family, subtype)) for family in FAMILIES)

    parts = [peer.up(FAMILIES) + table() + b"".join(peer.mirror(wire.withdraw(family, b"")) for family in FAMILIES)]
    for _ in range(dice.randrange(1, 4)):
        sent["purge"] += sum(len(groups.pop()[1]) for _ in range(10))
        parts += [markers(wire.BORR), table(), markers(wire.EORR)]
    return [*parts, markers(wire.BORR) * dice.randrange(2), peer.down()]


def be_a_router(collector: Collector, number: int, stop: threading.Event) -> Counter[str]:
    dice, sent = random.Random(number), Counter[str]()
    while not stop.is_set():
        with collector.connect(f"127.0.0.{number + 2}") as router:
            router.sendall(wire.initiation(f"soak{number}"))
            for part in (part for _ in range(dice.randrange(1, 4)) for part in session(dice, sent)):
                router.sendall(part)
                stop.wait(dice.uniform(0, 0.7))
            router.sendall(wire.bmp(5, b""))
            router.recv(1)
        sent["connections"] += 1
    return sent


def be_a_dashboard(collector: Collector, stop: threading.Event) -> Counter[int]:
    statuses = Counter[int]()
    while not stop.wait(0.1):
        statuses[collector.request(PAGES[statuses.total() % len(PAGES)]).status] += 1
    return statuses


def cause_outages(collector: Collector, servers: list[Kafka | Postgres], stop: threading.Event) -> int:
    outages = 0
    while not stop.wait(20):
        server = servers[outages % len(servers)]
        server.stop()
        collector.process.send_signal(signal.SIGHUP)
        time.sleep(5)
        server.start()
        outages += 1
    return outages


def watch(collector: Collector, seconds: float) -> list[tuple[int, int]]:
    samples = []
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(1)
        samples.append((collector.process.resident_bytes, len(os.listdir(f"/proc/{collector.pid}/fd"))))
    return samples


def actions_in_kafka(kafka: Kafka) -> Counter[str]:
    """Drops repeats as docs/kafka.md says to."""
    command = [program("kcat"), "-b", kafka.address, "-Ceq", "-t", "ribtide.events", "-f", r"%k %s\n"]
    highest: dict[tuple[str, str], int] = {}
    actions = Counter[str]()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as reader:
        for line in reader.stdout or []:
            key, _, event = line.partition(" ")
            connection, number = delivery.ids_in(event)[0].split("-")
            if int(number) > highest.get((connection, key), 0):
                highest[connection, key] = int(number)
                actions[event.partition('"action":"')[2].partition('"')[0]] += 1
    return actions


def check_flat(samples: list[tuple[int, int]]) -> None:
    """The first quarter is for warming up."""
    size = len(samples) // 4
    quarters = [samples[start : start + size] for start in range(0, 4 * size, size)]
    memory = [statistics.median(resident / 1e6 for resident, _ in quarter) for quarter in quarters]
    descriptors = [statistics.median(count for _, count in quarter) for quarter in quarters]
    print(f"median MB in each quarter: {[round(figure, 1) for figure in memory]}")
    print(f"peak: {max(samples)[0] / 1e6:.0f} MB; median descriptors: {descriptors}")
    assert memory[3] <= 1.1 * memory[1], "memory grew"
    assert descriptors[3] <= descriptors[1] + 3, "descriptors grew"


def soak(collector: Collector, kafka: Kafka, postgres: Postgres, seconds: float) -> None:
    stop = threading.Event()
    with ThreadPoolExecutor(ROUTERS + 2) as pool:
        routers = [pool.submit(be_a_router, collector, number, stop) for number in range(ROUTERS)]
        dashboard = pool.submit(be_a_dashboard, collector, stop)
        outages = pool.submit(cause_outages, collector, [kafka, postgres], stop)
        try:
            samples = watch(collector, seconds)
        finally:
            stop.set()
    sent = sum((router.result() for router in routers), Counter[str]())
    print(f"sent {dict(sent)}; {outages.result()} outages; HTTP statuses {dict(dashboard.result())}")
    delivery.wait_caught_up(collector)
    collector.stop()

    rows = postgres.query("SELECT action, count(*), count(DISTINCT id) AS ids FROM route_events GROUP BY 1")
    in_postgres, in_kafka = {row["action"]: row["count"] for row in rows}, actions_in_kafka(kafka)
    for action in ("announce", "purge"):
        print(f"{action}: {sent[action]} sent, {in_kafka[action]} in Kafka, {in_postgres[action]} in PostgreSQL")
        assert sent[action] == in_kafka[action] == in_postgres[action]
    assert all(row["count"] == row["ids"] for row in rows), "PostgreSQL holds a duplicate"
    assert not postgres.query("SELECT window_id FROM open_windows UNION ALL SELECT alert_id FROM firing_alerts")
    assert set(dashboard.result()) <= {200, 503}
    check_flat(samples)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    seconds = 60 * parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder, Kafka() as kafka, Postgres() as postgres:
        sinks = ["--kafka", kafka.address, "--postgres", postgres.uri, "--set", "jsonl.types=alert"]
        with Collector(Path(folder), *sinks, "--stall-after", "0.5") as collector:
            soak(collector, kafka, postgres, seconds)
    print("passed")


if __name__ == "__main__":
    main()
