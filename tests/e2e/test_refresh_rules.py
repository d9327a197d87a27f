"""The rules of docs/refresh.md that no scenario capture covers, and the alerts about purges."""

import pytest

from feeds import wire
from feeds.build import announce, nlri, peer_header, peer_up, slash24s
from feeds.feed import Feed, Route, encode_route, plain_routes
from harness.collector import CAPTURES, anomaly_codes, replay, select

pytestmark = pytest.mark.sanitize

TABLE = plain_routes(4)
A, B, C, D = TABLE
TEN, ELEVEN = ("prefix", "10.0.0.0/8"), ("prefix", "11.0.0.0/8")
BORR, EORR = (wire.refresh(wire.IPV4, subtype) for subtype in (wire.BORR, wire.EORR))
END_OF_RIB = wire.withdraw(wire.IPV4, b"")


def windows(events, *fields):
    ended = [event for event in select(events, "refresh_end") if event["kind"] in ("enhanced", "options")]
    return [tuple(event.get(field) for field in fields) for event in ended]


def alerts(events, name):
    return [(event["state"], event.get("resolution")) for event in select(events, "alert", name=name)]


def mirrored(*messages, flags=0):
    return b"".join(wire.Peer().mirror(message, flags) for message in messages)


def test_a_refresh_of_what_the_router_sends_is_direction_out():
    feed = wire.Peer().up([wire.IPV4]) + mirrored(announce(nlri(A.prefix)), END_OF_RIB, flags=wire.OUT)
    events = replay(feed + mirrored(wire.refresh(wire.IPV4, wire.REQUEST)) + mirrored(BORR, EORR, flags=wire.OUT))
    assert windows(events, "direction", "view", "purged", "latency_us") == [("out", "mirrored-out", 1, 0)]


def test_windows_never_touch_monitoring_views():
    feed = Feed(TABLE)
    feed.data += feed.peer.monitor(announce(nlri(*slash24s(4))))
    feed.borr().data += feed.peer.monitor(announce(nlri(A.prefix)))
    events = replay(feed.eorr().down().data)
    assert windows(events, "refreshed", "purged") == [(0, 4)]
    assert select(events, "peer_down")[0]["paths"] == 4


def test_a_router_that_mirrors_no_updates_gives_timing_only():
    peer = wire.Peer()
    feed = peer.up([wire.IPV4]) + peer.monitor(announce(nlri(A.prefix))) + peer.mirror(BORR)
    peer.clock = 400
    events = replay(feed + peer.mirror(EORR))
    assert windows(events, "accuracy", "routes_before", "purged", "duration_us") == [("timing_only", None, None, 4e8)]
    assert [event["reason"] for event in select(events, "alert", name="stalled_eorr")] == ["overdue"] * 2
    assert not select(events, "route", action="purge")


def test_a_late_collector_fills_from_post_policy_and_is_exact_after_one_whole_refresh():
    peer = wire.Peer()
    feed = peer.up([wire.IPV4], add_path=True) + peer.monitor(announce(nlri(*slash24s(3))), wire.POST_POLICY)
    resent = announce(nlri(A.prefix, path_id=1) + nlri(A.prefix, path_id=2), med=5)
    feed += mirrored(BORR, resent, wire.withdraw(wire.IPV4, nlri(B.prefix, path_id=9)), EORR, BORR, resent, EORR)
    events = replay(feed)
    counts = windows(events, "accuracy", "routes_before", "refreshed", "changed", "withdrawn", "added", "purged")
    assert counts == [("partial", 3, 1, 0, 1, 1, 1), ("exact", 2, 2, 0, 0, 0, 0)]
    assert [(event["prefix"], event.get("path_id")) for event in select(events, "route", action="purge")] == [
        (C.prefix, None)
    ]


def test_after_a_loss_windows_are_partial_until_a_whole_one_completes():
    feed = Feed(TABLE).lost().borr(1, TEN).announce([A, B, C]).eorr(1, TEN)
    feed.borr(2).announce([A, B]).eorr(2).borr(3).announce([A]).eorr(3)
    assert windows(replay(feed.data), "accuracy", "purged") == [("partial", 1), ("partial", 1), ("exact", 1)]


def test_what_may_have_been_lost_is_no_anomaly_and_no_alert():
    events = replay(Feed(TABLE).request(1).lost().eorr(1).idle(100).borr(2).announce(TABLE).eorr(2).data)
    assert anomaly_codes(events) == ["messages_lost"]
    assert windows(events, "outcome") == [("completed",)]
    assert not select(events, "alert")


def test_timestamps_that_run_backwards_give_way_to_the_clock():
    feed = Feed(TABLE).borr().announce(TABLE)
    feed.peer.clock -= 100
    assert windows(replay(feed.eorr().data), "duration_us") == [(1_000_000,)]


def test_windows_that_end_together_end_oldest_first():
    feed = Feed(TABLE).borr(1, TEN).mirror(wire.refresh(wire.IPV6, wire.BORR_OPT, 7)).borr(2, ELEVEN)
    assert windows(replay(feed.data), "refresh_id", "outcome") == [(1, "feed_lost"), (7, "feed_lost"), (2, "feed_lost")]
    assert windows(replay(feed.down().data), "refresh_id") == [(1,), (7,), (2,)]


@pytest.mark.parametrize(
    ("feed", "anomalies", "ended"),
    [
        (Feed(TABLE).borr(1).borr(1).eorr(1), ["id_reused"], [(1, "superseded"), (1, "completed")]),
        (Feed(TABLE).request(1, TEN).borr(1, ELEVEN).borr(1, TEN), ["options_mismatch", "unknown_borr_id"], []),
        (Feed(TABLE).borr(1, TEN).eorr(1, TEN, flags=wire.OR), ["options_mismatch"], [(1, "invalid")]),
        (Feed(TABLE).borr(1, TEN, TEN).eorr(1, ("prefix_octets", TEN[1])), [], [(1, "completed")]),
        (Feed(TABLE).borr(1, TEN, flags=wire.SYNC), ["partial_spontaneous"], [(1, "feed_lost")]),
        (Feed(TABLE).borr(9).borr(2, flags=wire.SYNC).request(2).eorr(9), [], [(9, "completed"), (2, "feed_lost")]),
        (
            Feed(TABLE).request(5).request(4).borr(5).borr(4),
            ["id_not_increasing"],
            [(5, "feed_lost"), (4, "feed_lost")],
        ),
        (Feed(TABLE).request(1).request(2000).request(2049), ["id_not_increasing"], []),
        (Feed(TABLE).request(1).borr(1).eorr(1).request(2000).request(2049), [], [(1, "completed")]),
        (Feed(TABLE).borr(1).eorr(1).borr().eorr(), ["mixed_subtypes"] * 2, [(1, "completed"), (None, "completed")]),
        (Feed(TABLE).borr().request(1, flags=wire.CLEAR), [], [(None, "feed_lost")]),
    ],
)
def test_ids_and_anomalies(feed, anomalies, ended):
    events = replay(feed.data)
    assert anomaly_codes(events) == anomalies
    assert windows(events, "refresh_id", "outcome") == ended
    assert all("ff" * 16 in event["hex"] for event in select(events, "anomaly"))


def test_markers_that_were_not_negotiated_are_tracked_all_the_same():
    feed = peer_up([(70, b""), (239, b"")], [(239, b"")])
    feed += mirrored(BORR, EORR, wire.refresh(wire.IPV4, wire.BORR_OPT, 1))
    assert anomaly_codes(replay(feed)) == ["not_negotiated"] * 3
    events = replay(feed, "--options-capability", "239")
    assert anomaly_codes(events) == ["not_negotiated"] * 2
    assert windows(events, "outcome") == [("completed",), ("feed_lost",)]


@pytest.mark.parametrize(("open_seen", "expected"), [(True, ["borr_before_end_of_rib"]), (False, [])])
def test_a_graceful_restart_peer_must_send_end_of_rib_first(open_seen, expected):
    capabilities = [(64, b"\0\x78"), (70, b"")]
    feed = mirrored(wire.open_pdu(64501, "192.0.2.2", capabilities)) if open_seen else b""
    feed += peer_up(capabilities, capabilities) + mirrored(announce(nlri(A.prefix)), BORR, END_OF_RIB, BORR)
    events = replay(feed)
    assert anomaly_codes(events) == expected
    assert len(windows(events)) == 2 - open_seen


def test_a_request_that_cannot_be_answered_raises_no_alert():
    deferred = wire.pdu(5, b"\0\1\0\1\2\x40\0\1\x80")
    events = replay(Feed(TABLE).mirror(deferred, wire.OUT).idle(100).data)
    assert select(events, "refresh_request")[0]["orf"][0]["when"] == "defer"
    assert not select(events, "alert")

    late = wire.bmp(6, peer_header(seconds=wire.EPOCH + 100) + wire.tlv(0, wire.pdu(4)))
    assert not select(replay(peer_up() + mirrored(wire.refresh(wire.IPV4, 0), flags=wire.OUT) + late), "alert")


@pytest.mark.parametrize(("resent", "expected"), [(79, [("firing", None), ("resolved", "timed_out")]), (80, [])])
def test_mass_purge(resent, expected):
    table = plain_routes(100)
    events = replay(Feed(table).borr().announce(table[:resent]).eorr().idle(310).data)
    assert alerts(events, "mass_purge") == expected
    assert all((event["count"], event["routes_before"]) == (21, 100) for event in select(events, "alert"))


@pytest.mark.parametrize(("pause", "expected"), [(0, [("firing", None), ("resolved", "calm")]), (10, [])])
def test_refresh_storm(pause, expected):
    feed = Feed(TABLE)
    for _ in range(12):
        feed.request().borr().announce(TABLE).eorr().idle(pause)
    assert alerts(replay(feed.idle(70).data), "refresh_storm") == expected


def test_thresholds_can_differ_by_as(tmp_path):
    config = tmp_path / "ribtide.conf"
    config.write_text("[rule other]\npeer_asn = 1\nstall_after = 1\n[rule ours]\npeer_asn = 64501\nstall_after = 15\n")
    [firing] = select(replay(Feed(TABLE).borr().idle(20).data, "--config", config), "alert", state="firing")
    assert firing["open_us"] == 15_000_000


def test_routes_survive_a_purge_until_the_router_withdraws_them():
    def post_policy(message):
        feed.data += feed.peer.monitor(message, wire.POST_POLICY)

    feed = Feed([route._replace(path_id=i) for route in TABLE for i in (1, 2)])
    post_policy(announce(nlri(*slash24s(4))))
    feed.borr().announce([A._replace(path_id=1)]).eorr()
    post_policy(wire.withdraw(wire.IPV4, nlri(B.prefix)))
    assert not select(replay(feed.data), "alert"), "the withdrawals may be on their way"

    feed.announce([C._replace(path_id=3)]).idle(40)
    post_policy(wire.withdraw(wire.IPV4, nlri(D.prefix)))
    events = replay(feed.idle(40).data)
    assert alerts(events, "routes_survived_purge") == [("firing", None), ("resolved", "routes_gone")]
    assert select(events, "alert")[0]["routes"] == [{"prefix": D.prefix}]


def test_frr_keeps_a_purged_prefix():
    [firing] = select(replay(CAPTURES / "lab/frr-purge.bmp"), "alert", state="firing")
    assert (firing["name"], firing["routes"]) == ("routes_survived_purge", [{"prefix": "198.18.7.0/24"}])


@pytest.mark.parametrize("loss", [b"", wire.Peer().mirror_lost()], ids=["late start", "loss"])
def test_end_of_rib_does_not_vouch_for_a_dump_that_was_seen_in_part(loss):
    peer = wire.Peer()
    first_half, whole = mirrored(announce(nlri(A.prefix, B.prefix))), peer.monitor(announce(nlri(*slash24s(4))))
    dump = first_half + loss + mirrored(END_OF_RIB) + whole if loss else whole + first_half + mirrored(END_OF_RIB)
    events = replay(peer.up([wire.IPV4]) + dump + mirrored(BORR, announce(nlri(A.prefix)), EORR, BORR, EORR))
    assert windows(events, "accuracy", "routes_before", "purged") == [("partial", 4, 3), ("exact", 1, 1)]


def test_a_marker_that_the_router_rejected_is_not_obeyed():
    feed = Feed(TABLE).borr()
    feed.data += wire.bmp(6, feed.peer.header() + wire.tlv(1, b"\0\0") + wire.tlv(0, EORR))
    events = replay(feed.data)
    assert anomaly_codes(events) == ["errored_pdu"]
    assert windows(events, "outcome", "purged") == [("feed_lost", 0)]


def test_labels_are_not_part_of_a_routes_key():
    route = Route("10.0.0.0/8", rd="64500:1")
    relabeled = encode_route(wire.VPNV4, route).replace(b"\0\1\1", b"\0\2\1", 1)
    events = replay(Feed([route], wire.VPNV4).borr().mirror(announce(relabeled, 0, wire.VPNV4)).eorr().data)
    assert [event["labels"] for event in select(events, "route")] == [[16], [32]]
    assert windows(events, "refreshed", "added", "purged") == [(1, 0, 0)]


@pytest.mark.parametrize("flags", [0, wire.OR])
def test_with_no_option_left_the_scope_is_the_whole_family(flags):
    feed = Feed(TABLE).borr(1, ("type", 5), flags=flags).eorr(1, ("type", 5), flags=flags)
    assert windows(replay(feed.data), "routes_before", "purged") == [(4, 4)]


def test_a_window_whose_eorr_may_have_been_lost_raises_no_alert():
    table = [Route("10.1.0.0/16"), Route("10.2.0.0/16")]
    assert select(replay(Feed(table).borr().announce(table).lost().idle(400).data), "alert") == []
    assert select(replay(Feed(table).lost().borr().announce(table).idle(400).data), "alert", name="stalled_eorr")
