"""Tables come back after a restart as former ones, and what changed meanwhile is told once."""

import contextlib
import random
import shutil
import sqlite3
import time
from datetime import UTC, datetime, timedelta

import pytest

from feeds import build, make_table, wire
from harness import delivery
from harness.api import items, wait_for_items
from harness.collector import Collector, run, select
from harness.consumer import Consumer
from harness.paths import ROOT
from harness.saved_tables import QUICK, ROUTES, Edge, changes_in, journals

FAMILIES = (wire.IPV4, wire.IPV6, wire.VPNV4, wire.EVPN)
each_end = pytest.mark.parametrize("end", [Collector.stop, Collector.kill], ids=["stop", "kill"])


def restart(collector, end):
    end(collector)
    collector.start()
    delivery.wait_caught_up(collector, "jsonl")  # Lines that a crash repeats must not pass for the next dump's.


def assert_change_is_told_once(collector, edge):
    edge.change()
    edge.connect(collector)
    tables = len(edge.tables)
    collector.process.wait_until(lambda: len(select(edge.last_connection(collector), "window_effect")) == tables)
    events = edge.last_connection(collector)
    assert not select(events, "router_up", fresh=True)
    assert changes_in(events) == {"added": tables, "changed": 2 * tables, "removed": 3 * tables}
    assert len(select(events, "window_effect", added=1, changed=2, removed=3, accuracy="exact")) == tables
    assert len(Consumer(collector.jsonl).routes()) == sum(len(table.routes) for table in edge.tables)


@pytest.mark.sanitize
@pytest.mark.threads
@each_end
def test_what_changed_while_the_collector_was_away_is_told_once(tmp_path, end):
    edge = Edge("edge1", *FAMILIES, add_path=end is Collector.kill)
    with Collector(tmp_path, *QUICK) as collector:
        edge.connect(collector)
        assert collector.events("router_up", fresh=True)
        for _ in range(2):
            restart(collector, end)
            assert_change_is_told_once(collector, edge)
        assert [sink["name"] for sink in items(collector, "sinks")] == ["jsonl", "sqlite"]
        assert 'sink="tables"' not in collector.get("/metrics")


def test_a_table_that_had_a_loss_is_not_exact_after_a_crash(tmp_path):
    edge = Edge()
    with Collector(tmp_path, *QUICK) as collector:
        (table,) = edge.tables
        edge.connect(collector).sendall(wire.Peer("0.0.0.0", 0).mirror_lost() + table.set(table.route(99)))
        collector.wait_for("route", prefix="10.0.99.0/24")
        restart(collector, Collector.kill)
        edge.connect(collector)
        assert collector.wait_for("window_effect")["accuracy"] == "partial"


def test_a_gone_router_and_its_peers_stay_listed(tmp_path):
    def listed():
        return wait_for_items(collector, "routers", state="gone") + wait_for_items(collector, "peers", state="lost")

    loc_rib = build.peer_up(kind=3, address="0.0.0.0", bgp_id="192.0.2.1")
    with Collector(tmp_path, *QUICK) as collector:
        collector.send(Edge().feed() + loc_rib).close()
        collector.wait_for("router_down")
        before = listed()
        for end in (Collector.stop, Collector.kill):
            restart(collector, end)
            collector.process.wait_until(lambda: "since" in listed()[0])
            after = listed()
            assert after[0] == before[0]
            assert (after[0]["former_paths"], after[0]["reason"]) == (ROUTES, "the router closed the connection")
            kept = ("peer", "peer_id", "peer_type", "peer_asn", "peer_bgp_id", "since", "former_paths")
            assert [[peer.get(key) for key in kept] for peer in after[1:]] == [
                [peer.get(key) for key in kept] for peer in before[1:]
            ]
            assert not items(collector, "routers"), "only connected ones, unless asked"


def test_after_a_crash_the_outage_starts_at_the_last_sign_of_life(tmp_path):
    with Collector(tmp_path, *QUICK) as collector:
        Edge().connect(collector)
        quiet_from = datetime.now(UTC)
        lock = collector.data_dir / "outbox.lock"
        collector.process.wait_until(lambda: lock.stat().st_mtime > quiet_from.timestamp() + 0.6)
        collector.kill()
        killed = datetime.now(UTC)
        collector.start()
        down, lost = collector.wait_for("router_down"), collector.wait_for("peer_lost")
        assert quiet_from + timedelta(seconds=0.5) < datetime.fromisoformat(down["time"]) < killed
        assert (lost["time"], lost["peer_id"]) == (down["time"], collector.wait_for("peer_up")["peer_id"])
        assert "sent_open" not in lost and "peer_bgp_id" not in lost
        collector.process.wait_until(lambda: select(items(collector, "routers", state="gone"), since=down["time"]))
        assert items(collector, "peers", state="lost")[0]["since"] == down["time"]

    with contextlib.closing(sqlite3.connect(collector.data_dir / "history.db")) as history:
        rows = history.execute("SELECT since FROM routers UNION ALL SELECT since FROM peers").fetchall()
    assert rows == [(down["time"],)] * 2


def test_a_crash_loses_no_peer_of_a_connection_that_had_ended(tmp_path):
    edge = Edge()
    with Collector(tmp_path, *QUICK) as collector:
        old = edge.connect(collector)
        edge.connect(collector)
        old.close()
        collector.wait_for("router_down")
        restart(collector, Collector.kill)
        collector.wait_for("router_down", reason="feed lost: the collector crashed")
        assert len({event["id"] for event in collector.events("peer_lost")}) == 1


def test_only_running_time_counts_towards_forgetting(tmp_path):
    with Collector(tmp_path, *QUICK) as collector:
        Edge().connect(collector).close()
        collector.wait_for("router_down")
        time.sleep(2.5)
        collector.stop()
        time.sleep(2.7)
        # By the wall clock it is now older than this.
        collector.args += ["--remember-for", "5", "--forget-after", "5.2"]
        started = datetime.now(UTC)
        collector.start()
        ready = datetime.now(UTC)
        forgotten = collector.wait_for("table_forgotten", reason="expired", paths=ROUTES)
        when = datetime.fromisoformat(forgotten["time"])
        assert started + timedelta(seconds=0.3) < when
        assert when < ready + timedelta(seconds=4.9), "the first run's time was not counted"
        collector.process.wait_until(lambda: not journals(collector))
        assert not items(collector, "routers", state="gone")


@pytest.mark.sanitize
@pytest.mark.threads
def test_churn_does_not_grow_the_file_and_a_rewrite_keeps_every_path(tmp_path):
    edge, rng = Edge("edge1", *FAMILIES, add_path=True), random.Random(1)
    with Collector(tmp_path, *QUICK) as collector:
        router = edge.connect(collector)
        (first,) = collector.process.wait_until(lambda: journals(collector))
        router.sendall(b"".join(table.churn(rng, 600, ROUTES) for table in edge.tables))
        collector.process.wait_until(lambda: not first.exists())
        router.sendall(edge.neighbour.peer.down())
        collector.wait_for("peer_down")
        restart(collector, Collector.kill)
        assert_change_is_told_once(collector, edge)
    assert sum(path.stat().st_size for path in journals(collector)) < 100_000


@pytest.mark.parametrize("packed", [True, False])
def test_a_table_takes_at_most_40_bytes_a_path(tmp_path, packed):
    """Unpacked, the routes come one to an UPDATE and in no order."""
    routes, peer, rng = 12_000, wire.Peer(), random.Random(1)
    updates = list(make_table.updates(make_table.prefix_groups(routes, rng), peer, not packed))
    rng.shuffle(updates)
    with Collector(tmp_path, "--set", "jsonl.types=peer_down", "--set", "sqlite.enabled=false") as collector:
        collector.send(peer.up([wire.IPV4, wire.IPV6]) + b"".join(map(peer.monitor, updates)) + peer.down())
        collector.wait_for("peer_down", paths=routes)
    assert 4 < sum(path.stat().st_size for path in journals(collector)) / routes <= 40


def test_a_replay_outdates_only_the_routers_that_it_plays(tmp_path):
    played, other = Edge("edge1"), Edge("edge2")
    with Collector(tmp_path, *QUICK) as collector:
        played.connect(collector)
        other.connect(collector)
        collector.kill()
        flags = ("--data-dir", collector.data_dir, "--jsonl", collector.jsonl, "--router", "127.0.0.1")
        done = run("replay", "-", *flags, stdin=Edge("edge1").feed())
        assert done.returncode == 0 and "tables" not in done.stderr
        collector.start()
        played.connect(collector)
        assert select(played.last_connection(collector), "router_up", fresh=True)
        other.connect(collector)
        assert not changes_in(other.last_connection(collector))
        assert len(Consumer(collector.jsonl).routes()) == 2 * ROUTES


def test_a_new_neighbour_at_an_old_address_does_not_share_its_table(tmp_path):
    def feed(asn, bgp_id):
        header = build.peer_header(asn=asn, bgp_id=bgp_id)
        route = wire.bmp(0, header + build.announce(build.nlri("10.0.0.0/24"), asn))
        return wire.initiation("edge1") + build.peer_up(asn=asn, bgp_id=bgp_id) + route

    with Collector(tmp_path, *QUICK) as collector:
        collector.send(feed(64501, "192.0.2.2"))
        collector.wait_for("route")
        collector.restart()
        collector.send(feed(64502, "192.0.2.9"))
        collector.wait_for("route", nth=2)
        assert len(Consumer(collector.jsonl).routes()) == 2


@pytest.mark.sanitize
@pytest.mark.parametrize("stored", sorted(ROOT.glob("tests/compatibility/tables/v*/")), ids=lambda path: path.name)
def test_what_an_earlier_version_saved_opens_whole(tmp_path, stored):
    shutil.unpack_archive(stored / "data.tar.gz", tmp_path / "data")
    with Collector(tmp_path, *QUICK) as collector:
        collector.send(stored / "feed.bmp")
        collector.wait_for("window_effect", nth=len(FAMILIES) * 2)
    assert len(collector.events("window_effect", added=0, changed=0, removed=0, accuracy="exact")) == len(FAMILIES) * 2
    assert not collector.events("route") and not collector.events("anomaly")
