"""peer_flapping and peer_down."""

import signal

import pytest

from feeds import wire
from feeds.router import Router
from harness.collector import Collector, replay, select
from harness.on_call import firing, flap, lose_router, story

pytestmark = pytest.mark.sanitize

TRANSIT = "[rule transit]\npeer_asn = 64501\npeer_down_after = {}\n"


def alerts(peer, *args):
    events = replay(peer.router.data, *args)
    return [(alert["name"], alert.get("resolution", "firing")) for alert in select(events, "alert")]


def flaps(times, every):
    peer = Router().peer().up()
    for _ in range(times):
        peer.down().up().idle(every)
    return peer


def test_the_fifth_peer_down_in_ten_minutes_fires_once():
    assert alerts(flaps(4, 10).idle(700)) == []
    assert alerts(flaps(9, 160)) == []
    assert alerts(flaps(5, 140).idle(700)) == [("peer_flapping", "firing"), ("peer_flapping", "calm")]
    fired, ended = select(replay(flaps(39, 30).idle(700).router.data), "alert")
    assert (fired["count"], ended["count"]) == (5, 39)
    assert alerts(flaps(39, 30), "--set", "alerts.peer_flapping_downs=0") == []


def test_a_peer_that_stays_down_or_a_feed_that_ends_is_no_calm():
    assert alerts(flaps(5, 1).down().idle(700))[1] == ("peer_flapping", "peer_down")
    assert alerts(flaps(5, 1))[1] == ("peer_flapping", "feed_lost")


def test_repeated_peer_downs_and_an_end_of_monitoring_are_no_flaps():
    peer = Router().peer().up()
    for _ in range(6):
        peer.down()
    for _ in range(6):
        peer.up().send(2, b"\5")
    assert alerts(peer.idle(30), "--peer-down-after", 10) == []


def test_peer_down_needs_a_rule_and_its_hold_time():
    peer = Router().peer().up().down().idle(20).up().down().idle(40).up()
    assert alerts(peer) == []
    assert alerts(peer, "--set", "rule other.peer_asn=1", "--set", "rule other.peer_down_after=30") == []
    assert alerts(peer, "--set", "rule mine.peer=192.0.2.0/24", "--set", "rule mine.peer_down_after=30") == [
        ("peer_down", "firing"),
        ("peer_down", "peer_up"),
    ]


def test_flaps_count_once_over_two_connections_and_not_from_a_backlog(tmp_path):
    with Collector(tmp_path, "--router-lost-after", 0.1) as collector:
        peer = Router().peer().up()
        hello = peer.router.take()
        # Without a peer of its own, the first connection would be closed after a second's silence.
        own_peer = peer.router.peer("192.0.2.3").up().router.take()
        both = []
        for nth, feed in enumerate((hello + own_peer, hello), 1):
            both.append(collector.send(feed))
            collector.wait_for("peer_up", nth=nth, peer=peer.address)
            both[0].sendall(peer.statistics({}).router.take())
        three = flap(peer, 3).router.take()
        for connection in both:
            connection.sendall(three)
        late = Router("backlog").peer().up()
        for _ in range(6):
            late.router.clock += 3600
            flap(late, 1)
        collector.send(late.router.data)
        collector.wait_for("peer_down", router_name="backlog", nth=6)
        lose_router(collector, "witness")
        assert story(collector, name="peer_flapping") == []
        both[1].sendall(flap(peer, 2).router.take())
        collector.wait_for("alert", name="peer_flapping")


def test_a_lost_router_stands_for_peers_that_went_down_with_it(tmp_path):
    with Collector(tmp_path, "--router-lost-after", 1.5, config=TRANSIT.format(1)) as collector:
        collector.send(Router().peer().up().down().router.data).close()
        collector.wait_for("alert", name="router_lost")
    assert story(collector) == [("router_lost", "firing")]


@pytest.mark.threads
def test_both_outlast_a_reconnect_and_a_restart(tmp_path):
    with Collector(tmp_path, config=TRANSIT.format(0.2)) as collector:
        peer = Router().peer().up(information=wire.tlv(0, b"Transit A"))
        connection = collector.send(peer.router.take())
        for _ in range(5):
            peer.down().up(information=wire.tlv(0, b"Transit A"))
        connection.sendall(peer.down().router.take())
        collector.wait_for("alert", name="peer_down")
        before = {alert["alert_id"] for alert in firing(collector)}
        assert len(before) == 2

        connection.close()
        collector.wait_for("router_down")
        for nth, interrupt in enumerate((lambda: None, collector.restart), start=7):
            interrupt()
            assert {alert["alert_id"] for alert in firing(collector)} == before
            connection = collector.send(peer.router.initiation() + peer.down().router.take())
            collector.wait_for("peer_down", nth=nth)
            assert {(a["alert_id"], a["peer_description"]) for a in firing(collector)} == {
                (i, "Transit A") for i in before
            }
        connection.sendall(peer.up().router.take())
        collector.wait_for("alert", resolution="peer_up")
        collector.config.write_text("[alerts]\npeer_flapping_downs = 0\n")
        collector.process.send_signal(signal.SIGHUP)
        collector.wait_for("alert", resolution="disabled")
    assert len(story(collector)) == 4
