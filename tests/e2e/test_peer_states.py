"""Which peer a message is about, and which of its sessions."""

import pytest

from feeds import wire
from feeds.build import slash24s
from feeds.router import ADD_PATH, FRR, MIRRORED, OUT_POST, POST, PRE, Router
from harness.api import items, wait_for_items
from harness.collector import Collector, replay, select

pytestmark = pytest.mark.sanitize

TABLE = slash24s(40)
each_view = pytest.mark.parametrize("view", [PRE, POST, OUT_POST, MIRRORED])


def paths_at_down(router):
    return [event["paths"] for event in select(replay(router.data), "peer_down")]


@each_view
@pytest.mark.parametrize("late", ["withdrawal", "marker", "statistics", "announcement"])
def test_what_follows_peer_down_revives_nobody(view, late):
    router = Router()
    peer = router.peer().up().announce(TABLE, view).idle(5).down().idle(2)
    {
        "withdrawal": lambda: peer.withdraw(TABLE, view),
        "marker": lambda: peer.end_of_rib(view),
        "statistics": lambda: peer.statistics({7: 0}),
        "announcement": lambda: peer.announce(TABLE, view, med=1, at=None if view == MIRRORED else 0),
    }[late]()
    events = replay(peer.down().router.data)
    assert not select(events, "peer_seen", peer=peer.address)
    assert [event["paths"] for event in select(events, "peer_down")] == [40, 0]
    assert {event["change"] for event in select(events, "route")[40:]} <= {"none"}


@pytest.mark.parametrize("sign", ["a route learned since", "an OPEN"])
def test_a_sign_of_a_new_session_revives_a_peer(sign):
    router = Router()
    peer = router.peer().up().down().idle(5)
    if sign == "an OPEN":
        peer.mirror(peer.open()).announce(TABLE, MIRRORED)
    else:
        peer.announce(TABLE)
    assert paths_at_down(peer.down().router) == [0, 40]


def test_frr_reports_the_kept_routes_of_a_restarting_peer_after_its_peer_down():
    router = Router(description=FRR)
    router.peer().down().idle(5).announce(TABLE).down()
    assert paths_at_down(router) == [0, 0]


@pytest.mark.parametrize("shown_by", ["timestamps", "the OPEN", "FRR's rounding"])
def test_an_old_sessions_queue_may_come_even_after_the_next_peer_up(shown_by):
    router = Router(description=FRR if shown_by == "FRR's rounding" else "other")
    peer = router.peer().up().announce(TABLE[:5], MIRRORED).idle(10).down().up()
    peer.announce(TABLE[5:], MIRRORED, at={"timestamps": 9, "the OPEN": 10, "FRR's rounding": 10.4}[shown_by])
    router.clock += 2
    if shown_by == "the OPEN":
        peer.mirror(peer.open())
    events = replay(peer.dump(TABLE[:5], MIRRORED).borr().announce(TABLE[:5], MIRRORED).eorr().router.data)
    [window] = select(events, "refresh_end", kind="enhanced")
    assert (window["routes_before"], window["purged"]) == (5, 0)
    assert window["accuracy"] == ("partial" if shown_by == "FRR's rounding" else "exact")
    assert not select(events, "alert")


@each_view
def test_other_ports_are_a_new_session_and_the_same_ports_a_repeat(view):
    router = Router()
    peer = router.peer().up().announce(TABLE, view).up().announce(TABLE[:1], view)
    peer.port += 1
    events = replay(peer.up().announce(TABLE[:3], view).down().router.data)
    assert [(e.get("implicit"), e["paths"]) for e in select(events, "peer_down")] == [(True, 40), (None, 3)]
    assert [event["repeated"] for event in select(events, "peer_up")] == [False, True, False]


@pytest.mark.parametrize("second", [{"asn": 64502, "bgp_id": "9.9.9.9"}, {"bgp_id": "9.9.9.9"}, {"asn": 64502}])
def test_two_sessions_with_one_address_are_two_peers(second):
    router = Router()
    first, other = router.peer().up(), router.peer(**second).up(local="192.0.2.7")
    first.announce(TABLE[:1]), other.announce(TABLE[1:3]), first.announce(TABLE[3:6])
    other.down(), first.down()
    assert paths_at_down(router) == [2, 4]


def test_a_neighbour_that_returns_with_another_bgp_id_is_the_same_peer():
    router = Router()
    router.peer().up().dump(TABLE).down()
    events = replay(router.peer(bgp_id="9.9.9.9").up().dump(TABLE).router.data)
    assert len({event["peer_id"] for event in select(events, "peer_up")}) == 1
    assert {event["change"] for event in select(events, "route")[40:]} == {"repeated"}


@pytest.mark.parametrize("kind", [1, 2])
def test_a_vrfs_peer_that_is_mirrored_as_a_global_one_is_one_peer(kind):
    router = Router()
    mirrored = router.peer(rd="64500:7")
    mirrored.mirror(mirrored.open())
    peer = router.peer(kind=kind, rd="64500:7").up()
    mirrored.announce(TABLE, MIRRORED)
    events = replay(peer.down().router.data)
    [down] = select(events, "peer_down")
    assert (down["paths"], down["peer_type"]) == (40, "rd" if kind == 1 else "local")


def test_ipv6_routes_under_the_other_familys_rd_are_the_peers():
    router = Router()
    peer = router.peer(kind=1, rd="64500:4").up(families=[wire.IPV4, wire.IPV6])
    router.peer(kind=1, rd="64500:6").announce(["2001:db8::/32"]).announce(["2001:db8:1::/48"])
    events = replay(peer.down().router.data)
    assert {event["peer_rd"] for event in select(events, "route")} == {"64500:4"}
    assert select(events, "peer_down")[0]["paths"] == 2
    assert not select(events, "peer_seen")


@pytest.mark.parametrize("doubt", ["two such peers", "IPv6 not negotiated", "an IPv4 route"])
def test_another_rd_is_another_peer_in_any_doubt(doubt):
    router = Router()
    families = [wire.IPV4] if doubt == "IPv6 not negotiated" else [wire.IPV4, wire.IPV6]
    for rd in ["64500:4", "64500:5"][: 2 if doubt == "two such peers" else 1]:
        router.peer(kind=1, rd=rd).up(families=families)
    router.peer(kind=1, rd="64500:6").announce(TABLE[:1] if doubt == "an IPv4 route" else ["2001:db8::/32"])
    assert [event["peer_rd"] for event in select(replay(router.data), "peer_seen")] == ["64500:6"]


def test_parallel_links_purge_nothing_and_the_one_that_stays_up_is_heard():
    router = Router()
    peer = router.peer("fe80::1").up(local="fe80::a").up(local="fe80::b").dump(TABLE, MIRRORED)
    events = replay(peer.borr().eorr().down().announce(TABLE[:7], MIRRORED).down().router.data)
    [window] = select(events, "refresh_end", kind="enhanced")
    assert (window["accuracy"], window["purged"]) == ("partial", 0)
    assert [event["paths"] for event in select(events, "peer_down")] == [40, 7]
    assert [event["code"] for event in select(events, "anomaly")] == ["peer_collision"]


@pytest.mark.parametrize("view", [PRE, POST])
def test_a_route_dumped_without_its_identifier_is_replaced_by_one_with(view):
    router = Router()
    peer = router.peer().up(ADD_PATH).announce(TABLE, view).announce(TABLE[:10], view, path_id=1)
    peer.announce(TABLE[:10], view, path_id=2).withdraw(TABLE[10:15], view, path_id=1).down()
    assert paths_at_down(router) == [45]


def test_after_gobgps_dump_even_a_large_identifier_is_read_as_one():
    peer = Router("GoBGP").peer().up(ADD_PATH).dump(TABLE, PRE).announce(["198.18.5.0/24"], PRE, path_id=0x18C61201)
    [route] = select(replay(peer.router.data), "route")[40:]
    assert (route["prefix"], route["path_id"]) == ("198.18.5.0/24", 0x18C61201)


@pytest.mark.parametrize(("allowed", "codes"), [([(67, b"\1")], []), ([], ["unknown_message"])])
def test_a_family_that_a_capability_message_removes_takes_its_routes_along(allowed, codes):
    router = Router()
    peer = router.peer().up(*allowed).dump(TABLE, MIRRORED).mirror(wire.pdu(6, b"\1\1\4\0\1\0\1"))
    events = replay(peer.down().router.data)
    assert select(events, "peer_down")[0]["paths"] == (0 if allowed else 40)
    assert [event["code"] for event in select(events, "anomaly")] == codes


def test_a_loc_rib_keeps_each_familys_name_and_frrs_marker_makes_no_table(tmp_path):
    router = Router()
    loc_rib = router.peer("0.0.0.0", 64500, kind=3)
    loc_rib.up(information=wire.tlv(0, b"inet.0")).up(families=[wire.IPV6], information=wire.tlv(0, b"inet6.0"))
    loc_rib.announce(TABLE, PRE).announce(["2001:db8::/32"], PRE)
    router.peer().up().announce(TABLE).end_of_rib(POST, PRE, at=-wire.EPOCH)
    with Collector(tmp_path) as collector:
        collector.send(router.data)
        collector.wait_for("end_of_rib", nth=2)
        [named] = wait_for_items(collector, "peers", peer="0.0.0.0")
        assert named["table_names"] == ["inet.0", "inet6.0"]
        assert [(table["afi"], table["table_name"]) for table in named["tables"]] == [(1, "inet.0"), (2, "inet6.0")]
        [peer] = items(collector, "peers", peer="192.0.2.2")
        assert [table["view"] for table in peer["tables"]] == ["adj-rib-in-post"]
    assert not collector.events("refresh_begin", view="adj-rib-in-pre")


def test_a_queued_notification_ends_only_the_first_of_two_old_sessions():
    router, cease = Router(description=FRR), wire.pdu(3, b"\6\4")
    peer = router.peer().up().announce(TABLE[:5], MIRRORED).idle(10).down().up().down().up()
    peer.mirror(cease, at=10.1).announce(TABLE[5:], MIRRORED, at=10.2).mirror(cease, at=10.3)
    peer.idle(0.5).dump(TABLE[:5], MIRRORED).borr().announce(TABLE[:5], MIRRORED).eorr()
    [window] = select(replay(router.data), "refresh_end", kind="enhanced")
    assert (window["routes_before"], window["purged"]) == (5, 0)


def test_route_monitoring_does_not_show_that_the_mirroring_queue_has_drained():
    router = Router(description=FRR)
    peer = router.peer().up().announce(TABLE[:5], MIRRORED).idle(10).down().up()
    peer.announce(TABLE[:1], POST).announce(TABLE[5:], MIRRORED, at=10.2)
    peer.idle(2).dump(TABLE[:5], MIRRORED).borr().announce(TABLE[:5], MIRRORED).eorr()
    [window] = select(replay(router.data), "refresh_end", kind="enhanced")
    assert (window["routes_before"], window["purged"]) == (5, 0)
