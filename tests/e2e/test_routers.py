"""Routers outlast their connections, and the collector's own troubles are not held against them."""

import os
import signal
import time

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import MIRRORED, POST, PRE, Router
from harness.api import items, wait_for_items
from harness.collector import Collector, replay
from harness.process import shared
from harness.routers import is_open, metric, was_closed

pytestmark = [pytest.mark.sanitize, pytest.mark.threads]

TABLE = slash24s(50)
WORKERS = ("--workers", 4)


def glass(collector, **parameters):
    return items(collector, "routes", prefix="0.0.0.0/0", match="more-specific", limit=1000, **parameters)


def router_id(name, address, *args):
    return replay(wire.initiation(name), "--router", address, *args)[0]["router_id"]


def test_a_router_id_is_of_the_address_and_the_name_and_never_changes():
    assert router_id("edge1", "192.0.2.1") == "5fdbff10b7008590"
    assert len({router_id(name, address) for name in ("a", "b") for address in ("192.0.2.1", "::1")}) == 4
    assert router_id("a", "192.0.2.1", "--match-by-name") == router_id("a", "::1", "--match-by-name")
    assert router_id("", "192.0.2.1", "--match-by-name") != router_id("", "::1", "--match-by-name")


def test_a_gone_router_is_listed_on_request_until_it_is_forgotten(tmp_path):
    with Collector(tmp_path, config="[routers]\nforget_after = 1h\n") as collector:
        collector.send(Router().peer().up().dump(TABLE).router.data).close()
        down = collector.wait_for("router_down")
        assert items(collector, "routers") == items(collector, "peers") == []
        assert collector.get("/api/v1/status")["routers"] == 0
        [gone] = items(collector, "routers", state="gone", router_id=down["router_id"])
        assert (gone["since"], gone["reason"]) == (down["time"], "the router closed the connection")
        assert gone["last_message_at"] == down["last_message_at"] == collector.events("end_of_rib")[0]["time"]
        assert [(p["state"], p["former_paths"]) for p in items(collector, "peers", with_gone="true")] == [("lost", 50)]

        collector.config.write_text("[routers]\nforget_after = 0.2\n")
        os.kill(collector.pid, signal.SIGHUP)
        collector.process.wait_until(lambda: "reloaded" in collector.log, "the reload")
        connection = collector.send(Router().data)
        collector.wait_for("router_up", nth=2)
        assert [router["state"] for router in items(collector, "routers", with_gone="true")] == ["up"]
        connection.close()
        collector.wait_for("table_forgotten")
        collector.process.wait_until(lambda: not items(collector, "routers", with_gone="true"), "its end")


def test_gone_routers_are_bounded(tmp_path):
    with Collector(tmp_path, "--workers", 1, "--set", "limits.gone_routers=2") as collector:
        for number in range(5):
            collector.send(wire.initiation(f"r{number}")).close()
            collector.wait_for("router_down", nth=number + 1)

        def names():
            return sorted(router["router_name"] for router in items(collector, "routers", state="gone"))

        collector.process.wait_until(lambda: names() == ["r3", "r4"], "the oldest to go")


@pytest.mark.parametrize("by_name", [False, True])
def test_a_lingering_connection_is_closed_and_raises_no_alert(tmp_path, by_name):
    router = Router()
    peer = router.peer().up().dump(TABLE, MIRRORED, POST).borr()
    flags = ["--match-by-name"] if by_name else []
    with Collector(tmp_path, *WORKERS, *flags, "--stall-after", 3, "--settle-after", 0.2) as collector:
        old = collector.send(router.reconnect())
        collector.wait_for("refresh_begin", kind="enhanced")
        feed = peer.up().dump(TABLE[:45]).router.data
        new = collector.send(feed[:9], "127.0.0.2" if by_name else "127.0.0.1")
        time.sleep(0.05)  # so that the name comes in a later segment
        new.sendall(feed[9:])
        assert was_closed(old) and is_open(new)
        assert "took over" in collector.wait_for("router_down")["reason"]
        assert collector.wait_for("window_effect", kind="initial")["removed"] == 5
        assert len(glass(collector)) == metric(collector, "paths") == 45
        assert [peer["state"] for peer in items(collector, "peers", with_gone="true")] == ["up"]
        assert not collector.events("alert") + collector.events("peer_lost")


def test_an_overtaken_connection_that_stays_silent_raises_no_alert(tmp_path):
    router = Router()
    router.peer("192.0.2.3").up().dump(TABLE)
    peer = router.peer().up().dump(TABLE, MIRRORED).borr()
    with Collector(tmp_path, *WORKERS, "--stall-after", 2) as collector:
        old = collector.send(router.reconnect())
        collector.wait_for("refresh_begin", kind="enhanced")
        collector.send(peer.up().announce(TABLE).router.data)
        collector.wait_for("refresh_end", outcome="unmarked")
        time.sleep(0.5)
        assert is_open(old) and not collector.events("alert")
        old.sendall(wire.Peer().mirror(wire.pdu(4)))
        collector.wait_for("alert", name="stalled_eorr")


def test_connections_with_other_views_or_names_live_side_by_side(tmp_path):
    feeds = [
        Router(name).peer().up().dump(TABLE, view).router.data for name, view in [("a", PRE), ("a", POST), ("b", PRE)]
    ]
    with Collector(tmp_path, *WORKERS) as collector:
        connections = [collector.send(feed) for feed in feeds]
        collector.wait_for("end_of_rib", nth=3)
        time.sleep(1.5)  # past the time that a lingering one is given
        assert all(map(is_open, connections))
        assert len(glass(collector)) == 150
        assert len({router["router_id"] for router in items(collector, "routers")}) == 2


def test_an_earlier_connection_changes_no_table_that_a_later_one_has(tmp_path):
    earlier, later = Router(), Router()
    peer = earlier.peer().up().dump(TABLE)
    earlier.peer("192.0.2.3").up()
    with Collector(tmp_path, *WORKERS) as collector:
        old = collector.send(earlier.take())
        collector.wait_for("peer_up", nth=2)
        new = collector.send(later.peer().up().dump(TABLE).router.data)
        collector.wait_for("end_of_rib", nth=2)
        old.sendall(peer.withdraw(TABLE[:5]).down().router.take())
        collector.wait_for("peer_down")
        assert {event["change"] for event in collector.events("route", action="withdraw")} == {"none"}
        assert len(glass(collector)) == 50
        new.close()
        assert was_closed(old), "only a new dump can give it its table back"


def test_time_in_which_the_collector_was_stopped_does_not_count(tmp_path):
    router = Router()
    peer = router.peer().up().dump(TABLE, MIRRORED).borr()
    with Collector(tmp_path, "--stall-after", 2, "--expire-after", 2.2) as collector:
        connection = collector.send(router.take())
        collector.wait_for("refresh_begin", kind="enhanced")
        os.kill(collector.pid, signal.SIGSTOP)
        connection.sendall(peer.announce(TABLE[:48], MIRRORED).eorr().router.take())
        time.sleep(2.5)
        os.kill(collector.pid, signal.SIGCONT)
        window = collector.wait_for("refresh_end", kind="enhanced")
        assert (window["outcome"], window["purged"], collector.events("alert")) == ("completed", 2, [])


@pytest.mark.parametrize("limit", ["paths", "paths_per_peer"])
def test_a_limit_on_paths_is_logged_and_alerts_until_there_is_room(tmp_path, limit):
    router = Router()
    peer = router.peer().up().dump(TABLE)
    with Collector(tmp_path, "--set", f"limits.{limit}=20") as collector:
        connection = collector.send(router.take())
        [alert] = wait_for_items(collector, "alerts", state="firing")
        assert (alert["name"], alert["reason"], alert["router_name"]) == ("path_limit", limit, "edge1")
        collector.process.wait_until(lambda: f"[limits] {limit} is reached" in collector.log, "the log line")
        connection.sendall(peer.down().router.take())
        assert collector.wait_for("alert", state="resolved")["resolution"] == "room"


def test_public_feeds_held_open_past_all_timers_raise_no_alert(tmp_path):
    feeds = sorted(shared("captures/vendors").glob("*.bmp"))
    timers = ["--stall-after", 1, "--overdue-after", 1.5, "--expire-after", 2, "--set", "jsonl.repeats=false"]
    with Collector(tmp_path, *timers) as collector:
        for number, feed in enumerate(feeds):
            collector.send(feed, f"127.0.1.{number + 1}")
        whole = sum(feed.stat().st_size for feed in feeds)
        collector.process.wait_until(lambda: metric(collector, "feed_bytes_total") > whole * 0.99, "the feeds")
        time.sleep(3)  # an unmarked dump on a silent connection is compared after 2.5 s
        collector.process.wait_until(lambda: not items(collector, "windows", state="open"), "the windows to end")
        assert len(items(collector, "routers")) == len(feeds)
        assert collector.events("refresh_end", outcome="unmarked")
        assert collector.events("alert") == []
        assert collector.events("refresh_begin", kind="bulk_change") + collector.events("route", action="missing") == []
