"""What real routers do that the RFCs do not foresee, and what bad messages cost."""

import struct

import pytest

from feeds import wire
from feeds.build import announce, nlri, peer_header, peer_up, slash24s
from harness.collector import anomaly_codes, replay, route_fields, select

pytestmark = pytest.mark.sanitize

TEN = "10.0.0.0/8"
ADD_PATH_BOTH = (69, b"\0\1\1\3")


def monitor(message, **header):
    return wire.bmp(0, peer_header(**header) + message)


def down(reason=b"\4", **header):
    return wire.bmp(2, peer_header(**header) + reason)


@pytest.mark.parametrize(
    ("flags", "view"),
    [(0, "adj-rib-in-pre"), (0x40, "adj-rib-in-post"), (0x10, "adj-rib-out-pre"), (0x50, "adj-rib-out-post")],
)
def test_views_share_the_capabilities_of_one_peer_up(flags, view):
    feed = peer_up([ADD_PATH_BOTH], [ADD_PATH_BOTH]) + monitor(announce(nlri(TEN, path_id=7)), flags=flags)
    events = replay(feed)
    assert route_fields(events, "view", "prefix", "path_id") == [(view, TEN, 7)]
    assert anomaly_codes(events) == []


def test_add_path_is_negotiated_per_direction():
    feed = peer_up([(69, b"\0\1\1\2")], [(69, b"\0\1\1\1")])
    feed += monitor(announce(nlri(TEN))) + monitor(announce(nlri(TEN, path_id=3)), flags=wire.OUT)
    events = replay(feed)
    assert route_fields(events, "path_id") == [(None,), (3,)]
    assert anomaly_codes(events) == []


@pytest.mark.parametrize(("negotiated", "path_id"), [([ADD_PATH_BOTH], None), ([], 1)])
def test_a_switch_of_encoding_is_reported_once(negotiated, path_id):
    feed = peer_up(negotiated, negotiated) + monitor(announce(nlri("2.2.2.0/28", path_id=path_id))) * 2
    events = replay(feed)
    assert route_fields(events, "prefix", "path_id") == [("2.2.2.0/28", path_id)] * 2
    assert anomaly_codes(events) == ["add_path_mismatch"]


def test_the_operator_can_fix_the_encoding_for_a_router(tmp_path):
    config = tmp_path / "ribtide.conf"
    config.write_text("[rule old]\nrouter_name = edge*\nadd_path = always\n")
    feed = peer_up() + monitor(announce(bytes.fromhex("1c02020200")))
    assert route_fields(replay(wire.initiation("edge1") + feed, "--config", config), "prefix") == [("0.0.0.0/0",)]
    assert route_fields(replay(wire.initiation("core1") + feed, "--config", config), "prefix") == [("2.2.2.0/28",)]


def test_loc_rib_peer_ups_are_merged():
    loc_rib = {"kind": 3, "address": "0.0.0.0"}
    feed = peer_up([ADD_PATH_BOTH], **loc_rib) + peer_up([(69, b"\0\2\1\3")], **loc_rib)
    events = replay(feed + monitor(announce(nlri(TEN, path_id=1)), **loc_rib))
    assert route_fields(events, "view", "path_id") == [("loc-rib", 1)]
    assert anomaly_codes(events) == []


def test_narrow_as_numbers_with_the_a_flag_clear():
    attributes = wire.attribute(0x40, 1, b"\0") + wire.attribute(0x40, 2, b"\2\1\xfb\xf5")
    update = wire.announce(wire.IPV4, nlri(TEN), attributes)
    events = replay(peer_up() + monitor(update) + monitor(update, flags=0x20))
    assert route_fields(events, "as_path") == [([64501],)] * 2
    assert anomaly_codes(events) == ["as_width_mismatch"]


def test_a_peer_without_peer_up_is_made_and_a_repeat_keeps_its_routes():
    events = replay(monitor(announce(nlri(TEN))) + peer_up() + peer_up() + down(b"\3"))
    assert [event["type"] for event in events if event["type"].startswith(("peer", "router"))] == [
        "router_up", "peer_seen", "peer_up", "peer_up", "peer_down", "router_down",
    ]  # fmt: skip
    assert [event["repeated"] for event in select(events, "peer_up")] == [False, True]
    assert select(events, "peer_down")[0]["paths"] == 1
    assert anomaly_codes(events) == ["missing_peer_up", "malformed_bmp"]


def test_an_empty_open_still_brings_the_peer_up():
    events = replay(wire.bmp(3, peer_header() + bytes(20) + wire.pdu(1) * 2) + monitor(announce(nlri(TEN))))
    assert len(select(events, "peer_up")) == 1
    assert route_fields(events, "prefix") == [(TEN,)]
    assert anomaly_codes(events) == ["malformed_bmp"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"kind": 1, "rd": "64500:1"}, {"kind": 1, "rd": "64500:2"}),
        ({"kind": 0}, {"kind": 2}),
        ({"address": "fe80::1", "bgp_id": "1.1.1.1"}, {"address": "fe80::1", "bgp_id": "2.2.2.2"}),
        ({"kind": 3, "address": "0.0.0.0", "bgp_id": "1.1.1.1"}, {"kind": 3, "address": "0.0.0.0"}),
        ({"address": "::192.0.2.2"}, {"address": "192.0.2.2"}),
    ],
)
def test_peers_that_share_an_address_stay_apart(first, second):
    feed = peer_up(**first) + peer_up(**second) + monitor(announce(nlri(TEN)), **first)
    feed += monitor(announce(nlri(TEN, "11.0.0.0/8")), **second) + down(**first) + down(**second)
    assert [event["paths"] for event in select(replay(feed), "peer_down")] == [1, 2]


def test_a_peer_down_with_bgp_id_zero_finds_its_link_local_peer():
    first = {"address": "fe80::1", "bgp_id": "1.1.1.1", "asn": 64501}
    second = {"address": "fe80::1", "bgp_id": "2.2.2.2", "asn": 64502}
    feed = peer_up(**first) + peer_up(**second) + monitor(announce(nlri(TEN)), **second)
    [event] = select(replay(feed + down(**{**second, "bgp_id": "0.0.0.0"})), "peer_down")
    assert (event["peer_bgp_id"], event["paths"]) == ("2.2.2.2", 1)


def test_an_update_of_65535_octets():
    base = announce(b"")
    count, rest = divmod(65535 - len(base), 4)
    block = (
        b"".join(struct.pack(">BBH", 24, 10, i) for i in range(count)) + [b"", b"\0", b"\x08\x0b", b"\x10\x0b\0"][rest]
    )
    assert len(announce(block)) == 65535
    assert len(select(replay(peer_up() + monitor(announce(block))), "route")) == count + bool(rest)


@pytest.mark.parametrize(
    ("bad", "code"),
    [
        (wire.bmp(77, b"anything"), "unknown_message"),
        (wire.bmp(0, b"short"), "malformed_bmp"),
        (wire.bmp(1, peer_header() + b"\0\0\0\x09"), "malformed_bmp"),
        (monitor(bytes(23)), "malformed_bgp"),
        (monitor(announce(nlri(TEN))[:-1]), "malformed_bgp"),
        (monitor(wire.pdu(2, b"\0\0\0\x09\x40")), "malformed_bgp"),
        (monitor(announce(b"\x21\x0a\0\0\0\0\xff")), "malformed_nlri"),
        (wire.bmp(6, peer_header() + wire.tlv(0, wire.pdu(9))), "unknown_message"),
    ],
)
def test_a_bad_message_costs_only_itself(bad, code):
    events = replay(peer_up() + bad + monitor(announce(nlri("11.0.0.0/8"))))
    assert route_fields(events, "prefix") == [("11.0.0.0/8",)]
    assert [(event["code"], event["hex"]) for event in select(events, "anomaly")] == [(code, bad.hex())]


def test_a_route_with_a_missing_attribute_is_still_announced():
    events = replay(peer_up() + monitor(wire.announce(wire.IPV4, nlri(TEN), b"")))
    assert route_fields(events, "action", "origin") == [("announce", None)]
    assert anomaly_codes(events) == ["missing_attribute"]


def test_an_errored_pdu_is_a_withdrawal():
    errored = wire.bmp(6, peer_header() + wire.tlv(1, b"\0\0") + wire.tlv(0, announce(nlri(TEN))))
    events = replay(peer_up() + wire.Peer().mirror(announce(nlri(TEN))) + errored + down())
    assert route_fields(events, "action", "errored") == [("announce", None), ("withdraw", True)]
    assert select(events, "peer_down")[0]["paths"] == 0


@pytest.mark.parametrize("tlvs", [1, 3])
def test_a_route_mirroring_message_may_hold_several_bgp_messages(tlvs):
    peer = wire.Peer()
    run = [wire.refresh(wire.IPV4, wire.BORR), announce(nlri(TEN)), wire.refresh(wire.IPV4, wire.EORR)]
    body = b"".join(wire.tlv(0, part) for part in (run if tlvs == 3 else [b"".join(run)]))
    feed = peer.up([wire.IPV4]) + peer.mirror(announce(nlri(TEN, "11.0.0.0/8"))) + wire.bmp(6, peer.header() + body)
    [window] = select(replay(feed), "refresh_end", kind="enhanced")
    assert (window["outcome"], window["refreshed"], window["purged"]) == ("completed", 1, 1)


def test_repeats_and_unknown_withdrawals_give_events():
    feed = peer_up() + monitor(announce(nlri(TEN, TEN))) + monitor(wire.withdraw(wire.IPV4, nlri("11.0.0.0/8")))
    assert route_fields(replay(feed), "action") == [("announce",), ("announce",), ("withdraw",)]


def test_odd_timestamps_are_kept_and_order_nothing():
    times = [wire.EPOCH, 0, 4_000_000_000, wire.EPOCH - 500]
    events = select(replay(b"".join(monitor(announce(nlri(TEN)), seconds=t) for t in times)), "route")
    assert [event.get("router_time", "")[:4] for event in events] == ["2026", "", "2096", "2026"]
    assert len({event["time"] for event in events}) == 1


def test_a_name_is_made_valid_on_entry():
    events = replay(wire.bmp(4, wire.tlv(2, b'a\0"<b>\xff\n\xc3\xa9\0\0')) + peer_up() + monitor(announce(nlri(TEN))))
    assert {event["router_name"] for event in events} == {'a\ufffd"<b>\ufffd\né'}


def test_termination_gives_its_reason():
    [event] = select(
        replay(wire.initiation("r") + wire.bmp(5, wire.tlv(0, b"bye") + wire.tlv(1, b"\0\2"))), "router_down"
    )
    assert (event["termination_code"], event["information"][0]["text"]) == (2, "bye")
    assert "out of resources" in event["reason"]


def test_a_faulty_attribute_set_is_an_anomaly_each_time_it_comes():
    faulty = monitor(wire.announce(wire.IPV4, nlri("10.0.0.0/8"), wire.attribute(0x40, 1, b"\0")))
    assert len(select(replay(peer_up() + faulty * 3), "anomaly", code="missing_attribute")) == 3


@pytest.mark.parametrize(("args", "limit"), [([], 8 << 20), (["--set", "limits.repeated_tlv_bytes=1M"], 1 << 20)])
def test_a_large_tlv_is_not_repeated_without_bound(args, limit):
    def tlv(kind, index, value):
        return struct.pack(">HHH", kind, len(value), index) + value

    body = peer_header() + tlv(4, 0, announce(nlri(*slash24s(2000)))) + tlv(99, 0, bytes(60_000)) + tlv(98, 1, b"")
    events = replay(peer_up() + b"\4" + wire.bmp(0, body)[1:], *args)
    routes = select(events, "route")
    assert [route["prefix"] for route in routes] == slash24s(2000)
    lacking = sum("tlvs" not in route for route in routes)
    assert 2000 - lacking == limit // 120_000 + 1  # the TLV is given in hexadecimal
    (anomaly,) = select(events, "anomaly", code="limit_exceeded")
    assert f"repeated_tlv_bytes was reached, so {lacking} routes" in anomaly["message"]
