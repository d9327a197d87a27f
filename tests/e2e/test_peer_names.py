"""What the API says of a peer: its names, its counts, and how it went down."""

import signal

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import FRR, MIRRORED, POST, PRE, Router
from harness.api import items, wait_for_items
from harness.collector import Collector, replay, select
from harness.process import shared, wait_until

pytestmark = pytest.mark.sanitize

NAMES = wire.tlv(0, b"Transit <A> 100%") + wire.tlv(3, b"blue")


def test_names_are_on_peers_windows_and_alerts_and_can_be_searched(tmp_path, history):
    router = Router()
    named, other = router.peer(kind=1, rd="64500:7").up(information=NAMES), router.peer("192.0.2.3").up()
    for peer in (named, other):
        peer.dump(slash24s(3), MIRRORED).borr()
    with Collector(tmp_path, *history.flags, "--stall-after", 0.1) as collector:
        connection = collector.send(router.take())
        collector.wait_for("alert", nth=2)
        for state in ("live", "stored"):
            for resource in ("peers", "windows", "alerts"):
                for words in ("transit <a> 100%", "BLU"):
                    found = items(collector, resource, q=words)
                    assert {(i["peer_description"], i["peer_vrf"]) for i in found} == {("Transit <A> 100%", "blue")}, (
                        state
                    )
            connection.sendall(named.eorr().router.take())
            history.wait_for("alerts WHERE state = 'resolved'", 1)
        assert history.column("SELECT peer_vrf FROM current_peers WHERE peer_description IS NOT NULL") == ["blue"]


def test_a_rule_overrides_the_names_and_a_reload_takes_it_back(tmp_path):
    rule = "[rule a]\npeer = 192.0.2.2\npeer_rd = 64500:7\npeer_description = Ours\npeer_vrf = red\n"
    router = Router()
    router.peer(kind=1, rd="64500:7").up(information=NAMES)
    router.peer().up(information=wire.tlv(3, b"global"))

    def names():
        return [(peer.get("peer_description"), peer.get("peer_vrf")) for peer in wait_for_items(collector, "peers", 2)]

    with Collector(tmp_path, config=rule) as collector:
        collector.send(router.data)
        assert names() == [("Ours", "red"), (None, None)]
        collector.config.write_text("")
        collector.process.send_signal(signal.SIGHUP)
        wait_until(lambda: names() == [("Transit <A> 100%", "blue"), (None, None)])


@pytest.mark.parametrize("loc_rib_first", [True, False])
def test_a_peer_takes_the_vrf_of_the_loc_rib_with_its_distinguisher(collector, loc_rib_first):
    router = Router()
    steps = [
        lambda: router.peer("0.0.0.0", 64500, kind=3, rd="64500:7").up(information=wire.tlv(3, b"blue")),
        lambda: router.peer(kind=1, rd="64500:7").up(),
    ]
    for step in steps if loc_rib_first else steps[::-1]:
        step()
    collector.send(router.data)
    loc_rib, peer = wait_for_items(collector, "peers", 2)
    assert (loc_rib["peer_description"], peer["peer_vrf"]) == ("Loc-RIB blue", "blue")


@pytest.mark.parametrize(
    ("feed", "descriptions"),
    [
        ("junos-mx204-locrib-adj-rib-out", {"Loc-RIB", "Loc-RIB A7", "Loc-RIB A7_TEST_1"}),
        ("cisco-xr-7.10.1-peer-down", {"Loc-RIB", "Loc-RIB A2"}),
        ("huawei-vrp-8.210-locrib-type100", {"Loc-RIB"}),
        ("frr-10.8-locrib-aggregate", {"Loc-RIB", "R2-upa-enabled-peer", "R3-upa-disabled-peer"}),
    ],
)
def test_the_names_in_vendor_feeds(feed, descriptions):
    ups = select(replay(shared("captures/vendors", f"{feed}.bmp"), "--set", "jsonl.types=peer_up"), "peer_up")
    assert {up["peer_description"] for up in ups if "peer_description" in up} == descriptions


def test_a_down_peer_keeps_its_story_when_lost_and_when_its_router_is_back(collector):
    peer = Router().peer().up().down().up(information=NAMES)
    peer.send(2, b"\3" + wire.pdu(3, b"\6\2\x0bback at six"))

    def check(state):
        (found,) = wait_for_items(collector, "peers", state=state)
        assert (found["peer_asn"], found["received_open"]["asn"], found["sent_open"]["asn"]) == (64501, 64501, 64500)
        assert (found["peer_description"], found["flaps"], len(found["recent_flaps"])) == ("Transit <A> 100%", 2, 2)
        assert found["last_down"]["shutdown_message"] == "back at six"
        assert found["last_down"]["summary"].endswith('Cease, Administrative Shutdown, "back at six"')

    connection = collector.send(peer.router.take())
    collector.wait_for("peer_down", nth=2)
    check("down")
    connection.close()
    check("lost")
    collector.send(peer.router.initiation() + peer.down().router.take())
    check("down")


def test_a_peer_that_was_lost_with_the_collector_keeps_its_names_and_opens(tmp_path, history):
    with Collector(tmp_path, *history.flags) as collector:
        collector.send(Router().peer().up(information=NAMES).router.data)
        history.wait_for("peers")
        collector.restart()
        (peer,) = wait_for_items(collector, "peers", state="lost")
    assert (peer["peer_description"], peer["peer_vrf"], peer["local_address"]) == (
        "Transit <A> 100%",
        "blue",
        "192.0.2.1",
    )
    assert (peer["received_open"]["asn"], peer["sent_open"]["asn"]) == (64501, 64500)


def test_received_and_accepted_are_apart_and_absent_where_not_monitored(collector):
    router = Router()
    router.peer("192.0.2.2").up().dump(slash24s(500), PRE).dump(slash24s(436), POST)
    router.peer("192.0.2.3").up().dump(slash24s(7), POST)
    router.peer("192.0.2.4").up().dump(slash24s(9), PRE).end_of_rib(POST)
    collector.send(router.data)
    collector.wait_for("end_of_rib", nth=5)
    counts = [(peer.get("received"), peer.get("accepted"), peer["paths"]) for peer in items(collector, "peers")]
    assert counts == [(500, 436, 936), (None, 7, 7), (9, 0, 9)]
    for total in (items(collector, "routers")[0], collector.get("/api/v1/status")):
        assert (total["received"], total["accepted"]) == (509, 443)


def test_frrs_marker_for_a_view_that_it_does_not_monitor_is_no_count(collector):
    collector.send(Router(description=FRR).peer().up().dump(slash24s(5), POST).end_of_rib(PRE).router.data)
    collector.wait_for("end_of_rib", nth=2)
    assert [(peer.get("received"), peer["accepted"]) for peer in items(collector, "peers")] == [(None, 5)]


def test_no_mirroring_is_known_only_once_a_session_has_begun_without_it(collector):
    peer = Router().peer().up().dump(slash24s(3))
    connection = collector.send(peer.router.take())
    collector.wait_for("end_of_rib")
    assert [(each["mirroring"], each["mirroring_known"]) for each in items(collector, "routers")] == [("none", False)]
    connection.sendall(peer.down().up().dump(slash24s(3)).router.take())
    collector.wait_for("end_of_rib", nth=2)
    assert [(each["mirroring"], each["mirroring_known"]) for each in items(collector, "routers")] == [("none", True)]
