"""Flaps, refreshes, reconnects, sink outages and queries, all at once, with real Kafka and PostgreSQL.

One collector feeds both, through restarts and a failover that loses commits, while its webhook is dead.
A second keeps an SQLite history that is at its size limit, and has a webhook that is gone for good.
It fails if memory or descriptors grow, if an outbox fills, or if a sink lacks what it should have.
"""

import argparse
import contextlib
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
from typing import NamedTuple

from feeds import make_table, wire
from harness import delivery
from harness.collector import Collector
from harness.history import SqliteHistory
from harness.kafka import Kafka
from harness.postgres import Postgres, uri_of_hosts
from harness.process import program
from harness.receiver import HANG, Receiver

ROUTERS, ROUTES = 4, 3000
HISTORY_BYTES = 2 << 20
FAMILIES = [wire.IPV4, wire.IPV6]
PAGES = ["/", "/metrics", "/api/v1/status", "/api/v1/windows", "/api/v1/alerts", "/api/v1/peers", "/api/v1/routers"]
PAGES += ["/api/v1/durations", "/api/v1/windows?format=csv", "/api/v1/routes?prefix=0.0.0.0/0&match=more-specific"]


class Rig(NamedTuple):
    collector: Collector
    kafka: Kafka
    primary: Postgres
    standby: Postgres
    webhook: Receiver
    small: Collector
    """The collector with the SQLite history."""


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


def fail_over(primary: Postgres, standby: Postgres) -> int:
    """Promotes a standby that is some seconds behind, and returns the number of routes that it lacked."""
    count = "SELECT count(*) FROM route_events"
    standby.stop_following()
    time.sleep(5)
    committed = int(primary.execute(count))
    primary.stop("immediate")
    lost = committed - int(standby.execute(count))
    standby.promote()
    return lost


def cause_outages(rig: Rig, stop: threading.Event) -> Counter[str]:
    servers: list[Kafka | Postgres] = [rig.kafka, rig.standby]
    time.sleep(15)
    done = Counter({"routes undone by the failover": fail_over(rig.primary, rig.standby)})
    while not stop.wait(20):
        server = servers[done["restarts"] % len(servers)]
        server.stop()
        rig.collector.process.send_signal(signal.SIGHUP)
        time.sleep(5)
        server.start()
        done["restarts"] += 1
    return done


def watch(collectors: list[Collector], seconds: float) -> list[list[tuple[int, int]]]:
    """Each collector's memory and descriptors, once a second."""
    samples: list[list[tuple[int, int]]] = [[] for _ in collectors]
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(1)
        for collector, own in zip(collectors, samples, strict=True):
            own.append((collector.process.resident_bytes, len(os.listdir(f"/proc/{collector.pid}/fd"))))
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


def check_routes(rig: Rig, sent: Counter[str]) -> None:
    rows = rig.standby.query("SELECT action, count(*), count(DISTINCT id) AS ids FROM route_events GROUP BY 1")
    in_postgres, in_kafka = {row["action"]: row["count"] for row in rows}, actions_in_kafka(rig.kafka)
    for action in ("announce", "purge"):
        print(f"{action}: {sent[action]} sent, {in_kafka[action]} in Kafka, {in_postgres[action]} in PostgreSQL")
        assert sent[action] == in_kafka[action] == in_postgres[action]
    assert all(row["count"] == row["ids"] for row in rows), "PostgreSQL holds a duplicate"
    ending = "SELECT alert_id FROM firing_alerts WHERE name NOT IN ('peer_flapping', 'router_lost')"  # those stand
    assert not rig.standby.query(f"SELECT window_id FROM open_windows UNION ALL {ending}")
    assert "sink_lost_events" not in rig.collector.log


def check_webhooks(rig: Rig) -> None:
    """The dead one has been revived, and has every alert. Those of the other are all set aside."""
    alerts = delivery.ids_in_file(rig.collector.jsonl)
    print(f"{len(alerts)} alerts waited for the dead webhook")
    assert alerts and sorted(body["id"] for body in rig.webhook.accepted()) == sorted(alerts)
    set_aside = "".join(path.read_text() for path in rig.small.data_dir.glob("set-aside.jsonl*"))
    assert rig.small.events("alert", name="sink_gone") and rig.small.events("alert")[-1]["id"] in set_aside


def check_small_history(collector: Collector, sent: Counter[str]) -> None:
    history = SqliteHistory(collector.data_dir)
    size, purges = history.path.stat().st_size, history.count("purged_routes")
    print(f"history.db: {size / 1e6:.1f} MB, with {purges} of {sent['purge']} purges")
    assert "history_trimmed" in collector.log, "the history never reached its limit"
    assert size <= 1.25 * HISTORY_BYTES
    assert history.count("refresh_windows") and not history.count("open_windows")


def soak(rig: Rig, seconds: float) -> None:
    stop, collectors = threading.Event(), [rig.collector, rig.small]
    with ThreadPoolExecutor(2 * ROUTERS + 3) as pool:
        routers = [[pool.submit(be_a_router, each, number, stop) for number in range(ROUTERS)] for each in collectors]
        dashboards = [pool.submit(be_a_dashboard, each, stop) for each in collectors]
        outages = pool.submit(cause_outages, rig, stop)
        try:
            samples = watch(collectors, seconds)
        finally:
            stop.set()
    sent, sent_to_small = (sum((router.result() for router in own), Counter[str]()) for own in routers)
    statuses = sum((dashboard.result() for dashboard in dashboards), Counter[int]())
    print(f"sent {dict(sent)}; {dict(outages.result())}; HTTP statuses {dict(statuses)}")
    assert outages.result()["routes undone by the failover"] > 0
    assert set(statuses) <= {200, 503}
    rig.webhook.answer = lambda _: 200
    for collector in collectors:
        delivery.wait_caught_up(collector)
        collector.stop()
        assert "outbox_full" not in collector.log

    check_routes(rig, sent)
    check_webhooks(rig)
    check_small_history(rig.small, sent_to_small)
    for own in samples:
        check_flat(own)


def build_rig(stack: contextlib.ExitStack) -> Rig:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    kafka, primary = stack.enter_context(Kafka()), stack.enter_context(Postgres())
    standby = stack.enter_context(Postgres(standby_of=primary))
    dead, gone = stack.enter_context(Receiver()), stack.enter_context(Receiver())
    dead.answer = lambda _: 503 if len(dead.requests) % 8 else HANG
    gone.answer = lambda _: 410

    both = ["--set", "jsonl.types=alert", "--stall-after", "0.5", "--outbox-max-size", "64M"]
    # Nearly every session has a new peer, so the tables of those that went would pile up for an hour.
    both += ["--set", "routers.remember_for=10"]
    servers = ["--kafka", kafka.address, "--postgres", uri_of_hosts(primary.uri, primary.port, standby.port)]
    collector = stack.enter_context(Collector(folder / "large", *both, *servers, "--webhook", dead.url))
    limit = ["--set", f"sqlite.max_size={HISTORY_BYTES}"]
    small = stack.enter_context(Collector(folder / "small", *both, *limit, "--webhook", gone.url))
    return Rig(collector, kafka, primary, standby, dead, small)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    seconds = 60 * parser.parse_args().minutes
    with contextlib.ExitStack() as stack:
        soak(build_rig(stack), seconds)
    print("passed")


if __name__ == "__main__":
    main()
