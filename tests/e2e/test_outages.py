"""router_lost and feed_silent: each fires for its cause, once, and for nothing else."""

import shutil
import time

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import MIRRORED, Router
from harness.api import items
from harness.collector import Collector, replay, select
from harness.on_call import WRITABLE, firing, lose_router, send_statistics, story, write
from harness.process import shared, wait_until
from harness.prometheus import value_of

pytestmark = pytest.mark.sanitize

QUICK = ("--router-lost-after", 0.3, *WRITABLE)


def with_peer(name="edge1"):
    return Router(name).peer().up().dump(slash24s(3))


@pytest.mark.threads
def test_a_lost_router_fires_until_it_is_back(tmp_path):
    with Collector(tmp_path, *QUICK) as collector:
        collector.send(with_peer().router.data).close()
        alert = collector.wait_for("alert")
        assert (alert["name"], alert["severity"], alert["reason"]) == ("router_lost", "critical", "disconnected")
        assert "the router closed the connection" in alert["summary"]
        assert [each["alert_id"] for each in firing(collector)] == [alert["alert_id"]]
        assert collector.get("/api/v1/status")["routers_gone"] == 1
        assert value_of(collector.get("/metrics"), 'router_gone{router="127.0.0.1",router_name="edge1"}') == 1
        collector.send(with_peer().router.data)
        collector.wait_for("alert", alert_id=alert["alert_id"], resolution="reconnected")
    assert len(story(collector)) == 2, "the collector's own stop loses no router"
    assert len({event["id"] for event in collector.events()}) == len(collector.events())


def test_no_alert_for_a_blip_a_takeover_one_of_two_connections_or_an_exempt_router(tmp_path):
    rules = """[rule patient]\nrouter_name = blip\nrouter_lost_after = 1h
        [rule exempt]\nrouter_name = lab*\nrouter_lost_after = off
        [rule of-peers]\npeer_asn = 64501\nrouter_lost_after = off\n"""
    with Collector(tmp_path, *QUICK, config=rules) as collector:
        for name in ("blip", "lab1"):
            collector.send(with_peer(name).router.data).close()
        for nth in (1, 2):
            collector.send(with_peer("lingers").router.data)
            collector.wait_for("end_of_rib", router_name="lingers", nth=nth)
        collector.send(Router("twice").data)
        collector.wait_for("router_up", router_name="twice")
        collector.send(Router("twice").data).close()
        collector.send(b"GET / HTTP/1.0\r\n\r\n").close()
        collector.wait_for("router_down", nth=4)
        lose_router(collector, "witness")
    assert story(collector) == [("router_lost", "firing")]


def test_a_replay_loses_no_router():
    assert select(replay(with_peer().idle(600).router.data, "--router-lost-after", 0), "alert") == []


@pytest.mark.parametrize(("remember_for", "crash"), [("1h", False), ("0", False), ("1h", True)])
def test_a_known_router_that_does_not_return_after_a_restart(tmp_path, remember_for, crash):
    rule = "[rule patient]\nrouter_name = returns\nrouter_lost_after = 20\n"
    with Collector(tmp_path, *QUICK, "--remember-for", remember_for, config=rule) as collector:
        for name in ("stays-away", "returns"):
            collector.send(with_peer(name).router.data)
        collector.wait_for("end_of_rib", nth=2)
        if crash:
            collector.kill()
        collector.restart()
        collector.send(with_peer("returns").router.data)
        alert = collector.wait_for("alert")
        assert (alert["router_name"], alert["reason"]) == ("stays-away", "not_back")
    assert len(story(collector)) == 1


@pytest.mark.parametrize("how", ["stop", "crash", "tables deleted"])
def test_a_lost_router_stays_one_alert_across_restarts(tmp_path, how):
    with Collector(tmp_path, *QUICK) as collector:
        alert = lose_router(collector, "edge1")
        for _ in range(2):
            collector.kill() if how == "crash" else collector.stop()
            if how == "tables deleted":
                shutil.rmtree(collector.data_dir / "tables")
            collector.start()
            (live,) = firing(collector)
            assert all(live[key] == alert[key] for key in ("alert_id", "fired_at", "summary", "reason", "router_name"))
        collector.send(Router("edge1").data)
        collector.wait_for("alert", alert_id=alert["alert_id"], resolution="reconnected")
        wait_until(lambda: [each.get("resolution") for each in items(collector, "alerts")] == ["reconnected"])
    assert len({event["id"] for event in collector.events("alert")}) == 2


@pytest.mark.threads
def test_removing_a_gone_router_ends_its_alert_for_good(tmp_path):
    with Collector(tmp_path, *QUICK) as collector:
        connection = collector.send(with_peer().router.data)
        path = f"routers/{collector.wait_for('end_of_rib')['router_id']}"
        assert write(collector, "DELETE", path).status == 409
        connection.close()
        collector.wait_for("alert")
        assert write(collector, "DELETE", path, headers={}).status == 401
        assert write(collector, "DELETE", path).status == 200
        assert items(collector, "routers", with_gone="true") == firing(collector) == []
        assert write(collector, "DELETE", path).status == 404
        collector.restart()
        assert items(collector, "routers", with_gone="true") == []
    assert story(collector) == [("router_lost", "firing"), ("router_lost", "removed")]
    assert collector.events("table_forgotten", paths=3)


def test_a_silent_feed_stands_for_its_peers_and_for_the_loss_that_follows(tmp_path):
    with Collector(tmp_path, *QUICK, "--feed-silent-after", 1, "--stall-after", 0.8) as collector:
        peer = Router().peer().up().dump(slash24s(3), MIRRORED)
        connection = collector.send(peer.router.take())
        send_statistics(connection, peer)
        connection.sendall(peer.borr().router.take())
        assert collector.wait_for("alert", name="feed_silent")["reason"] == "no_statistics"
        connection.close()
        collector.wait_for("router_down")
        lose_router(collector, "witness")
        collector.send(peer.router.initiation())
        collector.wait_for("alert", resolution="heard")
    assert story(collector, router_name="edge1") == [("feed_silent", "firing"), ("feed_silent", "heard")]


def test_silence_is_no_fault_where_no_statistics_are_due(tmp_path):
    with Collector(tmp_path, "--feed-silent-after", 1) as collector:
        peers = {name: with_peer(name) for name in ("never", "once", "peer-down", "turned-off", "witness")}
        sockets = {name: collector.send(peer.router.take()) for name, peer in peers.items()}
        sockets["once"].sendall(peers["once"].statistics({}).statistics({}).statistics({}).router.take())
        for _ in range(5):
            time.sleep(0.2)
            for name in ("peer-down", "turned-off"):
                sockets[name].sendall(peers[name].statistics({}).router.take())
        sockets["peer-down"].sendall(peers["peer-down"].down().router.take())
        for _ in range(7):
            sockets["turned-off"].sendall(peers["turned-off"].announce(slash24s(1)).router.take())
            send_statistics(sockets["witness"], peers["witness"], rounds=1)
        collector.wait_for("alert", router_name="witness")
    assert {alert["router_name"] for alert in collector.events("alert")} == {"witness"}


def test_ten_thousand_peers_that_stall_together_are_one_alert_and_none_is_lost(tmp_path):
    update = wire.announce(wire.IPV4, b"\x08\x0a", wire.path_attributes([64501]))
    peers = [wire.Peer(f"10.1.{number >> 8}.{number & 255}") for number in range(10_000)]
    feed = wire.initiation("big") + b"".join(peer.up([wire.IPV4]) + peer.mirror(update) for peer in peers)
    feed += b"".join(peer.mirror(wire.withdraw(wire.IPV4, b"")) for peer in peers)
    # Each round of messages must be read within --stall-after, under a sanitizer too.
    with Collector(
        tmp_path, "--stall-after", 5, "--set", "jsonl.types=alert", "--set", "sqlite.enabled=no"
    ) as collector:
        connection = collector.send(feed + b"".join(peer.mirror(wire.refresh(wire.IPV4, wire.BORR)) for peer in peers))
        assert collector.wait_for("alert", name="feed_silent")["reason"] == "all_stalled"
        connection.sendall(
            b"".join(peer.mirror(update) + peer.mirror(wire.refresh(wire.IPV4, wire.EORR)) for peer in peers[1:])
        )
        assert collector.wait_for("alert", name="stalled_eorr")["peer"] == peers[0].address
        assert story(collector) == [("feed_silent", "firing"), ("feed_silent", "heard"), ("stalled_eorr", "firing")]


def test_the_vendor_feeds_raise_none_of_these_alerts(tmp_path):
    feeds = sorted(shared("captures/vendors").glob("*.bmp"))
    names = {"router_lost", "feed_silent", "peer_flapping", "peer_down"}
    assert not names & {alert["name"] for alert in select(replay(feeds, "--set", "jsonl.types=alert"), "alert")}
    with Collector(tmp_path, *QUICK, "--set", "jsonl.types=alert") as collector:
        for number, feed in enumerate(feeds):
            collector.send(feed, f"127.0.1.{number + 1}")
        total = sum(feed.stat().st_size for feed in feeds)
        wait_until(lambda: sum(router["bytes"] for router in items(collector, "routers")) >= 0.99 * total)
        lose_router(collector, "witness")
    assert story(collector) == [("router_lost", "firing")]
