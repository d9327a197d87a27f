"""Past each limit on a feed comes a refusal that names it, a metric, and no harm to other routers."""

import resource
import struct
from pathlib import Path

import pytest

from feeds import wire
from feeds.build import announce, nlri
from feeds.feed import Feed, plain_routes
from harness import delivery
from harness.collector import Collector, replay, select
from harness.history import SqliteHistory
from harness.process import wait_until

TABLE = plain_routes(20)
HEALTHY = Feed(TABLE[:2]).borr().announce(TABLE[:1]).eorr().data


def many_tables():
    feed = Feed(TABLE[:1])
    for safi in range(200, 210):
        feed.mirror(wire.withdraw((1, safi), b""))
    return feed.data


def many_windows():
    feed = Feed(TABLE[:1])
    for number in range(1, 10):
        feed.borr(number)
    return feed.data


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("limit", "value", "feed"),
    [
        ("message_bytes", 4096, struct.pack(">BIB", 3, 4097, 0)),
        ("peers_per_router", 5, b"".join(wire.Peer(f"192.0.2.{i}").up([wire.IPV4]) for i in range(6))),
        ("tables_per_peer", 5, many_tables()),
        ("paths_per_prefix", 5, Feed([TABLE[0]._replace(path_id=i) for i in range(6)]).data),
        ("paths_per_peer", 5, Feed(TABLE).data),
        ("windows_per_peer", 5, many_windows()),
        ("options_per_message", 5, Feed(TABLE).borr(1, *(("prefix", route.prefix) for route in TABLE)).data),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_limit_refuses_and_others_carry_on(tmp_path, limit, value, feed):
    with Collector(tmp_path, "--set", f"limits.{limit}={value}") as collector:
        collector.send(feed, "127.0.0.2")
        assert limit in collector.wait_for("anomaly", router="127.0.0.2")["message"]
        collector.send(HEALTHY, "127.0.0.3")
        window = collector.wait_for("refresh_end", router="127.0.0.3", kind="enhanced")
        assert (window["accuracy"], window["purged"]) == ("exact", 1)
        metric = f'ribtide_limit_refusals_total{{limit="{limit}"}} '
        wait_until(lambda: collector.get("/metrics").partition(metric)[2][0] != "0", metric)


@pytest.mark.parametrize("limit", ["paths", "paths_per_peer"])
def test_a_table_cut_short_loses_no_event_and_is_partial_until_it_fits(limit):
    feed = Feed(TABLE).borr().announce(TABLE).eorr()
    for _ in range(2):
        feed.borr().announce(TABLE[:5]).eorr()
    events = replay(feed.data, "--set", f"limits.{limit}=10")
    assert len(select(events, "route", action="announce")) == 50
    windows = select(events, "refresh_end", kind="enhanced")
    assert [(w["accuracy"], w["routes_before"]) for w in windows] == [("partial", 10), ("partial", 10), ("exact", 5)]
    assert len(select(events, "anomaly", code="limit_exceeded")) == 1


def test_peers_that_went_down_make_room():
    peers = [wire.Peer(f"192.0.2.{i}") for i in range(20)]
    events = replay(
        b"".join(peer.up([wire.IPV4]) + peer.down() for peer in peers), "--set", "limits.peers_per_router=2"
    )
    assert len(select(events, "peer_up")) == 20
    assert not select(events, "anomaly")


def test_anomalies_are_rate_limited_and_always_counted():
    feed = Feed(TABLE)
    feed.data += feed.peer.mirror(wire.refresh(wire.IPV4, 9)) * 50
    feed.eorr().idle(60).mirror(wire.refresh(wire.IPV4, 9))
    events = replay(feed.data, "--set", "limits.anomalies_per_minute=3")
    assert [event.get("suppressed") for event in select(events, "anomaly", code="unknown_subtype")] == [None] * 3 + [47]
    assert len(select(events, "anomaly", code="eorr_without_borr")) == 1
    assert select(events, "router_down")[0]["anomalies"] == 52


def flood(peer, updates):
    blocks = (b"".join(struct.pack(">BI", 32, i * 800 + j) for j in range(800)) for i in range(updates))
    return peer.up([wire.IPV4]) + b"".join(peer.monitor(announce(block)) for block in blocks)


def test_a_flood_of_routes_stays_within_a_cap_on_memory_and_time(tmp_path):
    peer = wire.Peer()
    feed = flood(peer, 5000)
    settings = ["limits.paths=100000", "jsonl.views=loc-rib", "collector.workers=2"]
    arguments = [word for setting in settings for word in ("--set", setting)]
    with Collector(tmp_path, *arguments, wrapper=["prlimit", f"--data={160 << 20}", "--cpu=60"]) as collector:
        collector.send(feed + peer.monitor(announce(nlri("10.0.0.0/8"))) + peer.down())
        assert collector.wait_for("peer_down")["paths"] == 100_000


def test_running_out_of_memory_damages_nothing(tmp_path):
    with Collector(tmp_path) as collector:
        collector.send(HEALTHY, "127.0.0.3")
        collector.wait_for("refresh_end", kind="enhanced")
        used = int(Path(f"/proc/{collector.pid}/status").read_text().partition("VmData:")[2].split()[0]) << 10
        resource.prlimit(collector.pid, resource.RLIMIT_DATA, (used + (12 << 20),) * 2)
        delivery.send_in_background(collector.connect(), flood(wire.Peer(), 3000))
        assert collector.process.wait() == 1 and "out of memory" in collector.log
        collector.start()
        delivery.wait_caught_up(collector)

    assert "outbox_damaged" not in collector.log
    written = delivery.ids_in_file(collector.jsonl)
    delivery.assert_unbroken(written)
    assert len(written) > 10_000
    history = SqliteHistory(collector.data_dir)
    assert history.column("PRAGMA integrity_check") == ["ok"]
    assert (history.count("purged_routes"), history.count("routers WHERE state = 'down'")) == (1, 2)
