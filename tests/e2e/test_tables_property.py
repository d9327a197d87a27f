"""Whatever befalls routers and collector, a consumer of changes alone ends with the live tables.

The consumer also checks each event against what it holds, so a restart after which the collector knew more or
less than it had told fails here. RIBTIDE_SEEDS=100 runs more seeds.
"""

import os
import random
import time

import pytest

from feeds import wire
from feeds.feed import Route
from feeds.network import Neighbour
from harness.collector import Collector, select
from harness.consumer import NO_REPEATS, Consumer
from harness.process import DEADLINE

PREFIXES = 40
STEPS = 50


class Router:
    def __init__(self, name, trial):
        self.name, self.trial, self.rng = name, trial, trial.rng
        self.neighbours = [
            Neighbour(2, [wire.IPV4, wire.IPV6], ["adj-rib-in-pre", "adj-rib-in-post"]),
            Neighbour(3, [wire.IPV4], ["adj-rib-in-pre"], add_path=True),
            Neighbour(4, [wire.VPNV4, wire.EVPN], ["adj-rib-in-post"]),
            Neighbour(5, [wire.IPV4], ["mirrored-in"], add_path=self.rng.random() < 0.5),
        ]
        self.tables = [table for neighbour in self.neighbours for table in neighbour.tables]
        self.socket = None
        self.change(PREFIXES)

    def send(self, data):
        if self.socket:
            self.socket.sendall(data)

    def send_dump(self, messages, cut):
        self.send(b"".join(messages[: self.rng.randrange(len(messages))] if cut else messages))

    def change(self, most=10):
        return b"".join(table.churn(self.rng, self.rng.randrange(1, most), PREFIXES) for table in self.tables)

    def churn(self):
        self.send(self.change())

    def storm(self):
        """Enough to have the saved tables written anew."""
        self.send(self.change(300))

    def flap(self, neighbour=None, cut=False):
        neighbour = neighbour or self.rng.choice(self.neighbours)
        neighbour.peer.clock += 2
        self.send(neighbour.peer.down())
        for table in neighbour.tables:
            table.churn(self.rng, self.rng.randrange(10), PREFIXES)
        if neighbour.families == [wire.IPV4] and self.rng.random() < 0.4:
            neighbour.toggle_add_path()
        neighbour.peer.clock += 2
        self.send(neighbour.opens() * neighbour.mirrored + neighbour.up())
        self.send_dump([message for table in neighbour.tables for message in table.dump()], cut)

    def flap_twice(self):
        neighbour = self.rng.choice(self.neighbours)
        self.flap(neighbour, cut=True)
        self.flap(neighbour)

    def refresh(self):
        (table,) = self.neighbours[-1].tables
        table.churn(self.rng, self.rng.randrange(10), PREFIXES)
        borr, eorr = (table.send(wire.refresh(table.family, subtype)) for subtype in (wire.BORR, wire.EORR))
        self.send(borr + b"".join(table.announcements(table.routes)) + eorr)

    def lose_messages(self):
        self.neighbours[-1].tables[0].churn(self.rng, 5, PREFIXES)
        self.send(wire.Peer("0.0.0.0", 0).mirror_lost())

    def disconnect(self):
        if self.socket:
            self.socket.close()
        self.socket = None

    def connect(self, cut=False):
        """A connection that it still has is left lingering."""
        self.change()
        self.socket = self.trial.collector.connect()
        port = self.socket.getsockname()[1]
        known = len(self.trial.consumer.catch_up())
        self.send(wire.initiation(self.name))
        self.trial.wait_until(lambda: select(self.trial.consumer.catch_up()[known:], "router_up", router_port=port))
        self.send(b"".join(neighbour.up() for neighbour in self.neighbours))
        self.send_dump([m for table in self.tables if not table.neighbour.mirrored for m in table.dump()], cut)

    def reconnect(self):
        self.disconnect()
        self.connect()

    def cut_dump(self):
        self.connect(cut=True)
        self.rng.choice([self.disconnect, self.connect, self.trial.kill, self.trial.stop])()


class Trial:
    def __init__(self, collector, seed):
        self.collector, self.rng = collector, random.Random(seed)
        collector.process.wait_until(collector.jsonl.exists)
        self.consumer = Consumer(collector.jsonl)
        self.routers = [Router(name, self) for name in ("edge1", "edge2")]

    def wait_until(self, condition):
        return self.collector.process.wait_until(condition)

    def restart(self, end):
        time.sleep(self.rng.choice([0, 0, 0.002, 0.005, 0.02]))
        end()
        for router in self.routers:
            router.socket = None
        self.collector.start()

    def kill(self):
        self.restart(self.collector.kill)

    def stop(self):
        self.restart(self.collector.stop)

    def step(self):
        router = self.rng.choice(self.routers)
        if not router.socket and self.rng.random() < 0.7:
            router.connect()
        often = [router.churn, router.flap, router.refresh, self.kill]
        others = [router.storm, router.flap_twice, router.lose_messages, router.connect, router.reconnect]
        self.rng.choice([*often * 2, *others, router.cut_dump, router.disconnect, self.stop, self.pause])()

    def pause(self):
        time.sleep(0.15)

    def truth(self):
        return {
            (router.name, table.neighbour.peer.address, table.view, *table.family, route, value.med, value.label)
            for router in self.routers
            for table in router.tables
            for route, value in table.routes.items()
        }

    def converge(self):
        """Each router sends all its tables, with nothing cut or lost."""
        for router in self.routers:
            router.reconnect()
            router.flap(router.neighbours[-1])
        truth = self.truth()
        deadline = time.monotonic() + DEADLINE
        while set(map(described, self.consumer.routes())) != truth and time.monotonic() < deadline:
            time.sleep(0.02)
        assert set(map(described, self.consumer.routes())) == truth
        self.wait_until(lambda: self.collector.get("/api/v1/status")["paths"] == len(truth))

    def was_retired(self, event):
        (router,) = (router for router in self.routers if router.name == event["router_name"])
        return any((route_of(event), event["med"]) in table.retired for table in router.tables)


def route_of(event):
    return Route(*(event.get(field) for field in Route._fields))


def described(event):
    place = (event[field] for field in ("router_name", "peer", "view", "afi", "safi"))
    label = event.get("labels", [16])[0]
    in_whole_field = (event["afi"], event["safi"]) == wire.EVPN and label > 256
    return (*place, route_of(event), event["med"], label >> 4 if in_whole_field else label)


def seeds():
    marks = [pytest.mark.sanitize, pytest.mark.threads]
    return [pytest.param(seed, marks=marks * (seed == 0)) for seed in range(int(os.environ.get("RIBTIDE_SEEDS", "3")))]


@pytest.mark.parametrize("seed", seeds())
def test_a_consumer_of_changes_ends_with_the_live_tables(tmp_path, seed):
    remembers = "0.2" if seed % 3 == 2 else "1h"
    flags = (*NO_REPEATS, "--settle-after", "0.02", "--remember-for", remembers, "--workers", 2)
    with Collector(tmp_path, *flags, config="[sqlite]\nenabled = false\n") as collector:
        trial = Trial(collector, seed)
        for _ in range(2):
            for _ in range(STEPS // 2):
                trial.step()
            trial.converge()

    events = trial.consumer.catch_up()
    assert len(select(events, "router_up", fresh=True)) == len(trial.routers), "no restart cost a comparison"
    assert not select(events, "anomaly", code="saved_tables_lost")
    concluded = [event for event in select(events, "route") if event["action"] in ("missing", "purge")]
    assert concluded and all(map(trial.was_retired, concluded))
