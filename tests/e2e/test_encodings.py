"""Messages that routers write in more than one way, and bytes that can be read in more than one."""

import struct

import pytest

from feeds import wire
from feeds.build import announce, nlri, peer_header, peer_up
from harness.collector import anomaly_codes, replay, route_fields, select

pytestmark = pytest.mark.sanitize

PEER = wire.Peer()
TEN, ELEVEN = "10.0.0.0/8", "11.0.0.0/8"
ORIGIN = "400101 00"


def monitored(*messages, flags=0):
    return replay(peer_up() + b"".join(PEER.monitor(message, flags) for message in messages))


def with_attributes(attributes, family=wire.IPV4):
    return wire.announce(family, nlri(TEN if family == wire.IPV4 else "2001:db8::/32"), bytes.fromhex(attributes))


def version_4(*tlvs):
    body = b"".join(struct.pack(">HHH", kind, len(value), index) + value for kind, index, value in tlvs)
    return b"\4" + wire.bmp(0, peer_header() + body)[1:]


def test_the_width_that_one_family_showed_holds_for_its_view_alone():
    both_ways = with_attributes(ORIGIN + "40020a 0202 fbf5 fbf6 0201 fbf7", wire.IPV6)
    feed = peer_up() + PEER.monitor(with_attributes(ORIGIN + "400204 0201 fbf5"))
    events = replay(feed + PEER.monitor(both_ways) + PEER.monitor(both_ways, wire.POST_POLICY))
    assert route_fields(events, "as_path")[1:] == [([64501, 64502, 64503],), ([0xFBF5FBF6, 0x0201FBF7],)]


@pytest.mark.parametrize("as4_path", ["0201 fa56ea00 0401 0000fde9", "0401 0000fde9 0201 fa56ea00"])
def test_confederation_segments_of_as4_path_are_dropped(as4_path):
    events = monitored(with_attributes(ORIGIN + "40020a 0301 fde8 0202 fbf5 5ba0 c0110c" + as4_path), flags=0x20)
    assert route_fields(events, "as_path") == [([65000, 64501, 4200000000],)]


def test_attributes_may_be_empty_only_before_outbound_policy():
    message = with_attributes("400100 400200 400500", wire.IPV6)
    feed = peer_up() + PEER.monitor(message, wire.OUT)
    assert anomaly_codes(replay(feed)) == []
    assert route_fields(replay(feed), "unknown_attributes") == [(None,)]
    assert anomaly_codes(replay(feed + PEER.monitor(message, wire.OUT | wire.POST_POLICY))) == ["malformed_attribute"]
    assert anomaly_codes(replay(feed + PEER.monitor(with_attributes("400200", wire.IPV6)))) == ["missing_attribute"]


@pytest.mark.parametrize("attributes", ["800f03 000180" + ORIGIN, "c0c800 800f03 001946"])
def test_an_empty_withdrawal_beside_other_attributes_is_no_marker(attributes):
    packed = bytes.fromhex(attributes)
    message = wire.pdu(2, struct.pack(">HH", 0, len(packed)) + packed)
    assert select(replay(peer_up() + PEER.monitor(message) + PEER.mirror(message)), "end_of_rib") == []


def test_several_updates_in_one_message():
    first, second, marker = announce(nlri(TEN)), announce(nlri(ELEVEN)), wire.withdraw(wire.IPV4, b"")
    events = monitored(first + second + marker + wire.tlv(60002, b"\0\0\0\2"))
    assert route_fields(events, "prefix", "path_status") == [(TEN, ["best"]), (ELEVEN, ["best"])]
    assert select(events, "end_of_rib")[0]["routes"] == 2
    for tlvs in ([(4, 0, first + second)], [(4, 0, first), (4, 0, second)]):
        events = replay(peer_up() + version_4(*tlvs, (5, 2, b"\0\0\0\2")))
        assert route_fields(events, "prefix", "path_status") == [(TEN, None), (ELEVEN, ["best"])]
    events = monitored(first + second[:-1])
    assert (route_fields(events, "prefix"), anomaly_codes(events)) == ([(TEN,)], ["malformed_bgp"])


@pytest.mark.parametrize(("group", "name", "message"), [(2, 3, 4), (4, 5, 7), (1, 2, 4)], ids=["deployed", "20", "21"])
@pytest.mark.parametrize("text", ["blue", "A " + "x" * 32])
def test_each_numbering_of_the_tlvs(group, name, message, text):
    routes_tlv = (message, 0, announce(nlri(TEN, ELEVEN)))
    feed = peer_up() + version_4(routes_tlv, (name, 0, text.encode()))
    feed += version_4((group, 0x8001, b"\0\2"), routes_tlv, (5, 0x8001, b"\0\0\0\2"))
    assert route_fields(replay(feed), "table_name", "path_status") == [(text, None)] * 2 + [
        (None, None),
        (None, ["best"]),
    ]


def labeled(family, labels, prefix, action, path_id=b""):
    bits, octets = wire.prefix_bytes(prefix)
    head = bytes.fromhex(labels) + (wire.rd_bytes("64500:1") if family[1] == 128 else b"")
    route = path_id + bytes([len(head) * 8 + bits]) + head + octets
    if action == "withdraw":
        return wire.withdraw(family, route)
    reach = wire.attribute(0x80, 14, struct.pack(">HBB", *family, 4) + wire.ip("192.0.2.2") + b"\0" + route)
    attributes = wire.path_attributes([64501]) + reach
    return wire.pdu(2, struct.pack(">HH", 0, len(attributes)) + attributes)


@pytest.mark.parametrize("send", [PEER.monitor, PEER.mirror])
@pytest.mark.parametrize("path_id", [b"", b"\0\0\0\7"])
@pytest.mark.parametrize("stack", ["003210 003221", "000000 003220 003231"])
@pytest.mark.parametrize(
    ("family", "prefix"),
    [((1, 4), TEN), ((1, 128), TEN), ((1, 128), "10.1.2.0/24"), ((2, 4), "2001:db8::/32"), ((2, 128), "2001:db8::/32")],
)
def test_a_withdrawal_may_repeat_the_label_stack(family, prefix, stack, path_id, send):
    messages = [labeled(family, stack, prefix, action, path_id) for action in ("announce", "withdraw")]
    events = replay(PEER.up([family], add_path=bool(path_id)) + b"".join(map(send, messages)) + PEER.down())
    announced, withdrawn = route_fields(events, "prefix", "rd", "path_id")
    assert withdrawn == announced and withdrawn[0] == prefix
    assert (select(events, "peer_down")[0]["paths"], anomaly_codes(events)) == (0, [])


@pytest.mark.parametrize("filler", ["800000", "000000"])
def test_an_unknown_withdrawal_is_not_taken_for_a_stack(filler):
    default = labeled((1, 4), "003211", "0.0.0.0/0", "announce")
    feed = peer_up() + PEER.monitor(default) + PEER.monitor(labeled((1, 4), filler, "10.0.1.0/24", "withdraw"))
    events = replay(feed + PEER.down())
    assert (route_fields(events, "prefix")[1], select(events, "peer_down")[0]["paths"]) == (("10.0.1.0/24",), 1)


def test_a_hard_reset_gives_its_cause():
    notification = wire.pdu(3, b"\6\x09" + b"\6\2\x07upgrade")
    [down] = select(replay(peer_up() + wire.bmp(2, peer_header() + b"\3" + notification)), "peer_down")
    cause = down["notification"]["cause"]
    assert (cause["subcode_name"], cause["message"]) == ("Administrative Shutdown", "upgrade")


@pytest.mark.parametrize(
    ("types", "flags", "view", "views"),
    [
        ([14], 0, "adj-rib-out-pre", ["adj-rib-out-pre"]),
        ([15], 0, "adj-rib-out-post", ["adj-rib-out-post"]),
        ([20], 0, "adj-rib-in-post", ["adj-rib-in-post"]),
        ([0, 7, 8], wire.POST_POLICY, "adj-rib-in-post", [None, "adj-rib-in-post", "loc-rib"]),
        ([7, 15], 0, None, ["adj-rib-in-pre", "adj-rib-out-post"]),
        ([18], wire.OUT | wire.POST_POLICY, "adj-rib-in-pre", ["adj-rib-in-pre"]),
    ],
)
def test_each_gauge_names_its_view(types, flags, view, views):
    report = struct.pack(">I", len(types)) + b"".join(wire.tlv(kind, bytes(8)) for kind in types)
    [event] = select(replay(peer_up() + wire.bmp(1, peer_header(flags=flags) + report)), "stats")
    assert (event.get("view"), [each.get("view") for each in event["stats"]]) == (view, views)
